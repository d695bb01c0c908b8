"""Gives spelt text its capitals, for which the keyboard has no key, and finds where its sentences begin."""

import re
from collections.abc import Sequence
from functools import cache

from assist.conversation.meaning.vocabulary import frequencies
from models.spelling.letters import standard, words_as_written
from stimulus.language import Language

# A name that is commoner than this, such as Will or May, is mostly meant as a word. John has half of it.
COMMONEST_NAME = 5e-4


def sentences_of(text: str, language: Language) -> list[str]:
    """The sentences of a text, each with the space after it. The last is the open one, and may be empty."""
    # Where "3." can mean "third", a full stop after one or two digits ends nothing.
    no_ordinal = r"(?<!\b\d\. )(?<!\b\d\d\. )" if language.table("writing")["ordinal_stop"] else ""
    return re.split(rf"(?<=[.?!] ){no_ordinal}|(?<=\n)", text)


def capitalised(text: str, language: Language, names: Sequence[str] = ()) -> str:
    """The text as it is written, and of the same length. `names` are as the family wrote them."""
    sentences = sentences_of(_with_names(text, language, names), language)
    return "".join(re.sub(r"^(\W*)(\w+)", _opened, sentence) for sentence in sentences)


def _with_names(text: str, language: Language, names: Sequence[str]) -> str:
    """With only those capitals that its words have anywhere in a sentence."""
    pattern, written = _written(language.code, tuple(names))

    def as_written(found: re.Match[str]) -> str:
        model = written.get(standard(found[0]), "")
        if len(model) != len(found[0]):
            return found[0]
        return "".join(own if own.isupper() else typed for own, typed in zip(model, found[0], strict=True))

    return pattern.sub(as_written, text)


def capital(letter: str) -> str:
    """The capital of ß is SS, so such a letter stays small."""
    return letter.upper() if len(letter.upper()) == 1 else letter


def _opened(found: re.Match[str]) -> str:
    marks, word = found.groups()
    # A name such as iPad stays as it is.
    return marks + (capital(word[0]) + word[1:] if word.islower() else word)


@cache
def _written(code: str, names: tuple[str, ...]) -> tuple[re.Pattern[str], dict[str, str]]:
    """A pattern that finds a word or a whole name, and how each that has capitals is written."""
    written = {standard(word): word for word in Language(code).words("capitals")}
    for name in names:
        words = words_as_written(name)
        for part in (" ".join(words), *words):
            if part and frequencies(code).get(standard(part), 0) < COMMONEST_NAME:
                written[standard(part)] = part
    compounds = sorted((name for name in written if not name.isalpha()), key=len, reverse=True)
    any_word = "|".join([*map(re.escape, compounds), r"\w+"])
    # "Don" is found in "Don's", but not in "don't".
    return re.compile(rf"\b(?:{any_word})\b(?!'t\b)", re.IGNORECASE), written
