"""Learns a person's blinks from runs in which it is known which cues were wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.blinks.detector import Blink
from models.blinks.person import EARLIEST_S, KEPT, LATEST_S, TIMED_AFTER, Person, retests_of

# Finding the answers among a calibration's blinks.
GRID_S = 0.01  # the commonest latency is found to within one frame
SMOOTHING_S = 0.12  # the standard deviation of the kernel that smooths the latencies
SMOOTHING_SHARE = 0.15  # or this share of the latency, since slow answers are uneven
REACH_TIMES = 4.5  # a blink that is so many median deviations from the commonest latency was natural
LEAST_REACH_S = 0.2  # so that a steady person's late answers still count
MOST_REACH_S = 0.45  # so that blinking at random does not pass for answering

# The natural rate that a calibration shows.
CROWDED_OUT = 1.25  # answering takes the place of natural blinks, so the counted rate is raised by this
PRIOR_BLINKS = 2  # are added to the count, so that the rate is never zero
PRIOR_S = 6  # are added to the time, which makes those blinks about anyone's rate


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
    spreads_s = np.maximum(SMOOTHING_S, SMOOTHING_SHARE * grid_s)[:, None]
    density = np.exp(-0.5 * ((latencies_s - grid_s[:, None]) / spreads_s) ** 2).sum(axis=1)
    density = (density - density.mean() * spreads_s[:, 0] / spreads_s.mean()) / np.sqrt(spreads_s[:, 0])
    usual_s = grid_s[density.argmax()]

    def off_s(answer: tuple[float, Blink]) -> float:
        latency_s, _ = answer
        return abs(latency_s - usual_s)

    nearest = [min(possible, key=off_s) for possible in by_cue if possible]
    deviation_s = np.median([off_s(answer) for answer in nearest])
    reach_s = np.clip(REACH_TIMES * deviation_s, LEAST_REACH_S, max(MOST_REACH_S, usual_s / 2))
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
    person = Person(natural=tuple(natural[-KEPT:]), natural_per_s=natural_per_s)
    answered_s = [blink.shut_s - latency_s for latency_s, blink in answers]
    person = person.taught(
        answers, offered, [each for run in runs for each in retests_of(run.wanted_s, answered_s)]
    )
    if len(answers) < TIMED_AFTER:
        return person
    return replace(person, pace_s=person.tempo.pace_s)
