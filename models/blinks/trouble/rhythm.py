"""Tells a pulse or a tremor from blinking. They keep time, and a tremor swings both ways."""

from collections import deque
from dataclasses import dataclass, replace
from statistics import median, pstdev
from typing import NamedTuple

import numpy as np

from models.blinks.trouble.oscillation import (
    FOLDED_FRAMES,
    WAVE_FRAMES,
    Oscillation,
    find_oscillation,
    find_steady_swing,
    lies_aside,
    skew,
    without_high_pass,
)
from models.conditioning import FRAME_HZ

# A chain is a row of like peaks at even intervals.
SHORTEST_S = 0.11  # the period of a tremor of 9 Hz
LONGEST_S = 1.7  # the period of a pulse of 35 a minute
OFF_SHARE = 0.09  # of the period, by which a beat may stray, since breathing sways the pulse
OFF_S = 0.03  # a beat may always stray by this much, which is three frames
ALIKE_TIMES = 2.0  # beats may differ in size by this factor, since noise and blinks ride on them
HIDDEN = 1  # so many beats may be hidden by a blink,
BEATS_PER_HIDDEN = 4  # and one more for every so many in the chain
BETWEEN = 3  # so many other peaks may lie between the last two beats

# When a chain is a rhythm. Shorter chains would be known sooner, but more blinking would pass for one.
TREMOR_BEATS = 6  # in a row are enough for a tremor, whose waveform tells too
PULSE_BEATS = 9  # in a row are needed for a pulse
EVEN_SHARE = 0.08  # beats whose sizes spread by more than this share may be blinks,
UNEVEN_BEATS = 14  # so that this many are needed
OWN_SHARE = 0.55  # of the like peaks in its time must be in the chain; among many, some keep time by chance
SWING_BLINKS = 2  # a swing of the eyes is sought once so many of its waves have passed for blinks
PASSING_SHARE = 0.3  # if fewer of its beats pass for blinks, a rhythm is harmless

# A call is a quick rhythm too, and must not be taken for a tremor.
CALL_PERIOD_S = 0.6  # a quicker beat may be someone calling,
LONGEST_CALL_S = 12.0  # unless it lasts longer than this,
CALM_S = 1.3  # or began within this time of the signal itself
LONGEST_SLOW_CALL_S = 28.0  # a slower beat may be a call for so long, if it has the size of their blinks,
PULSE_PERIODS_S = (0.82, 0.95)  # but not at this pace, where a resting pulse would call with no mark to ask
PAUSE_S = 2 * CALL_PERIOD_S  # a longer gap ends a run of quick peaks, of which one may be lost
QUICK_RUN = 4  # so many quick, like peaks in a row may be a call; a pulse with one blink in it has three

# Blinks are spikes that leave the resting level one way. A tremor is an even wave, and swings about it.
CYCLES = 4  # so many are compared, so that their median leaves out a blink in one of them
FIDELITY = 0.96  # an even wave's cycles correlate with their median by more than this
SPIKY_SKEW = 0.25  # a wave that is more skewed has a spike
TREMOR_S = 0.28  # an even wave with a shorter period is a tremor, however it began
BEFORE_S = 0.6  # so much of the trace before the chain gives the resting level
DIP_SHARE = 0.33  # a wave that dips below that level by this share of its size swings; a tremor's is a half
NO_DIP_SHARE = 0.25  # one that dips by less began as blinks do
OPENING_BEATS = 5  # so many show how a run began; natural bursts are mostly shorter

# When a rhythm has stopped: soon if it is new, and later if it has lasted.
LAPSE_BEATS = 3.5  # it outlasts at least so many periods without a beat,
LAPSE_SHARE = 0.25  # or this share of its age,
LAPSE_S = 5.0  # up to this long
REMEMBERED_S = 120.0  # one that comes back within this time is known again by a few beats
KEPT_S = (UNEVEN_BEATS + CYCLES) * LONGEST_S  # peaks are kept for the longest chain that may be needed


class Beat(NamedTuple):
    """A peak that may belong to a rhythm."""

    time_s: float
    size_uv: float


