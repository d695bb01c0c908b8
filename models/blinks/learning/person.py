"""What is known of one person's blinks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.blinks.detection.shapes import USUAL_WIDTH_S
from models.blinks.detector import Blink
from models.blinks.gestures.quick import Gestures
from models.blinks.learning.tempo import RECOVERIES_S, Retest, Tempo, recovery_weights, timing_weights

KEPT = 40  # latencies and blink sizes; older ones are forgotten, since people change
EARLIEST_S = 0.12  # nobody reacts to a cue sooner
LATEST_S = 3.5  # a calibration takes no later blink for an answer
TIMED_AFTER = 6  # with so many answers, a person's own timing replaces the next two
USUAL_LATENCY_S = 0.65  # anyone's, from the cue until the lids are shut
USUAL_SPREAD_S = 0.25  # of that latency, between people
REACH_SPREADS = 3  # in a vote, a blink within so many spreads of the usual latency is an answer

# The share of wanted cues that a person answers.
FIRST_MISSED = 0.15  # anyone is taken to miss this share at first
FIRST_CUES = 10  # that guess counts as so many cues
KEPT_SHARE = 0.98  # of the counts is kept with each new cue, so they cover about the last fifty
MIN_ANSWER_SHARE = 0.45  # so that an unanswered cue always counts against its items
MAX_ANSWER_SHARE = 0.82  # a retest comes soon after an answer, and one in five of those is missed

# Measuring an averaged response.
RESPONSE_FROM_FRAME = 25  # of the epoch, which is 150 ms after the cue; no answer comes sooner
SMOOTHING_FRAMES = 10  # a mean over 100 ms keeps a blink, and flattens alpha waves
DECIDING_CHANNELS = 3  # the median of the largest three ignores one bad electrode

BlinkSize = tuple[float, float]  # amplitude_uv, width_s


@dataclass(frozen=True)
class Person:
    """The defaults describe someone who has not been met."""

    latencies_s: tuple[float, ...] = ()  # of recent answers, from the cue until the lids are shut
    deliberate: tuple[BlinkSize, ...] = ()  # of recent answers
    natural: tuple[BlinkSize, ...] = ()  # of recent natural blinks
    natural_per_s: float = 0.35
    offered: float = 0.0  # recent cues of a wanted item
    answered: float = 0.0  # those of them that were answered
    pace_s: float = 0.0  # from one cue to the next, as the calibration found it; 0 if there was none
    gestures: Gestures = field(default_factory=Gestures)
    retests: tuple[Retest, ...] = ()  # recent cues of a wanted item that followed an answered one
    has_woken: bool | None = None  # whether they have shown that they can wake it; None if never asked

    @cached_property
    def tempo(self) -> Tempo:
        """How quick they are now."""
        return Tempo.of(timing_weights(self.latencies_s), recovery_weights(self.retests), self.answer_width_s)

    @property
    def can_wake(self) -> bool:
        """Whether the screen may rest. Someone who was never asked is trusted only with the quick gesture."""
        return not self.tempo.is_slow if self.has_woken is None else self.has_woken

    @property
    def answer_share(self) -> float:
        """The share of wanted cues that they answer.

        It is set below the counted share, since natural blinks pass for some answers, and failed choices
        teach nothing.
        """
        missed = (self.offered - self.answered + FIRST_MISSED * FIRST_CUES) / (self.offered + FIRST_CUES)
        return float(np.clip(1 - missed * (1 + 2 * missed), MIN_ANSWER_SHARE, MAX_ANSWER_SHARE))

    @property
    def answer_width_s(self) -> float:
        """The median width of their deliberate blinks, at half height."""
        return float(np.median([width_s for _, width_s in self.deliberate] or [USUAL_WIDTH_S]))

    @cached_property
    def timing_s(self) -> tuple[float, float]:
        """The usual latency, and its spread."""
        if len(self.latencies_s) < TIMED_AFTER:
            return USUAL_LATENCY_S, USUAL_SPREAD_S
        # These are the median, and one standard deviation either way.
        early_s, usual_s, late_s = np.percentile(self.latencies_s, [16, 50, 84])
        return float(usual_s), float(late_s - early_s) / 2

    def answered_with(self, blink: Blink) -> bool:
        """Whether this very blink is among the answers that were learnt."""
        return (blink.amplitude_uv, blink.width_s) in self.deliberate

    def taught(
        self, answers: Sequence[tuple[float, Blink]], offered: int, retests: Sequence[Retest] = ()
    ) -> "Person":
        """With these (latency_s, blink) answers to `offered` cues learnt, and the oldest forgotten."""
        kept = KEPT_SHARE**offered
        return replace(
            self,
            latencies_s=(*self.latencies_s, *(latency_s for latency_s, _ in answers))[-KEPT:],
            deliberate=(*self.deliberate, *(shape for _, blink in answers for shape in blink.shapes))[-KEPT:],
            retests=(*self.retests, *retests)[-KEPT:],
            offered=kept * self.offered + offered,
            answered=kept * self.answered + len(answers),
        )


def retests_of(cues_s: Sequence[float], answered_s: Sequence[float]) -> list[Retest]:
    """Of one item's cues, each that came soon after an answered one. `answered_s` are those among them."""
    retests = []
    last_s = -np.inf
    for cue_s in cues_s:
        is_answered = any(abs(cue_s - each_s) < 1e-6 for each_s in answered_s)
        if cue_s < last_s + RECOVERIES_S[-1]:
            retests.append((round(float(cue_s - last_s), 2), is_answered))
        last_s = cue_s if is_answered else last_s
    return retests


def is_answered(cue_s: float, cues_s: Sequence[float], shuts_s: Sequence[float], person: Person) -> bool:
    """The blink scorer in a vote: whether a blink came when due, and fits no other cue better.

    `cues_s` are the onsets of all recent cues, and `shuts_s` the `shut_s` of all recent blinks.
    """
    usual_s, spread_s = person.timing_s
    reach_s = max(USUAL_SPREAD_S, REACH_SPREADS * spread_s)
    for shut_s in shuts_s:
        off_s = abs(shut_s - cue_s - usual_s)
        due = shut_s - cue_s > EARLIEST_S and off_s < reach_s
        if due and all(abs(shut_s - other_s - usual_s) >= off_s for other_s in cues_s):
            return True
    return False


def answer_sizes_uv(epochs: np.ndarray) -> np.ndarray:
    """The blink scorer for averages (codes, channels, frames): each one's largest deflection (codes,).

    What every picture evokes is taken off first. Only the channels with the largest values decide,
    because some electrodes hardly see a blink.
    """
    own_uv = epochs - np.median(epochs, axis=0)
    windows_uv = sliding_window_view(own_uv[..., RESPONSE_FROM_FRAME:], SMOOTHING_FRAMES, axis=-1)
    largest_first_uv = np.sort(np.abs(windows_uv.mean(axis=-1)), axis=1)[:, ::-1]
    return np.median(largest_first_uv[:, :DECIDING_CHANNELS], axis=1).max(axis=-1)
