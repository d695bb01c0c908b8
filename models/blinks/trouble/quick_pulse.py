"""Finds a pulse at the pace of a call by the trace's autocorrelation, without looking for its beats.

Such a pulse leaves no quiet between its beats. So it raises the background until they are missed, and no
chain of peaks can follow it. An even call repeats itself as well, but it is over sooner.
"""

from collections import deque

import numpy as np

from models.blinks.median import median
from models.blinks.trouble.rhythm import Rhythm
from models.conditioning import FRAME_HZ

WINDOW_FRAMES = 250  # is correlated at each review; breathing sways the pulse too much over a longer stretch
KEPT_WINDOWS = 30  # 15 s; a call has rung long before
PARTS = 3  # each of so many parts of that time must repeat itself, so that a run which has just begun fails
LAGS = np.arange(28, 66)  # the periods that could make a quick call, in frames
STEP_FRAMES = 5  # the trace's change over so many is correlated, which leaves out drift
RAISED_UV = 10.0  # under a lower background, a pulse's beats are found one by one
MIN_CORRELATION = 0.55  # real EEG, awake or sedated, was not seen to keep up more than 0.4
HELD_SHARE = 0.75  # of that and of the least size is enough for a known pulse, since movements blur it

_UNCORRELATED = np.zeros(len(LAGS))


class QuickPulse:
    """Follows one trace, twice a second."""

    def __init__(self) -> None:
        self.rhythm: Rhythm | None = None
        self._correlations: deque[np.ndarray] = deque(maxlen=KEPT_WINDOWS)  # each (lags,)
        self._sizes_uv: deque[float] = deque(maxlen=KEPT_WINDOWS)  # a call does not raise their median

    def review(self, now_s: float, trace_uv: np.ndarray, noise_uv: float, floor_uv: float) -> Rhythm | None:
        """Take the trace (frames,) until now. Gives the pulse if it is new, and taller than `floor_uv`."""
        if self.rhythm and not self.rhythm.lasts(now_s):
            self.rhythm = None
        if not RAISED_UV < noise_uv < np.inf:
            self._correlations.append(_UNCORRELATED)
            self._sizes_uv.append(0.0)
            return None
        window_uv = trace_uv[-WINDOW_FRAMES:]
        self._correlations.append(_autocorrelation(window_uv))
        if len(self._correlations) < PARTS:
            return None

        known = self.rhythm
        parts = [part.mean(axis=0) for part in np.array_split(np.array(self._correlations), PARTS)]
        correlations = np.mean(parts, axis=0) if known else np.min(parts, axis=0)
        period = int(LAGS[correlations.argmax()])
        cycle_uv = median(window_uv[WINDOW_FRAMES % period :].reshape(-1, period).T)
        self._sizes_uv.append(float(np.ptp(cycle_uv)))
        size_uv = float(median(np.array(self._sizes_uv)))
        share = HELD_SHARE if known else 1.0
        if correlations.max() < share * MIN_CORRELATION or size_uv < share * floor_uv:
            return None

        beat_ago_s = (period - 1 - int(np.abs(cycle_uv - median(cycle_uv)).argmax())) / FRAME_HZ
        since_s = known.since_s if known else now_s - WINDOW_FRAMES / FRAME_HZ - len(self._correlations) / 2
        self.rhythm = Rhythm(since_s, now_s - beat_ago_s, period / FRAME_HZ, size_uv)
        return None if known else self.rhythm


def _autocorrelation(window_uv: np.ndarray) -> np.ndarray:
    """At each of LAGS."""
    change_uv = window_uv[STEP_FRAMES:] - window_uv[:-STEP_FRAMES]
    # Clipping keeps a blink from outweighing the beats.
    reach_uv = np.sort(np.abs(change_uv))[3 * len(change_uv) // 4]
    change_uv = change_uv.clip(-reach_uv, reach_uv)
    sums = np.correlate(change_uv, change_uv, "full")[len(change_uv) - 1 :]
    means = sums / np.arange(len(sums), 0, -1)
    return means[LAGS] / means[0] if means[0] else _UNCORRELATED
