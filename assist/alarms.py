"""When the alarm rings. Plain state: time is an argument.

An alarm is on until someone answers it, even if its cause has passed, since a call may have been missed.
"""

import math

from assist.events import Alarm, Signal

REASONS = ("call", "fault", "signal")  # the most urgent first
# An answered alarm whose cause lasts returns after so many times signal_alarm_s: time to come and mend it.
AGAIN_TIMES, MOST_AGAIN_S = 4, 120.0
BACK_S = 7.0  # a signal that is back for less lets nobody complete a call
STEADY_S = 60.0  # so long without trouble, and the next trouble is a new one
NEWS_CRASHES = 2  # later ones in a row are one lasting fault


class Alarms:
    def __init__(self, signal_alarm_s: float, now_s: float) -> None:
        self.signal_alarm_s = signal_alarm_s
        self.ringing: dict[str, Alarm] = {}  # by reason
        self.paused_until_s = -math.inf
        self._now_s = now_s
        self._quiet_until_s = dict.fromkeys(REASONS, -math.inf)
        self._down: Alarm | None = None  # why no session is running
        self._unrung: Alarm | None = None  # a failure that nobody has been told of
        self._crashes = 0
        self._running = False
        self._lost: Alarm | None = None
        self._deaf_s = 0.0  # grows while the signal is lost, and drains once it is back
        self._changed_s = now_s  # when a session began, or its signal came back
        self._lost_in_pause = False
        self._is_news = False  # the unrung failure is no repeat

    @property
    def current(self) -> Alarm | None:
        """The most urgent of those that are on."""
        return next((self.ringing[reason] for reason in REASONS if reason in self.ringing), None)

    @property
    def trouble(self) -> Alarm | None:
        """What keeps the patient from calling now, whether or not it rings."""
        return self._down or (self._lost if self._running else None)

    def ring(self, alarm: Alarm) -> None:
        """Raise one that needs no judgement: a call, or one that was on before this guardian began."""
        self.ringing[alarm.reason] = alarm

    def started(self, now_s: float) -> None:
        self._down, self._running, self._changed_s = None, True, now_s
        self._lost, self._deaf_s = Alarm(0.0, "signal", "stream"), 0.0

    def failed(self, alarm: Alarm) -> None:
        """The session has crashed, hung, or not started."""
        if self._running:
            self._crashes += 1
            if self._crashes <= NEWS_CRASHES:
                self._quiet_until_s["fault"], self._is_news = -math.inf, True
            self._unrung = alarm
        self._down, self._running = alarm, False

    def signal(self, event: Signal, now_s: float) -> None:
        if event.state == "lost":
            self._lost = Alarm(event.time_s, "signal", event.cause or "stream", event.reason)
            self._deaf_s = max(self._deaf_s, min(event.for_s or 0.0, self.signal_alarm_s / 2))
        elif self._lost:
            self._lost, self._changed_s = None, now_s

    def answer(self, now_s: float) -> bool:
        """Whether there was anything to answer."""
        for reason in self.ringing:
            self._quiet_until_s[reason] = now_s + min(AGAIN_TIMES * self.signal_alarm_s, MOST_AGAIN_S)
        answered, self.ringing = bool(self.ringing), {}
        return answered

    def pause(self, duration_s: float, now_s: float) -> None:
        """Hold back lasting troubles, but no call or new crash, until then or until the signal is steady."""
        self.paused_until_s, self._lost_in_pause = now_s + duration_s, False

    def due(self, now_s: float) -> list[Alarm]:
        """Those that begin to ring now."""
        self._pass_time(now_s)
        paused, raised = now_s < self.paused_until_s, []
        deaf = self._lost if self._running and self._deaf_s >= self.signal_alarm_s else None
        for alarm, news in ((self._down or self._unrung, self._is_news), (deaf, False)):
            if not alarm:
                continue
            if alarm.reason in self.ringing:
                self.ring(alarm)  # the same alarm, with its latest cause
            elif now_s >= self._quiet_until_s[alarm.reason] and (news or not paused):
                self.ring(alarm)
                raised.append(alarm)
        if "fault" in self.ringing:
            self._unrung, self._is_news = None, False
        return raised

    def _pass_time(self, now_s: float) -> None:
        passed_s, self._now_s = now_s - self._now_s, now_s
        if self.trouble:
            self._deaf_s = min(self._deaf_s + passed_s, self.signal_alarm_s)
            self._lost_in_pause = True
        elif self._running and now_s > self._changed_s + BACK_S:
            self._deaf_s = max(self._deaf_s - 2 * passed_s, 0.0)
            if not self._deaf_s:
                self._quiet_until_s["signal"] = -math.inf
            if now_s > self._changed_s + STEADY_S:
                self._crashes, self._unrung = 0, None
                if self._lost_in_pause:  # the electrodes were off, and are on again
                    self.paused_until_s = -math.inf
