"""The script of a calibration: a quiet spell, then prompted choices."""

import numpy as np

from assist.engine.inputs import Abandon, Round
from assist.live.session import Script, Session, pause
from stimulus import schedules
from stimulus.boards.board import Board
from stimulus.scene import Scene, Tile

QUIET_S = 8.0
PROMPTS = 6
PROMPT_S = 2.5
SCAN_S = 10.5
AFTER_S = 2.0  # the last answer is still to come
PACE_S = 0.5
SIGNAL_WAIT_S = 15.0


class Calibrating:
    def __init__(self, session: Session, board: Board) -> None:
        self._session, self._board = session, board
        self._rng = np.random.default_rng()
        self.finished = False

    def script(self) -> Script:
        session, board = self._session, self._board
        text = session.stage.language.text
        session.stage.show(Scene(focus=Tile(text("waiting"), "⏳")))
        for _ in pause(SIGNAL_WAIT_S):
            if session.has_signal:
                break
            yield
        else:
            return
        session.stage.show(Scene(focus=Tile(text("relax"), "😌")))
        yield from pause(QUIET_S)
        for target in np.resize(self._rng.permutation(len(board.items)), PROMPTS):
            yield from self._prompt(int(target))
        self.finished = True
        session.stage.show(Scene(focus=Tile(text("thanks"), "👍")))
        yield from pause(0.5)

    def _prompt(self, target: int) -> Script:
        session, stage, board = self._session, self._session.stage, self._board
        settings, item = session.setup.settings, board.items[target]
        paradigm, pace_s = board.layout.paradigm_for(settings.paradigm), max(PACE_S, settings.pace_s)
        groups = board.layout.groups(paradigm)
        session.submit(Round(board.layout, paradigm, "none", prompt=item.id))
        stage.show(Scene(focus=item.tile, heading=stage.language.text("prompt")))
        yield from pause(PROMPT_S - 0.5)
        tiles, heading = (
            tuple(each.tile for each in board.items),
            stage.language.text("prompt_short", item=item.label),
        )
        stage.show(Scene(tiles, board.layout, paradigm, heading=heading))
        yield from pause(0.5)
        order = schedules.prompted(groups, target, int(SCAN_S / pace_s), self._rng)[::-1]
        for _ in pause(SCAN_S):
            if order and stage.beat_due:
                code = order.pop()
                stage.beat(code, groups[code] if code else (), pace_s)
            yield
        yield from pause(AFTER_S)
        session.submit(Abandon())
