"""The words that spelling knows in a language, and those of them that it never offers.

wordfreq's lists are made for looking words up. They hold "weiss" for "weiß", and "j" and "ai" for "j'ai".
Offered like that, a word would be misspelt, and a voice might misread it, so its spelling is restored.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

from stimulus.language import Language

WORDS = 40_000  # the commonest; rarer ones would never be offered, and can be spelt all the same
CARE_FREQUENCY = 3e-5  # at a bedside they are as common as "tea" or "blanket" are anywhere


@cache
def frequencies(code: str) -> dict[str, float]:
    """Each word that can be spelt on this language's keys, with its share of all words."""
    import wordfreq

    language = Language(code)
    known = {}
    if code in wordfreq.available_languages("small"):
        known = wordfreq.get_frequency_dict(code, "small")
    known = respelt(known, language.words("spellings"), language.table("writing")["folds"])
    allowed = {*language.table("writing")["letters"], "'"}
    found = {word: known[word] for word in list(known)[:WORDS] if allowed.issuperset(word)}
    found = rejoined(found, language.words("elisions"))
    return found | {word: max(found.get(word, 0), CARE_FREQUENCY) for word in language.words("care")}


@cache
def _offensive(code: str) -> re.Pattern[str]:
    """Every language's list holds English swearing too."""
    entries = {entry for each in ("en", code) for entry in Language(each).words("unoffered")}
    return re.compile("(" + "|".join(re.escape(entry).replace(r"\*", ".*") for entry in entries) + ")('?s)?")


def is_offensive(word: str, code: str) -> bool:
    """Whether a word must not be offered unasked in this language."""
    return bool(_offensive(code).fullmatch(word)) and word not in Language(code).words("harmless")


def respelt(
    shares: Mapping[str, float], spellings: Sequence[str], folds: Mapping[str, str]
) -> dict[str, float]:
    """`shares`, by word, with the letters put back that `folds` replaced, such as {"ß": "ss"}.

    `spellings` are the words as they are written. A * at either end of one stands for any letters.
    """
    table = str.maketrans(dict(folds))
    stems = {spelling.strip("*").translate(table): spelling.strip("*") for spelling in spellings}
    if not stems:
        return dict(shares)
    pattern = re.compile("|".join(_pattern(spelling.translate(table)) for spelling in spellings))
    replacements = re.compile("|".join(map(re.escape, folds.values())))
    written: dict[str, float] = defaultdict(float)
    for word, share in shares.items():
        # Few words hold a replacement at all, and the long pattern is slow.
        may_be_folded = replacements.search(word)
        written[pattern.sub(lambda found: stems[found[0]], word) if may_be_folded else word] += share
    return dict(written)


def _pattern(spelling: str) -> str:
    start = "" if spelling.startswith("*") else "^"
    end = "" if spelling.endswith("*") else "$"
    return start + re.escape(spelling.strip("*")) + end


def rejoined(shares: Mapping[str, float], elisions: Sequence[str]) -> dict[str, float]:
    """`shares`, by word, in which a stump such as "j" has given way to its `elisions`, such as "j'ai".

    The lists do not say what follows a stump. Its elisions come commonest first, and divide its share by
    Zipf's law.
    """
    by_stump = defaultdict(list)
    for elision in elisions:
        stump, _, _ = elision.partition("'")
        by_stump[stump].append(elision)
    joined = dict(shares)
    for stump, words in by_stump.items():
        share = joined.pop(stump, 0.0)
        weights = {word: 1 / rank for rank, word in enumerate(words, start=1)}
        total = sum(weights.values())
        for word, weight in weights.items():
            joined[word] = joined.get(word, 0.0) + share * weight / total
    return joined
