"""How the family's pages find the session that is running on a profile, and give it an order."""

import json
import logging
import os
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import Enum, auto
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

import psutil
from pydantic import TypeAdapter

from assist.errors import SessionError
from assist.events import is_patients_call
from assist.profile.atomic_write import write_atomically
from assist.profile.profile import Profile

FILE = "running.json"
# Set-up puts its own process id into this variable of the practice session that it starts.
OWNER_VARIABLE = "BLINKSPEAK_PRACTICE_OWNER"
OWNER_POLL_S = 1.0  # Practice outlives a set-up that was killed by about so long.
TIMEOUT_S = 5.0  # A session's page answers within a second unless it hangs.
TIME_SLACK_S = 1.0  # The system may give a process's start, or a file's time, in whole seconds.

log = logging.getLogger(__name__)


class Call(Enum):
    """Which call is ringing."""

    NONE = auto()
    TEST = auto()
    PATIENTS = auto()


@dataclass(frozen=True)
class _Announcement:
    """What `running.json` holds."""

    pid: int
    host: str
    key: str
    owner_pid: int | None = None
    version: int = 1


_ANNOUNCEMENT = TypeAdapter(_Announcement)


@dataclass(frozen=True)
class RunningSession:
    """One session's page. An order reaches that session or fails, since any other has another key."""

    host: str  # This includes the port, and is as a phone reaches it.
    token: str  # Every paired phone has this.
    key: str  # Only the bedside computer has this.
    is_practice: bool = False
    owner_pid: int | None = None  # This is the set-up that started it as practice, if one did.
    started_at: float = 0.0  # In Unix time.

    @classmethod
    def on(cls, profile: Profile) -> "RunningSession | None":
        """The session that is running on the profile, if any is."""
        path = profile.folder / FILE
        with suppress(OSError, ValueError, psutil.Error):
            stored = _ANNOUNCEMENT.validate_json(path.read_bytes())
            process = psutil.Process(stored.pid)
            # After a power cut the file stays, and its number may be another program's.
            wrote_the_file = process.create_time() < path.stat().st_mtime + TIME_SLACK_S
            if wrote_the_file and _is_alive(process):
                token, _ = profile.token()
                is_practice = "--practice" in process.cmdline()
                started_at = path.stat().st_mtime
                return cls(stored.host, token, stored.key, is_practice, stored.owner_pid, started_at)
        return None

    def address(self, for_phone: bool = False, path: str = "") -> str:
        """The whole address of the carer's page, or of one of its routes."""
        port = self.host.rpartition(":")[2]
        host = self.host if for_phone else f"127.0.0.1:{port}"
        return f"http://{host}/{path}?token={self.token}"

    def ask(self, path: str, body: bytes | None = None) -> Any:
        """The JSON that a route answers with. With a `body`, even an empty one, it is a POST."""
        request = urllib.request.Request(self.address(path=path), body, {"Bedside-Key": self.key})
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with without_proxy.open(request, timeout=TIMEOUT_S) as reply:
                return json.load(reply)
        except (OSError, ValueError, HTTPException) as error:
            raise SessionError(
                "The session does not answer. Try again in a moment.", cause="session_silent"
            ) from error

    def call(self) -> Call:
        """The call that its page shows. A page that does not answer shows none."""
        try:
            return call_in(self.ask("state"))
        except SessionError:
            return Call.NONE

    def standing(self) -> tuple[str, str]:
        """Whether the patient can call, as "ready", "starting", "no_signal" or "down", and why not.

        The cause is a key of [advice] in the language files, or empty.
        """
        try:
            view = self.ask("state")
        except SessionError:
            return "down", ""
        cause = (view["trouble"] or {}).get("cause", "")
        if view["state"] in ("scanning", "resting"):
            # A stream may be found and yet send nothing, which takes a while to count as a loss.
            return "ready" if view["trace_uv"] else "starting", cause
        return view["state"] if view["state"] in ("starting", "no_signal") else "down", cause

    def stop(self) -> None:
        """Ask it to end, as a person at the bedside would."""
        self.ask("bedside/stop", b"")

    def hand_over(self) -> None:
        """Ask it to end without telling the phones so, since another session follows at once."""
        self.ask("bedside/hand_over", b"")


def call_in(view: dict[str, Any]) -> Call:
    """The call that is ringing, in what a session's page answers to "state"."""
    alarm = view["ringing"]
    if not alarm or alarm["reason"] != "call":
        return Call.NONE
    return Call.TEST if alarm.get("cause") == "test" else Call.PATIENTS


def has_answered_call(history: list[dict[str, Any]], since_at: float) -> bool:
    """Whether a page's history has a call of the patient's own since this Unix time, and then an answer."""
    is_ringing = False
    for entry in history:
        if entry["event"] == "alarm" and entry["reason"] == "call":
            is_ringing = entry["at"] >= since_at and is_patients_call(entry)
        elif entry["event"] == "answered" and is_ringing:
            return True
    return False


@contextmanager
def announced(profile: Profile, address: str, key: str) -> Iterator[None]:
    """Let the family's pages find this process's session, whose page is at `address`, within the block.

    If set-up started the session as practice, it is also ended once that set-up is gone. A set-up that
    is killed cannot see to this itself, and the patient would be left where nothing is spoken.
    """
    host = urlsplit(address).netloc
    withdrawn = threading.Event()
    owner = os.environ.get(OWNER_VARIABLE, "")
    owner_pid = int(owner) if owner.isdecimal() else None
    announcement = _Announcement(os.getpid(), host, key, owner_pid)
    if owner_pid is not None:
        arguments = (owner_pid, profile, host, key, withdrawn)
        threading.Thread(target=_end_with_owner, args=arguments, daemon=True).start()
    with suppress(OSError):  # A full disk must not stop a session.
        write_atomically(profile.folder / FILE, _ANNOUNCEMENT.dump_json(announcement, exclude_none=True))
    try:
        yield
    finally:
        withdrawn.set()
        with suppress(OSError):
            (profile.folder / FILE).unlink()


def _end_with_owner(
    owner_pid: int, profile: Profile, host: str, key: str, withdrawn: threading.Event
) -> None:
    with suppress(psutil.Error):
        owner = psutil.Process(owner_pid)
        while _is_alive(owner):
            if withdrawn.wait(OWNER_POLL_S):
                return
    log.warning("The set-up that started this practice is gone, so the practice ends.")
    while not withdrawn.wait(OWNER_POLL_S):
        token, _ = profile.token()
        session = RunningSession(host, token, key)
        if session.call() is not Call.PATIENTS:  # The patient's call rings on until a person answers it.
            with suppress(SessionError):
                session.stop()


def _is_alive(process: psutil.Process) -> bool:
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
