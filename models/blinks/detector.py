"""A causal blink detector that needs no calibration.

Each site (a group of electrodes) gives a trace. The one on which this person's blinks stand clearest is
the primary site. A deflection there is a blink if it has the shape, sign and size of one, and is no beat
of a pulse or a tremor, nor a wave of the brain. The other sites learn along, so that one can stand in when
the primary fails.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from models.blinks.detection.channel_group import FIRST_SNR, KNOWN_AFTER, LEAST_SNR, Sighting, Site
from models.blinks.detection.deflections import (
    CYCLE_FRAMES,
    FLANK_FRAMES,
    HISTORY_FRAMES,
    Deflection,
    Peak,
    duty_cycle,
    find_deflections,
    find_peaks,
    swings_both_ways,
)
from models.blinks.detection.relearning import PROOF_SNR, Relearner
from models.blinks.detection.shapes import FAINTEST_SNR, FAINTEST_UV, LEAST_UV, USUAL_WIDTH_S, Shape
from models.blinks.detection.spike_train import SpikeTrain
from models.blinks.lookalikes import Look, Lookalikes
from models.blinks.traces import Traces
from models.blinks.trouble.brain_waves import MOST_DEMAND_UV, SPAN_FRAMES, BrainWaves
from models.blinks.trouble.rhythm import Beat, Rhythm, RhythmWatch
from models.conditioning import FRAME_HZ

# Which site is the primary. An SNR is the size of a blink's closing over the site's background.
REVIEW_FRAMES = FRAME_HZ // 2  # how often the choice is reviewed, and so how soon trouble is told
CLEARER_TIMES = 1.5  # another site must be so much clearer to take over, so that equals do not swap
SILENT_S = 20.0  # once the primary has heard nothing for so long, the less likely sites listen too
UNHEARD_S = 60.0  # a site takes over if, within this time, it hears a few blinks that the primary does not
SAME_S = 0.3  # two sites that each hear a blink within this time have heard the same one
CLEAR_SNR = 8.0  # a fainter blink does not count towards taking over
PLAIN_SNR = 20.0  # a single blink as plain as this lets a likelier site take over again
MANY_BLINKS = 8  # are needed by a site that did not show the earlier ones, since brows make a few

# Which peaks are strokes. These limits are lower than a blink's, since quick blinks are shallow.
STROKE_SNR = 3.0  # times the background
STROKE_SHARE = 0.3  # of the usual closing
STROKE_WAVE_SHARE = 0.7  # of the height that brain waves demand of a blink
STROKES_FOR_S = 2.5  # after a blink; later peaks are of no interest to a gesture

DUTY_STROKES = 4  # so many in a row, with the duty cycle of waves on average, may be waves

TROUGHS_FOR_S = 1.5  # after a blink, a deflection of the wrong sign may be a trough in a call, and no wave

# When a rhythm or a high background hides blinks.
TOWERING_TIMES = 1.6  # beside a rhythm, only a blink that is so much taller than its beats counts
CLEAR_OF_TIMES = 2.4  # if the usual blink is not so much taller than the beats, too many are lost
FAMILIAR_TIMES = 1.5  # beats within this factor of the usual blink's height may be a tired patient's call
TYPICAL_UV = 120.0  # the closing of a blink, until this person's are known
MASKING_UV = 25.0  # a lower background never counts as movement, since deep sleep comes near it
MASKING_WAVES_UV = 50.0  # the same among brain waves, through which a blink of 200 µV still shows
SETTLED_FRAMES = 3 * FRAME_HZ  # before this, one blink can pass for the background
FADED_AFTER_S = 22.0  # a signal that is weak for less is pausing, as while a monitor checks its leads
UNMASKED_SHARE = 0.7  # the background must sink to this share of the limit, so the verdict does not flicker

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
    look: Look = ()  # its waveform in a few numbers, by which look-alikes are known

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
class Stroke:
    """A quick movement of the lids, which may be too faint or too close to the next to pass as a blink."""

    time_s: float
    size_uv: float
    known_frame: int
    duty: float | None = None  # of the cycle since the last stroke, if that was just before


@dataclass(frozen=True)
class Train:
    """A train of spikes that can only be a call, whether or not its blinks were heard."""

    time_s: float
    known_frame: int


class Trouble(StrEnum):
    """What is in the way of hearing blinks. The text is sent as the cause of a `signal` event."""

    ELECTRODES = "electrodes"  # the primary site has no usable electrode
    MOVEMENT = "movement"  # its background is too high for blinks to stand out
    RHYTHM = "rhythm"  # it shows a pulse or a tremor
    FADED = "faded"  # its whole signal has shrunk so far that blinks would be too low
    BRAIN_WAVES = "brain_waves"  # it shows the large waves of sedation or sleep, which hide faint blinks


@dataclass(frozen=True)
class Hearing:
    """Where blinks are listened for, and what is in their way."""

    channels: tuple[int, ...]  # of the primary site
    trouble: Trouble | None = None
    deaf: bool = False  # the trouble is so bad that this person's blinks would be missed
    known_frame: int = 0


Found = Blink | Stroke | Train | Hearing


class _Step(NamedTuple):
    """One thing to judge. Steps are taken in order of time, so that the chunk size changes nothing."""

    column: int  # where it becomes known
    order: int  # within one column: deflections by their feet, then peaks, then the review
    group: int
    item: Deflection | Peak | None  # None is the periodic review
    channel: int | None = None  # for a peak at one electrode, and not on the site's trace


class BlinkDetector:
    """Turns frames into blinks, strokes and news of how well it can hear."""

    def __init__(
        self, groups: Sequence[Sequence[int]], n_likely: int, lookalikes: Lookalikes, answer_width_s: float
    ) -> None:
        """`groups` has the channels of each site, with the likeliest to show blinks first.

        A site beyond the first `n_likely` is trusted only once it has shown this person's blinks.
        `answer_width_s` is the usual width of their deliberate ones.
        """
        self._groups = groups
        self._n_likely = n_likely
        self._answer_width_s = max(USUAL_WIDTH_S, answer_width_s)
        self._sites = [Site(lookalikes, answer_width_s) for _ in groups]
        self._unheard: list[list[Sighting]] = [[] for _ in groups]  # each site's, that the primary missed
        self._relearners = [Relearner(lookalikes, self._answer_width_s) for _ in groups[:n_likely]]
        self._duties: deque[float] = deque(maxlen=DUTY_STROKES)  # of the last strokes, if they were quick
        self._stroke_s = -np.inf
        self._weak_s = 0.0
        self._watches = {sign: RhythmWatch() for sign in (1, -1)}
        self._waves = [BrainWaves() for _ in groups]
        self._primary = 0
        self._heard_s = -np.inf  # the time of the last blink
        self._hearing = Hearing(())
        self.restart(0.0)

    def restart(self, origin_s: float) -> None:
        """Begin an unbroken run of frames at this time. What was learnt of the person stays."""
        self._traces = Traces(self._groups, sum(map(len, self._groups)), origin_s)
        self._resume = [1] * len(self._groups)  # for each site, the frame from which to seek deflections
        # These are by channel and sign.
        self._trains: defaultdict[tuple[int, int], SpikeTrain] = defaultdict(SpikeTrain)
        for watch in self._watches.values():
            watch.began_s = origin_s
        for site in (*self._sites, *(relearner.site for relearner in self._relearners)):
            site.restart()

    def feed(self, frames_uv: np.ndarray, usable: np.ndarray) -> list[Found]:
        """What these frames (channels, frames) settle. `usable`, of the same shape, marks good contact."""
        if not frames_uv.shape[1]:
            return []
        first_new = len(self._traces)
        self._traces.extend(frames_uv, usable)
        found: list[Found] = []
        for step in sorted(self._steps(first_new), key=lambda step: (step.column, step.order, step.group)):
            result = self._take(step)
            # What shows through a masking background is learnt from, but not trusted.
            is_masked = self._hearing.trouble is Trouble.MOVEMENT and isinstance(result, Blink | Stroke)
            if result and not is_masked:
                found.append(result)
        self._traces.trim()
        return found

    def _steps(self, first_new: int) -> Iterator[_Step]:
        """All that becomes known from the column `first_new` on."""
        traces = self._traces
        for group, (trace_uv, noise_uv) in enumerate(zip(traces.mixed_uv, traces.noise_uv, strict=True)):
            floor_uv = (FAINTEST_SNR * noise_uv).clip(FAINTEST_UV, LEAST_UV)
            least_uv = np.maximum(floor_uv, LEAST_SNR * noise_uv)
            deflections, resume = find_deflections(trace_uv, least_uv, self._resume[group] - traces.first)
            self._resume[group] = resume + traces.first
            for deflection in deflections:
                if deflection.known_at >= first_new:
                    yield _Step(deflection.known_at, deflection.foot, group, deflection)
            least_uv = np.maximum(floor_uv / 2, STROKE_SNR * noise_uv)
            for peak in find_peaks(trace_uv, least_uv, first_new):
                yield _Step(peak.known_at, peak.known_at, group, peak)
            for channel in self._groups[group] if group < self._n_likely else ():
                own_least_uv = np.where(traces.weights[channel] > 0, least_uv, np.inf)
                for peak in find_peaks(traces.smooth_uv[channel], own_least_uv, first_new):
                    yield _Step(peak.known_at, peak.known_at, group, peak, channel)
        until_review = -(first_new + traces.first) % REVIEW_FRAMES
        for column in range(first_new + until_review, len(traces), REVIEW_FRAMES):
            yield _Step(column, column + 1, 0, None)

    def _take(self, step: _Step) -> Found | None:
        if step.item is None:
            return self._review(step.column)
        if isinstance(step.item, Deflection):
            blink = self._as_blink(step.item, step.group)
            if not blink and step.group < self._n_likely:
                self._relearn(step.item, step.group)
            return blink
        if step.channel is not None:
            return self._as_train(step.channel, step.item)
        self._waves[step.group].hear(step.item)
        if step.group != self._primary:
            return None
        # This is read first, since a new rhythm makes the site forget its blinks.
        expected_uv = self._sites[self._primary].expected_uv(self._traces.time_s(step.item.column))
        self._follow_rhythm(step.item)
        return self._as_stroke(step.item, expected_uv)

    def _as_blink(self, deflection: Deflection, group: int) -> Blink | None:
        """The blink that this deflection is, if it is one. The sites learn from it."""
        on_primary = group == self._primary
        if not on_primary and not self._listens(group, deflection.known_at):
            return None
        if self._is_brain_wave(deflection, group):
            if on_primary and deflection.height_uv > MOST_DEMAND_UV:
                # So tall a flutter hides every blink. If it keeps time it is a tremor, and must be told.
                self._watches[deflection.sign].passed(self._traces.time_s(deflection.peak))
            return None
        site = self._sites[group]
        shape = self._shape(deflection, group)
        look = site.judge(shape)
        if not look or self._is_beat(shape):
            return None
        if on_primary:
            times_usual = deflection.height_uv / site.usual.height_uv if site.usual else 0.0
            familiar = 1 / FAMILIAR_TIMES < times_usual < FAMILIAR_TIMES
            self._watches[deflection.sign].passed(shape.time_s, familiar)
        seen = Sighting.of(shape)
        has_usual_sign = site.vote_on_sign(seen, shape.wideness)
        if not has_usual_sign and shape.time_s > self._heard_s + TROUGHS_FOR_S:
            self._waves[group].note_contrary()
        overlaps_last = shape.time_s - shape.width_s / 2 < self._heard_s
        if not has_usual_sign or overlaps_last:
            return None
        if on_primary:
            site.note(seen)
        elif not self._takes_over(shape, seen):
            return None
        self._heard_s = shape.time_s
        self._tell_others(shape)
        for relearner in self._relearners:
            relearner.note_heard()
        if not self._swings_both_ways(shape.time_s):
            for waves in self._waves:
                waves.note_blink()
        known_frame = deflection.known_at + self._traces.first
        return Blink(
            shape.time_s, shape.shut_s, deflection.height_uv, shape.width_s, shape.snr, known_frame, look
        )

    def _floor_uv(self, group: int, column: int) -> float:
        return self._sites[group].floor_uv(float(self._traces.noise_uv[group, column]))

    def _shape(self, deflection: Deflection, group: int) -> Shape:
        floor_uv = self._floor_uv(group, deflection.peak)
        return Shape(deflection, self._traces, group, self._answer_width_s, floor_uv)

    def _relearn(self, deflection: Deflection, group: int) -> None:
        """Get a second opinion on a refused deflection, and start afresh from that site if it is right."""
        traces = self._traces
        waves = self._waves[group]
        if traces.time_s(deflection.start) < self._heard_s + SAME_S or self._rhythm or waves.demand_uv:
            return
        peak = Peak(deflection.known_at, deflection.sign, deflection.peak, deflection.height_uv)
        shape = self._shape(deflection, group)
        if shape.snr < PROOF_SNR or waves.in_flutter(traces.mixed_uv[group], peak):
            return
        site = self._relearners[group].judge(shape, self._sites[group])
        if not site:
            return
        for other in self._sites:
            other.forget(-np.inf)
        self._sites[group] = site
        self._primary = group
        self._waves = [BrainWaves() for _ in self._groups]
        self._heard_s = shape.time_s

    def _as_train(self, channel: int, peak: Peak) -> Train | None:
        traces = self._traces
        time_s = traces.time_s(peak.column)
        train = self._trains[channel, peak.sign]
        complete = train.hear(peak, time_s, traces.smooth_uv[channel], in_rhythm=bool(self._rhythm))
        return Train(time_s, peak.known_at + traces.first) if complete else None

    def _swings_both_ways(self, now_s: float) -> bool:
        """Whether the strokes until now are like waves, whose crests and troughs last equally long."""
        going_on = len(self._duties) == DUTY_STROKES and now_s < self._stroke_s + CYCLE_FRAMES / FRAME_HZ
        return going_on and swings_both_ways(self._duties, standard_errors=1)

    @property
    def _rhythm(self) -> Rhythm | None:
        """The largest rhythm that is going on."""
        going = [watch.rhythm for watch in self._watches.values() if watch.rhythm]
        return max(going, key=lambda rhythm: rhythm.size_uv) if going else None

    def _is_brain_wave(self, deflection: Deflection, group: int) -> bool:
        """Whether it is too low to be told from this site's waves, or is one of a quick burst."""
        waves = self._waves[group]
        peak = Peak(deflection.known_at, deflection.sign, deflection.peak, deflection.height_uv)
        return peak.size_uv < waves.demand_uv or waves.in_flutter(self._traces.mixed_uv[group], peak)

    def _is_beat(self, shape: Shape) -> bool:
        """Whether it is too small to be told from the beats of a rhythm."""
        rhythm = self._rhythm
        if not rhythm:
            return False
        # A blink on top of a beat has the size of both, which must not be learnt as its own.
        times = TOWERING_TIMES + 1 if rhythm.on_beat(shape.shut_s) else TOWERING_TIMES
        return shape.closing_uv < times * rhythm.size_uv

    def _listens(self, group: int, column: int) -> bool:
        """Whether the deflections of a site that is not the primary are judged at present."""
        likelier = group < self._primary
        silent = self._traces.time_s(column) > self._heard_s + SILENT_S
        if not (likelier or silent or not self._sites[self._primary].known):
            return False
        return group < self._n_likely or self._clarity(group, column) > FIRST_SNR

    def _takes_over(self, shape: Shape, seen: Sighting) -> bool:
        """Make this site the primary if it has now heard enough blinks that the primary did not."""
        if shape.time_s < self._heard_s + SAME_S or shape.snr < CLEAR_SNR:
            return False
        group = shape.group
        unheard = [each for each in self._unheard[group] if each.time_s > seen.time_s - UNHEARD_S]
        unheard.append(seen)
        self._unheard[group] = unheard
        if len(unheard) < self._blinks_to_take_over(shape):
            return False
        self._sites[self._primary].forget(-np.inf)
        self._primary = group
        self._unheard[group] = []
        site = self._sites[group]
        site.forget(-np.inf)
        for each in unheard:
            site.vote_on_sign(each)
            site.note(each)
        return True

    def _blinks_to_take_over(self, shape: Shape) -> int:
        column = shape.deflection.peak
        if shape.group < self._primary and shape.snr > max(PLAIN_SNR, self._clarity(self._primary, column)):
            return 1
        if not self._sites[self._primary].seen or self._clarity(shape.group, column) > FIRST_SNR:
            return KNOWN_AFTER
        return MANY_BLINKS

    def _tell_others(self, shape: Shape) -> None:
        """Each other site learns how this blink showed there, and so is ready to stand in."""
        deflection = shape.deflection
        for group, site in enumerate(self._sites):
            noise_uv = float(self._traces.noise_uv[group, deflection.peak])
            self._unheard[group] = [
                each for each in self._unheard[group] if each.time_s < shape.time_s - SAME_S
            ]
            if group != self._primary and noise_uv < np.inf:
                trace_uv = self._traces.mixed_uv[group]
                rise_uv = float(trace_uv[deflection.peak] - trace_uv[deflection.foot])
                closing_uv = rise_uv * shape.closing_uv / deflection.height_uv
                seen = Sighting(shape.time_s, closing_uv, abs(rise_uv), shape.width_s, noise_uv)
                site.vote_on_sign(seen)
                site.note(seen)

    def _follow_rhythm(self, peak: Peak) -> None:
        """If this peak reveals a rhythm, the sites forget the beats that they took for blinks."""
        if peak.size_uv <= self._floor_uv(self._primary, peak.column):
            return
        watch = self._watches[peak.sign]
        beat = Beat(self._traces.time_s(peak.column), peak.size_uv)
        trace_uv = self._traces.mixed_uv[self._primary, peak.known_at - HISTORY_FRAMES : peak.column + 1]
        if watch.hear(beat, peak.sign * trace_uv) and watch.rhythm:
            self._forget_beats(watch.rhythm)

    def _forget_beats(self, rhythm: Rhythm) -> None:
        for site in self._sites:
            site.forget(rhythm.since_s - rhythm.period_s - SAME_S)

    def _review_rhythms(self, column: int) -> None:
        """End a rhythm that has lapsed, and begin one if the eyes are swinging."""
        now_s = self._traces.time_s(column)
        trace_uv = self._traces.mixed_uv[self._primary, column + 1 - HISTORY_FRAMES : column + 1]
        for sign, watch in self._watches.items():
            if watch.rhythm and not watch.rhythm.lasts(now_s):
                watch.rhythm = None
            if watch.review(now_s, sign * trace_uv) and watch.rhythm:
                self._forget_beats(watch.rhythm)

    def _as_stroke(self, peak: Peak, expected_uv: float) -> Stroke | None:
        """The stroke that this peak on the primary site is, if any. A blink would have `expected_uv`."""
        site = self._sites[self._primary]
        traces = self._traces
        time_s = traces.time_s(peak.column)
        if peak.sign != site.sign or time_s > self._heard_s + STROKES_FOR_S:
            return None
        noise_uv = traces.noise_uv[self._primary, peak.column]
        beat_uv = self._rhythm.size_uv if self._rhythm else 0.0
        wave_uv = STROKE_WAVE_SHARE * self._waves[self._primary].demand_uv
        own_uv = max(site.floor_uv(noise_uv) / 2, STROKE_SHARE * site.shrunk(noise_uv) * expected_uv)
        if peak.size_uv < max(own_uv, TOWERING_TIMES * beat_uv, wave_uv):
            return None
        if self._waves[self._primary].in_flutter(traces.mixed_uv[self._primary], peak):
            return None
        start = peak.column - FLANK_FRAMES
        flank_uv = peak.sign * traces.mixed_uv[self._primary, start : peak.column]
        foot = start + int(flank_uv.argmin())
        if not site.reaches_all(traces.rises_uv(self._primary, foot, peak.column, peak.sign), time_s):
            return None
        duty = None
        if time_s < self._stroke_s + CYCLE_FRAMES / FRAME_HZ:
            last = peak.column - max(1, round((time_s - self._stroke_s) * FRAME_HZ))
            duty = duty_cycle(peak.sign * traces.mixed_uv[self._primary, last : peak.column + 1])
            self._duties.append(duty)
        else:
            self._duties.clear()
        self._stroke_s = time_s
        return Stroke(time_s, peak.size_uv, peak.known_at + traces.first, duty)

    def _clarity(self, group: int, column: int) -> float:
        """The SNR that a usual blink would have at this site now, or 0 if that is not known."""
        site = self._sites[group]
        usual = site.usual if site.known else None
        return usual.closing_uv / float(self._traces.noise_uv[group, column]) if usual else 0.0

    def _trouble(self, group: int, column: int) -> Trouble | None:
        """What keeps this site from hearing blinks, if anything does, apart from a rhythm."""
        noise_uv = self._traces.noise_uv[group, column]
        if noise_uv == np.inf:
            return Trouble.ELECTRODES
        site = self._sites[group]
        usual = site.usual if site.known else None
        closing_uv = usual.closing_uv if usual else TYPICAL_UV
        masking_uv = max(MASKING_UV, closing_uv / LEAST_SNR)
        if self._waves[group].prevail:
            masking_uv = max(masking_uv, MASKING_WAVES_UV)
        if self._hearing.trouble is Trouble.MOVEMENT:
            masking_uv *= UNMASKED_SHARE
        settled = column + self._traces.first > SETTLED_FRAMES
        return Trouble.MOVEMENT if settled and noise_uv > masking_uv else None

    def _choose_primary(self, column: int) -> Trouble | None:
        """Move to a better site if there is one, and give the trouble of the site that is then primary."""
        trouble = self._trouble(self._primary, column)
        own_clarity = self._clarity(self._primary, column)
        if trouble:
            to_beat = FIRST_SNR
        elif self._sites[self._primary].known:
            to_beat = max(FIRST_SNR, CLEARER_TIMES * own_clarity)
        else:
            to_beat = np.inf
        for group, site in enumerate(self._sites):
            if group == self._primary:
                continue
            clarity = self._clarity(group, column)
            untried = group < self._n_likely and not site.known
            more_promising = group < self._primary and not self._sites[self._primary].seen
            better = clarity > to_beat or (untried and (trouble or more_promising))
            if better and not self._trouble(group, column):
                self._primary = group
                trouble = None
                to_beat = max(to_beat, clarity)
        return trouble

    def _has_faded(self, column: int) -> bool:
        """Whether the primary site has been too weak for a while. Call it at each review."""
        is_weak = self._sites[self._primary].has_faded(self._traces.noise_uv[self._primary, column])
        step_s = REVIEW_FRAMES / FRAME_HZ
        self._weak_s = min(max(self._weak_s + (step_s if is_weak else -step_s / 4), 0), FADED_AFTER_S)
        return self._weak_s > 0 if self._hearing.trouble is Trouble.FADED else self._weak_s == FADED_AFTER_S

    def _review(self, column: int) -> Hearing | None:
        """Choose the primary site and judge its troubles. Gives the new hearing if it has changed."""
        trouble = self._choose_primary(column)
        if self._has_faded(column) and not trouble:
            trouble = Trouble.FADED
        deaf = trouble is not None
        self._review_rhythms(column)
        rhythm = self._rhythm
        if rhythm and trouble is not Trouble.ELECTRODES:
            usual = self._sites[self._primary].usual
            closing_uv = usual.closing_uv if usual else TYPICAL_UV
            trouble = Trouble.RHYTHM
            deaf = deaf or closing_uv < CLEAR_OF_TIMES * rhythm.size_uv
        if (column + self._traces.first) % SPAN_FRAMES == 0:
            for waves in self._waves:
                waves.end_span(spoilt=trouble in (Trouble.ELECTRODES, Trouble.RHYTHM))
        if not trouble and self._waves[self._primary].prevail:
            trouble = Trouble.BRAIN_WAVES
        channels = tuple(self._groups[self._primary])
        last = self._hearing
        if (channels, trouble, deaf) == (last.channels, last.trouble, last.deaf):
            return None
        self._hearing = Hearing(channels, trouble, deaf, column + self._traces.first)
        return self._hearing
