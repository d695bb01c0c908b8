"""The answers to a carer's question."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from assist.conversation.meaning.menus.stack import Effect, Menu, Menus
from assist.conversation.meaning.reply import Reply
from stimulus.boards.board import Item


@dataclass(frozen=True)
class Question:
    """One that has no `choices` and is not open is answered by yes or no."""

    text: str
    choices: tuple[str, ...] = ()
    is_open: bool = False
    is_consent: bool = False  # It is set-up's, about the phones, and no carer waits for its answer.


def question_menu(menus: Menus, question: Question, answer: Callable[[Item], Reply], spell: Effect) -> Menu:
    """No answer that the carer has thought of may be forced on the patient, so two more are always there."""
    answers = [Item(f"answer-{number}", text, text) for number, text in enumerate(question.choices, 1)]
    if not (answers or question.is_open):
        answers = [menus.item("yes"), menus.item("no")]
    entries = [(item, partial(answer, item)) for item in (*answers, menus.item("dont-know"))]
    return Menu("question", question.text, [*entries, (menus.item("spell"), spell)])
