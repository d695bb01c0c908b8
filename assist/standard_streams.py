"""Standard output and error, for a session that must go on whatever becomes of them."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import partial
from typing import TextIO

from assist.outbox import Outbox


def goes_to_journal() -> bool:
    """Whether systemd keeps what is printed. Terminals inherit its variable, so the files must match."""
    for descriptor in (1, 2):
        with suppress(OSError):
            file = os.fstat(descriptor)
            if os.environ.get("JOURNAL_STREAM") == f"{file.st_dev}:{file.st_ino}":
                return True
    return False


class Relay(io.TextIOBase):
    """Stands in for a standard stream, and hands on each line in one piece."""

    def __init__(self, send: Callable[[str], None], in_terminal: bool) -> None:
        self._send = send
        self._in_terminal = in_terminal
        self._pieces: list[str] = []

    def isatty(self) -> bool:
        return self._in_terminal

    def write(self, text: str) -> int:
        self._pieces.append(text)
        if text.endswith("\n"):
            self.flush()
        return len(text)

    def flush(self) -> None:
        pieces = self._pieces
        self._pieces = []
        if pieces:
            self._send("".join(pieces))


def _write_to(stream: TextIO | None, text: str) -> None:
    """Write beneath Python's buffer. A thread stuck holding its lock would abort the program at its end."""
    if stream is None:
        return
    with suppress(OSError, ValueError):  # A closed stream is no reason to stop.
        buffer = getattr(stream, "buffer", None)
        if buffer is None:
            stream.write(text)
            return
        raw = getattr(buffer, "raw", buffer)
        data = text.replace("\n", os.linesep).encode(stream.encoding or "utf-8", "replace")
        while data:
            written = raw.write(data) or 0
            data = data[written:]


@contextmanager
def _relayed(stream: TextIO | None) -> Iterator[Relay]:
    """A stand-in for `stream`, whose lines a thread writes there."""
    with closing(Outbox(partial(_write_to, stream))) as outbox:
        yield Relay(outbox.put, bool(stream and stream.isatty()))


@contextmanager
def never_blocking() -> Iterator[None]:
    """Within it, printing neither waits nor fails, even if the output is closed or nobody reads it."""
    with _relayed(sys.stderr) as err, _relayed(sys.stdout) as out, redirect_stdout(out), redirect_stderr(err):
        yield
