"""Calls webhooks. An address is often its own password, so no message repeats it."""

import http.client
import threading
import urllib.error
import urllib.request
from collections.abc import Callable

TIMEOUT_S = 5.0
RETRY_S, REMIND_S = 5.0, 60.0


def post(url: str, body: str, headers: dict[str, str]) -> str:
    """Why it failed, or nothing."""
    try:
        with urllib.request.urlopen(urllib.request.Request(url, body.encode(), headers), timeout=TIMEOUT_S):
            return ""
    except urllib.error.HTTPError as error:
        return f"its webhook answered with status {error.code}"
    except (OSError, ValueError, http.client.HTTPException) as error:
        slow = isinstance(getattr(error, "reason", error), TimeoutError)
        return (
            f"its webhook did not answer within {TIMEOUT_S:g} s" if slow else "its webhook cannot be reached"
        )


def ring(url: str, text: str, answered: threading.Event, warn: Callable[[str], None]) -> None:
    """Ring a phone, again and again until someone answers."""
    headers = {"Content-Type": "text/plain; charset=utf-8", "Title": "Blinkspeak", "Priority": "urgent"}
    last = ""
    while True:
        if (trouble := post(url, text, headers)) and trouble != last:
            warn(f"The alarm did not reach the phone: {trouble}. It is being tried again.")
        last = trouble
        if answered.wait(RETRY_S if trouble else REMIND_S):
            return
