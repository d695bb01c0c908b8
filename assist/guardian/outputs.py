"""Every way to the carer. Each has a queue or a thread of its own, so that none waits for another."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from assist.console import Console
from assist.events import Alarm, Answered, Event, Signal, State
from assist.guardian.page import Bedside, Carer, CarerPage
from assist.guardian.ward import Ward
from assist.messages import Request, SoundChanged
from assist.outbox import Outbox
from assist.profile.day import Day
from assist.profile.history import History
from assist.profile.profile import Profile
from assist.settings import Settings
from assist.sound.bell import Bell
from assist.watchdog import Watchdog
from assist.web.phone import Phone

_REACHING = ("name", "language", "record", "page_lan", "page_port", "alarm_webhook", "alarm_format", "mqtt")
LONGEST_SPEECH_S = 10.0  # the bell lets the patient finish a sentence, but waits no longer for a stuck voice


class Outputs:
    def __init__(
        self,
        profile: Profile,
        request: Request,
        console: Console,
        deliver: Callable[[Carer | SoundChanged], None],
    ) -> None:
        self._profile, self._request, self._console, self._deliver = profile, request, console, deliver
        self._bell = Bell(deliver)
        self._speech = Watchdog(LONGEST_SPEECH_S)
        self._flag: Outbox[str] = Outbox(profile.keep_alarm)
        self._flagged = ""
        self._standing = {event.kind: event for event in not_running(0.0)}
        self._stack = ExitStack()
        self.settings: Settings | None = None

    def connect(self, settings: Settings, alarm: Alarm | None) -> None:
        """Reach the carer as these settings say. They may have been mended since the last call."""
        if self.settings and all(
            getattr(settings, name) == getattr(self.settings, name) for name in _REACHING
        ):
            return
        self._stack.close()
        self.settings, stack = settings, self._stack
        self._phone = stack.enter_context(closing(Phone(settings, self._deliver)))
        if alarm:
            self._phone.ring(alarm)
        self._ward = None
        if settings.mqtt.host:
            standing = [alarm or Answered(0.0), *self._standing.values()]
            self._ward = stack.enter_context(
                closing(Ward(settings.mqtt, standing, self._deliver, settings.language))
            )
        kept = settings.record and not self._request.practice
        self._history = stack.enter_context(
            closing(History(self._profile.folder / "history" if kept else None))
        )
        self._day = stack.enter_context(closing(Day(self._profile.folder / "history" if kept else None)))
        self.page = CarerPage(settings, self._history, self._day, self._deliver)
        stack.enter_context(self.page.served(self._profile))

    def tell(self, event: Event, alarm: Alarm | None) -> None:
        """Send out an event, after which `alarm` is the most urgent that is on."""
        if isinstance(event, Alarm) and alarm:
            self._phone.ring(alarm)
        elif isinstance(event, Answered):
            self._phone.hang_up()
        if event.kind in self._standing:
            self._standing[event.kind] = event
        self._console(event)
        self._day.follow(event, time.time())
        self._history.add(event)
        if self._ward:
            self._ward.publish(event)
        if (reason := alarm.reason if alarm else "") != self._flagged:
            self._flagged = reason
            self._flag.put(reason)

    def withdraw_alarm(self, time_s: float) -> None:
        """Leave no alarm standing, in the profile or on the ward."""
        self._flag.put("")
        if self._ward:
            self._ward.publish(Answered(time_s))

    def tell_ward_not_running(self, time_s: float) -> None:
        for event in not_running(time_s):
            self._standing[event.kind] = event
            if self._ward:
                self._ward.publish(event)

    def show(self, bedside: Bedside) -> None:
        """Call at every turn."""
        self.page.show(bedside)
        self._day.pass_time(bedside.state in ("scanning", "resting"), time.time())
        if not bedside.progress.speaking:
            self._speech.feed()
        free = self._speech.expired() or not bedside.progress.speaking
        self._bell.ring(bool(bedside.alarm) and free and self._request.screen != "none")

    def close(self) -> None:
        self._bell.close()
        self._stack.close()
        self._flag.close()


def not_running(time_s: float) -> list[Event]:
    """What the ward's retained topics say while there is no session."""
    return [State(time_s, "resting"), Signal(time_s, "lost", "the session is not running")]
