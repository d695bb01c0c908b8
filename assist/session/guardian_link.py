"""The session's end of the link. If the guardian is killed or frozen, it rings in the guardian's place."""

import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import psutil

from assist.alarms import Reason
from assist.console import say
from assist.errors import EXPECTED_ERRORS, UsageError, explain, problem_of
from assist.events import Alarm, Warned
from assist.link import Link
from assist.messages import (
    AnswerAlarm,
    Begin,
    Changed,
    Disconnected,
    Failed,
    Printed,
    SessionHeartbeat,
    Started,
    Stop,
    ToGuardian,
    ToSession,
)
from assist.profile.profile import Profile
from assist.profile.records.log import trace_of
from assist.session.inbox import GuardianSilent, Inbox
from assist.sound.bell import Bell
from assist.standard_streams import Relay
from assist.watchdog import Watchdog
from assist.web.broker import payload_of, publish_once, topic_of
from assist.web.phone import Phone
from stimulus.scene import News, Pressed

FROZEN_S = 10.0  # The guardian sends a heartbeat twice a second, so this is twenty missed.
RING_ALONE_S = 40.0  # Then the session ends, within a minute of the guardian, and makes way for a new one.
WATCH_EVERY_S = 0.2  # A watchdog must be asked at least twice a second.
WARD_RETRY_S = 1.0  # The wait between tries to reach the broker.
_STDIN = 0
_STDOUT = 1


class GuardianLink:
    """Made first of all in the session's process, whose one argument is the guardian's process id.

    It waits for the guardian's `begin`. Later messages go to `inbox`, and standard error to the guardian.
    """

    def __init__(self) -> None:
        self.inbox: Inbox = queue.SimpleQueue()
        # It is set while a switch stands in for the blink, and takes the time of the press.
        self.press: Callable[[float | None], None] | None = None
        self._guardian = psutil.Process(int(sys.argv[1]))
        self._heartbeat = Watchdog(FROZEN_S)
        self._begun = threading.Event()
        self._gone = threading.Event()  # The guardian has closed the link, or died.
        self._answered = threading.Event()  # Someone has answered, by a key or from the phone.
        self._dismissed = threading.Event()  # Someone has pressed Escape.
        self._time_s = 0.0
        # The link moves off the standard streams, where a library or a child could print into it.
        reader = os.fdopen(os.dup(_STDIN), "rb")
        writer = os.fdopen(os.dup(_STDOUT), "wb")
        for descriptor in (_STDIN, _STDOUT):
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        self._link: Link[ToGuardian, ToSession] = Link(reader, writer, self._receive)
        self._begun.wait()
        self.profile = Profile(self.begin.request.profile)
        self._settings = self.begin.settings
        sys.stderr = Relay(lambda text: self.send(Printed(text)), self.begin.in_terminal)
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _receive(self, message: ToSession | Disconnected) -> None:
        if isinstance(message, Begin):
            self.begin = message
            self._begun.set()
        elif not isinstance(message, Disconnected):
            self._heartbeat.feed()
            self.inbox.put(message)
        elif self._begun.is_set():
            self._gone.set()
        else:
            os._exit(1)

    def send(self, message: ToGuardian) -> None:
        """Queue a message for the guardian, and keep from it what is needed to ring in its place."""
        if isinstance(message, Started | Changed):
            self._settings = message.settings
        elif isinstance(message, SessionHeartbeat):
            self._time_s = message.time_s
        self._link.send(message)

    def fail(self, cause: str, error: BaseException) -> None:
        """Tell the guardian why the session cannot start, or go on."""
        if os.environ.get("BLINKSPEAK_DEBUG") and not isinstance(error, EXPECTED_ERRORS):
            say("".join(traceback.format_exception(error)))
        message, status = explain(error)
        # The search for an amplifier quotes only streams and channels. Other messages may quote a board.
        for_log = message if cause == "amplifier" else trace_of(error)
        self.send(Failed(cause, message, status, for_log=for_log, problem=problem_of(error)))

    def from_screen(self, news: News) -> None:
        """Keys go straight to the guardian, so that they work whatever state the session is in."""
        if not isinstance(news, Pressed):
            self.inbox.put(news)
        elif news.key == "escape":
            self._dismissed.set()
            self.send(Stop())
        elif self.press and news.key != "backspace":
            # Most switches send a space, which must not answer a call.
            self.press(news.at_s)
        elif news.key != "switch":
            self._answer()

    def _from_phone(self, news: Warned | AnswerAlarm) -> None:
        if isinstance(news, AnswerAlarm):
            self._answer()

    def _answer(self) -> None:
        self._answered.set()
        self.send(AnswerAlarm())

    @property
    def guarded(self) -> bool:
        """Whether the guardian's end of the link is still open."""
        return not self._gone.is_set()

    def _watch(self) -> None:
        while True:
            if self._gone.wait(WATCH_EVERY_S) or self._heartbeat.expired():
                self._ring_for_guardian()

    def _ring_for_guardian(self) -> None:
        """Returns if the guardian speaks again, and takes the alarm over. Otherwise the process ends here."""
        fault = Alarm(self._time_s, Reason.FAULT.value, "guardian")
        # A call that the guardian left unanswered outranks its fault, on the phone and on the ward.
        left_ringing = self.profile.unanswered_alarm()
        gravest = replace(fault, reason=left_ringing) if left_ringing == Reason.CALL else fault
        phone = Phone(self._settings, self._from_phone)
        bell = Bell(lambda _: None)
        self._answered.clear()
        self.send(fault)
        phone.ring(gravest)
        bell.ring(self.begin.request.screen != "none")
        over = threading.Event()
        threading.Thread(target=self._publish_to_ward, args=(gravest, over), daemon=True).start()
        self.profile.keep_alarm(gravest.reason)
        self.inbox.put(GuardianSilent(fault, for_good=not self.guarded))
        is_back = self._wait_for_guardian(fault, phone, bell)
        over.set()
        bell.close()
        phone.close()
        if is_back:
            return
        if self.guarded and self.begin.request.unattended:
            # The service starts a new guardian only once the frozen one has died.
            with suppress(psutil.Error):
                self._guardian.kill()
        os._exit(1)

    def _wait_for_guardian(self, alarm: Alarm, phone: Phone, bell: Bell) -> bool:
        """Ring until the guardian speaks again, which gives True, or until it is time to end."""
        until_s = time.monotonic() + RING_ALONE_S
        while time.monotonic() < until_s and not self._dismissed.wait(WATCH_EVERY_S):
            if self._answered.is_set():
                phone.hang_up()
                bell.ring(False)
                self.profile.keep_alarm("")
            if self.guarded and not self._heartbeat.expired():
                return True
            if not self.guarded:
                self.inbox.put(GuardianSilent(alarm, for_good=True))
                if self._has_new_guardian():
                    break
        return False

    def _has_new_guardian(self) -> bool:
        """Whether a new guardian has the profile. It finds the alarm there, and rings on."""
        try:
            with self.profile.held(wait_s=0):
                return False
        except UsageError:
            return True

    def _publish_to_ward(self, alarm: Alarm, over: threading.Event) -> None:
        broker = self._settings.mqtt
        if not broker.host:
            return
        while True:
            trouble = publish_once(broker, topic_of(broker, "alarm"), payload_of(alarm), retain=True)
            if not trouble or over.wait(WARD_RETRY_S):
                return

    def close(self) -> None:
        """With the guardian gone, this rings on until the process ends."""
        if not self.guarded or self._heartbeat.expired():
            self._watcher.join()
        self._link.close()
