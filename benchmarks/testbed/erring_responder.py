"""When a patient who errs answers: real reaction times, lapses, and answers to the wrong cue."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from assist.simulation.responder import Responder
from testbed import harness

# Of the wanted cues that come this soon after an answer, this share is missed.
TIRED_S = 1.0
TIRED_MISSES = 0.2
# This share of the unwanted cues is answered by mistake.
STRAY_SHARE = 0.01


@cache
def reaction_times(path: Path) -> list[np.ndarray]:
    """Each person's reaction times, in seconds and in order. A miss is NaN."""
    people: dict[str, list[float]] = {}
    with harness.require(path).open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            people.setdefault(row["person"], []).append(float(row["reaction_s"] or "nan"))
    return [np.array(own) for own in people.values()]


class ErringResponder(Responder):
    """Answers after one person's real reaction times, in their real order, and makes mistakes.

    A delay of the patient's own brings the median of `reactions_s` to `latency_s`. They are stretched about
    it as far as `jitter_s` exceeds its default.
    """

    def __init__(self, rng: np.random.Generator, reactions_s: np.ndarray) -> None:
        super().__init__(rng)
        self._offsets_s = reactions_s - np.nanmedian(reactions_s)
        self._turn = int(rng.integers(len(reactions_s)))

    def answer(self, cue_s: float) -> float | None:
        """When the blink that answers a wanted cue peaks, or None if the cue is missed."""
        self._turn += 1
        offset_s = float(self._offsets_s[self._turn % len(self._offsets_s)])
        peak_s = cue_s + self.latency_s + offset_s * self.jitter_s / Responder.jitter_s
        tired = cue_s < self._answered_s + TIRED_S and self.rng.random() < TIRED_MISSES
        # A miss in the real reaction times is NaN, which fails this comparison too.
        able = peak_s > self._answered_s + self.recovery_s
        distracted = cue_s < self._able_s
        if tired or distracted or not able:
            return None
        self._answered_s = peak_s
        return peak_s

    def stray(self, cue_s: float) -> float | None:
        """The peak of a blink that answers an unwanted cue, if there is one."""
        return self.answer(cue_s) if self.rng.random() < STRAY_SHARE else None
