"""Has a server elsewhere ring the carer if this computer falls silent, as at a power cut."""

import hashlib
import json
import logging
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from pathlib import Path

from assist.console import say
from assist.events import Warned
from assist.outbox import Outbox
from assist.profile.atomic_write import write_atomically
from assist.settings import Settings
from assist.web import webhooks
from assist.web.ntfy import Quota, Topic, quota_in
from assist.web.phone import ntfy_topic, silence_message

HEARTBEAT_S = 60.0  # Also the least time between two renewals of ntfy's message.
GRACE_S = 180.0  # The message is due so long after its renewal is, so that a short break rings nobody.
RETRY_S = 30.0  # This leaves several tries within the grace.
REFUSED_S = 3600.0  # A server that cannot keep a message is asked again after so long.
SLOW_S = 2 * 3600.0  # The carer is warned if a power cut would go untold for longer.
DAY_S = 24 * 3600  # ntfy counts afresh from midnight, UTC.
OWN_SHARE = 1 / 5  # Of the daily limit, the most that this bed spends on the message.
STEADY_SHARE = 0.16  # What renewals alone spend. The rest of the bed's share is for starts and stops.
ALARMS_SHARE = 1 / 2  # So much of the limit is left to alarms, however many beds share it.
PRIOR_MESSAGES = 10  # Added to both counts, so that a day's first messages do not decide this bed's part.
LEDGER = "ntfy.json"
LEDGER_VERSION = 1
# No answer, too many requests, or a proxy whose server is away.
_TRANSIENT_STATUSES = (0, 429, 502, 503, 504)

logger = logging.getLogger(__name__)


def renewal_s(quota: Quota, spent: int, day_left_s: float) -> float | None:
    """How long a message that is posted now must last. None if none can be afforded.

    `spent` is what this bed has used of its share today. One message is always kept for cancelling.
    """
    own = math.floor(quota.limit * OWN_SHARE) - spent - 1
    shared = math.floor(quota.remaining - quota.limit * ALARMS_SHARE) - 1
    if min(own, shared) < 1:
        return None
    # Whoever else has spent messages today will go on, so this bed counts on its part of the rest alone.
    part = min((spent + PRIOR_MESSAGES) / (quota.limit - quota.remaining + PRIOR_MESSAGES), 1)
    return max(
        HEARTBEAT_S, DAY_S / (quota.limit * STEADY_SHARE), day_left_s / max(min(own, shared * part), 1)
    )


class _Ledger:
    """What a profile has spent today. It is on the disk, or each restart would begin a new share."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / LEDGER
        self.salt = secrets.token_hex(8)
        self.pending = ""  # The sequence of the message that the server may hold.
        self._day = 0
        self._spent = 0
        with suppress(OSError, ValueError):
            match json.loads(self._path.read_bytes()):
                case {"salt": str(salt), "pending": str(pending), "day": int(day), "spent": int(spent)}:
                    self.salt, self.pending, self._day, self._spent = salt, pending, day, spent

    @property
    def spent(self) -> int:
        return self._spent if self._day == time.time() // DAY_S else 0

    def spend(self, pending: str) -> None:
        self._spent = self.spent + 1
        self._day = int(time.time() // DAY_S)
        self.pending = pending
        facts = {"salt": self.salt, "pending": pending, "day": self._day, "spent": self._spent}
        with suppress(OSError):  # A full disk must not stop the renewals.
            write_atomically(self._path, json.dumps({"version": LEDGER_VERSION, **facts}).encode())


class PendingMessage:
    """A message that waits on ntfy's server, and is sent unless it is renewed in time. Its methods block."""

    def __init__(self, folder: Path, settings: Settings, topic: Topic) -> None:
        self._topic = topic
        self._message = silence_message(settings)
        self._ledger = _Ledger(folder)
        # It outlasts a reboot, and differs between beds that ring one topic, even from copied profiles.
        bed = ascii((self._ledger.salt, str(folder.resolve()), settings.mqtt.bed, topic.server, topic.name))
        self._sequence = hashlib.sha256(bed.encode()).hexdigest()[:16]

    @property
    def _is_pending(self) -> bool:
        return self._ledger.pending == self._sequence

    def renew(self) -> tuple[float, str]:
        """Gives the time until this is next due, and why a power cut would ring nobody, if so."""
        account = self._topic.account()
        quota = quota_in(account)
        if not quota:
            if account.status in _TRANSIENT_STATUSES or (account.trouble and self._is_pending):
                return RETRY_S, account.trouble
            return REFUSED_S, ""  # It is some other webhook, which would take any post for an alarm.
        lasts_s = renewal_s(quota, self._ledger.spent, DAY_S - time.time() % DAY_S)
        if lasts_s is None:
            wait_s = RETRY_S if self._cancel() else min(REFUSED_S, DAY_S - time.time() % DAY_S + HEARTBEAT_S)
            return wait_s, "the rest of ntfy's messages for today are kept for alarms"
        reply = self._topic.schedule(self._sequence, *self._message, lasts_s + GRACE_S)
        if not reply.trouble or not reply.status:  # One that was not answered may still have arrived.
            self._ledger.spend(pending=self._sequence)
        too_old = "its ntfy server is older than 2.16; update it, or set heartbeat_url"
        if reply.status == HTTPStatus.NOT_FOUND:
            return REFUSED_S, too_old
        if reply.trouble:
            return (
                RETRY_S if reply.status in _TRANSIENT_STATUSES or self._is_pending else REFUSED_S,
                reply.trouble,
            )
        if reply.fields and reply.fields.get("sequence_id") != self._sequence:
            return math.inf, too_old  # It replaces nothing, so each renewal would ring.
        return lasts_s, "ntfy has so few messages left that it could take hours" if lasts_s > SLOW_S else ""

    def withdraw(self) -> None:
        """Cancel it for good, or say that it is still there. By now the carer's page may be gone."""
        if trouble := self._cancel():
            say(f"Warning: The phone may yet be told that the bedside has fallen silent: {trouble}.")

    def _cancel(self) -> str:
        """Withdraw it, if it is pending. Gives why that failed, or nothing."""
        if not self._is_pending:
            return ""
        trouble = self._topic.cancel(self._sequence).trouble
        if not trouble:
            self._ledger.spend(pending="")
        return trouble


