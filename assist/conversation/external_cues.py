"""The conversation of `run --markers`: another program shows the cues."""

from collections import deque
from typing import NamedTuple

from assist.conversation.conversation import UNTIL_EVENT, Conversation, Script
from assist.conversation.meaning.dialogue import Reply
from assist.engine.engine import Engine
from assist.engine.inputs import Close, Round
from assist.events import Event, Selection, Votes
from assist.settings import Settings
from stimulus.boards.board import Board
from stimulus.scene import Scene, Tile


class _Marker(NamedTuple):
    code: int
    sample: int | None
    stamp_s: float


class ExternalCues(Conversation):
    """A vote is counted when the cues' stream ends, or after `cues_per_round` of them."""

    def __init__(
        self,
        engine: Engine,
        settings: Settings,
        board: Board,
        cues_per_round: int | None = None,
        limit: int | None = None,
        practice: bool = False,
    ) -> None:
        super().__init__(engine, settings, practice)
        self._board = board
        self._cues_per_round = cues_per_round
        self._limit = limit
        self._waiting: deque[_Marker | None] = deque()  # None stands for the end of their stream
        self._outcome: Selection | Votes | None = None

    def cue(self, code: int, sample: int | None, stamp_s: float, items: tuple[int, ...] = ()) -> None:
        """It waits for the round that it belongs to."""
        self._waiting.append(_Marker(code, sample, stamp_s))

    def cues_ended(self) -> None:
        """The other program has closed its stream."""
        self._waiting.append(None)

    def use(self, engine: Engine) -> None:
        """Cues that still wait are dropped, since their samples were the last engine's."""
        self._waiting.clear()
        super().use(engine)

    def follow(self, event: Event) -> None:
        """Also note a round's outcome."""
        super().follow(event)
        if isinstance(event, Selection | Votes):
            self._outcome = event

    def script(self) -> Script:
        """Round after round, until `limit` selections have been made."""
        selections = 0
        self.screen.show(Scene(focus=Tile(self.text("following"))))
        while selections != self._limit:
            yield from self._round()
            if isinstance(self._outcome, Selection):
                selections += 1
                item = self._board.item(self._outcome.item)
                self.screen.show(Scene(focus=item.tile, chosen=True))
                self.carry_out(Reply(item, item.say, list(item.commands)))
        yield from self.pause(0.5)  # so that listeners get the last selection

    def _round(self) -> Script:
        settings = self.settings
        interruptions = self.interruptions
        n_cues = 0
        closed = False
        self._outcome = None
        self.submit(Round(self._board.layout, settings.paradigm, settings.rule, caution=settings.caution))
        while not self._outcome and self.interruptions == interruptions:
            while self._waiting and not (closed or self._outcome):
                marker = self._waiting.popleft()
                if marker:
                    n_cues += 1
                    super().cue(marker.code, marker.sample, marker.stamp_s)
                was_last = marker is None or n_cues == self._cues_per_round
                if settings.rule == "vote" and n_cues and was_last:
                    closed = True
                    self.submit(Close())
            yield UNTIL_EVENT
