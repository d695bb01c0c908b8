"""The profile's logs, which say what the program did and never what the patient said.

A log may be sent to whoever helps with a fault. So log names of states and counts, and never an item, a
message, a draft, a question, an address or a password.
"""

import logging
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from logging.handlers import RotatingFileHandler
from pathlib import Path

from assist.outbox import Outbox
from assist.profile.profile import Profile

FOLDER = "logs"
LARGEST_FILE_BYTES = 1_000_000  # About ten thousand lines, and small enough to be sent by e-mail.
OLDER_FILES = 3  # With the size, this bounds what one kind of process keeps on the disk.


@contextmanager
def logging_to(profile: Profile, name: str) -> Iterator[None]:
    """Write what `assist` logs, from INFO up, to the profile's `logs/NAME.log` until the block is left.

    `name` is the kind of process, since two processes cannot rotate one file. The loggers of libraries are
    left out, because they quote addresses that hold tokens. Logging never waits for the disk.
    """
    logger = logging.getLogger("assist")
    earlier_level = logger.level
    handler = _BackgroundHandler(_PrivateFile(profile.folder / FOLDER / f"{name}.log"))
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(earlier_level)
        handler.close()


def trace_of(error: BaseException) -> str:
    """The exception's type and where it was raised, without its text, which may quote anything."""
    places = [
        f"{Path(frame.filename).name}:{frame.lineno} {frame.name}"
        for frame in traceback.extract_tb(error.__traceback__)
    ]
    return f"{type(error).__name__} at {' > '.join(places)}"


class _Formatter(logging.Formatter):
    """One line a record, so that no text can pass for a record of its own."""

    def format(self, record: logging.LogRecord) -> str:
        record.message = " ".join(record.getMessage().split())
        record.asctime = self.formatTime(record, "%Y-%m-%d %H:%M:%S%z")
        line = self.formatMessage(record)
        if record.exc_info and record.exc_info[1]:
            return f"{line} ({trace_of(record.exc_info[1])})"
        return line


class _PrivateFile(RotatingFileHandler):
    """A rotating file that only its owner can read. It is made when the first line is written."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, maxBytes=LARGEST_FILE_BYTES, backupCount=OLDER_FILES, delay=True)
        self.setFormatter(_Formatter("%(asctime)s %(levelname)s %(message)s"))

    def _open(self) -> TextIOWrapper:
        Path(self.baseFilename).parent.mkdir(mode=0o700, exist_ok=True)
        descriptor = os.open(self.baseFilename, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        return os.fdopen(descriptor, "a", encoding="utf-8", errors="replace")

    def doRollover(self) -> None:
        """While another program has one of the files open, Windows moves none, and the newest grows on."""
        if self.stream:
            self.stream.close()
            self.stream = None
        newest = Path(self.baseFilename)
        with suppress(PermissionError):
            # A rotation that failed halfway would delete an older file with each line. Renaming a file to
            # its own name changes nothing, and fails if moving it would.
            for path in newest.parent.glob(f"{newest.name}*"):
                path.rename(path)
            super().doRollover()

    def createLock(self) -> None:
        """Only one thread writes. At exit `logging` would wait for a lock that a hung disk holds."""
        self.lock = None

    def handleError(self, record: logging.LogRecord) -> None:
        """The line is lost in silence, since the recorder already reports a full disk."""


class _BackgroundHandler(logging.Handler):
    """Hands each record to a thread, which writes it to `file`."""

    def __init__(self, file: _PrivateFile) -> None:
        super().__init__()
        self._file = file
        self._outbox: Outbox[logging.LogRecord | None] = Outbox(self._write)

    def emit(self, record: logging.LogRecord) -> None:
        self._outbox.put(record)

    def _write(self, record: logging.LogRecord | None) -> None:
        if record is not None:
            self._file.emit(record)
            return
        with suppress(OSError):
            self._file.close()

    def close(self) -> None:
        self._outbox.put(None)
        self._outbox.close()
        super().close()
