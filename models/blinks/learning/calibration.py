"""Learns a person's blinks from runs in which it is known which cues were wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.blinks.detector import Blink
from models.blinks.learning.person import EARLIEST_S, KEPT, LATEST_S, TIMED_AFTER, Person, retests_of
from models.blinks.learning.tempo import ANYONE, JITTER_S, LATENCY_S, Tempo, density

# Finding the answers among a calibration's blinks.
ANSWER_SHARE = 0.75  # of the wanted cues are taken to be answered, and heard
MIN_NATURAL_PER_S = 0.15  # natural blinks come in bursts, so even rare ones may fall near a cue
MIN_ANSWER_ODDS = 0.2  # a blink that is less likely an answer is left out; even odds would cut off the tail
REACH_SPREADS = 2  # most answers lie within so many spreads of the latency,
MIN_REACH_S = 0.25  # or within this, since a few answers tell little of their spread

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


class AnswerFit(NamedTuple):
    """The blinks that answer the wanted cues."""

    answers: list[tuple[float, Blink]]  # (latency_s, blink)
    odds: float  # that the blinks follow the cues at all, against natural blinking alone


def fit_answers(runs: Sequence[CalibrationRun]) -> AnswerFit:
    """Weigh every timing against natural blinks, which fall anywhere, and take each cue's likeliest answer.

    A cue's likelihood ratio is (1 - share) + share * sum(density(latency)) / natural rate.
    """
    by_cue = [_possible_answers(cue_s, run.blinks) for run in runs for cue_s in run.wanted_s]
    n_blinks = sum(len(run.blinks) for run in runs)
    duration_s = sum(run.duration_s for run in runs)
    densities = [  # each is (blinks, timings)
        density((np.array([latency_s for latency_s, _ in possible])[:, None] - LATENCY_S) / JITTER_S)
        / JITTER_S
        for possible in by_cue
    ]
    fit = AnswerFit([], 1.0)
    if not any(by_cue):
        return fit
    n_answers = len(by_cue) / 2
    for _ in range(2):  # The natural rate depends on how many of the blinks are answers.
        per_s = max((n_blinks - n_answers) / duration_s, MIN_NATURAL_PER_S)
        ratios = np.array([1 - ANSWER_SHARE + ANSWER_SHARE * each.sum(axis=0) / per_s for each in densities])
        logs = np.log(ANYONE) + np.log(ratios).sum(axis=0)
        weights = np.exp(logs - logs.max())
        answers: dict[Blink, float] = {}
        for possible, each in zip(by_cue, densities, strict=True):
            odds = each @ weights / weights.sum() * ANSWER_SHARE / (1 - ANSWER_SHARE) / per_s
            if possible and odds.max() > MIN_ANSWER_ODDS:
                latency_s, blink = possible[odds.argmax()]
                answers[blink] = latency_s
        n_answers = len(answers)
        fit = AnswerFit(
            [(latency_s, blink) for blink, latency_s in answers.items()],
            float(np.exp(min(logs.max(), 100)) * weights.sum()),
        )
    return fit


def timed_answers(runs: Sequence[CalibrationRun]) -> list[tuple[float, Blink]]:
    """(latency_s, blink) of each answer."""
    return fit_answers(runs).answers


def answered_share(cues_s: Sequence[float], blinks: Sequence[Blink], tempo: Tempo) -> float:
    """The share of these cues that a blink followed at about the usual latency."""
    offs_s = np.subtract.outer([blink.shut_s for blink in blinks], cues_s) - tempo.latency_s
    reach_s = max(REACH_SPREADS * tempo.spread_s, MIN_REACH_S)
    return float((np.abs(offs_s) < reach_s).any(axis=0).sum() / max(len(cues_s), 1))


def _possible_answers(cue_s: float, blinks: Sequence[Blink]) -> list[tuple[float, Blink]]:
    return [(blink.shut_s - cue_s, blink) for blink in blinks if EARLIEST_S < blink.shut_s - cue_s < LATEST_S]


def _interleaved(answers: list[tuple[float, Blink]]) -> list[tuple[float, Blink]]:
    """The answers, in an order in which any few in a row span their latencies.

    A person's tempo follows their latest answers. Reaction times wander from minute to minute, and all the
    minutes of a calibration should count alike.
    """
    ranked = sorted(answers, key=lambda answer: answer[0])
    golden = (0.5 + np.arange(len(ranked))[::-1] * (np.sqrt(5) - 1) / 2) % 1
    return [ranked[rank] for rank in golden.argsort().argsort()]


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
    retests = [each for run in runs for each in retests_of(run.wanted_s, answered_s)]
    person = person.taught(_interleaved(answers), offered, retests)
    if len(answers) < TIMED_AFTER:
        return person
    return replace(person, pace_s=person.tempo.pace_s)
