"""The gestures: three quick blinks ask to wake, and blinking on calls. Slow lids use long closures."""

from bisect import insort
from collections import deque
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from models.blinks.detection.deflections import swings_both_ways
from models.blinks.detection.spike_train import TRAIN_S
from models.blinks.detector import Blink, LidPeak, Train

WAKE_BLINKS = 3  # quick blinks in a row; a natural double blink must not wake
CALL_BLINKS = 6  # quick blinks in a row, for the brief call that a setting allows
QUICK_S = 0.55  # the longest gap between quick blinks: half a second, and the detector's own error
FAINT_SNR = 14.0  # if three in four of a person's blinks stand out less, one of a wake's may be lost
FAINT_WAKE_GAPS = 1.7  # quick gaps that the other two may span, since the lost one may be the middle one
FAINT_OVER = 200  # blinks are counted, since a long burst lifts the background and so looks faint

BETWEEN_HOLDS_S = 2.5  # long closures that are further apart are not one call

# A call is counted in seconds of quick blinking. Natural bursts seldom reach three.
BEGUN_S = 2.0  # the patient is then shown that a call has begun
BEGUN_AT_REST_S = 4.0  # a resting screen waits so long instead, since it hears a whole day's bursts
CALL_S = 5.0  # the call is then complete
TIRING = 1.15  # a gap may be so many times the quick one, since nobody keeps up their best pace
SLOW_COST = 0.7  # seconds lost for each second of a gap that is not quick; natural bursts are full of them
PAUSE_COST = 2.0  # the same for a pause, which is rare in a call, but not amid answers and natural blinks
FAINT_COST = 0.3  # in place of both for faint blinks, where any gap may hide one
EVEN_TIMES = 2.2  # a call's peaks are within this factor of their usual size; a burst's often are not
FAINT_EVEN_TIMES = 2.5  # the same for faint blinks, whose size the background blurs
STOPPED_GAPS = 3.0  # so many quick gaps without a peak end a call
PASSED_SHARE = 0.3  # of a call's peaks must have passed as blinks, for its seconds to count in full
SAME_S = 0.16  # a blink and a peak that are closer are one movement
TIRED_GAP_S = 0.92  # a tired patient's gaps of up to 0.8 s call too, with room for the detector's error,
TIRED_EXTRA_S = 9.0  # but must last so much longer, since natural blinks can be as quick for a while
# Answers may have begun that call, so it must outlast the cues, which stop at `BEGUN_S`, by a whole `CALL_S`.
CUED_SHARE = (CALL_S - BEGUN_S) / CALL_S
PAUSE_GAPS = TIRED_GAP_S / QUICK_S  # so many quick gaps are too long even for that call, and are a pause
MAX_WAVE_UV = 105.0  # from trough to crest; the waves of going under swing up to 50 µV each way
PULSE_JITTER_S = 0.05  # the gaps of a pulse differ from one to the next by less
FIRST_S = 8.0  # a slow beat that began within this time of the recording has always been there
LONE_KEPT = 20  # blinks that stood alone are remembered
LONE_BLINKS = 3  # so many lone blinks of a call's size show that it is this person's, and no train of waves,
LONE_TIMES = 1.5  # if their median is within this factor of it
KEPT_S = 6 * CALL_S  # peaks are remembered for long enough that a halting call can add up


class Gesture(StrEnum):
    """What a patient can say without a cue."""

    NONE = ""  # the only member that is false
    WAKE = "wake"  # by quick blinks, which people also make by accident
    HELD_WAKE = "held wake"  # by the long closure that a calibration has fitted
    CALL = "call"


@dataclass(frozen=True)
class Gestures:
    """How one person makes the gestures. A hold is a long closure; one of 0 s is not used."""

    quick_s: float = QUICK_S  # the longest gap between quick blinks
    wake_hold_s: float = 0.0  # a longer closure wakes
    call_hold_s: float = 0.0  # longer closures call,
    call_holds: float = 0  # when there are so many in a row


class _Movement(NamedTuple):
    """A peak of the lids, or a blink."""

    time_s: float
    size_uv: float


class _Call(NamedTuple):
    """A completed call. Blinks and spike trains are two ways to find one, and it must ring only once."""

    time_s: float
    by_train: bool


class _Tally(NamedTuple):
    """What the recent movements add up to."""

    kept_up_s: float  # the seconds of quick blinking
    run_movements: int  # in the last run that had no slow gap
    run_blinks: int  # those of them that passed as blinks

    def has_run_of(self, count: int) -> bool:
        """Whether the last run has so many movements, of which at least half were blinks."""
        return count <= self.run_movements <= 2 * self.run_blinks


