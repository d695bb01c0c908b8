"""Joins a schedule to the engine for one round."""

import numpy as np

from assist.engine.engine import Engine
from assist.engine.inputs import Round
from assist.settings import Settings
from models.model import Model
from stimulus import schedules
from stimulus.layout import Layout

VOTE_PACE_S = 1.0
SPOKEN_PACE_S = 1.1
VOTE_REPETITIONS = 10
STUDY = {"single": (3.27, 15), "matrix": (1.87, 20)}  # pace_s and repetitions


def paradigm_for(layout: Layout, settings: Settings) -> str:
    """A whole row cannot be spoken."""
    return layout.paradigm_for("single" if settings.spoken_cues else settings.paradigm)


def usual_pace_s(settings: Settings, model: Model, paradigm: str) -> float:
    """The time between cues, before the patient's own slower and faster."""
    if settings.pace_s:
        return settings.pace_s
    if settings.preset == "study":
        return STUDY[paradigm][0]
    if settings.spoken_cues:
        return max(SPOKEN_PACE_S, model.person.pace_s)
    if settings.rule == "vote":
        return VOTE_PACE_S
    return max(model.person.pace_s, schedules.FASTEST_PACE_S)


class Scanner:
    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        model: Model,
        rng: np.random.Generator,
        engaged: bool = False,
        prior: tuple[float, ...] = (),
        slowness: float = 1.0,
    ) -> None:
        self.paradigm = paradigm_for(layout, settings)
        self.groups = layout.groups(self.paradigm)
        self.pace_s = max(schedules.LEAST_GAP_S, slowness * usual_pace_s(settings, model, self.paradigm))
        lasts_s = min(self.pace_s, schedules.hold_s(self.pace_s))
        # A slip in spelling is not spoken, and costs one undo.
        letters = [i for i, item in enumerate(layout.items) if prior and engaged and item != "speak"]
        self.round = Round(
            layout,
            self.paradigm,
            settings.rule,
            lasts_s,
            settings.caution,
            engaged,
            prior,
            forgiving=tuple(letters),
        )
        self._schedule = schedules.Informative(self.groups, len(layout.items), self.pace_s, rng)
        usual = STUDY[self.paradigm][1] if settings.preset == "study" else VOTE_REPETITIONS
        vote = settings.rule == "vote"
        self._order = schedules.shuffled(self.groups, settings.repetitions or usual, rng) if vote else []
        self._beats = 0

    @property
    def finished(self) -> bool:
        """Whether a vote has had all its cues. The adaptive rule goes on until it selects."""
        return self.round.rule == "vote" and self._beats >= len(self._order)

    def next_code(self, engine: Engine) -> int | None:
        """The cue for the next beat, or None to leave it empty."""
        self._beats += 1
        if self.round.rule == "vote":
            return self._order[self._beats - 1]
        odds = engine.outlook()
        return None if odds is None else self._schedule.next_code(odds, self._beats * self.pace_s)
