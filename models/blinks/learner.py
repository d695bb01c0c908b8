"""Learns a person's blinks: from a calibration, and in use from the selections that stood."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from models.blinks.detector import Blink
from models.blinks.natural_blinking import NaturalBlinking, WeighedBlink
from models.blinks.person import EARLIEST_S, KEPT, LATEST_S, TIMED_AFTER, BlinkSize, Person

AFTERMATH_S = 1.5  # a blink this soon after a selection may be one answer too many
IN_DOUBT_S = 1.0  # so may one this soon before it
UNDOABLE = 50  # what was learnt from so many selections can be taken back
LATELY = 9  # so many of the last blinks show whether the signal's size has changed,
RESIZED_TIMES = (
    1.45  # which it has if their median lies so far beyond both the answers and the natural blinks
)

# The pace is the time from one cue to the next.
FASTEST_PACE_S = 0.36  # just under three flashes a second, for the sake of photosensitive people
SLOWEST_PACE_S = 0.8  # however uneven the answers, since every choice takes longer in proportion
PACE_SPREADS = 2.6  # cues are so many spreads of the latency apart, so that an answer points at one cue
PACE_WIDTHS = 0.75  # and so many widths of a blink apart, so that slow lids can reopen

# Finding the answers among a calibration's blinks.
GRID_S = 0.01  # the commonest latency is found to within one frame
SMOOTHING_S = 0.12  # the standard deviation of the kernel that smooths the latencies
REACH_TIMES = 4.5  # a blink that is so many median deviations from the commonest latency was natural
LEAST_REACH_S = 0.2  # so that a steady person's late answers still count
MOST_REACH_S = 0.45  # so that blinking at random does not pass for answering

# The natural rate that a calibration shows.
CROWDED_OUT = 1.25  # answering takes the place of natural blinks, so the counted rate is raised by this
PRIOR_BLINKS = 2  # are added to the count, so that the rate is never zero
PRIOR_S = 6  # are added to the time, which makes those blinks about anyone's rate


class Learner:
    """Keeps what is known of a person up to date during a session, and can undo a selection's lesson."""

    def __init__(self, person: Person) -> None:
        self._person = person
        self._earlier: deque[Person] = deque(maxlen=UNDOABLE)  # the person before each selection
        self._natural = NaturalBlinking(person)
        self._selected_s = -np.inf
        self._lately_uv: deque[float] = deque(maxlen=LATELY)
        self._known_uv = self._sizes_uv()

    @property
    def person(self) -> Person:
        """All that has been learnt so far."""
        natural = self._natural
        return replace(self._person, natural=tuple(natural.shapes), natural_per_s=natural.rate_per_s)

    def hear(self, blink: Blink) -> WeighedBlink:
        """Take a blink, and weigh it against this person's natural ones."""
        self._follow_size(blink)
        heard = self._natural.hear(blink, self._person)
        heard.claimed = blink.shut_s < self._selected_s + AFTERMATH_S
        return heard

    def _sizes_uv(self) -> list[float]:
        """The median heights of their answers and of their natural blinks, as far as those are known."""
        kinds = (self._person.deliberate, self._natural.shapes)
        return [median(height_uv for height_uv, _ in sizes) for sizes in kinds if sizes]

    def _follow_size(self, blink: Blink) -> None:
        """Once the blinks have left the sizes of the last selection, size no longer tells what is meant."""
        self._lately_uv.extend(height_uv for height_uv, _ in blink.shapes)
        if len(self._lately_uv) < LATELY or not self._known_uv:
            return
        now_uv = median(self._lately_uv)
        if min(self._known_uv) / RESIZED_TIMES < now_uv < max(self._known_uv) * RESIZED_TIMES:
            return
        self._person = replace(self._person, deliberate=_resized(self._person.deliberate, now_uv))
        self._natural.shapes = deque(_resized(self._natural.shapes, now_uv), KEPT)
        self._known_uv = [now_uv]

    def nobody_chose(self, until_s: float) -> None:
        """Take the unclaimed blinks until this time for natural ones, and learn from them."""
        self._natural.settle(until_s)

    def learn(self, answers: Sequence[tuple[float, Blink]], offered: int, now_s: float) -> None:
        """Learn from a selection made now, by these (latency_s, blink) answers to `offered` cues."""
        self._earlier.append(self._person)
        self._selected_s = now_s
        if answers:
            self._person = self._person.taught(answers, offered)
        meant = [blink for _, blink in answers]
        for heard in self._natural.recent:
            heard.claimed |= heard.blink in meant
        # The others are learnt too. Otherwise the natural rate would sink all through a conversation.
        self._natural.settle(now_s - IN_DOUBT_S)
        self._known_uv = self._sizes_uv()

    def forget(self, selections: int) -> None:
        """Take back what the answers of the last few selections taught."""
        for _ in range(min(selections, len(self._earlier))):
            self._person = self._earlier.pop()