class GestureWatch:
    """Hears gestures in the detector's blinks and lid peaks, which must be given as they are found."""

    def __init__(self, gestures: Gestures) -> None:
        self._gestures = gestures
        self._movements: list[_Movement] = []  # in order of time, since the lids last stopped
        self._blinks_s: list[float] = []  # the times of the blinks among them
        self._are_faint: deque[bool] = deque(maxlen=FAINT_OVER)  # of the last blinks
        self._duties: list[tuple[float, float]] = []  # (time_s, duty) of the peaks among the movements
        self._background_uv = 1.0  # at the first blink since the lids last stopped
        # The size and the background of each of the last blinks that stood alone, or nearly.
        self._lone_uv: deque[tuple[float, float]] = deque(maxlen=LONE_KEPT)
        self._called = False  # this spell of blinking has made its call already
        self._last_call = _Call(-np.inf, by_train=False)
        self._hold_ended_s = -np.inf
        self._holds = 0  # in a row
        self.brief = False  # whether CALL_BLINKS quick blinks are enough to call
        self.was_cued = False  # whether a board has been cued since the lids last stopped
        self.run = 0  # quick blinks in a row, so far
        self.kept_up_s = 0.0  # how far a call has come, out of CALL_S

    @property
    def began_s(self) -> float:
        """The time of the first blink since the lids last stopped, or infinity if there is none."""
        return min(self._blinks_s, default=np.inf)

    @property
    def is_faint(self) -> bool:
        """Whether this person's blinks stand out so little that the detector loses some altogether."""
        return len(self._are_faint) >= WAKE_BLINKS and 4 * sum(self._are_faint) >= 3 * len(self._are_faint)

    def has_begun_call(self, least_s: float) -> bool:
        """Whether a call has been kept up for so long, and is not yet complete."""
        return self.kept_up_s >= least_s and not self._called

    def hear(self, blink: Blink) -> Gesture:
        """The gesture that this blink completes, if any. A long run calls only once."""
        if self._blinks_s and blink.time_s - self._blinks_s[-1] < self._gestures.quick_s:
            self.run += 1
        else:
            self.run = 1
        self.wait(blink.time_s)
        if not self._blinks_s:
            self._background_uv = blink.amplitude_uv / blink.snr
        self._blinks_s.append(blink.time_s)
        self._are_faint.append(blink.snr < FAINT_SNR)
        gesture = self._move(blink.time_s, blink.amplitude_uv, max(SAME_S, blink.width_s / 2))
        if self._held_to_call(blink):
            return Gesture.CALL
        if gesture is Gesture.CALL:
            return gesture
        if 0 < self._gestures.wake_hold_s < blink.width_s:
            return Gesture.HELD_WAKE
        return Gesture.WAKE if self.run >= WAKE_BLINKS else gesture

    def lid_peak(self, peak: LidPeak) -> Gesture:
        """The gesture that a quick movement of the lids completes, if any."""
        self.wait(peak.time_s)
        if peak.is_merged:
            # Such blinks have the duty cycle of waves, also before they were known for what they are.
            self._duties.clear()
        elif peak.duty is not None:
            self._duties.append((peak.time_s, peak.duty))
        return self._move(peak.time_s, peak.size_uv, SAME_S)

    def train(self, train: Train) -> Gesture:
        """A call, unless its blinks or another electrode's train have made it already."""
        self.wait(train.time_s)
        if self._called or train.time_s < self._last_call.time_s + 2 * TRAIN_S:
            return Gesture.NONE
        return self._complete(_Call(train.time_s, by_train=True))

    def _complete(self, call: _Call) -> Gesture:
        self._called = True
        self._last_call = call
        return Gesture.CALL

    def _move(self, time_s: float, size_uv: float, same_s: float) -> Gesture:
        """A movement within `same_s` of a known one is that same movement, and is not counted again."""
        if all(abs(time_s - other.time_s) > same_s for other in self._movements):
            insort(self._movements, _Movement(time_s, size_uv))
        tally = self._tally()
        self.kept_up_s = tally.kept_up_s
        brief_call = self.brief and (self.run >= CALL_BLINKS or tally.has_run_of(CALL_BLINKS))
        # Blinks that are detected only after their train has called belong to that same call.
        self._called |= self._last_call.by_train and time_s < self._last_call.time_s + TRAIN_S
        if (self.kept_up_s >= CALL_S or brief_call) and not self._called:
            return self._complete(_Call(time_s, by_train=False))
        return Gesture.WAKE if self._may_be_a_wake() else Gesture.NONE

    def _may_be_a_wake(self) -> bool:
        """Whether the last movements are quick enough on average, and one of them was a blink.

        This only brings up the mark, so it forgives the slow gap that is left where two blinks run together.
        """
        is_faint = self.is_faint
        needed = WAKE_BLINKS - 1 if is_faint else WAKE_BLINKS
        if len(self._movements) < needed:
            return False
        first = self._movements[-needed]
        span_s = self._movements[-1].time_s - first.time_s
        gaps = FAINT_WAKE_GAPS if is_faint else WAKE_BLINKS - 1
        return span_s < gaps * self._gestures.quick_s and self._blinks_from(first) > 0

    def wait(self, now_s: float) -> None:
        """Let time pass, so that a call which has stopped is over."""
        if self._movements and now_s > self._movements[-1].time_s + STOPPED_GAPS * self._gestures.quick_s:
            if self._blinks_s and len(self._movements) <= 3:
                self._lone_uv.append((self._movements[0].size_uv, self._background_uv))
            self.reset()
        self._movements = [each for each in self._movements if each.time_s > now_s - KEPT_S]
        self._blinks_s = [time_s for time_s in self._blinks_s if time_s > now_s - KEPT_S]
        self._duties = [each for each in self._duties if each[0] > now_s - KEPT_S]

    def reset(self) -> None:
        """The movements so far are over, or have made a selection, and so are no part of the next call."""
        self._movements = []
        self._blinks_s = []
        self._called = False
        self.was_cued = False
        self.kept_up_s = 0.0

    def _tally(self) -> _Tally:
        """How far a quick or a tired call has come. If neither has begun, a new call may be made."""
        quick_s = self._gestures.quick_s
        movements = self._movements
        kept_up_s = self._kept_up_s(TIRING * quick_s)
        if movements[-1].time_s > movements[0].time_s + TIRED_EXTRA_S and not self._may_be_a_pulse():
            tired_s = self._kept_up_s(TIRED_GAP_S) - TIRED_EXTRA_S
            # A faint call adds up so slowly that it can spare no seconds.
            if self.was_cued and tired_s > BEGUN_S and not self.is_faint:
                tired_s = BEGUN_S + CUED_SHARE * (tired_s - BEGUN_S)
            kept_up_s = max(kept_up_s, tired_s)
        if kept_up_s <= 0:
            self._called = False
        slow = [
            i for i in range(1, len(movements)) if movements[i].time_s - movements[i - 1].time_s >= quick_s
        ]
        run_start = max(slow, default=0)
        return _Tally(kept_up_s, len(movements) - run_start, self._blinks_from(movements[run_start]))

    def _kept_up_s(self, longest_gap_s: float) -> float:
        """The sum of the gaps that are no longer than this, less the cost of the others."""
        movements = self._movements
        usual_uv = median(each.size_uv for each in movements)
        is_faint = self.is_faint
        slow_cost, pause_cost = (FAINT_COST, FAINT_COST) if is_faint else (SLOW_COST, PAUSE_COST)
        even_times = FAINT_EVEN_TIMES if is_faint else EVEN_TIMES
        pause_s = PAUSE_GAPS * self._gestures.quick_s
        kept_up_s = 0.0
        start = 0  # the movement at which the count was last at zero
        for i, (before, movement) in enumerate(pairwise(movements), 1):
            gap_s = movement.time_s - before.time_s
            even = usual_uv / even_times < movement.size_uv < usual_uv * even_times
            if even and gap_s < longest_gap_s:
                kept_up_s += gap_s
            else:
                kept_up_s -= (pause_cost if gap_s > pause_s else slow_cost) * gap_s
            if kept_up_s <= 0:
                kept_up_s = 0.0
                start = i
        if self._are_waves(movements[start].time_s, usual_uv):
            return min(kept_up_s, BEGUN_S / 2)
        return kept_up_s * min(
            1.0, self._blinks_from(movements[start]) / PASSED_SHARE / (len(movements) - start)
        )

    def _are_waves(self, since_s: float, size_uv: float) -> bool:
        """Whether the peaks since then swing both ways, and are neither tall nor like this person's blinks.

        Wide blinks that run together swing both ways too.
        """
        duties = [duty for time_s, duty in self._duties if time_s > since_s]
        if not duties or not swings_both_ways(duties):
            return False
        is_theirs = len(self._lone_uv) >= LONE_BLINKS and self._is_like_lone_blinks(size_uv)
        return size_uv < MAX_WAVE_UV and not is_theirs

    def _is_like_lone_blinks(self, size_uv: float) -> bool:
        """Also if both they and the background have since shrunk or grown alike."""
        lone_uv, lone_background_uv = np.median(self._lone_uv, axis=0)
        gains = (1, self._background_uv / lone_background_uv)
        return any(1 / LONE_TIMES < size_uv / (gain * lone_uv) < LONE_TIMES for gain in gains)

    def _may_be_a_pulse(self) -> bool:
        """Whether the movements have always been there, or keep time and are unlike this person's blinks."""
        times_s, sizes_uv = np.array(self._movements).T
        keeps_time = np.median(np.abs(np.diff(times_s, 2))) < PULSE_JITTER_S
        is_strange = bool(self._lone_uv) and not self._is_like_lone_blinks(median(sizes_uv))
        return times_s[0] < FIRST_S or (keeps_time and is_strange)

    def _blinks_from(self, first: _Movement) -> int:
        return sum(time_s > first.time_s - SAME_S for time_s in self._blinks_s)

    def _held_to_call(self, blink: Blink) -> bool:
        """Count this blink if it is a hold, and say whether it completes a call by holds."""
        if not 0 < self._gestures.call_hold_s < blink.width_s:
            return False
        follows = blink.closed_s < self._hold_ended_s + BETWEEN_HOLDS_S
        self._holds = self._holds + 1 if follows else 1
        self._hold_ended_s = blink.opened_s
        return self._holds == self._gestures.call_holds or self._gestures.call_holds == 1
