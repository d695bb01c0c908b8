"""Detects a call by its waveform alone, whatever has been learnt of the person.

A call is a train of like spikes that leave the resting level one way, at uneven gaps. Brain waves, a tremor
and swinging eyes spend as long on each side, and a pulse keeps time. None of that depends on the size or the
sign of the signal, or on which electrodes work.
"""

from collections import deque
from statistics import median

import numpy as np

from models.blinks.detection.deflections import SPIKE_DUTY, Peak, duty_cycle

TRAIN_S = 7.5  # of spikes make a call. It is longer than the usual call, since no blink is checked here
SHORTEST_GAP_S = 0.2  # lids are no quicker
LONGEST_GAP_S = 0.62  # slower spikes are too often a pulse
ALIKE_TIMES = 2.2  # a spike is within this factor of the last few
MIN_DUTY = 0.14  # a narrower spike comes from the heart or from an electrode
MAX_SPREAD = 0.36  # the standard deviation of the log sizes; the random swings of a loose lead have more
UNEVEN_S = 0.02  # the median change from one gap to the next; a pulse has less


class SpikeTrain:
    """Follows the peaks of one sign at one electrode."""

    def __init__(self) -> None:
        self._last_s = -np.inf
        self._sizes_uv: deque[float] = deque(maxlen=10)
        self._gaps_s: deque[float] = deque(maxlen=15)
        self._kept_up_s = 0.0
        self._judged = False

    def add_peak(self, peak: Peak, time_s: float, trace_uv: np.ndarray, in_rhythm: bool) -> bool:
        """Whether this peak of a trace (frames,) completes a call.

        A long train calls only once, and none does while the signal is `in_rhythm` with a pulse or a tremor.
        """
        gap_s = time_s - self._last_s
        usual_uv = median(self._sizes_uv or [peak.size_uv])
        if gap_s < SHORTEST_GAP_S or (gap_s < LONGEST_GAP_S and peak.size_uv < usual_uv / ALIKE_TIMES):
            return False
        self._last_s = time_s
        follows = gap_s < LONGEST_GAP_S and peak.size_uv < usual_uv * ALIKE_TIMES
        is_spike = follows and MIN_DUTY < duty_cycle(trace_uv, peak, gap_s) < SPIKE_DUTY
        self._kept_up_s = min(self._kept_up_s + (gap_s if is_spike else -gap_s), TRAIN_S)
        if self._kept_up_s <= 0:
            self._kept_up_s = 0.0
            self._judged = False
            self._sizes_uv.clear()
        self._sizes_uv.append(peak.size_uv)
        self._gaps_s.append(gap_s)
        if self._kept_up_s < TRAIN_S or self._judged or in_rhythm:
            return False
        if np.std(np.log(self._sizes_uv)) > MAX_SPREAD:
            return False
        self._judged = True
        return bool(np.median(np.abs(np.diff(self._gaps_s))) > UNEVEN_S)
