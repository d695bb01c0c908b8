"""Waking the resting screen: the gesture, the mark and its answers, with a simulated patient."""

import numpy as np
import pytest
from testbed.sitting import Sitting, boards_of, calibrate, patient_session_for

from acquisition.simulated_amplifier import blink_wave
from assist.conversation.orders import Chime, Mention, Pip, Submitted
from assist.conversation.patient_session import WOKEN_S
from assist.engine.engine import Engine
from assist.engine.inputs import Gap, Rest, from_line, to_line
from assist.engine.mode import Mode
from assist.events import Alarm, BlinkFound, Calling, CueShown, Selection, Signal, State
from assist.settings import SWITCH, Settings
from models.blinks.gestures.quick import Gestures
from models.blinks.learning.person import Person
from models.model import Model
from stimulus.scene import Feedback, Scene
from tests.simulated_data import simulated


class Resting(Sitting):
    """A sitting that has been at rest for a while, and keeps its samples and its outputs."""

    def __init__(self, model=None, seed=0, **settings):
        patient = simulated(seed=seed)
        super().__init__(
            patient, patient_session_for(patient, model or Model(), Settings(**settings), boards_of(4))
        )
        self.outputs = []
        self.chunks_uv = []
        self.conversation.submit(Rest(True))
        self.run(10)

    def advance(self):
        self.chunks_uv.append(self.patient.read(round(self.now_s * self.engine.rate_hz)))
        self.conversation.feed(self.chunks_uv[-1])

    def do(self, output):
        self.outputs.append(output)
        super().do(output)

    def gesture(self, n_blinks=3):
        self.run(self.patient.gesture(self.now_s + 1, n_blinks) + 1 - self.now_s)

    def told(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    @property
    def states(self):
        return [event.state for event in self.told(State)]


def test_a_gesture_alone_brings_up_a_silent_mark_which_fades():
    sitting = Resting()
    sitting.gesture()
    assert sitting.engine.state.waking and sitting.engine.resting
    sitting.run(16)
    assert sitting.engine.state.mode is Mode.RESTING and sitting.states == ["resting"]
    assert {tuple(cue.items) for cue in sitting.told(CueShown)} == {("0", "1", "2", "3")}
    assert set(sitting.told(Scene)) == {Scene(resting=True)}
    assert not sitting.told(Chime | Pip | Mention | Feedback)


@pytest.mark.parametrize("seed", range(3))
def test_blinking_at_each_cue_of_the_wanted_item_wakes_and_selects_it(seed):
    sitting = Resting(seed=seed)
    sitting.want = "2"
    sitting.gesture()
    assert sitting.next_selection(25).item == "2"
    assert sitting.states == ["resting", "scanning"]


@pytest.mark.slow
@pytest.mark.parametrize("gap_s", [0.7, 0.95, 1.3])
def test_blinking_on_in_a_rhythm_of_ones_own_does_not_wake(gap_s):
    sitting = Resting()
    last_s = sitting.patient.gesture(sitting.now_s + 1, 3)
    sitting.patient.gesture(last_s, 20, (gap_s, gap_s))
    sitting.run(30)
    assert sitting.told(CueShown) and sitting.states == ["resting"]


def test_a_gesture_is_heard_while_an_unanswered_mark_is_fading():
    sitting = Resting()
    sitting.gesture()
    assert sitting.wake()


@pytest.mark.slow
def test_a_wake_replays_exactly_from_its_inputs():
    sitting = Resting()
    sitting.gesture()
    sitting.run(16)
    assert sitting.wake() and sitting.choose("1").right
    engine = Engine(sitting.engine.names, sitting.engine.rate_hz, Model())
    for each in sitting.told(Submitted):
        engine.submit(*from_line(to_line(each.at_sample, each.item)))
    replayed = engine.feed(np.hstack(sitting.chunks_uv))
    live = sitting.told(BlinkFound | CueShown | Selection | Signal | State)
    assert [event.to_dict() for event in replayed] == [event.to_dict() for event in live]


def test_a_switch_and_a_fitted_closure_wake_at_once():
    pressing = Resting(headset=SWITCH)
    pressing.gesture()
    closing = Resting(Model(person=Person(gestures=Gestures(wake_hold_s=0.7))))
    closure_uv = np.outer([250, 250], blink_wave(np.arange(-150, 250) / 125, 1.1))
    closing.patient.paste(closure_uv, closing.engine.n_samples)
    closing.run(6)
    assert pressing.states == closing.states == ["resting", "scanning"]


def test_with_spoken_cues_the_mark_is_a_pip_and_names_nothing():
    sitting = Resting(spoken_cues=True)
    assert sitting.wake()
    assert len(sitting.told(Pip)) == len(sitting.told(CueShown)) > 0 and not sitting.told(Mention)


def test_the_mark_is_given_up_when_the_stream_stops():
    sitting = Resting()
    sitting.gesture()
    sitting.advance = lambda: None
    sitting.conversation.submit(Gap("the stream has stopped"))
    sitting.run(10)
    assert sitting.engine.state.activity is Mode.RESTING


@pytest.mark.parametrize(("spoken_cues", "tones"), [(False, 0), (True, 1)])
def test_at_rest_a_burst_makes_no_sound_and_a_call_rings(spoken_cues, tones):
    sitting = Resting(spoken_cues=spoken_cues)
    sitting.gesture(8)
    sitting.run(16)
    assert not sitting.told(Chime | Calling | Alarm)
    sitting.gesture(18)
    assert len(sitting.told(Chime)) == tones
    assert len(sitting.told(Alarm)) == 1 and not sitting.engine.resting


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rest_after_s", "chooses", "rests"), [(120, False, True), (120, True, False), (0, False, False)]
)
def test_a_wake_that_leads_to_no_choice_soon_rests_again(rest_after_s, chooses, rests):
    sitting = Resting(rest_after_s=rest_after_s)
    assert sitting.wake()
    if chooses:
        assert sitting.choose().right
    sitting.run(WOKEN_S - 2)
    assert not sitting.engine.resting
    sitting.run(WOKEN_S)
    assert sitting.engine.resting == rests


def test_poor_contact_is_shown_only_while_awake_and_an_alarm_also_at_rest():
    sitting = Resting()
    conversation = sitting.conversation
    conversation.follow(Signal(0, "poor", "Fp1 is noisy", "electrodes", ["Fp1"]))
    assert not conversation.screen.status.notice
    conversation.alarm(True)
    assert "Calling" in conversation.screen.status.notice
    conversation.alarm(False)
    conversation.submit(Rest(False))
    sitting.run(1)
    assert "Fp1" in conversation.screen.status.notice


@pytest.mark.slow
def test_a_classifier_finds_the_answers_to_the_mark():
    model, _, _ = calibrate(simulated(), boards_of(9), Settings(), "lda")
    sitting = Resting(model)
    sitting.gesture()
    sitting.run(16)
    assert sitting.engine.resting
    assert sitting.wake() and sitting.choose().right
