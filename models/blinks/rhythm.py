"""Tells a pulse or a tremor from blinking. They keep time, and a tremor swings both ways."""

from collections import deque
from dataclasses import dataclass
from statistics import median, pstdev
from typing import NamedTuple

import numpy as np

from models.conditioning import FRAME_HZ

SHORTEST_S, LONGEST_S = 0.11, 1.7  # from a tremor of 9 Hz to a pulse of 35 a minute
OFF_SHARE, OFF_S = 0.09, 0.03  # how far a beat may stray: breathing sways the pulse by some per cent
ALIKE_TIMES = 2.0  # in size: noise and blinks ride on the beats
BEATS, SWINGS = 9, 6  # in a row, to be sure of a pulse, and of a tremor
EVEN_SHARE, UNEVEN_BEATS = 0.08, 14  # beats whose sizes spread more may be blinks, and must last longer
HIDDEN = 1  # beats that a blink may hide among the first, and as many more among each few
BETWEEN = 3  # other crests between two beats
OWN_SHARE = 0.55  # of the like crests in its time; among many, some keep time by chance
PASSING_SHARE = 0.3  # if fewer of its beats pass for blinks, a pulse is harmless
QUICK_S = 0.6  # a quicker beat may be someone calling,
CALL_S = 12.0  # unless it lasts longer than this
CALM_S = 1.3  # or has gone on since the signal began
FASTEST_BLINKS_S = 0.19  # nobody keeps up more

# Blinks are spikes that leave the resting level one way. A tremor is an even wave, and swings about it.
CYCLES = 4
FIDELITY = 0.96  # the correlation of one cycle with the next
SPIKY_SKEW = 0.25
TREMOR_S = 0.28  # an even wave that is quicker is a tremor, however it began
BEFORE_S = 0.6  # gives the resting level
DIP_SHARE, NO_DIP_SHARE = 0.33, 0.25  # of the swing, below the resting level; a tremor's is a half
LAPSE_BEATS, LAPSE_S = (
    3.5,
    5.0,
)  # without a beat it has stopped: soon if it is new, and later if it has lasted
REMEMBERED_S = 120.0  # one that comes and goes is known again by a few beats
KEPT_S = (UNEVEN_BEATS + CYCLES) * LONGEST_S


class Beat(NamedTuple):
    time_s: float
    size_uv: float


@dataclass
class Rhythm:
    since_s: float
    last_s: float
    period_s: float
    size_uv: float

    def lasts(self, now_s: float) -> bool:
        return now_s < self.last_s + max(
            LAPSE_BEATS * self.period_s, min(LAPSE_S, (now_s - self.since_s) / 4)
        )

    def is_back(self, beat: Beat, period_s: float) -> bool:
        same = abs(period_s - self.period_s) < _leeway_s(period_s) and _alike(beat.size_uv, self.size_uv)
        return same and beat.time_s < self.last_s + REMEMBERED_S

    def on_beat(self, time_s: float) -> bool:
        beats = round((time_s - self.last_s) / self.period_s)
        off_s = abs(time_s - self.last_s - beats * self.period_s)
        return beats <= HIDDEN + 1 and off_s < 2 * _leeway_s(self.period_s)


def _leeway_s(period_s: float) -> float:
    return max(OFF_SHARE * period_s, OFF_S)


def _alike(one_uv: float, other_uv: float) -> bool:
    return one_uv < ALIKE_TIMES * other_uv and other_uv < ALIKE_TIMES * one_uv


