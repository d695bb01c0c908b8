"""Makes a question of what a carer has typed, or says in one message why it cannot be asked."""

import unicodedata
from collections.abc import Mapping
from typing import Any

from assist.errors import UsageError
from assist.messages import AskQuestion
from stimulus.language import Language

# In characters. The question has to fit on the patient's screen, and each answer on a tile.
LONGEST_QUESTION = 200
LONGEST_ANSWER = 40
MOST_ANSWERS = 6
ALWAYS_OFFERED = ("dont-know", "help")  # The patient could not tell these items from a carer's copy.


def question_from(typed: Mapping[str, Any], language: Language) -> AskQuestion:
    """`typed` has `text`, and perhaps either `choices` or `open`."""
    text = _one_line(typed["text"])
    if not text:
        raise UsageError("The question is empty.", cause="question_empty")
    if len(text) > LONGEST_QUESTION:
        raise UsageError(
            f"A question has at most {LONGEST_QUESTION} characters, and this has {len(text)}.",
            cause="question_too_long",
            facts={"most": LONGEST_QUESTION, "length": len(text)},
        )
    choices = typed.get("choices")
    is_open = typed.get("open", False)
    if not isinstance(is_open, bool) or not isinstance(choices, list | None) or (is_open and choices):
        raise UsageError('Give "choices" as a list, or "open" as true, or neither.')
    if is_open or choices is None:
        return AskQuestion(text, is_open=is_open)
    if not 2 <= len(choices) <= MOST_ANSWERS:
        raise UsageError(f"A question has 2 to {MOST_ANSWERS} choices.", cause="answers_count")
    answers = tuple(map(_one_line, choices))
    _check_answers(answers, language)
    return AskQuestion(text, answers)


def _check_answers(answers: tuple[str, ...], language: Language) -> None:
    items = language.table("items")
    built_in = {_wording(text) for name in ALWAYS_OFFERED for text in items[name]}
    earlier = set()
    for answer in answers:
        if not answer:
            raise UsageError("One of the choices is empty.", cause="answer_empty")
        if len(answer) > LONGEST_ANSWER:
            raise UsageError(
                f"A choice has at most {LONGEST_ANSWER} characters, and one has {len(answer)}.",
                cause="answer_too_long",
                facts={"answer": answer[:LONGEST_ANSWER] + "…", "most": LONGEST_ANSWER},
            )
        wording = _wording(answer)
        if wording in built_in:
            message = f'Every question already offers "{answer}".'
            raise UsageError(message, cause="answer_built_in", facts={"answer": answer})
        if wording in earlier:
            message = f'The choice "{answer}" is given twice.'
            raise UsageError(message, cause="answer_repeated", facts={"answer": answer})
        earlier.add(wording)


def _one_line(typed: object) -> str:
    if not isinstance(typed, str):
        raise UsageError("A question and each of its choices must be text.")
    printable = "".join(char if char.isprintable() else " " for char in typed)
    return unicodedata.normalize("NFC", " ".join(printable.split()))


def _wording(text: str) -> str:
    """What two answers that sound alike have in common. A phone types a curly apostrophe."""
    return text.casefold().replace("’", "'").strip(" .!¡") or text
