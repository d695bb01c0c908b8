"""The script of `run --markers`: another program shows the cues."""

from collections import deque

from pylsl import local_clock

from acquisition.lsl.receivers import Marker, MarkersEnded
from assist.engine.inputs import Close, Round
from assist.events import Event
from assist.live.session import Script, Session, pause
from stimulus.boards.board import Board
from stimulus.scene import Scene, Tile

OVERDUE_S = 2.0


class Following:
    def __init__(self, session: Session, board: Board, limit: int | None, cues_per_round: int | None) -> None:
        self._session, self._board, self._limit = session, board, limit
        self._cues_per_round = cues_per_round
        self._waiting: deque[tuple[float, Marker | MarkersEnded]] = deque()
        self._over = False
        self.selections = 0
        session.handlers.append(self._receive)
        session.outputs.append(self._follow)

    def _receive(self, message: object) -> None:
        if isinstance(message, Marker | MarkersEnded):
            self._waiting.append((local_clock(), message))

    def _follow(self, event: Event) -> None:
        self._over |= event.kind in ("votes", "selection", "practice")
        if event.kind in ("selection", "practice"):
            self.selections += 1
            self._session.stage.show(Scene(focus=self._board.item(event["item"]).tile))

    def _next(self) -> Marker | MarkersEnded | None:
        """A marker waits for the samples around it, since only they can show a gap before it."""
        if self._waiting:
            came_s, message = self._waiting[0]
            covered = not isinstance(message, Marker) or self._session.amplifier.covers(message.stamp_s)
            if covered or local_clock() > came_s + OVERDUE_S:
                return self._waiting.popleft()[1]
        return None

    def script(self) -> Script:
        session, settings = self._session, self._session.setup.settings
        session.stage.show(Scene(focus=Tile(session.stage.language.text("following"))))
        while self.selections != self._limit:
            engine, count, closed, self._over = session.engine, 0, False, False
            session.submit(
                Round(self._board.layout, settings.paradigm, settings.rule, caution=settings.caution)
            )
            while not self._over and session.engine is engine:
                while not (closed or self._over) and (message := self._next()):
                    if isinstance(message, Marker):
                        count += 1
                        session.cue(message.code, message.stamp_s)
                    ended = isinstance(message, MarkersEnded) and count > 0
                    if settings.rule == "vote" and (ended or count == self._cues_per_round):
                        closed = True
                        session.submit(Close())
                yield
        yield from pause(0.5)
