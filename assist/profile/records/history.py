"""Today's messages and alarms. They are kept on disk, so a restart hides none from the carer."""

import json
import os
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from assist.events import Event
from assist.outbox import Outbox
from assist.profile.stored_files import last_erasure_at, read_stored

VERSION = 1
LISTED_KINDS = ("message", "undo", "alarm", "answered", "paused", "question", "unanswered", "warning")
MAX_ENTRIES = 5000  # Older ones leave the page, so that a flood of warnings cannot fill the memory.
NIGHT_S = 12 * 3600  # A night's calls still show after midnight.


class EventHistory:
    """What the carer's page lists. An entry is an event's fields, with `at` in Unix time and an `id`."""

    def __init__(self, folder: Path | None) -> None:
        """`folder` is directly in the profile. With none, nothing is kept."""
        self._folder = folder
        self._writer = Outbox(self._write)
        self._entries: list[dict[str, Any]] = []
        if folder:
            self._read(date.today() - timedelta(days=1))
            self._read(date.today())

    def _read(self, day: date) -> None:
        """A line that a power cut has damaged is passed over."""
        try:
            data = read_stored(self._path(day)) or b""
        except OSError:
            return
        for line in data.decode(errors="replace").splitlines():
            with suppress(ValueError, KeyError, TypeError, OverflowError, OSError):
                entry = json.loads(line)
                if entry["event"] in LISTED_KINDS and _is_recent(entry):
                    self._append(entry)

    def _path(self, day: date) -> Path:
        assert self._folder
        return self._folder / f"{day}.jsonl"

    def _append(self, entry: dict[str, Any]) -> None:
        number = self._entries[-1]["id"] + 1 if self._entries else 1
        # The list is replaced and not changed, since the server's thread reads the old one.
        self._entries = [*self._entries[-MAX_ENTRIES:], {**entry, "id": number}]

    def add(self, event: Event) -> None:
        """Keep the event, if it is of a kind that the carer reads."""
        if event.kind not in LISTED_KINDS:
            return
        entry = {"version": VERSION, "at": round(time.time(), 1), **event.to_dict()}
        entry.pop("time_s", None)
        self._append(entry)
        if self._folder:
            self._writer.put(entry)

    def _write(self, entry: dict[str, Any]) -> None:
        path = self._path(date.today())
        # The second bound keeps a clock that has been set back from stopping the history.
        if entry["at"] < last_erasure_at(path.parents[1]) <= time.time():
            return
        with suppress(OSError):  # The recorder reports a full disk.
            path.parent.mkdir(mode=0o700, exist_ok=True)
            with open(path, "a+b", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.seek(max(file.tell() - 1, 0))
                if file.read(1) not in (b"", b"\n"):  # A line that a power cut broke must not spoil this one.
                    file.write(b"\n")
                file.write(json.dumps(entry).encode() + b"\n")

    def close(self) -> None:
        """Write the entries that still wait."""
        self._writer.close()

    def after(self, number: int) -> list[dict[str, Any]]:
        """The entries of today and last night whose `id` is greater."""
        return [entry for entry in self._entries if entry["id"] > number and _is_recent(entry)]

    def open_question(self) -> str:
        """The last question that the patient was asked, unless its answer or another outcome has followed."""
        text = ""
        for entry in self._entries:
            if entry["event"] == "question":
                text = entry.get("text", "")
            elif entry.get("question") == text:
                text = ""
        return text


def _is_recent(entry: dict[str, Any]) -> bool:
    return bool(date.fromtimestamp(entry["at"]) == date.today() or entry["at"] > time.time() - NIGHT_S)
