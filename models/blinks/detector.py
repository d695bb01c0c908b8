"""A causal blink detector that needs no calibration.

Each channel group, such as the electrodes of the forehead, gives a trace. A deflection of the primary
group's trace is a blink if it has the shape, sign and size of one, and is no beat of a pulse or a tremor,
nor a wave of the brain. `GroupChoice` says which group is the primary, and `Diagnosis` what is in the way.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from models.blinks.detection.channel_group import MIN_SNR, Measurement
from models.blinks.detection.deflections import (
    CYCLE_FRAMES,
    FLANK_FRAMES,
    Deflection,
    Peak,
    duty_cycle,
    find_deflections,
    find_peaks,
    swings_both_ways,
)
from models.blinks.detection.group_choice import GroupChoice
from models.blinks.detection.lookalikes import Features, Lookalikes
from models.blinks.detection.relearning import may_be_proof
from models.blinks.detection.shapes import FAINTEST_SNR, FAINTEST_UV, MIN_UV, USUAL_WIDTH_S, Shape
from models.blinks.detection.spike_train import SpikeTrain
from models.blinks.detection.traces import Traces
from models.blinks.trouble.diagnosis import REVIEW_FRAMES, DetectorStatus, Diagnosis, Trouble
from models.conditioning import FRAME_HZ

# Which peaks are movements of the lids. These limits are lower than a blink's: quick blinks are shallow.
PEAK_SNR = 3.0  # times the background
PEAK_SHARE = 0.3  # of the usual closing
PEAKS_FOR_S = 2.5  # after a blink; later peaks are of no interest to a gesture
DUTY_PEAKS = 4  # so many in a row, with the duty cycle of waves on average, may be waves

TROUGHS_FOR_S = 1.5  # after a blink, a deflection of the wrong sign may be a trough in a call, and no wave

UNMEASURED = 0.0  # in place of a size, where a blink is known only by a classifier's score


@dataclass(frozen=True)
class Blink:
    """One closing and opening of the lids. Times are seconds on the signal's clock."""

    time_s: float  # midway between the half-height crossings
    shut_s: float  # when the lids had closed: this times an answer, however long it is held
    amplitude_uv: float
    width_s: float  # at half height
    snr: float  # the size of its closing over the background
    known_frame: int  # the frame that settled it
    features: Features = ()  # its waveform in a few numbers, by which look-alikes are known

    @property
    def closed_s(self) -> float:
        """When the closing lids passed half height."""
        return self.time_s - self.width_s / 2

    @property
    def opened_s(self) -> float:
        """When the opening lids passed half height."""
        return self.time_s + self.width_s / 2

    @property
    def shapes(self) -> list[tuple[float, float]]:
        """Its (amplitude_uv, width_s) to learn from, or nothing if it was not measured."""
        return [] if self.amplitude_uv == UNMEASURED else [(self.amplitude_uv, self.width_s)]


@dataclass(frozen=True)
class LidPeak:
    """A quick movement of the lids, which may be too faint or too close to the next to pass as a blink."""

    time_s: float
    size_uv: float
    known_frame: int
    duty: float | None = None  # of the cycle since the last one, if that was just before
    is_merged: bool = False  # one of a run of blinks between which the lids never open fully


@dataclass(frozen=True)
class Train:
    """A train of spikes that can only be a call, whether or not its blinks were heard."""

    time_s: float
    known_frame: int


Found = Blink | LidPeak | Train | DetectorStatus


class _Step(NamedTuple):
    """One thing to judge. Steps are taken in order of time, so that the chunk size changes nothing."""

    column: int  # where it becomes known
    order: int  # within one column: deflections by their feet, then peaks, then the review
    group: int
    item: Deflection | Peak | None  # None is the periodic review
    channel: int | None = None  # for a peak at one electrode, and not on the group's trace


