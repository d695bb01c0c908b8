"""Each of the carer's questions ends in one outcome, whatever becomes of the session."""

import pytest

from assist.events import Asked, Message, Unanswered, Undone
from assist.guardian.messages import Emit, Exited, SayGoodbye
from assist.guardian.questions import LONGEST_WAIT_S, QuestionState, Trigger, after
from assist.messages import AskQuestion, Changed, Stop
from assist.settings import Settings
from tests.assist.test_supervisor import Bed

ASK = AskQuestion("Warm?")
SHOWN = Asked(1, "Warm?")
YES = Message(2, "yes", "Yes.", "Warm?")
LAPSE = Unanswered(2, "Warm?")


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
