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

VERSION = 1
KINDS = ("message", "undo", "alarm", "answered", "paused", "question", "unanswered", "warning")
MOST = 5000
NIGHT_S = 12 * 3600  # a night's calls still show after midnight


class History:
    def __init__(self, folder: Path | None) -> None:
        """With no `folder`, nothing is kept."""
        self._folder, self._writer = folder, Outbox(self._write)
        self._entries: list[dict[str, Any]] = []
        for day in (date.today() - timedelta(1), date.today()) if folder else ():
            with suppress(OSError):
                for line in self._path(day).read_text("utf-8", "replace").splitlines():
                    with suppress(ValueError, KeyError, TypeError, OverflowError):
                        if (entry := json.loads(line))["event"] in KINDS and _is_recent(entry):
                            self._append(entry)

    def _path(self, day: date) -> Path:
        assert self._folder
        return self._folder / f"{day}.jsonl"

    def _append(self, entry: dict[str, Any]) -> None:
        number = self._entries[-1]["id"] + 1 if self._entries else 1
        # A new list each time, since the server's thread reads the old one.
        self._entries = [*self._entries[-MOST:], {**entry, "id": number}]

    def add(self, event: Event) -> None:
        """Keep the event, if it is of a kind that the carer reads."""
        if event.kind not in KINDS:
            return
        entry = {"version": VERSION, "at": round(time.time(), 1), **event.to_dict()}
        entry.pop("time_s", None)
        self._append(entry)
        if self._folder:
            self._writer.put(json.dumps(entry) + "\n")

    def _write(self, line: str) -> None:
        path = self._path(date.today())
        with suppress(OSError):  # the recorder reports a full disk
            path.parent.mkdir(mode=0o700, exist_ok=True)
            with os.fdopen(
                os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600), "w", encoding="utf-8"
            ) as file:
                file.write(line)

    def close(self) -> None:
        self._writer.close()

    def after(self, number: int) -> list[dict[str, Any]]:
        """Today's entries whose `id` is greater."""
        return [entry for entry in self._entries if entry["id"] > number and _is_recent(entry)]


def _is_recent(entry: dict[str, Any]) -> bool:
    return bool(date.fromtimestamp(entry["at"]) == date.today() or entry["at"] > time.time() - NIGHT_S)
