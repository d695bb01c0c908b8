"""What has become of each of the carer's questions. It does no I/O; time is an argument.

A carer who sees nothing may take an earlier answer for this one. So every question ends in an outcome that is
told, whatever becomes of the session. The session tells only of an answer, and of a question that has lapsed.
"""

from collections import deque
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto

from assist.events import Asked, Event, Message, Unanswered, Undone
from assist.messages import ForgetMessage

KEPT = 3  # So many stay on the page, so that a carer sees what became of theirs after another has asked.
UNDOABLE = 100  # Undo reaches back over fewer messages than these.


class QuestionState(StrEnum):
    """Where a question stands. After `question_`, each is a key of [page] in the language files."""

    SENT = "sent"  # The patient does not have it yet.
    OPEN = "open"
    SPELLING = "spelling"  # The patient is spelling a reply.
    ANSWERED = "answered"  # The page shows the answer in place of a text.
    TAKEN_BACK = "taken_back"
    FORGOTTEN = "forgotten"
    LAPSED = "lapsed"
    NOT_SHOWN = "not_shown"
    REPLACED = "replaced"
    INTERRUPTED = "interrupted"


class Trigger(Enum):
    """What moves a question to another state."""

    SHOW = auto()
    SPELL = auto()
    STOP_SPELLING = auto()
    ANSWER = auto()
    UNDO = auto()  # The patient takes back the item with which they answered.
    FORGET = auto()  # The patient has their answer forgotten.
    TIME_UP = auto()
    REPLACE = auto()  # A later question is shown.
    INTERRUPT = auto()  # The session has ended, died or been restarted.


# The states that wait, and for how long.
LONGEST_WAIT_S = {
    QuestionState.SENT: 45.0,  # The session first lets a sentence or a call's marks finish.
    QuestionState.OPEN: 900.0,  # The session's own limit follows the patient's tempo, and comes well before.
    QuestionState.SPELLING: 24 * 3600.0,  # The session's limit counts from the last letter.
}
_SHOWN = (QuestionState.OPEN, QuestionState.SPELLING)


def after(state: QuestionState, trigger: Trigger) -> QuestionState:
    """The next state. A trigger that does not concern a state leaves it as it is."""
    match state, trigger:
        case QuestionState.SENT, Trigger.SHOW:
            return QuestionState.OPEN
        case QuestionState.SENT, Trigger.TIME_UP:
            return QuestionState.NOT_SHOWN
        case QuestionState.OPEN, Trigger.SPELL:
            return QuestionState.SPELLING
        case QuestionState.SPELLING, Trigger.STOP_SPELLING:
            return QuestionState.OPEN
        case QuestionState.OPEN | QuestionState.SPELLING, Trigger.ANSWER:
            return QuestionState.ANSWERED
        case QuestionState.OPEN | QuestionState.SPELLING, Trigger.TIME_UP:
            return QuestionState.LAPSED
        case QuestionState.SENT | QuestionState.OPEN | QuestionState.SPELLING, Trigger.REPLACE:
            return QuestionState.REPLACED
        case QuestionState.SENT | QuestionState.OPEN | QuestionState.SPELLING, Trigger.INTERRUPT:
            return QuestionState.INTERRUPTED
        case QuestionState.ANSWERED, Trigger.UNDO:
            return QuestionState.TAKEN_BACK
        case QuestionState.ANSWERED, Trigger.FORGET:
            return QuestionState.FORGOTTEN
        case _:
            return state


@dataclass(eq=False)
class Question:
    """One asking of a question. The same words asked again are another."""

    text: str
    since_s: float  # When it came into its state.
    state: QuestionState = QuestionState.SENT
    answer: Message | None = None  # Only while it stands.

    @property
    def is_waiting(self) -> bool:
        """Whether it has no outcome yet."""
        return self.state in LONGEST_WAIT_S

    def move(self, trigger: Trigger, now_s: float) -> bool:
        """Gives whether the state has changed."""
        state = after(self.state, trigger)
        if state is self.state:
            return False
        self.state = state
        self.since_s = now_s
        return True


