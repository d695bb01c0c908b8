"""When a patient answers a cue, within the limits of a real one."""

from dataclasses import dataclass, field

import numpy as np

from models.rules.adaptive import RECOVERY_S

AFTER_SELECTION_S = 0.5  # A patient who has just seen a selection ignores cues for this long.
QUICKEST_S = 0.15  # No blink peaks sooner after its cue, however the random latency falls.


@dataclass
class Responder:
    """The timing of a simulated patient's answers. All times are in seconds, on the caller's clock."""

    rng: np.random.Generator
    latency_s: float = 0.6  # This is the mean time from a cue to its blink's peak.
    jitter_s: float = 0.08  # This is the standard deviation of that time.
    missed: float = 0.05  # This share of the wanted cues gets no answer.
    recovery_s: float = 0.45  # No two deliberate blinks are closer.
    _answered_s: float = field(default=-np.inf, init=False)  # The last of those peaked then.
    _able_s: float = field(default=-np.inf, init=False)  # No cue before this time is answered.

    def restart(self) -> None:
        """The clock begins again, with the patient rested."""
        self._answered_s = self._able_s = -np.inf

    def saw_selection(self, time_s: float) -> None:
        """Have the patient take in a selection that was shown at this time."""
        self._able_s = max(self._able_s, time_s + AFTER_SELECTION_S)

    def blinked(self, peak_s: float) -> None:
        """The patient blinks on purpose then, as in a gesture, and must recover from that too."""
        self._answered_s = max(self._answered_s, peak_s)

    def answer(self, cue_s: float) -> float | None:
        """The peak of the blink that answers a wanted cue, if there is one."""
        if cue_s < self._able_s or self.rng.random() < self.missed:
            return None
        peak_s = cue_s + max(QUICKEST_S, self.rng.normal(self.latency_s, self.jitter_s))
        if peak_s < self._answered_s + self.recovery_s:
            return None
        self._able_s = cue_s + RECOVERY_S
        self._answered_s = peak_s
        return peak_s
