"""Rings the carer's phone through a webhook, until someone answers."""

import json
import threading
from collections.abc import Callable

from assist.events import Alarm, Warned
from assist.settings import Settings
from assist.web import webhooks
from stimulus.language import Language

# The last of each repeats. ntfy.sh takes 250 messages a day, and a whole unanswered day uses 100.
REMINDERS_S = (60.0, 120.0, 240.0, 480.0, 900.0)
RETRIES_S = (3.0, 5.0, 10.0, 10.0, 30.0, 60.0)


def wait_s(waits_s: tuple[float, ...], count: int) -> float:
    """The wait after `count` earlier ones."""
    return waits_s[min(count, len(waits_s) - 1)]


def message_for(alarm: Alarm, settings: Settings) -> tuple[str, dict[str, str]]:
    """The body and headers. The detail stays at home, since it may quote the settings."""
    language, bed = Language(settings.language), settings.mqtt.bed
    text = f"{bed}: " * bool(bed) + language.table("page")[alarm.reason]
    text += f". {language.table('advice')[alarm.cause]}" if alarm.cause else ""
    address, form = settings.alarm_webhook, settings.alarm_format
    home_assistant = "/api/webhook/" in address or address.startswith("https://hooks.nabu.casa/")
    if form == "json" or (form == "auto" and home_assistant):
        body = {
            "event": alarm.kind,
            "reason": alarm.reason,
            "bed": bed,
            "title": "Blinkspeak",
            "message": text,
        }
        return json.dumps(body), {"Content-Type": "application/json"}
    headers = {"Title": "Blinkspeak", "Priority": "urgent", "Tags": alarm.reason}  # as ntfy reads them
    return text, {"Content-Type": "text/plain; charset=utf-8", **headers}


class Phone:
    def __init__(self, settings: Settings, report: Callable[[Warned], None]) -> None:
        self._settings, self._report = settings, report
        self._over = threading.Event()
        self._thread: threading.Thread | None = None

    def ring(self, alarm: Alarm) -> None:
        """Post at once, in place of any earlier alarm, and then remind at growing intervals."""
        self.hang_up()
        if self._settings.alarm_webhook:
            self._over = threading.Event()
            self._thread = threading.Thread(target=self._run, args=(alarm, self._over), daemon=True)
            self._thread.start()

    def _run(self, alarm: Alarm, over: threading.Event) -> None:
        reminders, retries, last = 0, 0, ""
        while True:
            trouble = webhooks.post(self._settings.alarm_webhook, *message_for(alarm, self._settings))
            if trouble and trouble != last:
                self._report(
                    Warned(f"The alarm did not reach the phone: {trouble}. It is being tried again.")
                )
            if over.wait(wait_s(RETRIES_S, retries) if trouble else wait_s(REMINDERS_S, reminders)):
                return
            reminders, retries, last = reminders + (not trouble), retries + 1 if trouble else 0, trouble

    def hang_up(self) -> None:
        self._over.set()

    def close(self) -> None:
        """Lets a message that is on its way arrive."""
        self.hang_up()
        if self._thread:
            self._thread.join(webhooks.TIMEOUT_S)
