"""The script of a patient's session: scan, select, show, and begin again."""

import numpy as np

from assist.engine.inputs import Abandon, Close
from assist.events import Event
from assist.live.session import Script, Session, pause
from assist.scanning import Scanner
from stimulus.boards.board import Board, BoardSet
from stimulus.scene import Scene, Tile

SHOW_S = 2.0
SETTLE_S = 0.8  # to find one's item on a new board


class Choosing:
    def __init__(
        self, session: Session, boards: BoardSet, limit: int | None, seed: int | None = None
    ) -> None:
        self._session, self._boards, self._limit = session, boards, limit
        self._rng = np.random.default_rng(seed)
        self._outcome: Event | None = None
        self.selections = 0
        session.outputs.append(self._follow)

    def _follow(self, event: Event) -> None:
        if event.kind in ("selection", "practice", "votes"):
            self._outcome = event

    def script(self) -> Script:
        session, board, engaged = self._session, self._boards.home, False
        text = session.stage.language.text
        while self.selections != self._limit:
            if not session.has_signal:
                session.stage.show(Scene(focus=Tile(text("waiting"), "⏳")))
            while not (session.has_signal and session.stage.idle):
                yield
            yield from self._round(board, engaged)
            engaged = bool(self._outcome and self._outcome.kind != "votes")
            if self._outcome:
                self.selections += engaged
                tile = board.item(self._outcome["item"]).tile if engaged else Tile(text("nothing"))
                session.stage.show(Scene(focus=tile))
                yield from pause(SHOW_S)

    def _round(self, board: Board, engaged: bool) -> Script:
        session, stage, self._outcome = self._session, self._session.stage, None
        engine = session.engine
        scanner = Scanner(board.layout, session.setup.settings, engine.model, self._rng, engaged)
        stage.show(
            Scene(
                tuple(item.tile for item in board.items),
                board.layout,
                scanner.paradigm,
                heading=stage.language.text("practice") if session.setup.practice else board.title,
            )
        )
        yield from pause(SETTLE_S)
        session.submit(scanner.round)
        closed = False
        while not self._outcome:
            if not session.has_signal or session.engine is not engine:
                session.submit(Abandon())
                return
            if scanner.finished:
                if stage.idle and not closed:
                    closed = True
                    session.submit(Close())
            elif stage.beat_due:
                code = scanner.next_code(engine)
                stage.beat(code, scanner.groups[code] if code else (), scanner.pace_s, engine.gains)
            yield
