"""Joins a schedule to the engine for one round."""

import numpy as np

from assist.conversation.meaning.speller import SPOKEN
from assist.engine.engine import Engine
from assist.engine.inputs import Round
from assist.settings import Settings
from models.blinks.learning.tempo import Tempo
from models.model import Model
from stimulus import schedules
from stimulus.boards.board import Board
from stimulus.layout import MAX_SINGLES, Layout
from stimulus.scene import Scene

VOTE_PACE_S = 1.0  # as long as an epoch, so that each answer belongs to one cue
SPOKEN_PACE_S = 1.1  # a label takes about a second to say
SPELLING_CAUTION = 1  # steps more, since Speak has a chance to go wrong after every word
VOTE_REPETITIONS = 10  # enough for Fisher's test to stand a few missed cues and many natural blinks
# The original study's, by paradigm.
STUDY_PACE_S = {"single": 3.27, "matrix": 1.87}
STUDY_REPETITIONS = {"single": 15, "matrix": 20}


def paradigm_for(layout: Layout, settings: Settings) -> str:
    """The paradigm in which to cue this board. Spoken cues come singly, since a row cannot be spoken."""
    return layout.paradigm_for("single" if settings.spoken_cues else settings.paradigm)


def scene_of(board: Board, settings: Settings) -> Scene:
    """The board stays steady, unless the study's large pictures are asked for."""
    paradigm = paradigm_for(board.layout, settings)
    large = paradigm == "single" and (settings.paradigm == "single" or settings.preset == "study")
    return Scene(tuple(item.tile for item in board.items), board.layout, paradigm, large=large)


def usual_pace_s(settings: Settings, model: Model, tempo: Tempo, paradigm: str) -> float:
    """The time between cues, before the patient's own slower and faster."""
    if settings.pace_s:
        return settings.pace_s
    if settings.preset == "study":
        return STUDY_PACE_S[paradigm]
    # A classifier of the epochs at the cues cannot tell apart cues that are closer than it was trained on.
    own_s = max(tempo.pace_s, model.person.pace_s if model.scores_cues else 0)
    if settings.spoken_cues:
        return max(SPOKEN_PACE_S, own_s)
    return VOTE_PACE_S * tempo.stretch if settings.rule == "vote" else own_s


def _cues_sets(layout: Layout, settings: Settings) -> bool:
    """Whether spelling may mark any keys together. Any other wish in the settings rules that out.

    So do a few large keys, since marking several of them would make the screen flash.
    """
    by_default = (
        settings.paradigm == "auto" and settings.preset != "study" and len(layout.items) > MAX_SINGLES
    )
    return by_default and settings.rule == "adaptive" and not settings.spoken_cues


class Scanner:
    """Plans the `round` for the engine, and then gives its cues. `slowness` multiplies the usual pace."""

    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        engine: Engine,
        rng: np.random.Generator,
        engaged: bool = False,
        prior: tuple[float, ...] = (),
        slowness: float = 1.0,
        spelling: bool = False,
    ) -> None:
        cues_sets = spelling and _cues_sets(layout, settings)
        self.paradigm = "sets" if cues_sets else paradigm_for(layout, settings)
        self.groups = layout.groups(self.paradigm)
        self._engine = engine
        self._settings = settings
        self._slowness = slowness
        self._model = engine.model
        self.pace_s = self._pace_for(self._model.person.tempo)
        lasts_s = min(self.pace_s, schedules.hold_s(self.pace_s))
        # A slip in spelling is not spoken, and costs one undo.
        letters = [i for i, item in enumerate(layout.items) if spelling and engaged and item not in SPOKEN]
        self.round = Round(
            layout,
            self.paradigm,
            settings.rule,
            lasts_s,
            settings.caution + SPELLING_CAUTION if spelling else settings.caution,
            engaged,
            prior,
            forgiving=tuple(letters),
        )
        self._schedule = schedules.InformativeSchedule(self.groups, len(layout.items), rng)
        self._sets = schedules.SetSchedule(len(layout.items), rng)
        self._order: list[int] = []  # of a vote's codes
        if settings.rule == "vote":
            usual = STUDY_REPETITIONS[self.paradigm] if settings.preset == "study" else VOTE_REPETITIONS
            self._order = schedules.shuffled(self.groups, settings.repetitions or usual, rng)
        self._beats = 0
        self._now_s = 0.0  # of the last beat, from the round's start

    def _pace_for(self, tempo: Tempo) -> float:
        usual_s = usual_pace_s(self._settings, self._model, tempo, self.paradigm)
        return max(schedules.MIN_GAP_S, self._slowness * usual_s)

    @property
    def finished(self) -> bool:
        """Whether a vote has had all its cues. The adaptive rule goes on until it selects."""
        return self.round.rule == "vote" and self._beats >= len(self._order)

    def next_cue(self) -> tuple[int | None, tuple[int, ...]]:
        """The next beat's code and items. No code leaves it empty. `pace_s` is then the time to the next."""
        self._beats += 1
        if self.round.rule == "vote":
            return self._with_items(self._order[self._beats - 1])
        cue_odds = self._engine.cue_odds()
        if not cue_odds:
            return self._with_items(None)
        odds, total = cue_odds
        tempo = self._engine.tempo
        self._now_s += self.pace_s
        self.pace_s = self._pace_for(tempo)
        timing = schedules.BeatTiming(self._now_s, self.pace_s, tempo.retest_s)
        if self.paradigm != "sets":
            return self._with_items(self._schedule.next_code(odds, timing))
        items = self._sets.next_items(odds, total, timing)
        return (self.round.layout.code_of(items) if items else None), items

    def _with_items(self, code: int | None) -> tuple[int | None, tuple[int, ...]]:
        return code, (self.groups[code] if code else ())
