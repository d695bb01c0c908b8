"""Rings the carer's phone through a webhook. When to ring and remind is decided in assist/alarms.py."""

import json
import logging
import re
import secrets
import threading
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple
from urllib.parse import urlsplit

from assist.alarms import wait_s
from assist.events import Alarm, Warned
from assist.messages import AnswerAlarm
from assist.settings import Settings
from assist.web import webhooks
from assist.web.ntfy import Topic, quota_in
from stimulus.language import Language

# The waits after failed posts: short at first, for a passing fault of the network. The last repeats.
RETRIES_S = (3.0, 5.0, 10.0, 10.0, 30.0, 60.0)
NEW_ALARMS_SHARE = 0.1  # No reminder takes from this last part of ntfy's daily limit, which beds may share.
_NTFY_TOPIC_PATH = re.compile(r"/([-_A-Za-z0-9]{1,64})/?")  # ntfy allows no other names.

logger = logging.getLogger(__name__)


class Delivery(StrEnum):
    """What became of the last post to the webhook. Whether a phone then rang cannot be seen from here."""

    NONE = ""
    SENDING = "sending"
    SENT = "sent"
    FAILED = "failed"  # It outlasts its alarm, since the next is likely to fail too.


class NtfySubscription(NamedTuple):
    """What is typed into ntfy's app on an iPhone, which follows no link."""

    server: str  # Such as "https://ntfy.sh", which the app takes unless "Use another server" is on.
    topic: str


def ntfy_subscription(address: str) -> NtfySubscription | None:
    """The server and topic of a webhook's address, without any password. None if it cannot be ntfy's."""
    try:
        parts = urlsplit(address)
    except ValueError:
        return None
    host = parts.netloc.rpartition("@")[2]
    path = _NTFY_TOPIC_PATH.fullmatch(parts.path)
    if parts.scheme not in ("http", "https") or not host or not path or _is_home_assistant(address):
        return None
    return NtfySubscription(f"{parts.scheme}://{host}", path[1])


def ntfy_app_link(address: str) -> str:
    """The link that opens ntfy's Android app and subscribes. It is empty if the address cannot be ntfy's."""
    subscription = ntfy_subscription(address)
    if not subscription:
        return ""
    scheme, _, host = subscription.server.partition("://")
    link = f"ntfy://{host}/{subscription.topic}"
    return link if scheme == "https" else f"{link}?secure=false"


def ntfy_topic(settings: Settings) -> Topic | None:
    """The topic that rings the phone, if the webhook could be ntfy's."""
    subscription = ntfy_subscription(settings.alarm_webhook)
    if not subscription or _wants_json(settings):
        return None
    return Topic(settings.alarm_webhook, *subscription)


def silence_message(settings: Settings) -> tuple[str, dict[str, str]]:
    """The body and headers of what ntfy sends if the bedside falls silent."""
    return _text("lost", settings), _text_headers("fault")


def message_for(alarm: Alarm, settings: Settings) -> tuple[str, dict[str, str]]:
    """The body and headers. The alarm's detail is not sent, since it may quote the settings."""
    text = _text(alarm.reason, settings)
    if alarm.cause:
        text = f"{text}. {Language(settings.language).table('advice')[alarm.cause]}"
    if _wants_json(settings):
        body = {
            "event": alarm.kind,
            "reason": alarm.reason,
            "bed": settings.mqtt.bed,
            "title": "Blinkspeak",
            "message": text,
        }
        return json.dumps(body), {"Content-Type": "application/json"}
    return text, _text_headers(alarm.reason)


def _text(key: str, settings: Settings) -> str:
    text = Language(settings.language).table("page")[key]
    return f"{settings.mqtt.bed}: {text}" if settings.mqtt.bed else text


def _text_headers(tag: str) -> dict[str, str]:
    return {
        "Content-Type": "text/plain; charset=utf-8",
        "Title": "Blinkspeak",
        "Priority": "urgent",
        "Tags": tag,
    }


def _wants_json(settings: Settings) -> bool:
    if settings.alarm_format != "auto":
        return settings.alarm_format == "json"
    return _is_home_assistant(settings.alarm_webhook)


def _is_home_assistant(address: str) -> bool:
    # These are the two forms of its addresses.
    return "/api/webhook/" in address or address.startswith("https://hooks.nabu.casa/")