class RhythmWatch:
    """Follows the crests of one sign on one trace."""

    def __init__(self) -> None:
        self.rhythm: Rhythm | None = None
        self.began_s = 0.0  # the unbroken signal
        self._blinking_until_s = -np.inf  # a quick beat that began as blinks do stays blinks
        self._last: Rhythm | None = None  # that cannot have been a long call
        self._beats: deque[Beat] = deque()
        self._passed_s: deque[float] = deque(maxlen=2 * BEATS)

    def passed(self, time_s: float) -> None:
        """A hump has passed for a blink."""
        self._passed_s.append(time_s)

    def hear(self, beat: Beat, trace_uv: np.ndarray) -> bool:
        """Whether this crest shows a new rhythm. `trace_uv` ends at its peak, which points upwards."""
        while self._beats and self._beats[0].time_s < beat.time_s - KEPT_S:
            self._beats.popleft()
        self._beats.append(beat)
        if (known := self.rhythm) and known.on_beat(beat.time_s) and _alike(beat.size_uv, known.size_uv):
            if round((beat.time_s - known.last_s) / known.period_s) == 1:
                known.period_s = (known.period_s + beat.time_s - known.last_s) / 2
            known.last_s, known.size_uv = beat.time_s, (known.size_uv + beat.size_uv) / 2
            return False
        recent = sum(time_s > beat.time_s - SWINGS * LONGEST_S for time_s in self._passed_s)
        if len(self._beats) < SWINGS or recent < PASSING_SHARE * SWINGS:
            return False
        chain, period_s = self._longest_chain()
        if len(chain) < SWINGS or not self._is_involuntary(chain, period_s, trace_uv):
            return False
        self.rhythm = Rhythm(chain[-1].time_s, beat.time_s, period_s, median(each.size_uv for each in chain))
        if period_s >= QUICK_S or (
            _is_even_wave(trace_uv, period_s) and beat.time_s > self._blinking_until_s + CALL_S
        ):
            self._last = self.rhythm
        return True

    def _longest_chain(self) -> tuple[list[Beat], float]:
        """Evenly spaced, like crests back from the last, and their period."""
        last = self._beats[-1]
        earlier = [beat for beat in reversed(self._beats) if _alike(beat.size_uv, last.size_uv)][1:]
        best: tuple[list[Beat], float] = ([], 0.0)
        for i, second in enumerate(earlier[: BETWEEN + 1]):
            period_s, chain, hidden = last.time_s - second.time_s, [last, second], 0
            if not SHORTEST_S < period_s < LONGEST_S:
                continue
            for beat in earlier[i + 1 :]:
                gap_s = chain[-1].time_s - beat.time_s
                beats = max(1, round(gap_s / period_s))
                if hidden + beats - 1 > HIDDEN + len(chain) // CYCLES:
                    break
                if abs(gap_s - beats * period_s) < _leeway_s(period_s) and _alike(
                    beat.size_uv, chain[-1].size_uv
                ):
                    chain.append(beat)
                    hidden, period_s = hidden + beats - 1, (period_s + gap_s / beats) / 2
            if len(chain) > len(best[0]):
                best = chain, (last.time_s - chain[-1].time_s) / (len(chain) - 1 + hidden)
        return best

    def _is_involuntary(self, chain: list[Beat], period_s: float, trace_uv: np.ndarray) -> bool:
        first_s, last = chain[-1].time_s, chain[0]
        passed = sum(time_s > first_s - period_s for time_s in self._passed_s)
        like_s = np.array([beat.time_s for beat in self._beats if _alike(beat.size_uv, last.size_uv)])
        if passed < PASSING_SHARE * min(len(chain), BEATS) or len(chain) < OWN_SHARE * sum(like_s >= first_s):
            return False
        sizes_uv = [beat.size_uv for beat in chain]
        lasting = len(chain) >= (BEATS if pstdev(sizes_uv) < EVEN_SHARE * median(sizes_uv) else UNEVEN_BEATS)
        back = bool(self._last and self._last.is_back(last, period_s))
        if period_s >= QUICK_S:
            return lasting or back
        breaks = np.flatnonzero(np.diff(like_s) > 2 * QUICK_S)
        run_s = like_s[breaks[-1] + 1 if len(breaks) else 0]
        may_call = run_s > max(self.began_s + CALM_S, last.time_s - CALL_S)
        dip = _dip_uv(trace_uv, last.time_s - first_s, period_s) / median(sizes_uv)
        if period_s >= TREMOR_S and dip < NO_DIP_SHARE and may_call:
            self._blinking_until_s = first_s + CALL_S
        if last.time_s < self._blinking_until_s:
            return False
        even = (period_s < TREMOR_S or dip > DIP_SHARE) and _is_even_wave(trace_uv, period_s)
        return back or even or (lasting and not may_call) or period_s < FASTEST_BLINKS_S


def _is_even_wave(trace_uv: np.ndarray, period_s: float) -> bool:
    """Whether the last cycles repeat one wave that has no spike."""
    period = period_s * FRAME_HZ
    starts = (len(trace_uv) - 1 - period * np.arange(CYCLES, 0, -1)).round().astype(int)
    cycles_uv = trace_uv[starts[:, None] + np.arange(round(period))]
    cycles_uv = cycles_uv - cycles_uv.mean(axis=1, keepdims=True)
    wave_uv = np.median(cycles_uv, axis=0)  # which leaves out a blink in one of them
    fidelity = np.median(cycles_uv @ wave_uv / np.linalg.norm(cycles_uv, axis=1)) / np.linalg.norm(wave_uv)
    skew = np.mean((wave_uv - wave_uv.mean()) ** 3) / wave_uv.std() ** 3
    return bool(fidelity > FIDELITY and abs(skew) < SPIKY_SKEW)


def _dip_uv(trace_uv: np.ndarray, length_s: float, period_s: float) -> float:
    """How far a wave's first troughs lie below the level before it; infinite if that is out of reach."""
    first, period = len(trace_uv) - 1 - round(length_s * FRAME_HZ), round(period_s * FRAME_HZ)
    start = first - period - round(BEFORE_S * FRAME_HZ)
    if start < 0:
        return np.inf
    return float(np.median(trace_uv[start : first - period]) - trace_uv[first : first + 2 * period].min())