class BlinkDetector:
    """Turns frames into blinks, peaks of the lids, spike trains, and changes of its own status."""

    def __init__(
        self, groups: Sequence[Sequence[int]], n_likely: int, lookalikes: Lookalikes, answer_width_s: float
    ) -> None:
        """`groups` has the channels of each group, with the likeliest to show blinks first.

        A group beyond the first `n_likely` is trusted only once it has shown this person's blinks.
        `answer_width_s` is the usual width of their deliberate ones.
        """
        self._groups = groups
        self._answer_width_s = max(USUAL_WIDTH_S, answer_width_s)
        self._choice = GroupChoice(len(groups), n_likely, lookalikes, answer_width_s)
        self._diagnosis = Diagnosis(self._choice)
        self._duties: deque[float] = deque(maxlen=DUTY_PEAKS)  # of the last lid peaks, if they were quick
        self._lid_peak_s = -np.inf
        self.restart(0.0)

    def restart(self, origin_s: float) -> None:
        """Begin an unbroken run of frames at this time. What was learnt of the person stays."""
        self._traces = Traces(self._groups, sum(map(len, self._groups)), origin_s)
        self._resume = [1] * len(self._groups)  # for each group, the frame from which to seek deflections
        # These are by channel and sign.
        self._trains: defaultdict[tuple[int, int], SpikeTrain] = defaultdict(SpikeTrain)
        self._choice.restart()
        self._diagnosis.restart(self._traces, origin_s)

    def feed(self, frames_uv: np.ndarray, usable: np.ndarray) -> list[Found]:
        """What these frames (channels, frames) settle. `usable`, of the same shape, marks good contact."""
        if not frames_uv.shape[1]:
            return []
        first_new = len(self._traces)
        self._traces.extend(frames_uv, usable)
        found: list[Found] = []
        for step in sorted(self._steps(first_new), key=attrgetter("column", "order", "group")):
            result = self._take(step)
            # What shows through a masking background is learnt from, but not trusted.
            is_masked = self._diagnosis.status.trouble is Trouble.MOVEMENT
            if result and not (is_masked and isinstance(result, Blink | LidPeak)):
                found.append(result)
        self._traces.trim()
        return found

    def _steps(self, first_new: int) -> Iterator[_Step]:
        """All that becomes known from the column `first_new` on."""
        traces = self._traces
        for group, (trace_uv, noise_uv) in enumerate(zip(traces.mixed_uv, traces.noise_uv, strict=True)):
            floor_uv = (FAINTEST_SNR * noise_uv).clip(FAINTEST_UV, MIN_UV)
            min_uv = np.maximum(floor_uv, MIN_SNR * noise_uv)
            deflections, resume = find_deflections(trace_uv, min_uv, self._resume[group] - traces.first)
            self._resume[group] = resume + traces.first
            for deflection in deflections:
                if deflection.known_at >= first_new:
                    yield _Step(deflection.known_at, deflection.foot, group, deflection)
            min_uv = np.maximum(floor_uv / 2, PEAK_SNR * noise_uv)
            for peak in find_peaks(trace_uv, min_uv, first_new):
                yield _Step(peak.known_at, peak.known_at, group, peak)
            for channel in self._groups[group] if group < self._choice.n_likely else ():
                own_min_uv = np.where(traces.weights[channel] > 0, min_uv, np.inf)
                for peak in find_peaks(traces.smooth_uv[channel], own_min_uv, first_new):
                    yield _Step(peak.known_at, peak.known_at, group, peak, channel)
        until_review = -(first_new + traces.first) % REVIEW_FRAMES
        for column in range(first_new + until_review, len(traces), REVIEW_FRAMES):
            yield _Step(column, column + 1, 0, None)

    def _take(self, step: _Step) -> Found | None:
        choice = self._choice
        if step.item is None:
            troubles = self._diagnosis.troubles(step.column)
            choice.review(self._traces.noise_uv[:, step.column].tolist(), [bool(each) for each in troubles])
            return self._diagnosis.review(step.column, troubles[choice.primary])
        if isinstance(step.item, Deflection):
            return self._judge(step.item, step.group)
        if step.channel is not None:
            return self._as_train(step.channel, step.item)
        if step.group != choice.primary:
            self._diagnosis.add_peak(step.item, step.group)
            return None
        # This is read first, since a new rhythm makes the group forget its blinks.
        expected_uv = choice.current.expected_uv(self._traces.time_s(step.item.column))
        self._diagnosis.add_peak(step.item, step.group)
        return self._as_lid_peak(step.item, expected_uv)

    def _judge(self, deflection: Deflection, group: int) -> Blink | None:
        """The blink that this deflection is, if any. A refused one may show that the learning has failed."""
        traces = self._traces
        diagnosis = self._diagnosis
        column = deflection.known_at
        noise_uv = traces.noise_uv.item(group, column)
        is_searched = self._choice.is_searched(group, traces.time_s(column), noise_uv)
        # Most deflections are the background's. The cheap tests come first, and spare them the dear ones.
        if not is_searched and group >= self._choice.n_likely:
            return None
        floor_uv = self._choice.groups[group].floor_uv(traces.noise_uv.item(group, deflection.peak))
        if deflection.height_uv < floor_uv:
            return None
        shape = Shape(deflection, traces, group, self._answer_width_s, floor_uv)
        if not (is_searched or may_be_proof(shape)) or diagnosis.refuses_wave(deflection, group):
            return None
        if diagnosis.refuses_swing(deflection, group):
            return None
        if is_searched and (blink := self._as_blink(shape)):
            return blink
        # Beats and waves are alike enough to pass for a person's new blinks.
        is_calm = not (diagnosis.rhythm or diagnosis.waves[group].threshold_uv)
        if is_calm and self._choice.relearn(shape):
            diagnosis.forget_waves()
        return None

    def _as_blink(self, shape: Shape) -> Blink | None:
        choice = self._choice
        group = choice.groups[shape.group]
        features = group.judge(shape)
        if not features or self._diagnosis.refuses_beat(shape):
            return None
        if not group.vote_on_sign(Measurement.of(shape), shape.wideness):
            if shape.time_s > choice.last_blink_s + TROUGHS_FOR_S:
                self._diagnosis.waves[shape.group].note_wrong_sign()
            return None
        overlaps_last = shape.time_s - shape.width_s / 2 < choice.last_blink_s
        if overlaps_last or not choice.accept(shape):
            return None
        if not self._swings_both_ways(shape.time_s):
            for waves in self._diagnosis.waves:
                waves.note_blink()
        deflection = shape.deflection
        known_frame = deflection.known_at + self._traces.first
        return Blink(
            shape.time_s, shape.shut_s, deflection.height_uv, shape.width_s, shape.snr, known_frame, features
        )

    def _swings_both_ways(self, now_s: float) -> bool:
        """Whether the lid peaks until now are like waves, whose crests and troughs last equally long."""
        going_on = len(self._duties) == DUTY_PEAKS and now_s < self._lid_peak_s + CYCLE_FRAMES / FRAME_HZ
        return going_on and swings_both_ways(self._duties, standard_errors=1)

    def _as_train(self, channel: int, peak: Peak) -> Train | None:
        traces = self._traces
        time_s = traces.time_s(peak.column)
        train = self._trains[channel, peak.sign]
        in_rhythm = bool(self._diagnosis.rhythm)
        complete = train.add_peak(peak, time_s, traces.smooth_uv[channel], in_rhythm)
        return Train(time_s, peak.known_at + traces.first) if complete else None

    def _as_lid_peak(self, peak: Peak, expected_uv: float) -> LidPeak | None:
        """This peak of the primary group, if the lids made it. A blink would have `expected_uv`."""
        primary = self._choice.primary
        group = self._choice.current
        traces = self._traces
        time_s = traces.time_s(peak.column)
        lift_uv = self._diagnosis.merged.lift_uv(time_s, peak.size_uv)
        if peak.sign != group.sign or (time_s > self._choice.last_blink_s + PEAKS_FOR_S and not lift_uv):
            return None
        # The flanks of blinks that run together show only the top of each.
        peak = peak._replace(size_uv=max(peak.size_uv, min(lift_uv, expected_uv)))
        noise_uv = traces.noise_uv.item(primary, peak.column)
        min_uv = max(group.floor_uv(noise_uv) / 2, PEAK_SHARE * group.shrunk(noise_uv) * expected_uv)
        if peak.size_uv < min_uv or self._diagnosis.refuses_peak(peak):
            return None
        trace_uv = traces.mixed_uv[primary]
        start = peak.column - FLANK_FRAMES
        foot = start + int((peak.sign * trace_uv[start : peak.column]).argmin())
        if not group.reaches_all(traces.rises_uv(primary, foot, peak.column, peak.sign), time_s):
            return None
        duty = None
        if time_s < self._lid_peak_s + CYCLE_FRAMES / FRAME_HZ:
            duty = duty_cycle(trace_uv, peak, time_s - self._lid_peak_s)
            self._duties.append(duty)
        else:
            self._duties.clear()
        self._lid_peak_s = time_s
        return LidPeak(time_s, peak.size_uv, peak.known_at + traces.first, duty, is_merged=bool(lift_uv))
