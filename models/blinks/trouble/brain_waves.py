"""Tells the waves of the brain from blinks: those of sedation and sleep, and bursts of theta or alpha.

One such wave can have the size and the shape of a faint blink. But lids move the trace one way, now and
then, and no faster than five times a second. The brain swings it both ways, keeps on, and is often faster.
"""

from collections import deque
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from models.blinks.detection.deflections import Peak
from models.conditioning import FRAME_HZ

# A trace is measured span by span. A span's swing is the lesser of its largest peak and its largest trough.
SPAN_FRAMES = 2 * FRAME_HZ  # holds a whole slow wave
KEPT_SPANS = 30  # a minute, which bridges the quiet between two bursts
LARGER_SPANS = 8  # the waves' size is the swing that so many spans reach; a call that is missed fills six
WAKING_UV = 27.0  # waves up to this size are a waking EEG, for which the background allows
SUBSIDED_UV = 20.0  # larger waves must sink to this size before they are over, since they wax and wane
WRONG_SIGN_SPANS = 3  # the lower size also holds if so many kept spans had a "blink" of the wrong sign
STRAY_WRONG_SIGN_SPANS = 1  # so many are a glance or a jolt, and cast no doubt on the blinks
LARGEST_UV = 150.0  # a larger swing is a movement, which says nothing of the brain

# The brain's peaks and troughs are alike in size. Faint blinks that are missed swing too, but are lopsided.
# Were they taken for waves, more would be refused, and those would keep up the waves' size for ever.
LOPSIDED_TIMES = 1.3  # one side over the other; under anaesthesia it is less for nine tenths of the time
DOMINANT_LOPSIDED_TIMES = 1.6  # while hardly a blink is detected; anaesthesia was not seen to reach it

# What is asked of a blink among larger waves.
CLEAR_TIMES = 3.0  # its height over the waves' size, since the largest of them have over twice that size
MAX_THRESHOLD_UV = 130.0  # no more is ever asked, so that an ordinary blink is always detected
AWAKE_SPANS = 8  # with blinks in so many of the kept spans, the waves are not what the carer need hear of

# A burst is peaks that follow each other more quickly than lids can.
QUICK_GAP_FRAMES = 18  # the peaks of the quickest double blink are 20 frames apart
BURST_SHARE = 0.35  # lower peaks, as a share of the one that is judged, cannot have made it
BURST_REACH_FRAMES = 100  # the peaks of a burst are sought so far back, since it is uneven
BURST_GAPS = 3  # so many quick gaps make a burst; fewer spoil only their own peak, since a blink may stumble
WARY_SPANS = 150  # for five minutes after large waves one gap is enough, since people come round restlessly


class BrainWaves:
    """Measures the waves between the blinks on one trace, and says how tall a blink must be among them."""

    def __init__(self) -> None:
        self.threshold_uv = 0.0  # the height that a blink needs; 0 on a waking EEG
        self.dominant = False  # whether there are large waves and hardly any blinks, as in sedation or sleep
        # The largest peak and the largest trough of each of the last spans; both are 0 for a true blink.
        self._extremes_uv: deque[tuple[float, float]] = deque(maxlen=KEPT_SPANS)
        self._blinked: deque[bool] = deque(maxlen=KEPT_SPANS)  # for each of the last spans
        self._wrong_sign: deque[bool] = deque(maxlen=KEPT_SPANS)  # likewise
        self._largest_uv = {1: 0.0, -1: 0.0}  # by sign, in the present span
        self._has_blink = False
        self._has_wrong_sign = False
        self._wary_spans = 0  # that are left

    @property
    def _is_one_way(self) -> bool:
        """Whether the last minute's blinks were true ones, to judge by how few had the wrong sign."""
        return sum(self._wrong_sign) <= STRAY_WRONG_SIGN_SPANS

    def add_peak(self, peak: Peak) -> None:
        """Take a peak of the present span."""
        self._largest_uv[peak.sign] = max(self._largest_uv[peak.sign], peak.size_uv)

    def note_blink(self) -> None:
        """Leave the present span out, so that the troughs between quick blinks never count as waves."""
        self._has_blink = True

    def note_wrong_sign(self) -> None:
        """Take note of what would have been a blink but for its sign, as half of the brain's waves are."""
        self._has_wrong_sign = True

    def end_span(self, spoilt: bool) -> None:
        """Call every SPAN_FRAMES. A span is `spoilt` if its swing is known to have another cause."""
        swing_uv = min(self._largest_uv.values())
        if not (self._has_blink or spoilt or swing_uv > LARGEST_UV):
            self._extremes_uv.append((self._largest_uv[1], self._largest_uv[-1]))
        elif self._has_blink and self._is_one_way:
            # Otherwise the few blinks that are missed would be all that is kept of someone who blinks often.
            self._extremes_uv.append((0.0, 0.0))
        self._blinked.append(self._has_blink)
        self._wrong_sign.append(self._has_wrong_sign)
        self._has_wrong_sign = False
        self._largest_uv = {1: 0.0, -1: 0.0}
        self._has_blink = False

        size_uv = self._size_uv()
        suspected = self.dominant or sum(self._wrong_sign) >= WRONG_SIGN_SPANS
        large = size_uv > (SUBSIDED_UV if suspected else WAKING_UV)
        self.threshold_uv = min(CLEAR_TIMES * size_uv, MAX_THRESHOLD_UV) if large else 0.0
        self._wary_spans = WARY_SPANS if large else max(self._wary_spans - 1, 0)
        # It begins with fewer blinks than it ends with, so that the verdict does not flicker.
        awake_spans = AWAKE_SPANS if self.dominant else AWAKE_SPANS // 2
        self.dominant = large and sum(self._blinked) < awake_spans

    def _size_uv(self) -> float:
        """The size of the waves in the kept spans, or 0 if what swings there is not the brain."""
        if len(self._extremes_uv) < LARGER_SPANS:
            return 0.0
        sides_uv = [sorted(side_uv)[-LARGER_SPANS] for side_uv in zip(*self._extremes_uv, strict=True)]
        max_times = DOMINANT_LOPSIDED_TIMES if self.dominant else LOPSIDED_TIMES
        if max(sides_uv) > max_times * min(sides_uv):
            return 0.0
        return sorted(map(min, self._extremes_uv))[-LARGER_SPANS]

    def in_burst(self, trace_uv: np.ndarray, peak: Peak) -> bool:
        """Whether this peak of a trace (frames,) is one of a burst that is too quick for lids."""
        recent_uv = peak.sign * trace_uv[peak.column - BURST_REACH_FRAMES : peak.known_at + 1]
        columns = find_peaks(recent_uv, prominence=BURST_SHARE * peak.size_uv)[0].tolist()
        quick = [column for last, column in pairwise(columns) if column - last < QUICK_GAP_FRAMES]
        burst_gaps = 1 if self._wary_spans else BURST_GAPS
        return BURST_REACH_FRAMES in quick or len(quick) >= burst_gaps