class Questions:
    """One bed's questions. Methods give the outcomes that the session does not tell, stamped `time_s`."""

    def __init__(self) -> None:
        self._questions: list[Question] = []  # The oldest first.
        self._said: deque[Message] = deque(maxlen=UNDOABLE)  # Those that stand, with the oldest first.

    @property
    def latest(self) -> tuple[Question, ...]:
        """Copies, which another thread may read."""
        return tuple(replace(question) for question in self._questions)

    def send(self, text: str, now_s: float) -> Question:
        """The carer has asked. An earlier question can still be answered until this one is shown."""
        question = Question(text, now_s)
        questions = [*self._questions, question]
        self._questions = [each for each in questions[:-KEPT] if each.is_waiting] + questions[-KEPT:]
        return question

    def follow(self, event: Event, now_s: float) -> list[Unanswered]:
        """Take one of the session's events."""
        match event:
            case Asked():
                return self._show(event, now_s)
            case Message():
                self._said.append(event)
                if event.question and (question := self._newest(event.question, *_SHOWN)):
                    question.answer = event
                    question.move(Trigger.ANSWER, now_s)
            case Unanswered() if question := self._newest(event.question, *_SHOWN):
                question.move(Trigger.TIME_UP, now_s)
            case Undone():
                # The same item may have said something else since the answer.
                if said := [each for each in self._said if each.item == event.item]:
                    self._withdraw(said[-1], Trigger.UNDO, now_s)
                    self._said.remove(said[-1])
        return []

    def note_spelling(self, is_spelling: bool, now_s: float) -> None:
        """Take the session's word on whether a reply to the question that it shows is being spelt."""
        for question in self._questions:
            question.move(Trigger.SPELL if is_spelling else Trigger.STOP_SPELLING, now_s)

    def forget(self, order: ForgetMessage, now_s: float) -> None:
        """If the message that the patient wants forgotten was an answer, the page must show it no more."""
        for index in order.among([each.to_dict() for each in self._said]):
            self._withdraw(self._said[index], Trigger.FORGET, now_s)
            self._said[index] = replace(self._said[index], text="")  # It can still be undone.

    def expire(self, now_s: float, time_s: float) -> list[Unanswered]:
        """Let time pass."""
        waiting = [each for each in self._questions if each.is_waiting]
        overdue = [each for each in waiting if now_s > each.since_s + LONGEST_WAIT_S[each.state]]
        return _close(overdue, Trigger.TIME_UP, now_s, time_s)

    def interrupt(self, now_s: float, time_s: float) -> list[Unanswered]:
        """The session is gone, and the next knows of no question."""
        return _close(self._questions, Trigger.INTERRUPT, now_s, time_s)

    def _show(self, asked: Asked, now_s: float) -> list[Unanswered]:
        """One that is shown after it was given up counts as asked anew."""
        shown = self._newest(asked.text, *LONGEST_WAIT_S) or self.send(asked.text, now_s)
        shown.move(Trigger.SHOW, now_s)
        earlier = self._questions[: self._questions.index(shown)]
        return _close(earlier, Trigger.REPLACE, now_s, asked.time_s)

    def _withdraw(self, message: Message, trigger: Trigger, now_s: float) -> None:
        for question in self._questions:
            if question.answer is message:
                question.answer = None
                question.move(trigger, now_s)

    def _newest(self, text: str, *states: QuestionState) -> Question | None:
        found = [each for each in self._questions if each.text == text and each.state in states]
        return found[-1] if found else None


def _close(questions: list[Question], trigger: Trigger, now_s: float, time_s: float) -> list[Unanswered]:
    return [
        Unanswered(time_s, each.text, each.state.value) for each in questions if each.move(trigger, now_s)
    ]
