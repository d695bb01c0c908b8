"""Keeps what the model learns in use, without holding up the session."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from assist.events import Event, warning
from assist.live.session import Session
from models.model import Model


class Keeper:
    def __init__(self, session: Session, path: Path | None) -> None:
        self._session, self._path = session, path
        self._writer = ThreadPoolExecutor(1)
        self._learnt = False
        session.outputs.append(self._follow)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._learnt:
            self._writer.submit(self._save, self._session.engine.model)
        self._writer.shutdown()

    def _follow(self, event: Event) -> None:
        if event.kind in ("selection", "undo"):
            self._learnt = True
            self._writer.submit(self._save, self._session.engine.model)

    def _save(self, model: Model) -> None:
        try:
            if self._path:
                model.save(self._path)
        except OSError as error:
            self._path = None
            self._session.setup.inbox.put(warning(f"What is learnt now cannot be kept: {error.strerror}."))
