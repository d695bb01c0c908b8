"""What ntfy offers beyond a plain webhook: its daily quota, pending messages, and a button that answers."""

import json
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from assist.web import webhooks
from assist.web.webhooks import Reply

LONGEST_TOPIC = 64
ANSWER_SUFFIX = "-answer"
SILENCE_S = 100.0  # The server sends a keepalive every 45 s, so this is two missed.
# ntfy allows one request in 5 s in the long run, and listening must leave most of them to alarms.
RELISTEN_S = 20.0
STORING_S = 1.0  # Even a busy server has stored a message by then.


class Quota(NamedTuple):
    """The messages of one day, which ntfy counts for an account, or else for everyone behind one router."""

    limit: int
    remaining: int


def quota_in(reply: Reply) -> Quota | None:
    """The quota in a reply to `Topic.account`. None if the reply is not ntfy's."""
    match reply.fields:
        case {"limits": {"messages": int(limit)}, "stats": {"messages_remaining": int(remaining)}}:
            return Quota(limit, remaining)
    return None


@dataclass(frozen=True)
class Topic:
    """A webhook whose address has the form of ntfy's. Only its replies show whether it is ntfy."""

    address: str
    server: str  # Without any password.
    name: str

    def account(self) -> Reply:
        """Ask for the quota, which costs no message."""
        return webhooks.send("GET", self._url("v1/account"))

    def schedule(self, sequence: str, text: str, headers: dict[str, str], delay_s: float) -> Reply:
        """Have a message sent later, in place of the one of this `sequence` that is pending.

        The sequence goes in the path, which a server before 2.16 refuses. As a header it would be passed
        over there, and every message would be sent.
        """
        url = self._url(f"{self.name}/{sequence}")
        return webhooks.send("POST", url, text, {**headers, "In": f"{delay_s:.0f}s"})

    def cancel(self, sequence: str) -> Reply:
        """Withdraw the pending message. This too counts as a message."""
        return webhooks.send("DELETE", self._url(f"{self.name}/{sequence}"))

    def button(self, label: str, code: str) -> dict[str, str]:
        """The header for a button that posts `code`. It holds no password, since every subscriber gets it."""
        url = f"{self.server}/{self._answers}"
        return {
            "Actions": json.dumps(
                [{"action": "http", "label": label, "url": url, "body": code, "clear": True}]
            )
        }

    def wait_for_press(self, code: str, over: threading.Event) -> bool:
        """Whether the button with this code is pressed before `over` is set."""
        while not over.is_set():
            for message in self._presses():
                if over.is_set() or message.get("message") == code:
                    return not over.is_set()
            over.wait(RELISTEN_S)
        return False

    def _presses(self) -> Iterator[dict[str, Any]]:
        """Earlier messages are asked for too, so that a press during a break is not lost."""
        path = f"{self._answers}/json"
        for message in webhooks.follow(self._url(path, "since=all"), SILENCE_S):
            yield message
            # ntfy stores a message only after it has passed it on. So one that came just as the stream
            # opened is in neither, and is asked for once more.
            if message.get("event") == "open":
                time.sleep(STORING_S)
                yield from webhooks.follow(self._url(path, "since=all", "poll=1"), webhooks.TIMEOUT_S)

    @property
    def _answers(self) -> str:
        return self.name[: LONGEST_TOPIC - len(ANSWER_SUFFIX)] + ANSWER_SUFFIX

    def _url(self, path: str, *query: str) -> str:
        """Another route of the same server, with the address's password or token."""
        parts = urlsplit(self.address)
        token = [pair for pair in parts.query.split("&") if pair.startswith(("auth=", "authorization="))]
        return parts._replace(path=f"/{path}", query="&".join([*token, *query])).geturl()
