"""The script of `run --markers`: another program shows the cues."""

from collections import deque

from pylsl import local_clock

from acquisition.lsl.receivers import Marker, MarkersEnded
from assist.conversation.dialogue import Reply
from assist.engine.inputs import Close, Round
from assist.events import Event, Selection
from assist.session.bedside import Bedside
from assist.session.session import Script, pause
from stimulus.boards.board import Board, Item
from stimulus.scene import Scene, Tile

OVERDUE_S = 2.0


class Following:
    def __init__(self, bedside: Bedside, board: Board, cues_per_round: int | None) -> None:
        session = bedside.session
        self._bedside, self._session, self._board = bedside, session, board
        self._cues_per_round = cues_per_round
        self._waiting: deque[tuple[float, Marker | MarkersEnded]] = deque()
        self._over = False
        self._chosen: Item | None = None
        self.selections = 0
        session.handlers.append(self._receive)
        session.outputs.append(self._follow)

    def _receive(self, message: object) -> None:
        if isinstance(message, Marker | MarkersEnded):
            self._waiting.append((local_clock(), message))

    def _follow(self, event: Event) -> None:
        self._over |= event.kind in ("votes", "selection", "practice")
        if isinstance(event, Selection):
            self.selections += 1
            self._chosen = self._board.item(event.item)

    def _next(self) -> Marker | MarkersEnded | None:
        """A marker waits for the samples around it, since only they can show a gap before it."""
        if self._waiting:
            came_s, message = self._waiting[0]
            covered = not isinstance(message, Marker) or self._session.amplifier.covers(message.stamp_s)
            if covered or local_clock() > came_s + OVERDUE_S:
                return self._waiting.popleft()[1]
        return None

    def script(self, limit: int | None) -> Script:
        session, settings = self._session, self._session.setup.settings
        session.stage.show(Scene(focus=Tile(session.stage.language.text("following"))))
        while self.selections != limit:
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
            if item := self._chosen:
                self._chosen = None
                session.stage.show(Scene(focus=item.tile))
                self._bedside.carry_out(Reply(item, item.say, list(item.commands)))
        yield from pause(0.5)
        yield from self._bedside.finish()
