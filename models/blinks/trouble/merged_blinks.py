"""Knows wide blinks that follow each other so closely that the lids never open fully.

Their peaks are shallow and even, as those of brain waves or of a tremor are. But waves swing about the level
before them, and these lift the whole trace off it. The high-pass filter soon removes the lift, so it is
measured as the run begins, and kept until the run pauses.
"""

import numpy as np

from models.blinks.detection.shapes import MIN_UV
from models.blinks.median import median
from models.blinks.trouble.rhythm import LONGEST_CALL_S, PAUSE_S, Beat
from models.conditioning import FRAME_HZ

LIFT_FRAMES = 150  # of the run, and of the rest before it; a lone blink does not move the median of so many
LIFT_SHARE = 0.5  # of the peaks' size; waves and tremors have next to none
LIFT_TIMES = 5.0  # the rest's median deviation; a steady drift lifts the trace by four times that
OPENING_SHARE = 0.3  # of the lift; a lower peak is a ripple, such as a movement of the head leaves


class MergedBlinks:
    """Follows the peaks that have the sign of this person's blinks."""

    def __init__(self) -> None:
        self.until_s = -np.inf  # when the last run is over, unless another peak comes
        self._began_s = -np.inf
        self._lift_uv = 0.0
        self._peaks: list[Beat] = []  # of the last span

    def lift_uv(self, time_s: float, size_uv: float) -> float:
        """How far such a run holds the trace off its rest, or 0 if this peak belongs to none."""
        return self._lift_uv if time_s < self.until_s and size_uv > OPENING_SHARE * self._lift_uv else 0.0

    def add_peak(self, peak: Beat, trace_uv: np.ndarray) -> None:
        """Take a peak. `trace_uv` (frames,) ends at it, and is turned so that it points upwards."""
        since_s = peak.time_s - LIFT_FRAMES / FRAME_HZ
        self._peaks = [each for each in self._peaks if each.time_s > since_s] + [peak]
        if peak.time_s >= self.until_s:
            if len(self._peaks) < 2:
                return
            rest_uv, run_uv = trace_uv[-2 * LIFT_FRAMES :].reshape(2, -1)
            level_uv = median(rest_uv)
            lift_uv = float(median(run_uv) - level_uv)
            size_uv = median(np.array([each.size_uv for each in self._peaks]))
            if lift_uv < max(MIN_UV, LIFT_SHARE * size_uv, LIFT_TIMES * median(np.abs(rest_uv - level_uv))):
                return
            self._began_s = since_s
            self._lift_uv = lift_uv
        self.until_s = min(peak.time_s + PAUSE_S, self._began_s + LONGEST_CALL_S)
