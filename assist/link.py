"""The pipe between the guardian and its own child, the session. Neither end ever waits on it."""

import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Generic, TypeVar

from assist.messages import Disconnected
from assist.outbox import CLOSE_TIMEOUT_S, Outbox

Sent = TypeVar("Sent")
Received = TypeVar("Received")


class Link(Generic[Sent, Received]):
    """One end of the pipe. Messages are pickled, which is safe since both ends are this program."""

    def __init__(
        self, reader: IO[bytes], writer: IO[bytes], deliver: Callable[[Received | Disconnected], None]
    ) -> None:
        """`deliver` is called from another thread, with each message and at last with `Disconnected`."""
        self._writer = writer
        self._outbox: Outbox[Sent | None] = Outbox(self._write)
        threading.Thread(target=self._read, args=(reader, deliver), daemon=True).start()

    def send(self, message: Sent) -> None:
        """Queue a message for the other end."""
        self._outbox.put(message)

    def _write(self, message: Sent | None) -> None:
        with suppress(OSError, ValueError):  # The reader reports that the other end has gone.
            if message is None:
                self._writer.close()
            else:
                self._writer.write(pickle.dumps(message))
                self._writer.flush()

    @staticmethod
    def _read(reader: IO[bytes], deliver: Callable[[Received | Disconnected], None]) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError), reader:
            while True:
                deliver(pickle.load(reader))
        deliver(Disconnected())

    def close(self, timeout_s: float = CLOSE_TIMEOUT_S) -> None:
        """Send what waits, and close. The other end then receives `Disconnected`."""
        self._outbox.put(None)
        self._outbox.close(timeout_s)
