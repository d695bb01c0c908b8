"""How a word is written in the lexicon, and the ways in which it may be typed."""

import re
import unicodedata
from functools import cache
from itertools import product
from math import prod

PLAIN_SHARE = 0.25  # the chance that an accent, an apostrophe or a hyphen is left out in typing
MAX_MIXED = 4  # a word with more of those is found with all of them or none, since the ways double with each

# Keyboards and word processors give any of these for an apostrophe, and for a hyphen.
_APOSTROPHES = "\u2018\u2019\u201b`\u00b4\u02b9\u02bb\u02bc\u02bd\u2032\u2035\ua78c\uff07"
_HYPHENS = "\u2010\u2011\u2013"
# Python would make two characters of the small form of a Turkish İ.
_SAME_SIGNS = str.maketrans(dict.fromkeys(_APOSTROPHES, "'") | dict.fromkeys(_HYPHENS, "-") | {"İ": "i"})
# Unicode does not take these apart into a plain letter and an accent.
_PLAIN_FORMS = dict(zip("łøđðħ\u0131ŋßæœþ", [*"loddhin", "ss", "ae", "oe", "th"], strict=True))
_SENTENCE_MARKS = '.,?!;:¿¡…"“”„«»()'


def standard(text: str) -> str:
    """In small letters, with each accent joined to its letter, and one kind of apostrophe and of hyphen."""
    return unicodedata.normalize("NFC", text.translate(_SAME_SIGNS).lower())


def words_as_written(text: str) -> list[str]:
    """The words of a text, without the marks round them."""
    words = (word.strip(_SENTENCE_MARKS) for word in unicodedata.normalize("NFC", text).split())
    return [word for word in words if word]


def words_of(text: str) -> list[str]:
    """The words of a text, in standard form."""
    return words_as_written(standard(text))


@cache
def _plain_letter(letter: str) -> str:
    parts = unicodedata.normalize("NFKD", letter)
    return "".join(_PLAIN_FORMS.get(part, part) for part in parts if part.isalnum() or part.isspace())


def plain(text: str) -> str:
    """Only the small letters, digits and single spaces of a text, with no accents."""
    return re.sub(r"\s+", " ", "".join(map(_plain_letter, standard(text)))).lstrip()


@cache
def typings(word: str) -> tuple[tuple[str, float], ...]:
    """Each way to type a word that is in standard form, with its chance."""
    if word.isascii() and word.isalnum():
        return ((word, 1.0),)
    choices = [_letter_typings(letter) for letter in word]
    if sum(len(ways) > 1 for ways in choices) > MAX_MIXED:
        return ((word, 1 - PLAIN_SHARE), (plain(word), PLAIN_SHARE))
    return tuple(("".join(way), prod(map(dict.__getitem__, choices, way))) for way in product(*choices))


@cache
def _letter_typings(letter: str) -> dict[str, float]:
    bare = _plain_letter(letter)
    return {letter: 1.0} if bare == letter else {letter: 1 - PLAIN_SHARE, bare: PLAIN_SHARE}
