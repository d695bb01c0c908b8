"""What a patient can do, on the plain conversation, with a simulated patient and no clock."""

import pytest
from testbed.sitting import session

from assist.conversation.orders import Act, Chime
from assist.conversation.patient_session import QUESTION_S
from assist.engine.inputs import Gap
from assist.events import Alarm, Answered, Calling, Message, Practice, State, Unanswered, Undone
from assist.profile.boards import open_boards
from assist.settings import Action, Settings
from models.model import Model
from stimulus.language import Language
from tests.simulated_data import simulated


def sitting_at(board="bedside", seed=0, **settings):
    sitting = session(simulated(seed=seed), Model(), Settings(**settings), open_boards(board, Language()))
    sitting.await_round()
    return sitting


def choose(sitting, *wants):
    """A letter passes on little evidence, so now and then one slips, and the patient takes it back."""
    for want in wants:
        while (item := sitting.choose(want).item) != want:
            assert item and sitting.conversation.dialogue.text and sitting.choose("undo").right


def of(sitting, kind):
    return [event for event in sitting.events if isinstance(event, kind)]


def gesture(sitting, blinks):
    sitting.run(sitting.patient.gesture(sitting.now_s + 1, blinks) + 2 - sitting.now_s)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_patient_wakes_asks_spells_undoes_and_calls(seed):
    sitting = sitting_at(seed=seed, actions={"lamp": Action()})
    acts = []
    do = sitting.do
    sitting.do = lambda output: acts.append(output.name) if isinstance(output, Act) else do(output)
    choose(sitting, "controls", "rest")
    assert sitting.engine.resting
    sitting.wake()
    choose(sitting, "needs", "lamp", "spell", "h", "a", "undo", "i", "speak")
    assert not of(sitting, Alarm)
    gesture(sitting, 20)
    assert [event.text for event in of(sitting, Message)] == ["The lamp, please.", "Hi"] and acts == ["lamp"]
    assert [event.state for event in of(sitting, State)] == ["resting", "scanning"]
    assert "a" in [event.item for event in of(sitting, Undone)]
    assert [event.reason for event in of(sitting, Alarm)] == ["call"]


@pytest.mark.slow
def test_it_rests_when_nothing_is_chosen_and_a_question_wakes_it_and_lapses():
    sitting = sitting_at("needs", rest_after_s=20)
    sitting.run(30)
    assert sitting.engine.resting
    sitting.conversation.ask("Are you warm?")
    sitting.run(QUESTION_S / 2)
    assert sitting.round.layout.items == ("yes", "no", "dont-know", "spell", "help")
    sitting.run(QUESTION_S)
    assert [event.question for event in of(sitting, Unanswered)] == ["Are you warm?"]
    assert sitting.engine.resting


@pytest.mark.parametrize(("call", "blinks", "rings"), [("keep-blinking", 9, 0), ("six-blinks", 6, 1)])
def test_a_few_quick_blinks_call_only_if_the_settings_say_so(call, blinks, rings):
    sitting = sitting_at("needs", call=call)
    gesture(sitting, blinks)
    assert len(of(sitting, Alarm)) == rings and not of(sitting, Message)


def test_the_screen_and_a_tone_say_that_a_call_has_begun():
    sitting = sitting_at("needs")
    outputs = []
    do = sitting.do
    screen = sitting.conversation.screen
    sitting.do = lambda output: (outputs.append(output), do(output))
    sitting.patient.gesture(sitting.now_s + 1, 9)
    sitting.run(10, lambda: of(sitting, Calling))
    assert "Keep blinking" in screen.status.notice and Chime() in outputs
    sitting.run(6)
    assert [event.state for event in of(sitting, Calling)] == [
        "begun",
        "dropped",
    ] and not screen.status.notice


def test_practice_says_nothing():
    sitting = sitting_at("needs")
    sitting.conversation.practice = True
    sitting.events.clear()
    choose(sitting, "help")
    assert [type(event) for event in sitting.events] == [Practice]
    sitting.conversation.ask("Are you warm?")
    sitting.run(5)
    choose(sitting, "yes")
    assert [event.question for event in of(sitting, Unanswered)] == ["Are you warm?"]


@pytest.mark.slow
def test_the_screen_tells_the_patient_of_the_alarm_the_answer_and_a_lost_signal():
    sitting = sitting_at("needs")
    conversation = sitting.conversation
    screen = conversation.screen
    conversation.alarm(True)
    assert "Calling" in screen.status.notice
    conversation.alarm(False)
    conversation.follow(Answered(0.0))
    assert screen.status.notice == "I'm coming."
    sitting.run(70)
    assert not screen.status.notice
    conversation.submit(Gap("the stream has stopped"))
    assert "No signal" in screen.status.notice


@pytest.mark.slow
def test_a_halted_round_selects_nothing_and_begins_again():
    sitting = sitting_at("needs")
    first = sitting.round
    sitting.conversation.halt()
    assert sitting.engine.cue_odds() is None
    sitting.run(3)
    assert sitting.round is not first and sitting.choose("tv").right