@dataclass
class Rhythm:
    """A pulse or a tremor, which began at `since_s` and had its latest beat at `last_s`."""

    since_s: float
    last_s: float
    period_s: float
    size_uv: float

    def lasts(self, now_s: float) -> bool:
        """Whether it is still taken to be going on."""
        earned_s = min(LAPSE_S, LAPSE_SHARE * (now_s - self.since_s))
        return now_s < self.last_s + max(LAPSE_BEATS * self.period_s, earned_s)

    def follow(self, beat: Beat) -> None:
        """Take its next beat. The period and the size move halfway towards this beat's."""
        none_hidden = round((beat.time_s - self.last_s) / self.period_s) == 1
        if none_hidden:
            self.period_s = (self.period_s + beat.time_s - self.last_s) / 2
        self.last_s = beat.time_s
        self.size_uv = (self.size_uv + beat.size_uv) / 2

    def is_back(self, beat: Beat, period_s: float) -> bool:
        """Whether a chain with this last beat and this period is the same rhythm again."""
        same = abs(period_s - self.period_s) < _leeway_s(period_s) and _alike(beat.size_uv, self.size_uv)
        return same and beat.time_s < self.last_s + REMEMBERED_S

    def on_beat(self, time_s: float) -> bool:
        """Whether one of its next beats is due at about this time."""
        beats = round((time_s - self.last_s) / self.period_s)
        off_s = abs(time_s - self.last_s - beats * self.period_s)
        return beats <= HIDDEN + 1 and off_s < 2 * _leeway_s(self.period_s)


def _leeway_s(period_s: float) -> float:
    return max(OFF_SHARE * period_s, OFF_S)


def _alike(one_uv: float, other_uv: float) -> bool:
    return one_uv < ALIKE_TIMES * other_uv and other_uv < ALIKE_TIMES * one_uv


