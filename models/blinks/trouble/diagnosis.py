"""Says what is in the way of detecting blinks, and which deflections are that trouble's own."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from models.blinks.detection.channel_group import MIN_SNR
from models.blinks.detection.deflections import HISTORY_FRAMES, Deflection, Peak
from models.blinks.detection.group_choice import SAME_S, GroupChoice
from models.blinks.detection.shapes import Shape
from models.blinks.detection.traces import Traces
from models.blinks.trouble.brain_waves import MAX_THRESHOLD_UV, SPAN_FRAMES, BrainWaves
from models.blinks.trouble.loose_leads import LooseLeads
from models.blinks.trouble.merged_blinks import LIFT_FRAMES, MergedBlinks
from models.blinks.trouble.quick_pulse import WINDOW_FRAMES, QuickPulse
from models.blinks.trouble.rhythm import CALL_PERIOD_S, PAUSE_S, Beat, Rhythm, RhythmWatch
from models.conditioning import FRAME_HZ

REVIEW_FRAMES = FRAME_HZ // 2  # how often the status is reviewed, and so how soon trouble is told

OVER_BEATS_TIMES = 1.6  # beside a rhythm, only a blink that is so much taller than its beats counts
CLEAR_OF_TIMES = 2.4  # if the usual blink is not so much taller than the beats, too many are lost
FAMILIAR_TIMES = 1.5  # beats within this factor of the usual blink's height may be a tired patient's call
RETURNS_WITHIN_S = 25.0  # a tremor is expected back for so long, since a spell or two may go unnoticed
RETURNING_TIMES = 1.2  # meanwhile, a blink must be so much taller than its waves,
RETURNING_SHARE = 0.7  # or have this share of the usual closing, so that a call is still heard
TYPICAL_UV = 120.0  # the closing of a blink, until this person's are known
MASKING_UV = 25.0  # a lower background never counts as movement, since deep sleep comes near it
FADED_AFTER_S = 22.0  # a signal that is weak for less is pausing, as while a monitor checks its leads


class Trouble(StrEnum):
    """What is in the way of detecting blinks. The text is sent as the cause of a `signal` event."""

    ELECTRODES = "electrodes"  # the primary group has no usable electrode
    MOVEMENT = "movement"  # its background is too high for blinks to stand out
    RHYTHM = "rhythm"  # it shows a pulse or a tremor
    FADED = "faded"  # its whole signal has shrunk so far that blinks would be too low
    BRAIN_WAVES = "brain_waves"  # it shows the large waves of sedation or sleep, which hide faint blinks


@dataclass(frozen=True)
class DetectorStatus:
    """Where blinks are sought, and what is in their way."""

    channels: tuple[int, ...]  # of the primary group
    trouble: Trouble | None = None
    blinks_masked: bool = False  # the trouble is so bad that blinks would be missed
    known_frame: int = 0
    loose: tuple[int, ...] = ()  # the channels whose leads are loose, which masks blinks too


class Diagnosis:
    """Follows rhythms on the primary channel group, and brain waves and the background on every group."""

    def __init__(self, choice: GroupChoice) -> None:
        self._choice = choice
        self._rhythms = {sign: RhythmWatch() for sign in (1, -1)}
        self._pulse = QuickPulse()
        self._last_quick: Rhythm | None = None  # the latest rhythm at the pace of a call
        self._has_returned = False  # whether it was a further spell, and so no call that was taken for one
        self._weak_s = 0.0
        self._leads = LooseLeads()
        self.merged = MergedBlinks()
        self.status = DetectorStatus(())
        self.forget_waves()

    def restart(self, traces: Traces, origin_s: float) -> None:
        """Follow these traces, of an unbroken run of frames that begins at this time."""
        self._traces = traces
        for watch in self._rhythms.values():
            watch.began_s = origin_s

    def forget_waves(self) -> None:
        """Measure the brain's waves afresh."""
        self.waves = [BrainWaves() for _ in self._choice.groups]

    @property
    def rhythm(self) -> Rhythm | None:
        """The largest rhythm that is going on."""
        going = [self._pulse.rhythm, *(watch.rhythm for watch in self._rhythms.values())]
        return max(filter(None, going), key=lambda rhythm: rhythm.size_uv, default=None)

    def refuses_wave(self, deflection: Deflection, group: int) -> bool:
        """Whether it is too low to be told from this group's brain waves, or is one of a quick burst."""
        waves = self.waves[group]
        peak = Peak(deflection.known_at, deflection.sign, deflection.peak, deflection.height_uv)
        is_wave = peak.size_uv < waves.threshold_uv or waves.in_burst(self._traces.mixed_uv[group], peak)
        if is_wave and group == self._choice.primary and peak.size_uv > MAX_THRESHOLD_UV:
            # So tall a burst hides every blink. If it keeps time it is a tremor, and must be told.
            self._rhythms[peak.sign].passed(self._traces.time_s(peak.column))
        return is_wave

    def refuses_swing(self, deflection: Deflection, group: int) -> bool:
        """Whether a loose lead made it."""
        rises_uv = self._traces.rises_uv(group, deflection.foot, deflection.peak, deflection.sign)
        return self._leads.explains(rises_uv)

    def refuses_beat(self, shape: Shape) -> bool:
        """Whether a blink-like deflection is too small to be told from the beats of a rhythm.

        If it is not, it may still be a beat of one that is not yet known, and is noted as such.
        """
        if rhythm := self.rhythm:
            # A blink on top of a beat has the size of both, which must not be learnt as its own.
            times = OVER_BEATS_TIMES + 1 if rhythm.on_beat(shape.shut_s) else OVER_BEATS_TIMES
            if shape.closing_uv < times * rhythm.size_uv:
                return True
        if shape.group == self._choice.primary:
            usual = self._choice.current.usual
            times_usual = shape.deflection.height_uv / usual.height_uv if usual else 0.0
            familiar = 1 / FAMILIAR_TIMES < times_usual < FAMILIAR_TIMES
            self._rhythms[shape.deflection.sign].passed(shape.time_s, familiar)
        return shape.closing_uv < self._returning_uv(shape.time_s)

    def refuses_peak(self, peak: Peak) -> bool:
        """Whether a peak on the primary group may be a beat or a brain wave, and no movement of the lids."""
        primary = self._choice.primary
        waves = self.waves[primary]
        beat_uv = self.rhythm.size_uv if self.rhythm else 0.0
        # Quick blinks are shallow, so they need only part of the height that brain waves ask of a blink.
        too_low = peak.size_uv < max(
            OVER_BEATS_TIMES * beat_uv,
            0.7 * waves.threshold_uv,
            self._returning_uv(self._traces.time_s(peak.column)),
        )
        return too_low or waves.in_burst(self._traces.mixed_uv[primary], peak)

    def _note_quick(self, rhythm: Rhythm) -> None:
        pause_s = rhythm.since_s - self._last_quick.last_s if self._last_quick else np.inf
        if pause_s > PAUSE_S:
            self._has_returned = pause_s < RETURNS_WITHIN_S
        self._last_quick = rhythm

    def _may_return(self, time_s: float) -> Rhythm | None:
        """The tremor that has lately come and gone, if any. Each new spell takes seconds to be known."""
        last = self._last_quick if self._has_returned else None
        return last if last and time_s < last.last_s + RETURNS_WITHIN_S else None

    def _returning_uv(self, time_s: float) -> float:
        """The size below which a deflection may be a wave of such a rhythm, and is too low for a blink."""
        rhythm = self._may_return(time_s)
        if not rhythm:
            return 0.0
        expected_uv = self._choice.current.expected_uv(time_s)
        return min(RETURNING_TIMES * rhythm.size_uv, RETURNING_SHARE * expected_uv)

    def add_peak(self, peak: Peak, group: int) -> None:
        """Take a peak of this group's trace, which may be a brain wave or reveal a rhythm."""
        self.waves[group].add_peak(peak)
        if group != self._choice.primary:
            return
        traces = self._traces
        if peak.size_uv <= self._choice.current.floor_uv(traces.noise_uv.item(group, peak.column)):
            return
        beat = Beat(traces.time_s(peak.column), peak.size_uv)
        trace_uv = peak.sign * traces.mixed_uv[group, peak.known_at - HISTORY_FRAMES : peak.column + 1]
        # A lift needs a rest to be measured from, and any glance lifts a tremor as it returns.
        has_rested = peak.column + traces.first > 2 * LIFT_FRAMES and not self._may_return(beat.time_s)
        if has_rested and peak.sign == self._choice.current.sign:
            self.merged.add_peak(beat, trace_uv)
            for watch in self._rhythms.values():
                watch.note_blinking(self.merged.until_s)
        if rhythm := self._rhythms[peak.sign].add_beat(beat, trace_uv):
            self._unlearn_beats(rhythm)

    def troubles(self, column: int) -> list[Trouble | None]:
        """What keeps each group from showing blinks at this column, apart from a rhythm or fading."""
        return [self._trouble_of(index, column) for index in range(len(self.waves))]

    def review(self, column: int, trouble: Trouble | None) -> DetectorStatus | None:
        """Call every REVIEW_FRAMES, with the primary group's entry of `troubles`. Gives a changed status."""
        frame = column + self._traces.first
        if self._has_faded(column) and not trouble:
            trouble = Trouble.FADED
        self._leads.review(self._traces, column, self._choice.primary, REVIEW_FRAMES / FRAME_HZ)
        loose = self._leads.channels
        blinks_masked = trouble is not None or bool(loose)
        self._review_rhythms(column)
        rhythm = self.rhythm
        if rhythm and trouble is not Trouble.ELECTRODES:
            usual = self._choice.current.usual
            trouble = Trouble.RHYTHM
            # Until blinks have been seen beside it, nothing shows that they would be.
            blinks_masked |= not usual or usual.closing_uv < CLEAR_OF_TIMES * rhythm.size_uv
            if rhythm.period_s < CALL_PERIOD_S:
                self._note_quick(rhythm)
        if frame % SPAN_FRAMES == 0:
            for waves in self.waves:
                waves.end_span(spoilt=trouble in (Trouble.ELECTRODES, Trouble.RHYTHM))
        if not trouble and self.waves[self._choice.primary].dominant:
            trouble = Trouble.BRAIN_WAVES
        channels = tuple(self._traces.groups[self._choice.primary])
        status = DetectorStatus(channels, trouble, blinks_masked, self.status.known_frame, loose)
        if status == self.status:
            return None
        self.status = replace(status, known_frame=frame)
        return self.status

    def _trouble_of(self, index: int, column: int) -> Trouble | None:
        noise_uv = self._traces.noise_uv.item(index, column)
        if noise_uv == np.inf:
            return Trouble.ELECTRODES
        group = self._choice.groups[index]
        usual = group.usual if group.known else None
        closing_uv = usual.closing_uv if usual else TYPICAL_UV
        masking_uv = max(MASKING_UV, closing_uv / MIN_SNR)
        if self.status.trouble is Trouble.MOVEMENT:
            masking_uv *= 0.7  # This hysteresis keeps the status from flickering.
        # In the first seconds, one blink can pass for the background.
        settled = column + self._traces.first > 3 * FRAME_HZ
        return Trouble.MOVEMENT if settled and noise_uv > masking_uv else None

    def _has_faded(self, column: int) -> bool:
        """Whether the primary group has been too weak for a while."""
        is_weak = self._choice.current.has_faded(self._traces.noise_uv.item(self._choice.primary, column))
        step_s = REVIEW_FRAMES / FRAME_HZ
        self._weak_s = min(max(self._weak_s + (step_s if is_weak else -step_s / 4), 0), FADED_AFTER_S)
        return self._weak_s > 0 if self.status.trouble is Trouble.FADED else self._weak_s == FADED_AFTER_S

    def _review_rhythms(self, column: int) -> None:
        """End a rhythm that has lapsed, and begin one if the eyes are swinging."""
        now_s = self._traces.time_s(column)
        trace_uv = self._traces.mixed_uv[self._choice.primary, column + 1 - HISTORY_FRAMES : column + 1]
        for sign, watch in self._rhythms.items():
            if rhythm := watch.review(now_s, sign * trace_uv):
                self._unlearn_beats(rhythm)
        if column + self._traces.first >= WINDOW_FRAMES:
            noise_uv = self._traces.noise_uv.item(self._choice.primary, column)
            # A lower pulse neither passes for blinks nor hides them, and is only background.
            floor_uv = min(MIN_SNR * noise_uv, TYPICAL_UV)
            if rhythm := self._pulse.review(now_s, trace_uv, noise_uv, floor_uv):
                self._unlearn_beats(rhythm)

    def _unlearn_beats(self, rhythm: Rhythm) -> None:
        """The first beats of a new rhythm were taken for blinks."""
        self._choice.forget(rhythm.since_s - rhythm.period_s - SAME_S)
