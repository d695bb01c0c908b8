"""The alarm's and the child's state machines, under any order of inputs, faults and steps of time."""

from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from assist import alarms
from assist.alarms import ON, AlarmState, Reason, Trigger
from assist.events import Alarm, Signal
from assist.guardian import child_state
from assist.guardian.child_state import ChildState, ChildTrigger
from assist.guardian.messages import (
    Announce,
    AskWhichStream,
    Emit,
    Exited,
    Kill,
    Refuse,
    Remind,
    SayGoodbye,
    SleepChanged,
    SlowStart,
    Spawn,
    StreamChosen,
)
from assist.guardian.supervisor import RESTART_WAITS_S, SHUTDOWN_GRACE_S, STOPPING_S, Supervisor
from assist.messages import AnswerAlarm, Begin, Changed, Failed, Pause, Request, Started, Stop, StopCause
from assist.settings import Settings

GRAVEST_FIRST = ("call", "fault", "signal")
FAILURE = Failed("amplifier", "It is off.")
SEVERAL = Failed("several", "There are two.", 2, (("one", "1"), ("two", "2")))
LONGEST_WAIT_S = SHUTDOWN_GRACE_S + max(RESTART_WAITS_S)


class Bed:
    """A supervisor, and the world as its orders have left it."""

    def __init__(self, unanswered="", **request):
        self.now_s = 0.0
        begin = Begin(Request(Path(), **request), Settings(), in_terminal=False)
        self.supervisor = Supervisor(begin, unanswered, can_ask=True, now_s=self.now_s)
        self.process = None  # Or "starting", "running" or "dying".
        self.announced = None  # The reason that the phone, the ward and the profile were last given.
        self.unanswered = set()  # The reasons that have been raised since a person last answered.
        self.orders = []
        self.wait(0)

    def given(self, kind):
        return [order for order in self.orders if isinstance(order, kind)]

    def hear(self, news):
        self.supervisor.handle(news, self.now_s)
        self._carry_out()

    def wait(self, seconds):
        self.now_s += seconds
        self.supervisor.tick(self.now_s)
        self._carry_out()

    def start(self):
        self.process = "running"
        self.hear(Started(Settings(), amplifier=None))

    def _carry_out(self):
        for order in self.supervisor.take():
            self.orders.append(order)
            match order:
                case Spawn():
                    assert self.process is None
                    self.process = "starting"
                case Kill():
                    self.process = None
                case Announce():
                    self.announced = order.alarm and order.alarm.reason
                case Remind():
                    assert order.alarm.reason == self.announced
                case Emit(event=Alarm(reason=reason)):
                    self.unanswered.add(reason)


def while_process(*phases):
    return precondition(lambda self: self.bed.process in phases)


class AnyNight(RuleBasedStateMachine):
    @initialize(
        unanswered=st.sampled_from(["", *GRAVEST_FIRST]),
        unattended=st.booleans(),
        duration_s=st.sampled_from([None, 2000.0]),
    )
    def begin(self, unanswered, unattended, duration_s):
        self.bed = Bed(unanswered, unattended=unattended, duration_s=duration_s)
        self.stop_cause = None

    @property
    def state(self):
        return self.bed.supervisor.state

    @rule(seconds=st.sampled_from([0.1, 1, 8, 30, 70, 130, 1000]))
    def time_passes(self, seconds):
        before = self.state
        self.bed.wait(seconds)
        ends = self.state is not before and self.state in (ChildState.STOPPING, ChildState.STOPPED)
        if ends and not self.stop_cause:
            assert self.bed.now_s > 2000
            self.stop_cause = StopCause.LIMIT

    @while_process("starting")
    @rule()
    def it_starts(self):
        self.bed.start()

    @while_process("starting")
    @rule(news=st.sampled_from([FAILURE, SEVERAL, SlowStart(FAILURE)]))
    def it_cannot_start(self, news):
        self.bed.hear(news)

    @while_process("running", "dying")
    @rule()
    def it_fails(self):
        self.bed.process = "dying"
        self.bed.hear(FAILURE)

    @while_process("starting", "running", "dying")
    @rule(hang=st.sampled_from([None, Failed("hung", "It froze.")]))
    def it_exits(self, hang):
        self.bed.process = None
        self.bed.hear(Exited(1, hang))

    @while_process("running")
    @rule(
        news=st.sampled_from(
            [
                Alarm(0, "call"),
                Signal(0, "lost", ""),
                Signal(0, "ok", ""),
                Changed(Settings(), restart=False),
                Changed(Settings(), restart=True),
            ]
        )
    )
    def it_reports(self, news):
        self.bed.hear(news)

    @precondition(lambda self: self.state is ChildState.ASKING)
    @rule(position=st.sampled_from([None, 1]))
    def a_stream_is_chosen(self, position):
        assert self.bed.given(AskWhichStream)
        self.bed.hear(StreamChosen(position))

    @precondition(lambda self: self.state is not ChildState.STOPPED)
    @rule()
    def a_person_answers(self):
        self.bed.unanswered.clear()
        self.bed.hear(AnswerAlarm())

    @precondition(lambda self: self.state is not ChildState.STOPPED)
    @rule(duration_s=st.sampled_from([0, 900]))
    def a_person_pauses(self, duration_s):
        if duration_s and "call" not in self.bed.unanswered:
            self.bed.unanswered.clear()
        self.bed.hear(Pause(duration_s))

    # A stop is kept for later in the night, or most nights would end before anything had happened.
    @precondition(lambda self: self.state is not ChildState.STOPPED and self.bed.now_s > 100)
    @rule(cause=st.sampled_from(StopCause))
    def it_is_stopped(self, cause):
        self.stop_cause = self.stop_cause or cause
        self.bed.hear(Stop(cause))

    @invariant()
    def only_a_person_ends_an_alarm_and_all_outputs_have_the_gravest(self):
        if self.state is ChildState.STOPPED and self.stop_cause is StopCause.PERSON:
            self.bed.unanswered.clear()
        gravest = next((reason for reason in GRAVEST_FIRST if reason in self.bed.unanswered), None)
        at_bell = self.bed.supervisor.bedside().alarm
        assert (at_bell and at_bell.reason) == self.bed.announced == gravest
        assert not (gravest and self.bed.given(SayGoodbye))
        for reason in self.bed.unanswered - {gravest}:
            assert self.bed.supervisor.alarms.states[reason] is AlarmState.OUTRANKED

    @invariant()
    def it_ends_only_when_told_to_or_loudly(self):
        if self.state is ChildState.STOPPED:
            assert self.bed.process is None
            assert self.stop_cause or self.bed.given(Refuse)

    def teardown(self):
        """However the night went, a child that is missing is started again, and a stop is completed."""
        if not hasattr(self, "bed"):
            return
        if self.stop_cause:
            self.bed.wait(STOPPING_S + 1)
            assert self.state is ChildState.STOPPED
        elif self.state not in (ChildState.STOPPED, ChildState.ASKING):
            self.time_passes(LONGEST_WAIT_S + 1)
            assert self.bed.process or self.stop_cause