class RhythmWatch:
    """Follows the peaks of one sign on one trace."""

    def __init__(self) -> None:
        self.rhythm: Rhythm | None = None
        self.began_s = 0.0  # when the unbroken signal began
        self._blinking_until_s = -np.inf  # a quick beat that began as blinks do stays blinks
        self._opened_s = -np.inf  # when the present run of peaks began, if it did so as blinks do
        self._last: Rhythm | None = None  # the last rhythm that cannot have been a long call
        self._last_swing: Rhythm | None = None  # as it was fitted, since its peaks' flanks show it smaller
        self._beats: deque[Beat] = deque()
        self._passed_s: deque[float] = deque(maxlen=2 * PULSE_BEATS)
        self._familiar: deque[bool] = deque(maxlen=2 * PULSE_BEATS)

    def passed(self, time_s: float, familiar: bool = False) -> None:
        """Take note of a deflection that has passed for a blink, or would hide one.

        It is `familiar` if it has the size of this person's blinks.
        """
        self._passed_s.append(time_s)
        self._familiar.append(familiar)

    def note_blinking(self, until_s: float) -> None:
        """Take the quick peaks for blinks until this time, whatever their shape."""
        self._blinking_until_s = max(self._blinking_until_s, until_s)

    def add_beat(self, beat: Beat, trace_uv: np.ndarray) -> Rhythm | None:
        """The new rhythm that this peak shows, if any. `trace_uv` ends at its peak, which points upwards."""
        while self._beats and self._beats[0].time_s < beat.time_s - KEPT_S:
            self._beats.popleft()
        self._beats.append(beat)
        known = self.rhythm
        if known and known.on_beat(beat.time_s) and _alike(beat.size_uv, known.size_uv):
            known.follow(beat)
            return None
        self._follow_run(beat, trace_uv)
        recent = sum(time_s > beat.time_s - TREMOR_BEATS * LONGEST_S for time_s in self._passed_s)
        if len(self._beats) < TREMOR_BEATS or recent < PASSING_SHARE * TREMOR_BEATS:
            return None
        chain, period_s = self._longest_chain()
        if len(chain) < TREMOR_BEATS or not self._is_involuntary(chain, period_s, trace_uv):
            return None
        self.rhythm = Rhythm(chain[-1].time_s, beat.time_s, period_s, median(each.size_uv for each in chain))
        long_after_blinking = beat.time_s > self._blinking_until_s + LONGEST_CALL_S
        if period_s >= CALL_PERIOD_S or (_is_even_wave(trace_uv, period_s) and long_after_blinking):
            self._last = self.rhythm
        return self.rhythm

    def review(self, now_s: float, trace_uv: np.ndarray) -> Rhythm | None:
        """End a rhythm that has lapsed. Gives a new swing of the eyes at the end of the trace (frames,)."""
        if self.rhythm and not self.rhythm.lasts(now_s):
            self.rhythm = None
        since_s = now_s - WAVE_FRAMES / FRAME_HZ
        passed = sum(time_s > since_s for time_s in self._passed_s)
        if self.rhythm or passed < SWING_BLINKS:
            return None
        swing = self._find_swing(now_s, trace_uv)
        if not swing:
            return None
        self.rhythm = Rhythm(since_s, now_s - swing.crest_ago_s, swing.period_s, swing.size_uv)
        self._last_swing = replace(self.rhythm)
        return self.rhythm

    def _follow_run(self, beat: Beat, trace_uv: np.ndarray) -> None:
        """Judge a run of quick peaks while the rest before it is in view, and keep that until it pauses.

        A call may fall into step at any point, and by then it swings about zero as a tremor does.
        """
        like_s = self._like_s(beat)
        gaps_s = np.diff(like_s, prepend=-np.inf)
        if beat.time_s > self._blinking_until_s:
            self._opened_s = -np.inf
        quick = gaps_s[-OPENING_BEATS:] < CALL_PERIOD_S
        if len(quick) == OPENING_BEATS and not quick[0] and quick[1:].all():
            first_s = like_s[-OPENING_BEATS]
            length_s = beat.time_s - first_s
            period_s = length_s / (OPENING_BEATS - 1)
            dip_uv = _opening_dip_uv(trace_uv, length_s, period_s)
            may_call = period_s >= TREMOR_S and self._began_lately(like_s, PAUSE_S, LONGEST_CALL_S)
            if may_call and dip_uv < NO_DIP_SHARE * beat.size_uv:
                self._opened_s = first_s
        self.note_blinking(min(beat.time_s + PAUSE_S, self._opened_s + LONGEST_CALL_S))

    def _like_s(self, beat: Beat) -> np.ndarray:
        """The times of the kept peaks that are like this one."""
        return np.array([each.time_s for each in self._beats if _alike(each.size_uv, beat.size_uv)])

    def _find_swing(self, now_s: float, trace_uv: np.ndarray) -> Oscillation | None:
        """The swing at the end of the trace, unless it may be a call."""

        def is_back(swing: Oscillation, last: Rhythm | None) -> bool:
            crest = Beat(now_s - swing.crest_ago_s, swing.size_uv)
            return bool(last and last.is_back(crest, swing.period_s))

        steady = find_steady_swing(trace_uv)
        # A glance can make a swing begin as blinks do, so that does not count against one that is known.
        if steady and is_back(steady, self._last_swing):
            return steady
        if now_s < self._blinking_until_s:
            return None
        if steady and lies_aside(trace_uv, steady):
            self._blinking_until_s = now_s - FOLDED_FRAMES / FRAME_HZ + LONGEST_CALL_S
            return None
        if steady:
            return steady
        sine = find_oscillation(trace_uv)
        if sine and (sine.about_rest or is_back(sine, self._last) or is_back(sine, self._last_swing)):
            return sine
        return None

    def _longest_chain(self) -> tuple[list[Beat], float]:
        """Evenly spaced, like peaks back from the last, and their period."""
        last = self._beats[-1]
        earlier = [beat for beat in reversed(self._beats) if _alike(beat.size_uv, last.size_uv)][1:]
        best: list[Beat] = []
        best_period_s = 0.0
        for i, second in enumerate(earlier[: BETWEEN + 1]):
            period_s = last.time_s - second.time_s
            if not SHORTEST_S < period_s < LONGEST_S:
                continue
            chain = [last, second]
            hidden = 0
            for beat in earlier[i + 1 :]:
                gap_s = chain[-1].time_s - beat.time_s
                periods = max(1, round(gap_s / period_s))
                if hidden + periods - 1 > HIDDEN + len(chain) // BEATS_PER_HIDDEN:
                    break
                on_time = abs(gap_s - periods * period_s) < _leeway_s(period_s)
                if on_time and _alike(beat.size_uv, chain[-1].size_uv):
                    chain.append(beat)
                    hidden += periods - 1
                    period_s = (period_s + gap_s / periods) / 2
            if len(chain) > len(best):
                best = chain
                best_period_s = (last.time_s - chain[-1].time_s) / (len(chain) - 1 + hidden)
        return best, best_period_s

    def _is_involuntary(self, chain: list[Beat], period_s: float, trace_uv: np.ndarray) -> bool:
        """Whether this chain, latest beat first, is a pulse or a tremor that would pass for blinking."""
        last = chain[0]
        first_s = chain[-1].time_s
        passed = sum(time_s > first_s - period_s for time_s in self._passed_s)
        like_s = self._like_s(last)
        harmless = passed < PASSING_SHARE * min(len(chain), PULSE_BEATS)
        by_chance = len(chain) < OWN_SHARE * sum(like_s >= first_s)
        if harmless or by_chance:
            return False

        sizes_uv = [beat.size_uv for beat in chain]
        even_sizes = pstdev(sizes_uv) < EVEN_SHARE * median(sizes_uv)
        lasting = len(chain) >= (PULSE_BEATS if even_sizes else UNEVEN_BEATS)
        back = bool(self._last and self._last.is_back(last, period_s))
        if period_s >= CALL_PERIOD_S:
            # Every second or third blink of an even call keeps the time of a pulse.
            amid_call = np.diff(like_s[-QUICK_RUN:]).max() < CALL_PERIOD_S
            is_pulse_pace = PULSE_PERIODS_S[0] < period_s < PULSE_PERIODS_S[1]
            if not is_pulse_pace and self._may_be_slow_call(like_s, len(chain), period_s):
                return False
            return (lasting or back) and not amid_call

        # It is quick enough to be a call, so how and when it began must decide.
        may_call = self._began_lately(like_s, PAUSE_S, LONGEST_CALL_S)
        dip = _dip_uv(trace_uv, last.time_s - first_s, period_s) / median(sizes_uv)
        if period_s >= TREMOR_S and dip < NO_DIP_SHARE and may_call:
            self._blinking_until_s = first_s + LONGEST_CALL_S
        if last.time_s < self._blinking_until_s:
            return False
        tremor = (period_s < TREMOR_S or dip > DIP_SHARE) and _is_even_wave(trace_uv, period_s)
        return back or tremor or (lasting and not may_call)

    def _began_lately(self, peaks_s: np.ndarray, pause_s: float, within_s: float) -> bool:
        """Whether the last run of these peaks began within this time, and later than the signal did."""
        pauses = np.flatnonzero(np.diff(peaks_s) > pause_s)
        began_s = peaks_s[pauses[-1] + 1] if len(pauses) else peaks_s[0]
        return began_s > max(self.began_s + CALM_S, peaks_s[-1] - within_s)

    def _may_be_slow_call(self, peaks_s: np.ndarray, n_beats: int, period_s: float) -> bool:
        familiar = list(self._familiar)[-n_beats:]
        began = self._began_lately(peaks_s, 3.5 * period_s, LONGEST_SLOW_CALL_S)
        return began and 2 * sum(familiar) > len(familiar)


