"""The outputs that reach the carer. Each has its own queue or thread, so the guardian waits for none."""

import logging
from collections.abc import Callable
from dataclasses import replace

from assist.console import Console
from assist.events import Alarm, Answered, Event, Paused, PrivacySet, Signal, State, Warned
from assist.guardian.dead_mans_switch import DeadMansSwitch
from assist.guardian.messages import (
    Announce,
    BedsideStatus,
    Connect,
    Emit,
    FromCarer,
    PublishNotRunning,
    Remind,
    SayGoodbye,
)
from assist.guardian.page_host import PageHost
from assist.guardian.sharing import Sharing
from assist.guardian.ward import Duty, Ward
from assist.messages import AnswerAlarm, ForgetMessage, Request, SoundChanged
from assist.outbox import Outbox
from assist.profile.profile import Profile
from assist.settings import Settings
from assist.sound.bell import Bell
from assist.watchdog import Watchdog
from assist.web.phone import Phone

LONGEST_SPEECH_S = 10.0  # The bell lets the patient finish a sentence, but waits no longer for a stuck voice.

# The settings on which each output depends. A change to any other leaves it as it is.
_PHONE_SETTINGS = ("language", "alarm_webhook", "alarm_format", "mqtt")
_WARD_SETTINGS = ("language", "mqtt")
_PAGE_SETTINGS = ("name", "language", "record", "page_lan", "page_port", "mqtt", "headset")

logger = logging.getLogger(__name__)


