"""The conversation of `run --markers`: another program shows the cues."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from acquisition.markers import counted, is_reset, listing
from assist.conversation.conversation import UNTIL_EVENT, Conversation, Script
from assist.conversation.meaning.reply import Reply
from assist.engine.cue_fit import CELL_ONLY, HOW_TO_FIT, CueFit, fit_cues
from assist.engine.engine import Engine
from assist.engine.inputs import Abandon, Close, Round
from assist.errors import UsageError
from assist.events import Event, Selection, Votes
from assist.settings import Settings
from stimulus.boards.board import Board
from stimulus.scene import Scene, Tile

JUDGED_CUES = 1000  # The latest so many are compared with the board, since a session may last for days.


class CueOrigin(NamedTuple):
    """What is known of the program that sends the cues."""

    n_listed: int = 0  # how many markers --cue-codes gave
    names_board: bool = True  # Without that, a choice in a matrix is only a cell.
    is_played: bool = False  # It plays a recording, with which the session ends.


UNKNOWN_ORIGIN = CueOrigin()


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
        origin: CueOrigin = UNKNOWN_ORIGIN,
    ) -> None:
        super().__init__(engine, settings, practice)
        self._board = board
        self._cues_per_round = cues_per_round
        self._limit = limit
        self._origin = origin
        self._codes: deque[int] = deque(maxlen=JUDGED_CUES)  # since their stream opened
        self._has_ended = False  # The recording that was played is over.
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
        while selections != self._limit and not self._has_ended:
            yield from self._round()
            if isinstance(self._outcome, Selection):
                selections += 1
                if self._origin.names_board or self._outcome.row is None:
                    item = self._board.item(self._outcome.item)
                    self.screen.show(Scene(focus=item.tile, chosen=True))
                    self.carry_out(Reply(item, item.say, list(item.commands)))
                else:
                    self.warn(CELL_ONLY)
        yield from self.pause(0.5)  # so that listeners get the last selection

    def _round(self) -> Script:
        settings = self.settings
        interruptions = self.interruptions
        n_cues = 0
        closed = False
        self._outcome = None
        layout = replace(self._board.layout, is_named=self._origin.names_board)
        paradigm = self._fit().paradigm if self._origin.n_listed else settings.paradigm
        self.submit(Round(layout, paradigm, settings.rule, caution=settings.caution))
        while not self._outcome and self.interruptions == interruptions:
            while self._waiting and not (closed or self._outcome):
                marker = self._waiting.popleft()
                if marker and self._take(marker):
                    n_cues += 1
                if marker and n_cues != self._cues_per_round:
                    continue
                closed = settings.rule == "vote" and n_cues > 0
                if not self._end_cues(of_stream=marker is None, counts_vote=closed):
                    return
            yield UNTIL_EVENT

    def _fit(self) -> CueFit:
        codes = list(self._codes)
        if is_reset(codes.count(0), len(codes) - codes.count(0)):
            codes = [code for code in codes if code]
        return fit_cues(codes, self._board.layout, self.settings.paradigm, self._origin.n_listed)

    def _take(self, marker: _Marker) -> bool:
        """Pass a cue to the engine, and say whether it was one."""
        self._codes.append(marker.code)
        # The adaptive rule may select at any cue, so it gets none while the codes are in doubt.
        if not marker.code or (self.settings.rule != "vote" and self._fit().fault):
            return False
        super().cue(marker.code, marker.sample, marker.stamp_s)
        return True

    def _end_cues(self, of_stream: bool, counts_vote: bool) -> bool:
        """Have the vote counted, or refuse codes that are not the board's. False if the round is over."""
        self._has_ended = of_stream and self._origin.is_played
        fit = self._fit()
        fault = fit.fault if self._codes or self._has_ended else ""
        found = listing(counted(map(str, self._codes))) or "none"
        if of_stream:
            self._codes.clear()
        if fault:
            refusal = f"Nothing is selected, since the stream's cue codes are: {found}. {fault} {HOW_TO_FIT}"
            if self._origin.is_played:
                raise UsageError(refusal)
            self.submit(Abandon())
            self.warn(refusal)
            return False
        if fit.strays and of_stream:
            self.warn(
                f"The codes {', '.join(map(str, fit.strays))} are no cues of this board, and are left out."
            )
        if counts_vote:
            self.submit(Close())
        return counts_vote or not self._has_ended
