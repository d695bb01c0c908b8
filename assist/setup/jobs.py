"""Runs Blinkspeak's own commands for the pages, so that both do the same."""

import json
import re
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from assist.profile.profile import Profile


def command_line(profile: Profile, *args: str) -> list[str]:
    return [sys.executable, "-P", "-m", "assist", *args, "--profile", str(profile.folder.resolve())]


class Job:
    """A command that ends by itself, and what it has said so far."""

    def __init__(self, profile: Profile, *args: str) -> None:
        self.name, self.events, self._said = args[0], list[dict[str, Any]](), ""
        self._process = subprocess.Popen(
            command_line(profile, *args, "--json"),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )
        pairs = ((self._read_events, self._process.stdout), (self._read_messages, self._process.stderr))
        self._readers = [threading.Thread(target=read, args=(pipe,), daemon=True) for read, pipe in pairs]
        for reader in self._readers:
            reader.start()

    def _read_events(self, pipe: IO[str]) -> None:
        for line in pipe:
            with suppress(ValueError):
                self.events.append(json.loads(line))

    def _read_messages(self, pipe: IO[str]) -> None:
        for line in pipe:
            if "Error: " not in self._said:
                self._said = line.strip() or self._said

    @property
    def running(self) -> bool:
        return self._process.poll() is None or any(reader.is_alive() for reader in self._readers)

    @property
    def error(self) -> str:
        failed = not self.running and self._process.returncode
        return self._said.removeprefix("Error: ") if failed else ""

    @property
    def share(self) -> float | None:
        """How far its progress bar is, if it has one."""
        found = re.search(r"(\d+)%\|", self._said)
        return int(found[1]) / 100 if found else None

    def stop(self) -> None:
        self._process.terminate()


def start_apart(profile: Profile, *args: str) -> "subprocess.Popen[bytes]":
    """Start a command that outlives the pages, and any terminal that they were started from."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    quiet = subprocess.DEVNULL
    return subprocess.Popen(
        command_line(profile, *args),
        stdin=quiet,
        stdout=quiet,
        stderr=quiet,
        start_new_session=True,
        creationflags=flags,
    )