class Outputs:
    """The bell, the phone, the ward, the carer's page and standard output. Only `open` and `close` wait."""

    def __init__(
        self,
        profile: Profile,
        request: Request,
        console: Console,
        deliver: Callable[[FromCarer | SoundChanged], None],
    ) -> None:
        """`deliver` is called from other threads, with what a carer does and each failure to reach one."""
        self._console = console
        self._deliver = deliver
        self._has_sound = request.screen != "none"
        self._bell = Bell(deliver)
        self._speech = Watchdog(LONGEST_SPEECH_S)
        self._stored_alarm: Outbox[str] = Outbox(profile.keep_alarm)
        self._page = PageHost(profile, request, console.discreet, deliver)
        self._sharing = Sharing()
        self._settings = Settings()
        self._phone = Phone(self._settings, self._from_phone)
        self._switch = DeadMansSwitch(profile.folder, deliver)
        self._ward: Ward | None = None
        self._former_ward: Ward | None = None  # It may still be saying goodbye to its broker.
        self._is_practice = request.practice
        self._duty: Duty | None = None  # While it is None, the ward keeps what it heard last.
        self._alarm: Alarm | None = None  # The one that was announced last.
        self._retained = {event.kind: event for event in _not_running(0.0)}
        self._is_unattended = request.unattended

    def open(self, settings: Settings, alarm: Alarm | None) -> None:
        """Reach the carer for the first time. The page is being served when this returns.

        `alarm` is one left on from before, which the ward must not see as answered even for a moment.
        """
        self._alarm = alarm
        self._settings = settings
        self._phone.use(settings)
        # With a person there, duty begins only once a session has started, so a failed start alerts nobody.
        if self._is_unattended:
            self._set_duty(Duty.ON)
        self._connect_ward()
        self._page.open(settings)
        self._page.close_left_question()

    def carry_out(
        self, order: Emit | ForgetMessage | Announce | Remind | Connect | PublishNotRunning | SayGoodbye
    ) -> None:
        """Carry out one of the supervisor's orders that concern the carer."""
        match order:
            case Emit():
                self._emit(order.event, order.is_writing)
            case ForgetMessage():
                self._page.forget(order)
                if self._ward:
                    self._ward.forget(order)
            case Announce():
                self._announce(order.alarm, order.time_s)
            case Remind():
                self._phone.remind(order.alarm)
            case Connect():
                self._reconnect(order.settings)
                self._set_duty(Duty.ON)
            case PublishNotRunning():
                for event in _not_running(order.time_s):
                    self._publish(event)
            case SayGoodbye():
                self._page.say_goodbye(order.questions)
                self._set_duty(Duty.OFF)

    def show(self, bedside: BedsideStatus) -> None:
        """Bring the page and the bell up to date. Call it at every turn, or the page says that it is lost."""
        self._page.show(replace(bedside, delivery=self._phone.delivery))
        self._switch.tick()
        if not bedside.progress.speaking:
            self._speech.feed()
        may_ring = self._speech.expired() or not bedside.progress.speaking
        self._bell.ring(bedside.alarm is not None and may_ring and self._has_sound)

    def close(self) -> None:
        """Gives what is on its way some seconds to arrive."""
        self._bell.close()
        self._page.close()
        for ward in (self._ward, self._former_ward):
            if ward:
                ward.close()
        self._phone.close()
        self._switch.close()
        self._stored_alarm.close()

    def _from_phone(self, received: Warned | AnswerAlarm) -> None:
        if isinstance(received, AnswerAlarm):
            self._page.note_remote_answer()
        self._deliver(received)

    def _emit(self, event: Event, is_writing: bool) -> None:
        self._console(event)
        self._page.count(event)
        _log(event)
        for shared in self._sharing.of(event, is_writing):
            self._page.add_to_history(shared)
            # The ward has one topic for all alarms, and only `_announce` knows which is the gravest.
            if not isinstance(shared, Alarm | Answered):
                self._publish(shared)

    def _announce(self, alarm: Alarm | None, time_s: float) -> None:
        if alarm:
            self._phone.ring(alarm)
        else:
            self._phone.hang_up()
        if alarm != self._alarm:
            self._alarm = alarm
            self._stored_alarm.put(alarm.reason if alarm else "")
            self._publish(alarm or Answered(time_s))

    def _publish(self, event: Event) -> None:
        if isinstance(event, State | Signal | PrivacySet):
            self._retained[event.kind] = event
        if self._ward:
            self._ward.publish(event)

    def _set_duty(self, duty: Duty) -> None:
        if self._is_practice:
            return  # Nobody relies on a practice.
        self._duty = duty
        if duty is Duty.ON:
            self._switch.arm(self._settings)
        else:
            self._switch.disarm()
        if self._ward:
            self._ward.publish_duty(duty)

    def _reconnect(self, settings: Settings) -> None:
        old = self._settings
        self._settings = settings
        if _differ(old, settings, _PHONE_SETTINGS):
            self._phone.use(settings)
            if self._alarm:
                self._phone.ring(self._alarm)
        if _differ(old, settings, _WARD_SETTINGS):
            self._connect_ward()
        if _differ(old, settings, _PAGE_SETTINGS):
            self._page.reopen(settings)

    def _connect_ward(self) -> None:
        if self._ward:
            if self._duty:
                # Otherwise the ward would take the reconnection for a crash.
                self._ward.publish_duty(Duty.OFF)
            self._ward.leave()
            self._former_ward = self._ward
            self._ward = None
        settings = self._settings
        if settings.mqtt.host:
            retained = [self._alarm or Answered(0.0), *self._retained.values()]
            self._ward = Ward(settings.mqtt, retained, self._deliver, settings.language, self._former_ward)
            if self._duty:
                self._ward.publish_duty(self._duty)


def _differ(old: Settings, new: Settings, names: tuple[str, ...]) -> bool:
    return any(getattr(old, name) != getattr(new, name) for name in names)


def _not_running(time_s: float) -> list[Event]:
    """What the ward's retained topics say while there is no session."""
    return [State(time_s, "resting"), Signal(time_s, "lost", "the session is not running")]


def _log(event: Event) -> None:
    """Only fields from a fixed vocabulary are logged, since any free text may quote the patient."""
    match event:
        case Alarm():
            logger.warning("Alarm: %s (%s).", event.reason, event.cause or "by the patient")
        case Answered():
            logger.info("The alarm was answered.")
        case Paused():
            logger.info("Alarms are paused for %g s.", event.duration_s)
        case Signal():
            logger.info("Signal: %s (%s).", event.state, event.cause or "no cause")
        case State():
            logger.info("State: %s.", event.state)
        case Warned():
            logger.warning("A warning was shown on the carer's page.")
