"""Keeps what is learnt in use, without holding up the session."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from assist.profile.atomic import write_atomically
from assist.profile.habits import Habits
from assist.session.session import Session


class Keeper:
    def __init__(self, session: Session, model_path: Path | None) -> None:
        """With no path, nothing is kept."""
        self._session, self._path = session, model_path
        self._writer = ThreadPoolExecutor(1)

    def keep(self, habits: Habits) -> None:
        if self._path:
            self._writer.submit(self._write, self._path, self._session.engine.model.to_bytes())
            self._writer.submit(self._write, self._session.setup.profile.habits_path, habits.to_bytes())

    def _write(self, path: Path, data: bytes) -> None:
        try:
            write_atomically(path, data)
        except OSError as error:
            if self._path:
                self._session.warn_soon(f"What is learnt from now on cannot be kept: {error.strerror}.")
            self._path = None

    def close(self) -> None:
        self._writer.shutdown()
