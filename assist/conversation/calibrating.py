"""The script of a calibration: a quiet spell, then prompted choices."""

import numpy as np

from assist.conversation.scanning import SPOKEN_PACE_S, paradigm_for
from assist.engine.inputs import Abandon, Rehearse, Round
from assist.session.session import Script, Session, pause
from assist.sound.voice import Voice
from stimulus import schedules
from stimulus.boards.board import Board
from stimulus.scene import Scene, Tile

QUIET_S = 8.0
PROMPTS = 6
PROMPT_S = 2.5
SCAN_S = 9.5
AFTER_S = 2.0  # the last answer is still to come
PACE_S = 0.5
TRY_S = {"wake": 6.5, "call": 9.0}
SIGNAL_WAIT_S = 15.0


class Calibrating:
    def __init__(self, session: Session, board: Board, voice: Voice) -> None:
        self._session, self._board, self._voice = session, board, voice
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
        self._voice.say(text("relax"))
        yield from pause(QUIET_S)
        for target in np.resize(self._rng.permutation(len(board.items)), PROMPTS):
            yield from self._prompt(int(target))
        for gesture, try_s in TRY_S.items():
            session.submit(Rehearse(gesture))
            session.stage.show(Scene(focus=Tile(text(f"try_{gesture}"))))
            self._voice.cue(text(f"try_{gesture}"))
            yield from pause(try_s)
        self.finished = True
        session.stage.show(Scene(focus=Tile(text("thanks"), "👍")))
        yield from pause(0.5)

    def _prompt(self, target: int) -> Script:
        session, stage, board = self._session, self._session.stage, self._board
        settings, item = session.setup.settings, board.items[target]
        paradigm, pace_s = (
            paradigm_for(board.layout, settings),
            max(PACE_S, settings.pace_s, SPOKEN_PACE_S * settings.spoken_cues),
        )
        groups = board.layout.groups(paradigm)
        session.submit(Round(board.layout, paradigm, "none", prompt=item.id))
        stage.show(Scene(focus=item.tile, heading=stage.language.text("prompt")))
        self._voice.say(stage.language.text("prompt_short", item=item.label))
        yield from pause(PROMPT_S - 0.5)
        tiles, heading = (
            tuple(each.tile for each in board.items),
            stage.language.text("prompt_short", item=item.label),
        )
        stage.show(Scene(tiles, board.layout, paradigm, heading=heading))
        yield from pause(0.5)
        order = schedules.prompted(groups, target, SCAN_S, pace_s, self._rng)[::-1]
        for _ in pause(SCAN_S):
            if order and stage.beat_due:
                code = order.pop()
                stage.beat(code, groups[code] if code else (), pace_s)
            yield
        yield from pause(AFTER_S)
        session.submit(Abandon())
