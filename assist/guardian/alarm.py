"""The alarm: raised by a call or a lost signal, and on until someone answers, even across a crash."""

import threading
from contextlib import suppress

from pylsl import local_clock

from assist import events
from assist.events import Event
from assist.session.session import Session
from assist.sound.voice import Voice
from assist.web import webhooks
from stimulus.scene import Pressed

COMING_SHOWN_S = 60.0


class Answer:
    """From the carer's page."""


class Alarm:
    def __init__(self, session: Session, voice: Voice) -> None:
        self._session, self._voice, self._text = session, voice, session.stage.language.text
        self._flag = session.setup.profile.folder / "unanswered-alarm"
        self._answered = threading.Event()
        self._heard_s = local_clock()
        self._coming_s = 0.0
        self._resumed = self._lost_told = False
        self.reason = ""
        session.outputs.append(self._follow)
        session.handlers.append(self._receive)
        session.watchers.append(self._watch)

    def forget(self) -> None:
        with suppress(OSError):
            self._flag.unlink()

    def _follow(self, event: Event) -> None:
        if not isinstance(event, events.Alarm):
            return
        if self.reason != "call":
            self.reason = event.reason
        self._voice.ring(True)
        self._session.stage.notice("carer")
        self._session.stage.notice("alarm", self._text("calling"))
        self._answered.set()
        self._answered = threading.Event()
        settings = self._session.setup.settings
        if settings.alarm_webhook:
            text = f"{settings.mqtt.bed}: {self._session.stage.language.table('page')[self.reason]}"
            arguments = (
                settings.alarm_webhook,
                text.removeprefix(": "),
                self._answered,
                self._session.warn_soon,
            )
            threading.Thread(target=webhooks.ring, args=arguments, daemon=True).start()
        with suppress(OSError):  # a full disk must not stop a call
            self._flag.write_text(self.reason, encoding="utf-8")

    def _receive(self, message: object) -> None:
        if self.reason and (isinstance(message, Answer) or message == Pressed("space")):
            self.reason, self._coming_s = "", local_clock()
            self._voice.ring(False)
            self._answered.set()
            self.forget()
            self._session.stage.notice("alarm")
            self._session.stage.notice("carer", self._text("coming"))
            self._voice.say(self._text("coming"))
            self._session.tell("answered")

    def _watch(self) -> None:
        session, now_s = self._session, local_clock()
        if not self._resumed:
            self._resumed = True
            if self._flag.exists():
                session.tell("alarm", reason="signal" if self._flag.read_bytes() == b"signal" else "call")
        if self._coming_s and now_s > self._coming_s + COMING_SHOWN_S:
            self._coming_s = 0.0
            session.stage.notice("carer")
        # A signal that is back only for moments lets nobody call, so it does not restart the wait.
        if session.has_signal and session.engine.time_s > session.engine.signal_since_s + 3:
            self._heard_s, self._lost_told = now_s, False
        elif (
            not self._lost_told
            and not session.has_signal
            and now_s > self._heard_s + session.setup.settings.signal_alarm_s
        ):
            self._lost_told = True
            session.tell("alarm", reason="signal")