def _resized(sizes: Sequence[BlinkSize], median_uv: float) -> tuple[BlinkSize, ...]:
    """These blinks, scaled so that their median height is this."""
    gain = median_uv / median(height_uv for height_uv, _ in sizes) if sizes else 1.0
    return tuple((gain * height_uv, width_s) for height_uv, width_s in sizes)


@dataclass(frozen=True)
class CalibrationRun:
    """One recording in which it is known which cues were wanted."""

    wanted_s: Sequence[float]  # the onsets of the cues that showed the prompted item
    blinks: Sequence[Blink]
    duration_s: float


def timed_answers(runs: Sequence[CalibrationRun]) -> list[tuple[float, Blink]]:
    """(latency_s, blink) of each answer. Natural blinks fall anywhere, so answers show as a peak."""
    by_cue = [_possible_answers(cue_s, run.blinks) for run in runs for cue_s in run.wanted_s]
    latencies_s = np.array([latency_s for possible in by_cue for latency_s, _ in possible])
    if not len(latencies_s):
        return []
    grid_s = np.arange(EARLIEST_S, LATEST_S, GRID_S)
    density = np.exp(-0.5 * ((latencies_s - grid_s[:, None]) / SMOOTHING_S) ** 2).sum(axis=1)
    usual_s = grid_s[density.argmax()]

    def off_s(answer: tuple[float, Blink]) -> float:
        latency_s, _ = answer
        return abs(latency_s - usual_s)

    nearest = [min(possible, key=off_s) for possible in by_cue if possible]
    deviation_s = np.median([off_s(answer) for answer in nearest])
    reach_s = np.clip(REACH_TIMES * deviation_s, LEAST_REACH_S, MOST_REACH_S)
    return [answer for answer in nearest if off_s(answer) < reach_s]


def _possible_answers(cue_s: float, blinks: Sequence[Blink]) -> list[tuple[float, Blink]]:
    return [(blink.shut_s - cue_s, blink) for blink in blinks if EARLIEST_S < blink.shut_s - cue_s < LATEST_S]


def calibrated(runs: Sequence[CalibrationRun]) -> Person:
    """The person who gave these runs. Their pace is set only if there are enough answers to time."""
    answers = timed_answers(runs)
    offered = sum(len(run.wanted_s) for run in runs)
    meant = {blink for _, blink in answers}
    natural = [
        (blink.amplitude_uv, blink.width_s) for run in runs for blink in run.blinks if blink not in meant
    ]
    duration_s = sum(run.duration_s for run in runs)
    natural_per_s = CROWDED_OUT * (len(natural) + PRIOR_BLINKS) / (duration_s + PRIOR_S)
    person = Person(natural=tuple(natural[-KEPT:]), natural_per_s=natural_per_s).taught(answers, offered)
    if len(answers) < TIMED_AFTER:
        return person
    _, spread_s = person.timing_s
    width_s = float(np.median([blink.width_s for _, blink in answers]))
    pace_s = np.clip(max(PACE_SPREADS * spread_s, PACE_WIDTHS * width_s), FASTEST_PACE_S, SLOWEST_PACE_S)
    return replace(person, pace_s=round(float(pace_s), 2))
