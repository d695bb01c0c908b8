"""What a file's time stamps tell: the true rate, the gaps, a clock that was set back, each cue's sample.

A stamp can be late, since samples arrive in bursts, but is seldom early. So all is read from the earliest.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

from acquisition.limits import MAX_STAMP_S
from acquisition.lsl.clock import JUMP_S, MAX_TIMES, SLIP_FOR_S, SLIP_S, SPAN_S, WINDOW_S

STRIDE = 32  # One stamp in so many is kept, so that a whole night needs little memory.
KEPT_STEP_S = 0.04  # So are those on each side of a larger step. It is below `SLIP_S`, so no gap is missed.
MIN_SPANS = 2  # A recording of fewer spans keeps its declared rate.
OTHER_EPOCH_S = 1e8  # This is three years. Only Unix time lies so far from LSL's clock.
_SLICE = 2**16  # Steps are sought in this many stamps at a time, again to save memory.


def worth_keeping(stamps_s: np.ndarray) -> np.ndarray:
    """The positions of those stamps that stand for all."""
    kept = np.zeros(len(stamps_s), bool)
    kept[::STRIDE] = kept[-1:] = True
    for start in range(0, len(stamps_s), _SLICE):
        steps = start + np.flatnonzero(np.abs(np.diff(stamps_s[start : start + _SLICE + 1])) > KEPT_STEP_S)
        kept[steps] = kept[steps + 1] = True
    return np.flatnonzero(kept)


class Stamps:
    """Collects the stamps of a recording that is read in blocks."""

    def __init__(self) -> None:
        self._samples = array("d")
        self._stamps_s = array("d")

    def add(self, first_sample: int, stamps_s: np.ndarray) -> None:
        """Take the stamps (samples,) of a block that starts at `first_sample`."""
        kept = worth_keeping(stamps_s)
        self._samples.extend(first_sample + kept)
        self._stamps_s.extend(stamps_s[kept])

    def timing(self, declared_hz: float, tolerance: float) -> "Timing":
        """The `Timing` of all that has been added."""
        return Timing(np.array(self._samples), np.array(self._stamps_s), declared_hz, tolerance)


@dataclass
class _Stretch:
    """Stamps of one clock, between the moments at which it was set back."""

    samples: np.ndarray
    times_s: np.ndarray  # at which they were taken: the stamps without their lateness
    gaps: np.ndarray  # the positions of the last samples before a loss

    def sample_at(self, time_s: float, rate_hz: float) -> int:
        """Negative if no sample was taken then."""
        half_sample_s = 0.5 / rate_hz
        i = max(0, int(self.times_s.searchsorted(time_s + half_sample_s, "right")) - 1)
        past = round((time_s - self.times_s[i]) * rate_hz)
        lost = past > 1 and (i in self.gaps or i == len(self.samples) - 1)
        return -1 if lost or past < 0 else int(self.samples[i]) + past


def _earliest_ahead(samples: np.ndarray, origins_s: np.ndarray, rate_hz: float) -> np.ndarray:
    """The least of each origin and those that follow it within the window.

    An origin is the time of sample 0 that one stamp implies. A late stamp raises its own, and a loss raises
    all that follow.
    """
    size = 2 * round(len(samples) * min(1, WINDOW_S * rate_hz / (np.ptp(samples) + 1)) / 2) + 1
    return minimum_filter1d(origins_s, size, mode="nearest", origin=-(size // 2))


def _stretches(samples: np.ndarray, stamps_s: np.ndarray, rate_hz: float) -> list[_Stretch]:
    """Split the stamps wherever the clock was set back, and find the gaps in each part."""
    origins_s = stamps_s - samples / rate_hz
    before_s = _earliest_ahead(samples, origins_s[::-1], rate_hz)[::-1]
    # A stamp that only makes up for a late one is no earlier than those before it.
    back = (np.diff(stamps_s) < -SLIP_S) & (origins_s[1:] < before_s[:-1] - SLIP_S)
    back &= (samples[1:] > WINDOW_S * rate_hz) | (np.diff(stamps_s) < -WINDOW_S)
    found = []
    for start, stop in pairwise([0, *(np.flatnonzero(back) + 1), len(samples)]):
        numbers = samples[start:stop]
        earliest_s = _earliest_ahead(numbers, origins_s[start:stop], rate_hz)
        # The last burst has nothing after it to show that it was only late.
        least_s = np.where(numbers[1:] < numbers[-1] - SLIP_FOR_S * rate_hz, SLIP_S, JUMP_S)
        gaps = np.flatnonzero((np.diff(earliest_s) >= least_s) & (np.diff(stamps_s[start:stop]) >= SLIP_S))
        found.append(_Stretch(numbers, np.maximum.accumulate(earliest_s + numbers / rate_hz), gaps))
    return found


def rough_rate_hz(samples: np.ndarray, stamps_s: np.ndarray) -> float:
    """The median over short spans, so that a gap or a jump does not count. 0 if the stamps cannot tell."""
    ends = np.flatnonzero(np.diff(stamps_s, append=np.inf) != 0)  # Each burst shares a stamp, and ends here.
    elapsed_s = np.cumsum(np.abs(np.diff(stamps_s[ends], prepend=stamps_s[:1])).clip(max=SPAN_S))
    edges = ends[np.flatnonzero(np.diff(elapsed_s // SPAN_S, prepend=-1))]
    spans_s = np.diff(stamps_s[edges])
    rates_hz = np.diff(samples[edges])[spans_s > 0] / spans_s[spans_s > 0]
    return float(np.median(rates_hz)) if len(rates_hz) >= MIN_SPANS else 0.0


def _fitted_rate_hz(samples: np.ndarray, stamps_s: np.ndarray, rough_hz: float) -> float:
    """One slope through all the unbroken runs."""
    stretches = _stretches(samples, stamps_s, rough_hz)
    starts = np.sort(np.concatenate([stretch.samples[[0, *(stretch.gaps + 1)]] for stretch in stretches]))
    run = starts.searchsorted(samples, "right") - 1
    taken_s = np.concatenate([stretch.times_s for stretch in stretches])

    def centred(values: np.ndarray) -> np.ndarray:
        """Without the mean of its run, so that each run may have an offset of its own."""
        return values - (np.bincount(run, values) / np.bincount(run))[run]

    numbers = centred(samples)
    covariance = numbers @ centred(taken_s)
    return float(numbers @ numbers / covariance) if covariance > 0 else rough_hz


class Timing:
    """What the stamps of the numbered `samples` tell. `rate_hz` is the rate to read the file at."""

    def __init__(
        self, samples: np.ndarray, stamps_s: np.ndarray, declared_hz: float, tolerance: float
    ) -> None:
        """The declared rate stands unless the stamps differ from it by more than the share `tolerance`."""
        known = np.abs(stamps_s) < MAX_STAMP_S
        samples = samples[known]
        stamps_s = stamps_s[known]
        self.rate_hz = declared_hz
        self._declared_hz = declared_hz
        self._true_hz = declared_hz  # Cues are placed by this, even where the declared rate stands.
        self._stretches: list[_Stretch] = []
        rough_hz = rough_rate_hz(samples, stamps_s) if len(samples) else 0.0
        self.rough_hz = rough_hz
        if not len(samples) or (rough_hz and not 1 / MAX_TIMES < rough_hz / declared_hz < MAX_TIMES):
            return  # Such stamps are wrong, and not the rate.
        if rough_hz:
            self._true_hz = _fitted_rate_hz(samples, stamps_s, rough_hz)
        if abs(self._true_hz / declared_hz - 1) > tolerance:
            self.rate_hz = float(round(self._true_hz))
        self._stretches = _stretches(samples, stamps_s, self._true_hz)

    @property
    def breaks(self) -> list[int]:
        """The first sample after each loss."""
        return [int(stretch.samples[gap]) + 1 for stretch in self._stretches for gap in stretch.gaps]

    def warnings(self, name: str, rate_was_declared: bool = True) -> list[str]:
        """What the user should know about the stamps of the file `name`."""
        found = []
        if self.rate_hz != self._declared_hz and rate_was_declared:
            found.append(
                f"{name} declares {self._declared_hz:g} samples a second, but its time stamps show "
                f"{self.rate_hz:g}, so that rate is used."
            )
        if self.rough_hz and not self._stretches:
            found.append(f"The time stamps of {name} do not fit its rate, so lost samples cannot be found.")
        if breaks := self.breaks:
            found.append(
                f"The time stamps of {name} show that samples were lost, first at "
                f"{breaks[0] / self.rate_hz:.1f} s (gaps: {len(breaks)})."
            )
        if len(self._stretches) > 1:
            found.append(
                f"The time stamps of {name} jump back at {self._stretches[1].samples[0] / self.rate_hz:.1f} "
                "s, as when a clock is set. The samples are read in their order."
            )
        return found

    def place(self, cues: Sequence[tuple[float, str]], name: str) -> tuple[list[tuple[int, str]], list[str]]:
        """(sample, text) of each (stamp_s, text) whose sample is certain, and a warning about the others."""
        stretches = self._stretches
        if not cues:
            return [], []
        if not stretches:
            return [], [f"The cues of {name} cannot be placed without its time stamps."]
        stamps_s = np.array([stamp_s for stamp_s, _ in cues])
        if not abs(stamps_s[0] - stretches[0].times_s[0]) < OTHER_EPOCH_S:
            return [], [
                f"The EEG and the cues of {name} are stamped by different clocks, Unix time and LSL's, so "
                f"its {len(cues)} cues are left out. Have both programs stamp with LSL's clock."
            ]
        placed = []
        for (stamp_s, text), i in zip(cues, self._stretch_of_each(stamps_s), strict=True):
            if i >= 0 and abs(stamp_s) < MAX_STAMP_S:
                sample = stretches[i].sample_at(stamp_s, self._true_hz)
                if sample >= 0:
                    placed.append((sample, text))
        if len(placed) == len(cues):
            return placed, []
        lack = (
            f"{len(cues) - len(placed)} of the {len(cues)} cues of {name} lie outside the signal, in a gap, "
            "or after a jump of the clock. They are left out."
        )
        return placed, [lack]

    def _stretch_of_each(self, stamps_s: np.ndarray) -> np.ndarray:
        """The index of the stretch in which each cue was stamped, or -1 where that is in doubt."""
        steps_s = np.diff(stamps_s, prepend=stamps_s[0])
        setbacks = np.cumsum(steps_s < -SLIP_S)
        if setbacks[-1] + 1 == len(self._stretches):
            return setbacks
        # The cues jump back more or less often than the signal, so a later one may be on either clock.
        doubtful_s = min((stretch.times_s[0] for stretch in self._stretches[1:]), default=np.inf)
        after_jump = np.cumsum(steps_s < -WINDOW_S) > 0
        return np.where(after_jump | (stamps_s >= doubtful_s), -1, 0)