TestAnyNight = AnyNight.TestCase
TestAnyNight.settings = settings(stateful_step_count=40)


def reachable(table, first, without=()):
    """The states to which the table leads from `first`, if the inputs in `without` never come."""
    found = {first}
    while True:
        more = {after for (before, by), after in table.items() if before in found and by not in without}
        if more <= found:
            return found
        found |= more


@pytest.mark.parametrize("state", AlarmState)
def test_the_alarms_whole_table(state):
    table = alarms.TRANSITIONS
    assert reachable(table, state) == set(AlarmState)
    assert table[state, Trigger.RAISE] in ON
    if state in ON:
        assert reachable(table, state, without=[Trigger.ANSWER]) <= set(ON)
        assert table[state, Trigger.ANSWER] is AlarmState.ANSWERED


@pytest.mark.parametrize("state", [state for state in ChildState if state is not ChildState.STOPPED])
def test_the_childs_whole_table(state):
    table = child_state.TRANSITIONS
    ending = {ChildState.STOPPING, ChildState.STOPPED}
    assert state in reachable(table, ChildState.WAITING)
    assert table[state, ChildTrigger.STOP] in ending
    unasked = reachable(table, state, without=[ChildTrigger.STOP, ChildTrigger.REFUSED])
    if state is ChildState.STOPPING:
        assert unasked == ending
        assert table[state, ChildTrigger.TIME_UP] is ChildState.STOPPED
    else:
        assert ChildState.RUNNING in unasked
        assert not unasked & ending


def test_an_unanswered_call_is_reminded_of_at_growing_intervals():
    bed = Bed("call")
    reminded_s = []
    for _ in range(60):
        bed.wait(30)
        if len(bed.given(Remind)) > len(reminded_s):
            reminded_s.append(bed.now_s)
    assert reminded_s == [60, 180, 420, 900, 1800]
    assert bed.supervisor.alarms.states[Reason.CALL] is AlarmState.REMINDED


@pytest.mark.parametrize(
    ("demo_id", "earlier", "left"), [("", "", "call"), ("demo", "", None), ("demo", "call", "call")]
)
def test_a_limit_withdraws_no_call_but_that_of_a_simulated_patient(demo_id, earlier, left):
    bed = Bed(earlier, demo_id=demo_id)
    bed.start()
    bed.hear(Alarm(0, "call"))
    bed.hear(Stop(StopCause.LIMIT))
    bed.hear(Exited(0))
    assert bed.announced == left


def test_a_computer_that_may_sleep_is_shown_until_it_is_kept_awake_and_rings_nothing():
    bed = Bed(screen="window")
    bed.hear(SleepChanged(may_sleep=True))
    bed.start()
    assert bed.supervisor.bedside().may_sleep and bed.announced is None
    bed.hear(SleepChanged(may_sleep=False))
    assert not bed.supervisor.bedside().may_sleep
    assert [order.event.kind for order in bed.given(Emit)] == ["warning"]
