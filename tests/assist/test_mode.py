"""The patient's mode: its table, and what must hold whatever happens to a session."""

import itertools

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from testbed.sitting import Sitting, boards_of, session

from assist.conversation.orders import Say
from assist.conversation.patient_session import QUESTION_S
from assist.engine.inputs import Gap
from assist.engine.mode import ACTIVITIES, INTERRUPTIONS, Mode, ModeNews, ModeState
from assist.events import Alarm, Calling, Message, Selection, Unanswered
from assist.settings import Settings
from models.model import Model
from tests.simulated_data import simulated

STATES = [ModeState(*pair) for pair in itertools.product(ACTIVITIES, INTERRUPTIONS)]
QUESTION = "Are you warm?"
SLACK_S = 10.0  # an answer that is under way may hold a question open a little longer


@pytest.mark.parametrize("state", STATES)
def test_all_news_leads_to_a_known_state_and_repeating_it_changes_nothing(state):
    for news in ModeNews:
        assert state.after(news) in STATES
        assert state.after(news).after(news) == state.after(news)


@pytest.mark.parametrize("state", STATES)
def test_a_broken_stream_ends_any_call_and_keeps_the_activity(state):
    assert state.after(ModeNews.STREAM_BROKE) == ModeState(state.activity, Mode.NO_SIGNAL)


@pytest.mark.parametrize("state", STATES)
def test_a_call_can_begin_in_any_state(state):
    assert state.after(ModeNews.CALL_BEGUN).mode is Mode.CALLING


class Bedside(Sitting):
    """A sitting whose stream can stop while the clock goes on, and whose electrodes can come off."""

    def __init__(self, **own_settings):
        usual = session(simulated(), Model(), Settings(**own_settings), boards_of(4))
        super().__init__(usual.patient, usual.conversation)
        self.streaming = True
        self.attached = True
        self.spoken = []
        self.run(3)

    def advance(self):
        samples_uv = self.patient.read(round(self.now_s * self.engine.rate_hz))
        if self.streaming:
            self.conversation.feed(samples_uv if self.attached else np.zeros_like(samples_uv))

    def sample_now(self):
        return self.engine.n_samples if self.streaming else None

    def do(self, output):
        if isinstance(output, Say):
            self.spoken.append(output.text)
        super().do(output)

    def stop_stream(self):
        self.streaming = False
        self.conversation.submit(Gap("the stream has stopped"))

    def gesture(self, n_blinks):
        self.run(self.patient.gesture(self.now_s + 1, n_blinks) + 2 - self.now_s)

    def told(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def test_a_call_that_the_stream_cuts_off_is_dropped():
    bedside = Bedside()
    bedside.patient.gesture(bedside.now_s + 1, 20)
    bedside.run(10, lambda: bedside.engine.state.calling)
    bedside.stop_stream()
    bedside.run(1)
    assert [event.state for event in bedside.told(Calling)] == ["begun", "dropped"]
    assert "No signal" in bedside.conversation.screen.status.notice
    assert bedside.conversation.between_choices


def test_a_question_lapses_though_there_is_no_signal():
    bedside = Bedside()
    bedside.stop_stream()
    bedside.conversation.ask(QUESTION)
    bedside.run(QUESTION_S - 1)
    assert not bedside.told(Unanswered)
    bedside.run(3)
    assert [event.question for event in bedside.told(Unanswered)] == [QUESTION]


class Session(RuleBasedStateMachine):
    """The real conversation and engine, under any order of what a patient, a carer and a fault can do."""

    def __init__(self):
        super().__init__()
        self.bedside = Bedside(rest_after_s=20)
        self.asked_s = 0.0
        self.blinking_until_s = 0.0

    @rule(seconds=st.sampled_from([0.5, 3, 25]))
    def wait(self, seconds):
        self.bedside.run(seconds)

    @precondition(lambda self: not self.bedside.streaming)
    @rule()
    def let_the_clock_leap(self):
        self.bedside.now_s += QUESTION_S
        self.bedside.run(5)

    # One pair of lids cannot make two gestures at once.
    @precondition(lambda self: self.bedside.now_s > self.blinking_until_s)
    @rule(n_blinks=st.sampled_from([3, 8, 20]), seconds=st.sampled_from([2, 4, 10]))
    def blink_quickly(self, n_blinks, seconds):
        self.blinking_until_s = self.bedside.patient.gesture(self.bedside.now_s + 0.5, n_blinks)
        self.bedside.run(seconds)

    @rule(want=st.sampled_from(["2", "yes"]))
    def choose(self, want):
        self.bedside.want = want
        self.bedside.run(8)
        self.bedside.want = None

    @rule()
    def ask(self):
        self.bedside.conversation.ask(QUESTION)
        self.asked_s = self.bedside.now_s
        self.bedside.run(3)

    @precondition(lambda self: self.bedside.streaming)
    @rule()
    def stop_the_stream(self):
        self.bedside.stop_stream()

    @rule(attached=st.booleans())
    def stream(self, attached):
        self.bedside.streaming = True
        self.bedside.attached = attached

    @rule()
    def halt(self):
        self.bedside.conversation.halt()

    @invariant()
    def nothing_is_spoken_without_a_selection(self):
        selected = [event.item for event in self.bedside.told(Selection)]
        messages = self.bedside.told(Message)
        assert [message.item for message in messages] == selected[: len(messages)]
        assert [text for text in self.bedside.spoken if text != QUESTION] == [each.text for each in messages]

    @invariant()
    def no_call_is_under_way_without_a_stream(self):
        assert self.bedside.streaming or self.bedside.engine.state.mode is Mode.NO_SIGNAL

    @invariant()
    def a_question_is_open_in_one_mode_only_and_not_for_ever(self):
        is_asked = self.bedside.engine.state.activity is Mode.ASKED
        assert is_asked == bool(self.bedside.conversation.dialogue.question)
        assert not is_asked or self.bedside.now_s < self.asked_s + QUESTION_S + SLACK_S

    def teardown(self):
        """From every state, a good signal and a wake lead to scanning, and a call gets through."""
        bedside = self.bedside
        self.stream(attached=True)
        bedside.run(15)
        bedside.wake()
        bedside.run(30, lambda: bedside.engine.cue_odds())
        assert bedside.engine.state.mode in (Mode.SCANNING, Mode.ASKED)
        assert bedside.engine.cue_odds()
        n_alarms = len(bedside.told(Alarm))
        bedside.gesture(20)
        assert len(bedside.told(Alarm)) == n_alarms + 1


TestSession = pytest.mark.slow(Session.TestCase)
TestSession.settings = settings(max_examples=12, stateful_step_count=12)
