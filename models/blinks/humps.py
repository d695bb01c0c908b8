"""Finds humps, the rise and fall of either sign that a blink makes. Geometry only; no judgement."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

SMOOTHING = np.convolve(np.ones(5), [1, 2, 1]) / 20  # about 8 Hz, with nulls at mains' aliases
RISE_FRAMES = 45  # the slowest closing
HOLD_FRAMES = 300  # the longest closure
EDGE_FRAMES = 30
FALL_SHARE = 0.3  # of the height, within one edge
LOOK_BACK = EDGE_FRAMES + RISE_FRAMES + HOLD_FRAMES + 2


@dataclass(frozen=True)
class Hump:
    """Frame positions. `start` and `end` are where the signal crosses half the height."""

    sign: int
    foot: int
    start: float
    peak: int
    end: float
    height_uv: float

    @property
    def known_at(self) -> int:
        return int(self.end) + 1


def find_humps(trace_uv: np.ndarray, least_uv: np.ndarray, first: int) -> tuple[list[Hump], int]:
    """Humps that rise to a peak at `first` or later, by at least `least_uv` (frames,).

    Also gives the earliest peak whose fate is still open, which is where to look from next.
    """
    slope = np.diff(trace_uv[first - 1 :])
    turns = np.flatnonzero((slope[:-1] > 0) != (slope[1:] > 0))
    peaks, signs = turns + first, np.where(slope[turns] > 0, 1, -1)
    resume = max(first, len(trace_uv) - 1)
    before = trace_uv[peaks[:, None] - np.arange(RISE_FRAMES + 1)] * signs[:, None]
    # A rise begins after the last moment that was higher still.
    before[np.maximum.accumulate(before, axis=1) > before[:, :1]] = np.inf
    rise_uv = before[:, 0] - before.min(axis=1)
    tall = rise_uv > least_uv[peaks]
    if not tall.any():
        return [], resume
    peaks, signs, before = peaks[tall], signs[tall], before[tall]
    foot_uv = before.min(axis=1, keepdims=True)

    ahead = peaks[:, None] + np.arange(HOLD_FRAMES)
    after = trace_uv[np.minimum(ahead, len(trace_uv) - 1)] * signs[:, None] - foot_uv
    top_uv = np.maximum.accumulate(after, axis=1)
    # The signal of a held closure sags, so the end is a quick fall, and not merely a low level.
    recent_uv = maximum_filter1d(after, EDGE_FRAMES, axis=1, mode="nearest", origin=(EDGE_FRAMES - 1) // 2)
    fallen = (after < top_uv / 2) & (recent_uv - after > FALL_SHARE * top_uv)
    sunk = after < -top_uv / 4
    ends = (fallen | sunk).argmax(axis=1)
    still_open = (ends == 0) & (ahead[:, -1] >= len(trace_uv))
    if still_open.any():
        resume = int(peaks[still_open][0])
    humps = []
    for i in np.flatnonzero(fallen[np.arange(len(ends)), ends]):
        end, sign, height_uv = int(ends[i]), int(signs[i]), float(top_uv[i, ends[i]])
        foot, last = int(peaks[i] - before[i].argmin()), int(peaks[i]) + end
        shape = trace_uv[foot : last + 1] * sign - foot_uv[i, 0]
        peak = int(shape.argmax())
        half_uv = height_uv / 2
        low = int(np.flatnonzero(shape[:peak] < half_uv)[-1])
        humps.append(
            Hump(
                sign,
                foot,
                start=foot + low + float((half_uv - shape[low]) / (shape[low + 1] - shape[low])),
                peak=foot + peak,
                end=last
                - 1
                + min(max(float(shape[-2] - half_uv) / max(shape[-2] - shape[-1], 1e-9), 0), 0.999),
                height_uv=height_uv,
            )
        )
    return humps, resume