def _is_even_wave(trace_uv: np.ndarray, period_s: float) -> bool:
    """Whether the last cycles repeat one wave that has no spike."""
    period = period_s * FRAME_HZ
    starts = (len(trace_uv) - 1 - period * np.arange(CYCLES, 0, -1)).round().astype(int)
    cycles_uv = trace_uv[starts[:, None] + np.arange(round(period))]
    cycles_uv = cycles_uv - cycles_uv.mean(axis=1, keepdims=True)
    wave_uv = np.median(cycles_uv, axis=0)
    fidelity = np.median(cycles_uv @ wave_uv / np.linalg.norm(cycles_uv, axis=1)) / np.linalg.norm(wave_uv)
    return bool(fidelity > FIDELITY and abs(skew(wave_uv)) < SPIKY_SKEW)


def _dip_uv(trace_uv: np.ndarray, length_s: float, period_s: float) -> float:
    """How far a wave's first troughs lie below the level before it; infinite if that is out of reach."""
    wave_uv = _from_rest_uv(trace_uv, length_s, period_s)
    period = round(period_s * FRAME_HZ)
    return float(-wave_uv[period : 3 * period].min()) if len(wave_uv) else np.inf


def _opening_dip_uv(trace_uv: np.ndarray, length_s: float, period_s: float) -> float:
    """The same for all its troughs, as they were before the high-pass filter lowered them."""
    # The filter makes a level of an electrode's drift, so measuring from the rest keeps the drift out.
    wave_uv = without_high_pass(_from_rest_uv(trace_uv, length_s, period_s))
    return float(-wave_uv[round(period_s * FRAME_HZ) :].min()) if len(wave_uv) else np.inf


def _from_rest_uv(trace_uv: np.ndarray, length_s: float, period_s: float) -> np.ndarray:
    """A wave from one period before its first peak, less the level before; empty if that is out of reach."""
    foot = len(trace_uv) - 1 - round(length_s * FRAME_HZ) - round(period_s * FRAME_HZ)
    start = foot - round(BEFORE_S * FRAME_HZ)
    return trace_uv[foot:] - np.median(trace_uv[start:foot]) if start >= 0 else trace_uv[:0]
