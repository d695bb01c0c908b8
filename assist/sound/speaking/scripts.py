"""Which language a text is spoken in, going by the language stated for it and by its script."""

from collections import Counter
from functools import cache

import langcodes
import regex

from stimulus.language import language_tag

LATIN = "Latn"
HAN = "Hani"
MIN_RUN_LETTERS = 2  # A lone letter of another alphabet is a symbol, as in "5 μg", and changes no voice.
# These are ISO 15924's codes. Japanese mixes its kana with Han, so they count as one script here.
_ALPHABETS = (
    "Latn Cyrl Grek Hebr Arab Hang Deva Beng Guru Gujr Orya Taml Telu Knda Mlym Sinh Thai Laoo Mymr Khmr "
    "Geor Armn Ethi Tibt Thaa Syrc Mong Cher Cans Tfng"
)
_KANA = r"[\p{Hira}\p{Kana}]"
_LETTER = regex.compile(
    "|".join([rf"(?P<{HAN}>\p{{Hani}}|{_KANA})", *(rf"(?P<{s}>\p{{{s}}})" for s in _ALPHABETS.split())])
)
_WRITTEN_WITH = {"Hans": HAN, "Hant": HAN, "Jpan": HAN, "Kore": "Hang"}
_ALSO_IN_LATIN = ("sr",)
# Letters that the script's commonest language does not have. The first language that fits is taken.
_DISTINCTIVE_LETTERS = {
    "Cyrl": {"kk": "[әғқңұһ]", "be": "ў", "uk": "[іїєґ]", "mk": "[ѓќѕ]", "sr": "[ђћџљњј]"},
    "Arab": {"ur": "[ٹڈڑںےہھ]", "fa": "[پچژگکی]"},
    HAN: {"ja": _KANA},
}


def standard_tag(written: str) -> str:
    """A language and its region as voices are named: "de" or "pt-br". Empty if `written` names none."""
    tag = langcodes.get(language_tag(written) or "und")
    return "-".join(filter(None, (tag.language, tag.territory))).lower()


def without_region(language: str) -> str:
    """The "pt" of "pt-br"."""
    return language.partition("-")[0]


@cache
def _scripts_of(language: str) -> tuple[str, ...]:
    usual = langcodes.Language.get(language).maximize().script or LATIN
    usual = _WRITTEN_WITH.get(usual, usual)
    return (usual, LATIN) if without_region(language) in _ALSO_IN_LATIN else (usual,)


def _language_in(script: str, text: str, likely: tuple[str, ...]) -> str:
    """The first of the `likely` languages that has this script, or else the one that the letters suggest."""
    for language in likely:
        if script in _scripts_of(language):
            return language
    for language, letters in _DISTINCTIVE_LETTERS.get(script, {}).items():
        if regex.search(letters, text.lower()):
            return language
    return langcodes.Language.make(script=script).maximize().language or likely[-1]


def _main_script(counts: Counter[str], expected: tuple[str, ...]) -> str:
    """The one with most letters. But Latin names, however long, leave a Russian board's text Russian."""
    if expected[0] in counts and expected[0] != LATIN:
        return expected[0]
    return max(counts, key=lambda script: (counts[script], script in expected))


def by_language(text: str, likely: tuple[str, ...]) -> list[tuple[str, str]]:
    """The text in parts, each with its language. `likely` are standard tags, the likeliest first.

    Every voice gets through a few Latin letters, but none through another script that is not its own.
    """
    letters = [(found.start(), str(found.lastgroup)) for found in _LETTER.finditer(text)]
    counts = Counter(script for _, script in letters)
    if not counts:
        return [(text, likely[0])]
    main = _main_script(counts, _scripts_of(likely[0]))
    starts = [(0, main)]
    for at, script in letters:
        is_symbol = counts[script] < MIN_RUN_LETTERS and script not in (HAN, "Hang")
        voiced_as = main if script == LATIN or is_symbol else script
        if at == letters[0][0]:
            starts = [(0, voiced_as)]
        elif voiced_as != starts[-1][1]:
            starts.append((at, voiced_as))
    languages = {script: _language_in(script, text, likely) for script in counts}
    ends = [*(at for at, _ in starts[1:]), len(text)]
    return [
        (text[start:end].strip(), languages[script])
        for (start, script), end in zip(starts, ends, strict=True)
    ]