def pending_message(folder: Path, settings: Settings) -> PendingMessage | None:
    """A profile's message, unless its webhook cannot be ntfy's."""
    topic = ntfy_topic(settings)
    return PendingMessage(folder, settings, topic) if topic else None


def _send_heartbeat(url: str) -> tuple[float, str]:
    return HEARTBEAT_S, webhooks.send("GET", url).trouble


class _PeriodicRequest:
    """A request that is made again and again on a thread of its own, but only while `tick` is called."""

    def __init__(self, failure: str, report: Callable[[Warned], None]) -> None:
        self.jobs: Outbox[Callable[[], None]] = Outbox(lambda job: job())
        self._failure = failure
        self._report = report
        self._request: Callable[[], tuple[float, str]] | None = None
        self._due = (-math.inf, -math.inf)  # On the steady clock, and in Unix time.
        self._trouble = ""
        self._ticked_s = -math.inf

    def use(self, request: Callable[[], tuple[float, str]] | None) -> None:
        """`request` gives the time until it is next due, and any trouble. Call this from a job."""
        self._request = request
        self._due = (-math.inf, -math.inf)
        self._make_if_due()

    def tick(self) -> None:
        if time.monotonic() > self._ticked_s + 1:
            self._ticked_s = time.monotonic()
            self.jobs.put(self._make_if_due)

    def _make_if_due(self) -> None:
        # The steady clock stands while the computer sleeps, and the other may be set back.
        steady_s, unix_s = time.monotonic(), time.time()
        if not self._request or (steady_s < self._due[0] and unix_s < self._due[1]):
            return
        wait_s, trouble = self._request()
        self._due = (steady_s + wait_s, unix_s + wait_s)
        if trouble and trouble != self._trouble:
            logger.info("%s: %s.", self._failure, trouble)
            self._report(Warned(f"{self._failure}: {trouble}.", cause="power_cut_untold"))
        self._trouble = trouble


class DeadMansSwitch:
    """Renews ntfy's pending message, and fetches `heartbeat_url`. Only `close` waits."""

    def __init__(self, folder: Path, report: Callable[[Warned], None]) -> None:
        self._folder = folder
        self._ntfy = _PeriodicRequest("The phone may not be told of a power cut", report)
        self._heartbeat = _PeriodicRequest("The heartbeat did not arrive", report)
        self._message: PendingMessage | None = None  # Only jobs touch it.
        self._settings = Settings()  # The defaults name no server, and so stand for being off.

    def arm(self, settings: Settings) -> None:
        """Begin, or follow changed settings."""
        old = self._settings
        self._settings = settings
        if settings.heartbeat_url != old.heartbeat_url:
            beat = partial(_send_heartbeat, settings.heartbeat_url) if settings.heartbeat_url else None
            self._heartbeat.jobs.put(partial(self._heartbeat.use, beat))
        if ntfy_topic(settings) != ntfy_topic(old) or silence_message(settings) != silence_message(old):
            self._ntfy.jobs.put(partial(self._replace_message, settings))

    def disarm(self) -> None:
        """Cancel the pending message and the heartbeat, since the stop is deliberate."""
        self.arm(Settings())

    def tick(self) -> None:
        """Call it at every turn of the guardian's loop, so that a stuck one falls silent too."""
        self._ntfy.tick()
        self._heartbeat.tick()

    def close(self) -> None:
        """Unless it was disarmed, the message stays pending."""
        self._heartbeat.jobs.close(0)
        self._ntfy.jobs.close(2 * webhooks.TIMEOUT_S + 1)  # A renewal under way makes two requests.

    def _replace_message(self, settings: Settings) -> None:
        if self._message:
            self._message.withdraw()
        self._message = pending_message(self._folder, settings)
        self._ntfy.use(self._message.renew if self._message else None)
