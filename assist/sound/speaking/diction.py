"""Turns a text, as it is shown, into what the voices get."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import regex

from assist.sound.speaking.capitals import without_capitals
from assist.sound.speaking.scripts import by_language, standard_tag, without_region
from stimulus.language import Language

# Keyboards and word processors give all these for an apostrophe: quotes, accents, primes and modifiers.
_APOSTROPHES = regex.compile(
    "[\u2018\u2019\u201b`\u00b4\u02b9\u02bb-\u02bd\u02c8\u02ca\u02cb\u2032\u2035\ua78c\uff07\uff40]"
)
# A name ends where no such letter follows. Scripts that have no spaces show no ends of words.
_IN_A_WORD = r"[\w--[\p{Hani}\p{Hira}\p{Kana}\p{Thai}\p{Laoo}\p{Khmr}\p{Mymr}]]"
# An emoji is a whole cluster, with its joined parts, skin tone or flag's tags. Signs that are text unless
# they ask to be a picture, such as digits, "©" and "‼", are no emoji.
_EMOJI = regex.compile(
    r"(?=[\p{Extended_Pictographic}\p{Emoji_Presentation}--[©®™‼⁉]]|.\ufe0f|.\u20e3)\X", regex.V1
)
# With these, espeak-ng says "thumbs medium" for "thumbs up", "red" for "red heart", and "keycap" for a digit.
_EMOJI_STYLE = regex.compile(r"[\p{Emoji_Modifier}\ufe0f\u20e3]")
# A voice is silent at a mark that stands alone, as it does in the cue of a key or of a row of keys.
# A language may name a letter too, if its voice says it like another.
_LONE_MARK = regex.compile(r"(?<=^|, )\S(?=$|, )")


@dataclass(frozen=True)
class Phrase:
    """A text as a voice gets it, and its language, as in "de" or "pt-br"."""

    text: str
    language: str


def _normalised(text: str) -> str:
    """With one kind of apostrophe, and each accent joined to its letter."""
    return str(_APOSTROPHES.sub("'", unicodedata.normalize("NFC", text)))


def _without_codes(text: str) -> str:
    """Voices obey what stands in [[…]] or after a control character, and stop at a null."""
    return str(regex.sub(r"\p{Cc}", " ", text)).replace("[", "(").replace("]", ")")


def _without_emoji(text: str) -> str:
    """An emoji decorates the words. Where there are none it is the message, so the voice reads its name."""
    words = _EMOJI.sub(" ", text)
    if words == text:
        return text
    if not regex.search(r"[\p{L}\p{N}]", words):
        each = [_EMOJI_STYLE.sub("", emoji) for emoji in _EMOJI.findall(text)]
        # A row of hearts is read once, but two digits on keycaps are a number.
        return "".join(each) if "".join(each).isdigit() else " ".join(dict.fromkeys(each))
    return str(regex.sub(r" (?=[.,!?;:…](?: |$))", "", " ".join(words.split())))


def _with_marks_named(text: str, language: str) -> str:
    def name(mark: "regex.Match[str]") -> str:
        return str(Language(language).table("marks").get(mark[0].lower(), mark[0]))

    return str(_LONE_MARK.sub(name, text))


def _whole(name: str) -> str:
    """A pattern for the name as a whole word: "Don" is found in "Don's", but not in "don't" or "done"."""
    pattern = r"\s+".join(map(regex.escape, name.split()))
    if regex.match(_IN_A_WORD, name[0], regex.V1):
        pattern = rf"(?<!{_IN_A_WORD}){pattern}"
    if regex.match(_IN_A_WORD, name[-1], regex.V1):
        pattern = rf"{pattern}(?!{_IN_A_WORD}|'t\b)"
    return pattern


class Diction:
    """How one patient's texts are spoken. `language` is theirs, and `pronounce` the settings' table."""

    def __init__(self, language: str, pronounce: Mapping[str, str] = {}) -> None:
        self.language = standard_tag(language) or "en"
        names = sorted(pronounce, key=len, reverse=True)  # "Mary Anne" comes before "Mary".
        self._sounds = [_normalised(pronounce[name]) for name in names]
        groups = "|".join(f"({_whole(_normalised(name))})" for name in names)
        self._names = regex.compile(groups, regex.V1 | regex.IGNORECASE) if names else None

    def phrases(self, text: str, language: str = "") -> list[Phrase]:
        """What to speak, in turn. `language` is the one stated for the text, as by its board."""
        likely = (standard_tag(language) or self.language, self.language)
        text = _normalised(text).strip()
        if not text:
            return []
        text = without_capitals(text, without_region(likely[0]))
        if self._names:
            text = self._names.sub(lambda found: self._sounds[(found.lastindex or 1) - 1], text)
        # The settings may say how to pronounce an emoji, so those that are left go only now.
        text = _with_marks_named(_without_emoji(_without_codes(text)), self.language)
        return [Phrase(*stretch) for stretch in by_language(text, likely)]
