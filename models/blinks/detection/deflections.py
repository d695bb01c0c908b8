"""Finds the two things on a trace that may be a blink, by geometry alone.

A deflection is a whole excursion of either sign: a rise from a foot, perhaps a hold, and a quick fall.
A peak is any sharp turn, wherever it starts from. Positions are columns of the trace, a frame each.
"""

from collections.abc import Sequence
from statistics import fmean, pstdev
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from models.conditioning import FRAME_HZ

RISE_FRAMES = 45  # the slowest closing of the lids
HOLD_FRAMES = 300  # the longest closure
EDGE_FRAMES = 30  # lids close or open within this
FALL_SHARE = 0.3  # a deflection ends with a fall of this share of its height, within one edge
SUNK_SHARE = 0.25  # a rise that sinks by this share below its foot, with no quick fall, was only drift
BEFORE_FRAMES = 60  # so much of what came before a deflection is judged with it
HISTORY_FRAMES = 2 * BEFORE_FRAMES + RISE_FRAMES + HOLD_FRAMES  # how far back any judgement reaches
PEAKS_APART_FRAMES = 7  # two peaks that are closer are one
FLANK_FRAMES = 22  # the closing or the opening of a quick blink fits in this
CYCLE_FRAMES = 90  # peaks that are further apart belong to no one run
SPIKE_DUTY = 0.47  # waves have a duty cycle of 0.5, and quick blinks 0.25 to 0.45
TROUGH_DUTY = 0.63  # the spaces between narrow blinks have more than this


class Deflection(NamedTuple):
    """A rise and a fall, such as a blink makes. "Rise" means away from the resting level, either way."""

    sign: int  # 1 if it points upwards, and -1 if downwards
    foot: int  # where the rise begins
    start: float  # where the rise crosses half the height
    peak: int
    end: float  # where the fall crosses half the height
    height_uv: float  # from the foot to the peak, always positive

    @property
    def known_at(self) -> int:
        """The first column at which it can be told that this is a deflection."""
        return int(self.end) + 1


class Peak(NamedTuple):
    """A quick rise and fall, wherever it starts from. Quick blinks run together, and show only as these."""

    known_at: int  # the column at which both flanks have been seen
    sign: int
    column: int
    size_uv: float  # the height of its shorter flank


def find_deflections(trace_uv: np.ndarray, min_uv: np.ndarray, first: int) -> tuple[list[Deflection], int]:
    """The deflections of a trace (frames,) that rise by more than `min_uv` (frames,).

    Only peaks at the column `first` or later are tried. The second result is the `first` for the next
    call: the earliest peak whose fate is still open.
    """
    slope = np.diff(trace_uv[first - 1 :])
    turns = np.flatnonzero((slope[:-1] > 0) != (slope[1:] > 0))
    peaks = turns + first
    signs = np.where(slope[turns] > 0, 1, -1)
    resume = max(first, len(trace_uv) - 1)

    # Each row runs backwards from one peak, turned so that the peak points upwards.
    before_uv = _stretches(trace_uv, peaks, signs, -np.arange(RISE_FRAMES + 1))
    # A rise begins after the last moment that was higher still.
    before_uv[np.logical_or.accumulate(before_uv > before_uv[:, :1], axis=1)] = np.inf
    feet = peaks - before_uv.argmin(axis=1)
    tall = (trace_uv[peaks] - trace_uv[feet]) * signs > min_uv[peaks]
    if not tall.any():
        return [], resume
    peaks, signs, feet = peaks[tall], signs[tall], feet[tall]

    # Nearly all end soon, so only the others are followed for as long as the longest closure.
    lasts = peaks.copy()
    fallen = np.zeros(len(peaks), bool)
    for n_frames in (RISE_FRAMES, HOLD_FRAMES):
        rows = np.flatnonzero(lasts == peaks)
        lasts[rows], fallen[rows] = _ends(trace_uv, peaks[rows], signs[rows], feet[rows], n_frames)
    still_open = (lasts == peaks) & (peaks + HOLD_FRAMES > len(trace_uv))
    if still_open.any():
        resume = int(peaks[still_open][0])
    found = np.stack([signs, feet, lasts], axis=1)[fallen].tolist()
    return [_measured(trace_uv, sign, foot, last) for sign, foot, last in found], resume


