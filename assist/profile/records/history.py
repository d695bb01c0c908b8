"""Today's messages and alarms. They are kept on disk, so a restart hides none from the carer."""

import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from assist.events import Event, Forgotten
from assist.messages import ForgetMessage
from assist.outbox import Outbox
from assist.profile.atomic_write import write_atomically
from assist.profile.stored_files import last_erasure_at, read_stored

VERSION = 2  # It added a question's `choices` and `open`, and the entry `forget`.
LISTED_KINDS = ("message", "undo", "alarm", "answered", "paused", "question", "unanswered", "warning")
MAX_ENTRIES = 5000  # Older ones leave the page, so that a flood of warnings cannot fill the memory.
NIGHT_S = 12 * 3600  # A night's calls still show after midnight.


class EventHistory:
    """What the carer's page lists. An entry is an event's fields, with `at` in Unix time and an `id`."""

    def __init__(self, folder: Path, is_kept: bool = True) -> None:
        """`folder` is directly in the profile. Unless `is_kept`, nothing is listed from it or added to it."""
        self.revision = 0  # It rises whenever an entry that was given out has changed.
        self._folder = folder
        self._is_kept = is_kept
        self._writer: Outbox[Callable[[], None]] = Outbox(lambda job: job())
        self._entries: list[dict[str, Any]] = []
        if is_kept:
            self._read(date.today() - timedelta(days=1))
            self._read(date.today())

    def _read(self, day: date) -> None:
        try:
            entries = _stored_in(self._path(day))
        except OSError:
            return
        for entry in entries:
            with suppress(ValueError, KeyError, TypeError, OverflowError, OSError):
                if entry["event"] in (*LISTED_KINDS, Forgotten.kind) and _is_recent(entry):
                    self._append(entry)

    def _path(self, day: date) -> Path:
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
        if self._is_kept:
            self._writer.put(partial(self._write, entry))

    def forget(self, order: ForgetMessage, report_failure: Callable[[], None]) -> None:
        """Replace a message by a note that it was forgotten, on the page and on the disk."""
        entries = _without(self._entries, order)
        if entries:
            self._entries = entries
            self.revision += 1
        # What is not listed may have been said days ago, or before the history was turned off.
        if self._is_kept or not entries:
            self._writer.put(partial(self._forget_stored, order, report_failure))

    def _forget_stored(self, order: ForgetMessage, report_failure: Callable[[], None]) -> None:
        try:
            for path in sorted(self._folder.glob("*.jsonl"), reverse=True):
                if entries := _without(_stored_in(path), order):
                    write_atomically(path, b"".join(map(_line_of, entries)))
                    return
        except OSError:
            report_failure()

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
                file.write(_line_of(entry))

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


def _line_of(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry).encode() + b"\n"


def _stored_in(path: Path) -> list[dict[str, Any]]:
    """A line that a power cut has damaged is passed over."""
    entries = []
    for line in (read_stored(path) or b"").decode(errors="replace").splitlines():
        with suppress(ValueError):
            entries.append(json.loads(line))
    return [entry for entry in entries if isinstance(entry, dict)]


def _without(entries: list[dict[str, Any]], order: ForgetMessage) -> list[dict[str, Any]] | None:
    """The entries with a note in the forgotten message's place, or None if it is not among them."""
    forgotten = order.among(entries)
    if not forgotten:
        return None
    changed = list(entries)
    for index in forgotten:
        # The question stays, or it would seem to be still waiting for its answer.
        kept = {name: value for name, value in entries[index].items() if name in ("at", "id", "question")}
        changed[index] = {"version": VERSION, "event": Forgotten.kind, **kept}
    # An undo names the item, which may tell what was said.
    items = [entries[index].get("item") for index in forgotten]
    first = min(forgotten)
    later = [
        entry for entry in changed[first:] if entry.get("event") != "undo" or entry.get("item") not in items
    ]
    return changed[:first] + later


def _is_recent(entry: dict[str, Any]) -> bool:
    return bool(date.fromtimestamp(entry["at"]) == date.today() or entry["at"] > time.time() - NIGHT_S)
