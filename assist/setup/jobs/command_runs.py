"""Runs Blinkspeak's own commands for the pages, so that the pages and the terminal do the same.

Only a command's name and exit status are logged. What it prints may quote a setting or the patient.
"""

import json
import logging
import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from typing import IO, Any

from assist.errors import FOR_A_PAGE, Problem, problem_of_command
from assist.profile.profile import Profile
from assist.service import command_line

STOPPING_S = 12.0  # A command is killed so long after it was asked to end. Letting go of a Muse takes 4 s.

log = logging.getLogger(__name__)


class CommandRun:
    """A command that ends by itself, and what it has said so far."""

    def __init__(self, profile: Profile, *args: str, variables: dict[str, str] | None = None) -> None:
        """`variables` are added to its environment."""
        self.name = args[0]
        self.args = args
        self.events: list[dict[str, Any]] = []
        self._last_messages: deque[str] = deque(maxlen=200)
        self._was_stopped = False
        self._process = subprocess.Popen(
            command_line(profile, *args, "--json"),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=os.environ | FOR_A_PAGE | (variables or {}),
        )
        _log_start_and_end(self.name, self._process)
        self._readers = [
            threading.Thread(target=self._read_events, args=(self._process.stdout,), daemon=True),
            threading.Thread(target=self._last_messages.extend, args=(self._process.stderr,), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def _read_events(self, pipe: IO[str]) -> None:
        for line in pipe:
            with suppress(ValueError):
                self.events.append(json.loads(line))

    @property
    def running(self) -> bool:
        """True until it has ended and all its output has been read."""
        return self._process.poll() is None or any(reader.is_alive() for reader in self._readers)

    @property
    def problem(self) -> Problem | None:
        """Why it failed, if it has. To be stopped from here is no failure."""
        if self.running or self._was_stopped or self._process.returncode == 0:
            return None
        return problem_of_command(self._process.returncode, "".join(self._last_messages))

    def stop(self) -> None:
        """End it, and wait until it has let go of the profile."""
        self._was_stopped = True
        self._process.terminate()
        try:
            self._process.wait(STOPPING_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        for reader in self._readers:
            reader.join(STOPPING_S)


def start_detached(profile: Profile, args: list[str], variables: dict[str, str]) -> "subprocess.Popen[bytes]":
    """Start a command that outlives the pages and their terminal, with `variables` in its environment."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    process = subprocess.Popen(
        command_line(profile, *args),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
        start_new_session=True,
        creationflags=flags,
    )
    _log_start_and_end(" ".join(args), process)
    return process


def _log_start_and_end(name: str, process: "subprocess.Popen[Any]") -> None:
    def log_end() -> None:
        status = process.wait()
        level = logging.ERROR if status else logging.INFO
        log.log(level, "`%s` (process %d) ended with status %d.", name, process.pid, status)

    log.info("`%s` started as process %d.", name, process.pid)
    threading.Thread(target=log_end, daemon=True).start()
