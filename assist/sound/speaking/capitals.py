"""Lowers words in capitals, which a voice would spell out, and leaves abbreviations as they are."""

from functools import cache

import regex

from stimulus.language import Language, available

LONGEST_ABBREVIATION = 4  # A longer one that has a vowel is mostly said as a word.
COMMON_FREQUENCY = 3e-6  # Of all words. "Itch" is about this common, and few abbreviations are commoner.
CONTEXT_LETTERS = 5  # So many on either side of a word show whether it is an initial, or follows "the".
_WORD = regex.compile(r"(?P<stem>[\p{L}\p{M}]+)(?P<ending>(?:'[\p{L}\p{M}]+)*)")
_CONSONANTS = frozenset("BCDFGHJKLMNPQRSTVWXZБВГДЖЗКЛМНПРСТФХЦЧШЩ")
# In these languages some consonants can carry a syllable, as in the Czech "krk".
_SYLLABIC = {"cs": "RL", "sk": "RL", "hr": "R", "bs": "R", "sl": "R", "sr": "RР", "mk": "Р", "cy": "W"}
_WORDS_WITHOUT_VOWELS = regex.compile("MRS?|DR|ST|H+M+|MM+|SH+|PS+T|BRR+|GRR+")
# Those with no vowel need no list. One language's abbreviation is another's word, as ALS is in German.
_EVERYWHERE = "OK USA USB EEG EKG ECG EMG HIV"


def _is_abbreviation(word: str, language: str) -> bool:
    own = Language(language).words("abbreviations") if language in available() else []
    if word in _EVERYWHERE.split() or word in own:
        return True
    has_syllable = any(letter in _SYLLABIC.get(language, "") for letter in word[1:-1])
    return _CONSONANTS.issuperset(word) and not has_syllable and not _WORDS_WITHOUT_VOWELS.fullmatch(word)


@cache
def _frequencies(language: str) -> dict[str, float]:
    """Each word's share of all words. It is empty if there is no list for the language."""
    import wordfreq

    has_list = language in wordfreq.available_languages("small")
    return wordfreq.get_frequency_dict(language, "small") if has_list else {}


def _is_common(word: str, language: str) -> bool:
    """With no list for the language any word counts as common, since a spelt word is the worse slip."""
    frequencies = _frequencies(language)
    return not frequencies or frequencies.get(word.casefold(), 0) >= COMMON_FREQUENCY


def _is_in_capitals(text: str) -> bool:
    return text.replace("ß", "").isupper()  # People who type in capitals keep the small ß.


def _lower(word: str, language: str) -> str:
    if language in ("tr", "az"):
        word = word.replace("I", "ı").replace("İ", "i")
    return word.lower()


def without_capitals(text: str, language: str) -> str:
    """The text with its words in capitals lowered. `language` has no region.

    Among small letters, capitals may be meant, so there a short word is lowered only if it is a common one.
    """
    words = [found["stem"] for found in _WORD.finditer(text) if len(found[0]) > 1]
    shouted = sum(map(_is_in_capitals, words)) > len(words) / 2

    def stays(found: "regex.Match[str]") -> bool:
        stem = found["stem"]
        before = text[max(found.start() - CONTEXT_LETTERS, 0) : found.start()]
        after = text[found.end() : found.end() + CONTEXT_LETTERS]
        if len(stem) == 1:
            is_initial = bool(regex.match(r"\.\p{L}|\d|&", after) or regex.search(r"(\b\p{L}\.|&)$", before))
            return is_initial or (stem, language) == ("I", "en") or not (shouted or found["ending"])
        if _is_abbreviation(stem, language) or (stem == "US" and regex.search(r"(?i)\bthe $", before)):
            return True
        may_be_meant = not (shouted or found["ending"]) and len(stem) <= LONGEST_ABBREVIATION
        return may_be_meant and not _is_common(stem, language)

    def spoken(found: "regex.Match[str]") -> str:
        if not _is_in_capitals(found[0]):
            return str(found[0])
        stem = found["stem"] if stays(found) else _lower(found["stem"], language)
        return str(stem) + _lower(found["ending"], language)

    return str(_WORD.sub(spoken, text))
