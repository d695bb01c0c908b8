"""Each of the carer's questions ends in one outcome, whatever becomes of the session."""

import pytest

from assist.errors import UsageError, problem_of
from assist.events import Asked, Message, Unanswered, Undone
from assist.guardian.messages import Emit, Exited, SayGoodbye
from assist.guardian.questions import LONGEST_WAIT_S, QuestionState, Trigger, after
from assist.guardian.typed_question import question_from
from assist.messages import AskQuestion, Changed, ForgetMessage, SessionHeartbeat, Stop
from assist.settings import Settings
from stimulus.language import Language
from tests.assist.test_supervisor import Bed

ASK = AskQuestion("Warm?")
SHOWN = Asked(1, "Warm?")
YES = Message(2, "yes", "Yes.", "Warm?")
LAPSE = Unanswered(2, "Warm?")
SPELLING = SessionHeartbeat(is_spelling_answer=True)
SPELT = Message(2, "speak", "My feet are cold.", "Warm?")


def test_only_the_states_that_wait_have_a_way_out_by_time_and_at_an_end():
    for state in QuestionState:
        for trigger in (Trigger.TIME_UP, Trigger.INTERRUPT, Trigger.REPLACE):
            assert after(state, trigger) not in LONGEST_WAIT_S
            assert (after(state, trigger) is not state) == (state in LONGEST_WAIT_S)


@pytest.mark.parametrize(
    ("inputs", "states", "told"),
    [
        ([ASK, SHOWN, YES, ASK, SHOWN, LAPSE], "answered lapsed", "lapsed"),
        ([ASK, SHOWN, AskQuestion("Tea?"), Asked(2, "Tea?")], "replaced open", "replaced"),
        ([ASK, SHOWN, ASK, SHOWN, YES], "replaced answered", "replaced"),
        ([ASK, SHOWN, ASK, YES], "answered sent", ""),  # The answer crossed the second asking.
        ([ASK, ASK, SHOWN, SHOWN, YES], "replaced answered", "replaced"),
        ([ASK, SHOWN, Message(2, "yes", "Yes.")], "open", ""),
        ([ASK, SHOWN, YES, Undone(3, "tv")], "answered", ""),
        ([ASK, SHOWN, YES, Undone(3, "yes")], "taken_back", ""),
        ([ASK, SHOWN, SPELT, Message(3, "speak", "Thanks."), Undone(4, "speak")], "answered", ""),
        ([ASK, SHOWN, SPELT, Message(3, "speak", "Thanks."), *2 * [Undone(4, "speak")]], "taken_back", ""),
        ([ASK, SHOWN, SPELT, ForgetMessage(SPELT.text)], "forgotten", ""),
        ([ASK, SHOWN, SPELLING, 7200, Message(2, "wait", "Wait.")], "spelling", ""),
        ([ASK, SHOWN, SPELLING, 7200, SessionHeartbeat(), 1, SPELT], "answered", ""),
        ([ASK, SHOWN, SPELLING, LAPSE], "lapsed", "lapsed"),
        ([ASK, SHOWN, SPELLING, SessionHeartbeat(), 1000], "lapsed", "lapsed"),
        ([ASK, SHOWN, SPELLING, Exited(1)], "interrupted", "interrupted"),
        ([ASK, 60], "not_shown", "not_shown"),
        ([ASK, 60, SHOWN, YES], "not_shown answered", "not_shown"),
        ([ASK, SHOWN, 1000], "lapsed", "lapsed"),
        ([ASK, SHOWN, ASK, Exited(1)], "interrupted interrupted", "interrupted interrupted"),
        ([ASK, SHOWN, Changed(Settings(), restart=True)], "interrupted", "interrupted"),
        ([ASK, SHOWN, Stop(), Exited(0)], "interrupted", "interrupted"),
        ([ASK, SHOWN, Stop(), YES, Exited(0)], "answered", ""),
    ],
)
def test_what_becomes_of_a_question(inputs, states, told):
    bed = Bed()
    bed.start()
    for each in inputs:
        (bed.wait if isinstance(each, int) else bed.hear)(each)
    shown = [bed.supervisor.bedside(), *bed.given(SayGoodbye)][-1].questions
    assert [question.state for question in shown] == states.split()
    outcomes = [order.event for order in bed.given(Emit) if isinstance(order.event, Unanswered)]
    assert [outcome.cause for outcome in outcomes] == told.split()


@pytest.mark.parametrize(
    ("typed", "question"),
    [
        ({"text": " Warm?\n"}, ASK),
        ({"text": "Why?", "open": True}, AskQuestion("Why?", is_open=True)),
        ({"text": "Dose?", "choices": ["1.5", " 15\t"]}, AskQuestion("Dose?", ("1.5", "15"))),
    ],
)
def test_a_typed_question_is_tidied(typed, question):
    assert question_from(typed, Language("en")) == question


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"text": " \n"}, "question_empty"),
        ({"text": "a" * 201}, "question_too_long"),
        ({"choices": []}, "answers_count"),
        ({"choices": list("abcdefg")}, "answers_count"),
        ({"choices": ["Tea", " "]}, "answer_empty"),
        ({"choices": ["Tea", "a" * 41]}, "answer_too_long"),
        ({"choices": ["Café", "cafe\u0301."]}, "answer_repeated"),
        ({"choices": ["Tea", "i don’t know"]}, "answer_built_in"),
        ({"choices": "Tea"}, "unknown"),
        ({"choices": [1, 2]}, "unknown"),
        ({"choices": ["Tea", "Water"], "open": True}, "unknown"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused_with_its_cause(typed, cause):
    with pytest.raises(UsageError) as refusal:
        question_from({"text": "Which?", **typed}, Language("en"))
    assert problem_of(refusal.value).cause == cause