class _Button:
    """The button on every notification from an alarm's start until its answer."""

    def __init__(self) -> None:
        self.code = secrets.token_hex(8)
        self.over = threading.Event()
        self.listening = threading.Lock()  # It is taken once ntfy has the button, and never given back.


class Phone:
    """Posts each alarm from a thread of its own, and tries again until the webhook has taken it."""

    def __init__(self, settings: Settings, report: Callable[[Warned | AnswerAlarm], None]) -> None:
        """`report` is called from other threads, with each failure and with an answer from ntfy's button."""
        self._settings = settings
        self._report = report
        self._superseded = threading.Event()
        self.delivery = Delivery.NONE
        self._thread: threading.Thread | None = None
        self._button = _Button()

    def use(self, settings: Settings) -> None:
        """Ring through these settings from the next alarm on."""
        self.hang_up()
        if settings.alarm_webhook != self._settings.alarm_webhook:
            self._superseded = threading.Event()  # A post that is on its way says nothing of the new address.
            self.delivery = Delivery.NONE
        self._settings = settings

    def ring(self, alarm: Alarm) -> None:
        """Post at once, in place of any earlier alarm."""
        self._start(alarm, is_reminder=False)

    def remind(self, alarm: Alarm) -> None:
        """Post again, unless the last post is still being tried."""
        if not (self._thread and self._thread.is_alive()):
            self._start(alarm, is_reminder=True)

    def hang_up(self) -> None:
        """Stop trying. The buttons that were sent so far answer no later alarm."""
        self._superseded.set()
        self._button.over.set()
        self._button = _Button()

    def close(self) -> None:
        """Hang up, but let a message that is on its way arrive."""
        self.hang_up()
        if self._thread:
            self._thread.join(webhooks.TIMEOUT_S)

    def _start(self, alarm: Alarm, is_reminder: bool) -> None:
        self._superseded.set()
        if self._settings.alarm_webhook:
            self._superseded = threading.Event()
            if not is_reminder:
                self.delivery = Delivery.SENDING
            arguments = (alarm, self._settings, self._superseded, self._button, is_reminder)
            self._thread = threading.Thread(target=self._post, args=arguments, daemon=True)
            self._thread.start()

    def _post(
        self,
        alarm: Alarm,
        settings: Settings,
        superseded: threading.Event,
        button: _Button,
        is_reminder: bool,
    ) -> None:
        body, headers = message_for(alarm, settings)
        topic = ntfy_topic(settings)
        if topic:
            headers |= topic.button(Language(settings.language).table("page")["coming"], button.code)
        if topic and is_reminder and button.listening.locked():
            quota = quota_in(topic.account())
            if quota and quota.remaining <= quota.limit * NEW_ALARMS_SHARE:
                text = "The phone is not reminded: ntfy's last messages for today are kept for new alarms."
                self._warn(Warned(text, cause="no_reminders"))
                return
            if superseded.is_set():
                return
        retries = 0
        reported = ""
        while (reply := webhooks.send("POST", settings.alarm_webhook, body, headers)).trouble:
            self._note(Delivery.FAILED, superseded)
            if reply.trouble != reported:
                reported = reply.trouble
                text = f"The alarm did not reach the phone: {reported}. It is being tried again."
                self._warn(Warned(text, cause="phone_unreached"))
            if superseded.wait(wait_s(RETRIES_S, retries)):
                return
            retries += 1
        self._note(Delivery.SENT, superseded)
        logger.info("The phone's webhook took the alarm.")
        # Only ntfy repeats the button in its reply, so no other webhook is listened to.
        if topic and "actions" in reply.fields and button.listening.acquire(blocking=False):
            threading.Thread(target=self._listen, args=(topic, button), daemon=True).start()

    def _listen(self, topic: Topic, button: _Button) -> None:
        if topic.wait_for_press(button.code, button.over):
            logger.info("The button on ntfy's notification was pressed.")
            self._report(AnswerAlarm())

    def _note(self, delivery: Delivery, superseded: threading.Event) -> None:
        """Only the latest post counts. Each is known by its own event."""
        if superseded is self._superseded:
            self.delivery = delivery

    def _warn(self, warning: Warned) -> None:
        logger.info("%s", warning.message)
        self._report(warning)