def _stretches(trace_uv: np.ndarray, columns: np.ndarray, signs: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """(columns, lags) of the trace round each column, times its sign. Past the end, the last frame holds."""
    # It is laid out lag by lag, since NumPy reduces many short rows far more quickly that way.
    return (trace_uv.take(lags[:, None] + columns, mode="clip") * signs.astype(float)).T


def _ends(
    trace_uv: np.ndarray, peaks: np.ndarray, signs: np.ndarray, feet: np.ndarray, n_frames: int
) -> tuple[np.ndarray, np.ndarray]:
    """Where each rise ends, or its peak if not within `n_frames`, and whether it ends by a fall."""
    # Each row runs forwards from one peak, measured from its foot.
    after_uv = _stretches(trace_uv, peaks, signs, np.arange(n_frames)) - (trace_uv[feet] * signs)[:, None]
    top_uv = np.maximum.accumulate(after_uv, axis=1)
    # The signal of a held closure sags, so the end is a quick fall, and not merely a low level.
    recent_uv = maximum_filter1d(after_uv, EDGE_FRAMES, axis=1, mode="nearest", origin=(EDGE_FRAMES - 1) // 2)
    fallen = (after_uv < top_uv / 2) & (recent_uv - after_uv > FALL_SHARE * top_uv)
    sunk = after_uv < -SUNK_SHARE * top_uv
    ends = (fallen | sunk).argmax(axis=1)
    return peaks + ends, fallen[np.arange(len(ends)), ends]


def _measured(trace_uv: np.ndarray, sign: int, foot: int, last: int) -> Deflection:
    """The deflection that rises from the column `foot`, and has fallen below half its height at `last`."""
    part_uv = trace_uv[foot : last + 1]
    wave_uv = (part_uv - part_uv[0] if sign > 0 else part_uv[0] - part_uv).tolist()
    height_uv = max(wave_uv)
    peak = low = wave_uv.index(height_uv)
    half_uv = height_uv / 2
    while wave_uv[low] >= half_uv:
        low -= 1
    start = foot + low + (half_uv - wave_uv[low]) / (wave_uv[low + 1] - wave_uv[low])
    end = last - 1 + _crossing(wave_uv[-2], wave_uv[-1], half_uv)
    return Deflection(sign, foot, start, foot + peak, end, height_uv)


def _crossing(above_uv: float, below_uv: float, level_uv: float) -> float:
    """How far between two frames a fall crosses a level: under 1, so that `known_at` is the second."""
    share = (above_uv - level_uv) / (above_uv - below_uv) if above_uv > below_uv else 0.0
    return min(max(share, 0.0), 0.999)


def duty_cycle(trace_uv: np.ndarray, peak: Peak, gap_s: float) -> float:
    """The share of the frames since the last peak, `gap_s` ago, that lie nearer the peaks than the trough."""
    cycle_uv = peak.sign * trace_uv[peak.column - max(1, round(gap_s * FRAME_HZ)) : peak.column + 1]
    n_frames = len(cycle_uv) - 1
    below_peaks_uv = cycle_uv - np.interp(np.arange(n_frames + 1), (0, n_frames), cycle_uv[::n_frames])
    return int(np.count_nonzero(below_peaks_uv[1:] > below_peaks_uv.min() / 2)) / n_frames


def swings_both_ways(duties: Sequence[float], standard_errors: float = 2.8) -> bool:
    """Whether cycles with these duty cycles may be waves. Blinks lie below 0.5 by more than chance."""
    chance = standard_errors * pstdev(duties) / len(duties) ** 0.5
    return min(SPIKE_DUTY, 0.5 - chance) < fmean(duties) < TROUGH_DUTY


def find_peaks(trace_uv: np.ndarray, min_uv: np.ndarray, first: int) -> list[Peak]:
    """The peaks of a trace (frames,), larger than `min_uv` (frames,), that are known from `first` on."""
    start = first - FLANK_FRAMES
    stop = len(trace_uv) - FLANK_FRAMES
    rising = np.diff(trace_uv[start - 1 : stop + 1]) > 0
    turns = np.flatnonzero(rising[:-1] != rising[1:])
    columns = turns + start
    signs = np.where(rising[turns], 1, -1)

    # Each row is centred on one turn, which points upwards.
    around_uv = _stretches(trace_uv, columns, signs, np.arange(-FLANK_FRAMES, FLANK_FRAMES + 1))
    top_uv = around_uv[:, FLANK_FRAMES]
    base_uv = np.maximum(around_uv[:, :FLANK_FRAMES].min(axis=1), around_uv[:, FLANK_FRAMES:].min(axis=1))
    sizes_uv = top_uv - base_uv
    near_uv = around_uv[:, FLANK_FRAMES - PEAKS_APART_FRAMES : FLANK_FRAMES + PEAKS_APART_FRAMES + 1]
    kept = (sizes_uv > min_uv[columns]) & (near_uv.max(axis=1) == top_uv)
    fields = (columns + FLANK_FRAMES, signs, columns, sizes_uv)
    return list(map(Peak, *(field[kept].tolist() for field in fields)))
