"""When a patient answers a cue, within the limits of a real one."""

from dataclasses import dataclass, field

import numpy as np

RECOVERY_S = 0.65
AFTER_SELECTION_S = 0.5


@dataclass
class Responder:
    rng: np.random.Generator
    latency_s: float = 0.6  # from the cue to the blink's peak
    jitter_s: float = 0.08
    missed: float = 0.05
    _able_s: float = field(default=-np.inf, init=False)

    def saw_selection(self, time_s: float) -> None:
        self._able_s = max(self._able_s, time_s + AFTER_SELECTION_S)

    def answer(self, cue_s: float) -> float | None:
        """The peak of the blink that answers a wanted cue, if there is one."""
        if cue_s < self._able_s or self.rng.random() < self.missed:
            return None
        self._able_s = cue_s + RECOVERY_S
        return cue_s + max(0.15, self.rng.normal(self.latency_s, self.jitter_s))
