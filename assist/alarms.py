"""The alarm's state machine: when it rings, reminds and falls silent. It does no I/O; time is an argument.

Each of the three reasons has a state of its own. An alarm is on until a person answers it, even if its cause
has passed, since a call may have been missed meanwhile. One answer ends all that are on.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto

from assist.events import Alarm, Signal

# An answered alarm whose cause lasts returns after this many times `signal_alarm_s`: time to come and help.
RETURN_TIMES = 4
LONGEST_RETURN_S = 120.0  # However long that setting is, a lasting trouble is not silent for longer.
SIGNAL_BACK_S = 7.0  # A signal that is back for less lets nobody complete a call.
DRAIN_TIMES = 2  # After that, each second of signal makes up for this many seconds without it.
STEADY_S = 60.0  # After so long without trouble, the next trouble counts as a new one.
NEW_CRASHES = 2  # So many crashes in a row each ring at once. Later ones are one lasting fault.
# The waits between reminders; the last repeats. A whole day takes about 30 of ntfy.sh's 250 messages, which
# all the beds behind one router share.
REMINDERS_S = (60.0, 120.0, 240.0, 480.0, 900.0, 900.0, 900.0, 1800.0, 1800.0, 3600.0)


class Reason(StrEnum):
    """Why an alarm rings, with the gravest first."""

    CALL = "call"
    FAULT = "fault"
    SIGNAL = "signal"


class AlarmState(Enum):
    """Where the alarm for one reason stands."""

    OFF = auto()
    PAUSED = auto()  # It would ring, but the carer has paused the alarms.
    RAISED = auto()  # It is the gravest that is on, so the bell, the phone and the ward tell of it.
    REMINDED = auto()  # The same, and it has waited so long that the phone was rung again.
    OUTRANKED = auto()  # It is on, but a graver one is too.
    ANSWERED = auto()  # Its cause may last, and does not ring again until the carer has had time to come.


class Trigger(Enum):
    """What moves an alarm to another state."""

    RAISE = auto()  # The patient calls, or a trouble is due.
    HOLD = auto()  # A trouble is due during a pause.
    REMIND = auto()  # The wait for the next reminder is over.
    OUTRANK = auto()  # A graver alarm is on.
    ANSWER = auto()  # A person answers.
    CLEAR = auto()  # What held it back no longer applies: the time is up, or the trouble has gone.


ON = (AlarmState.RAISED, AlarmState.REMINDED, AlarmState.OUTRANKED)

# Only ANSWER leads out of the states that are ON. A pair that is not listed is an error.
TRANSITIONS = {
    (AlarmState.OFF, Trigger.RAISE): AlarmState.RAISED,
    (AlarmState.OFF, Trigger.HOLD): AlarmState.PAUSED,
    (AlarmState.PAUSED, Trigger.RAISE): AlarmState.RAISED,
    (AlarmState.PAUSED, Trigger.HOLD): AlarmState.PAUSED,
    (AlarmState.PAUSED, Trigger.CLEAR): AlarmState.OFF,
    (AlarmState.RAISED, Trigger.RAISE): AlarmState.RAISED,
    (AlarmState.RAISED, Trigger.REMIND): AlarmState.REMINDED,
    (AlarmState.RAISED, Trigger.OUTRANK): AlarmState.OUTRANKED,
    (AlarmState.RAISED, Trigger.ANSWER): AlarmState.ANSWERED,
    (AlarmState.REMINDED, Trigger.RAISE): AlarmState.RAISED,
    (AlarmState.REMINDED, Trigger.REMIND): AlarmState.REMINDED,
    (AlarmState.REMINDED, Trigger.OUTRANK): AlarmState.OUTRANKED,
    (AlarmState.REMINDED, Trigger.ANSWER): AlarmState.ANSWERED,
    (AlarmState.OUTRANKED, Trigger.RAISE): AlarmState.OUTRANKED,
    (AlarmState.OUTRANKED, Trigger.OUTRANK): AlarmState.OUTRANKED,
    (AlarmState.OUTRANKED, Trigger.ANSWER): AlarmState.ANSWERED,
    (AlarmState.ANSWERED, Trigger.RAISE): AlarmState.RAISED,
    (AlarmState.ANSWERED, Trigger.CLEAR): AlarmState.OFF,
}


def wait_s(waits_s: tuple[float, ...], count: int) -> float:
    """The wait that follows `count` earlier ones, in a series whose last wait repeats."""
    return waits_s[min(count, len(waits_s) - 1)]


@dataclass
class _Pause:
    """A time in which lasting troubles do not ring, since the carer has taken the electrodes off."""

    until_s: float
    saw_trouble: bool = False  # If so, a steady signal means that the electrodes are on again.


class Alarms:
    """One bed's alarms. Each `now_s` is in seconds, on one clock that never steps."""

    def __init__(self, signal_alarm_s: float, now_s: float) -> None:
        self.signal_alarm_s = signal_alarm_s
        self.states = dict.fromkeys(Reason, AlarmState.OFF)
        self._now_s = now_s
        self._latest: dict[Reason, Alarm] = {}  # What each says while it is on.
        self._returns_s: dict[Reason, float] = {}  # When each may ring again after its answer.
        self._pause: _Pause | None = None
        self._reminders = 0
        self._announced_s = now_s  # When the phone was last rung.

        # What is known of the session.
        self._running = False
        self._down: Alarm | None = None  # Why none is running.
        self._pending_crash: Alarm | None = None  # It must ring even if the next session is already running.
        self._crashes = 0  # In a row.

        # What is known of its signal.
        self._lost: Alarm | None = None
        self._lost_s = 0.0  # It grows while no call could be heard, and drains once the signal is back.
        self._back_s = now_s  # When the session began, or its signal came back.

    @property
    def current(self) -> Alarm | None:
        """The gravest alarm that is on."""
        on = self._reasons_on()
        return self._latest[on[0]] if on else None

    @property
    def trouble(self) -> Alarm | None:
        """What keeps the patient from calling now, whether or not it rings."""
        return self._lost if self._running else self._down

    def paused_s(self, now_s: float) -> float:
        """How much of the pause is still to go."""
        return max(self._pause.until_s - now_s, 0.0) if self._pause else 0.0

    def ring(self, alarm: Alarm, now_s: float) -> None:
        """Raise an alarm at once, whatever pause or answer came before."""
        reason = Reason(alarm.reason)
        self._latest[reason] = alarm
        self._move(reason, Trigger.RAISE)
        for lesser in self._reasons_on()[1:]:
            self._move(lesser, Trigger.OUTRANK)
        self._reminders = 0
        self._announced_s = now_s

    def answer(self, now_s: float) -> bool:
        """A person answers all that is on. Gives whether anything was."""
        on = self._reasons_on()
        for reason in on:
            self._move(reason, Trigger.ANSWER)
            self._returns_s[reason] = now_s + min(RETURN_TIMES * self.signal_alarm_s, LONGEST_RETURN_S)
        return bool(on)

    def pause(self, duration_s: float, now_s: float) -> None:
        """Hold back lasting troubles, but no call or new crash. A duration of 0 ends the pause."""
        self._pause = _Pause(now_s + duration_s) if duration_s else None

    def started(self, now_s: float) -> None:
        """A session has started. Its signal counts as lost until it says otherwise."""
        self._running = True
        self._down = None
        self._lost = Alarm(0.0, Reason.SIGNAL.value, "stream")
        self._lost_s = 0.0
        self._back_s = now_s

    def failed(self, alarm: Alarm) -> None:
        """The session has crashed, hung, or not started."""
        if self._running:
            self._crashes += 1
            self._pending_crash = alarm
            if self._crashes <= NEW_CRASHES:
                self._forget_answer(Reason.FAULT)
        self._running = False
        self._down = alarm

    def signal(self, event: Signal, now_s: float) -> None:
        """Follow what the session says of its signal."""
        if event.state == "lost":
            self._lost = Alarm(event.time_s, Reason.SIGNAL.value, event.cause or "stream", event.reason)
            # A loss that was noticed late has a head start, but of no more than half the way.
            head_start_s = min(event.for_s or 0.0, self.signal_alarm_s / 2)
            self._lost_s = max(self._lost_s, head_start_s)
        elif self._lost:
            self._lost = None
            self._back_s = now_s

    def due(self, now_s: float, time_s: float = 0.0) -> list[Alarm]:
        """Let time pass, and give the alarms that begin now, stamped with the recording's `time_s`."""
        self._pass_time(now_s)
        paused = self.paused_s(now_s) > 0
        new_crash = self._pending_crash is not None and self._crashes <= NEW_CRASHES
        is_loss_due = self._running and self._lost_s >= self.signal_alarm_s
        raised = [
            self._update(Reason.FAULT, self._down or self._pending_crash, paused and not new_crash, time_s),
            self._update(Reason.SIGNAL, self._lost if is_loss_due else None, paused, time_s),
        ]
        if self.states[Reason.FAULT] in ON:
            self._pending_crash = None
        return [alarm for alarm in raised if alarm]

    def reminder(self, now_s: float) -> Alarm | None:
        """The alarm of which the phone is now to be reminded, if there is one."""
        alarm = self.current
        if not alarm or now_s < self._announced_s + wait_s(REMINDERS_S, self._reminders):
            return None
        self._move(Reason(alarm.reason), Trigger.REMIND)
        self._reminders += 1
        self._announced_s = now_s
        return alarm

    def end_pause_if_over(self, now_s: float) -> bool:
        """Gives True, once, when a pause has run out or the electrodes are back."""
        if not self._pause or self.paused_s(now_s):
            return False
        self._pause = None
        return True

    def _move(self, reason: Reason, trigger: Trigger) -> None:
        self.states[reason] = TRANSITIONS[self.states[reason], trigger]

    def _reasons_on(self) -> list[Reason]:
        return [reason for reason in Reason if self.states[reason] in ON]

    def _forget_answer(self, reason: Reason) -> None:
        if self.states[reason] is AlarmState.ANSWERED:
            self._move(reason, Trigger.CLEAR)

    def _update(self, reason: Reason, trouble: Alarm | None, held: bool, time_s: float) -> Alarm | None:
        """Move one alarm by the trouble that is due for it, if any. Gives the alarm if it begins now."""
        match self.states[reason]:
            case AlarmState.OFF | AlarmState.PAUSED if trouble and held:
                self._move(reason, Trigger.HOLD)
            case AlarmState.OFF | AlarmState.PAUSED if trouble:
                self.ring(replace(trouble, time_s=time_s), self._now_s)
                return self._latest[reason]
            case AlarmState.PAUSED:
                self._move(reason, Trigger.CLEAR)
            case state if state in ON and trouble:
                # It stays the same alarm, but gives its latest cause.
                self._latest[reason] = replace(trouble, time_s=self._latest[reason].time_s)
        return None

    def _pass_time(self, now_s: float) -> None:
        passed_s = now_s - self._now_s
        self._now_s = now_s
        for reason, returns_s in self._returns_s.items():
            if now_s >= returns_s:
                self._forget_answer(reason)
        if self.trouble:
            self._lost_s = min(self._lost_s + passed_s, self.signal_alarm_s)
            if self._pause:
                self._pause.saw_trouble = True
        elif self._running and now_s > self._back_s + SIGNAL_BACK_S:
            self._recover(passed_s)

    def _recover(self, passed_s: float) -> None:
        """The signal is back, so earlier troubles fade."""
        self._lost_s = max(self._lost_s - DRAIN_TIMES * passed_s, 0.0)
        if not self._lost_s:
            self._forget_answer(Reason.SIGNAL)
        if self._now_s > self._back_s + STEADY_S:
            self._crashes = 0
            self._pending_crash = None
            if self._pause and self._pause.saw_trouble:
                self._pause.until_s = -math.inf
