"""How quickly a person answers, and every time that follows from it.

Four things are learnt, and a person may be slow in any one: their usual latency, its spread, their recovery
from one blink to the next, and the width of their blinks. The first two are a *timing*, of which there is a
grid. docs/method.md has the equations.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

# Each jitter goes with the latencies in this range, at steps that are smaller than it and so leave no gap.
_RANGES_S = {0.05: (0.22, 1.3), 0.08: (0.25, 1.7), 0.13: (0.35, 2.4), 0.2: (0.55, 3.0), 0.32: (0.8, 3.0)}
_TIMINGS_S = [(at, each) for each, span in _RANGES_S.items() for at in np.arange(*span, 0.8 * each)]
LATENCY_S, JITTER_S = np.array(_TIMINGS_S).T  # each is (timings,)

# Reaction times have a long tail, which is modelled as a second normal curve, later and wider.
LATE_SHARE = 0.15  # of the answers
LATE_BY = 1.6  # jitters after the usual latency
LATE_SPREAD = 2.6  # jitters

# Someone who has not been met has a log-normal latency, and is one of the quick or one of the slow.
QUICK_LATENCY_S = 0.62
SLOW_LATENCY_S = 1.3
SLOW_SHARE = 0.12
JITTER_SHARE = 0.13  # of the latency is the usual jitter, but one that is twice or half that is common

# People change, so their timing may move from one answer to the next.
STRAY_PER_S = 0.04  # the density of a learnt latency that was no answer; one such then rules nothing out
LEARNT_WEIGHT = 0.8  # each learnt latency counts as this much of an independent observation
DRIFT_SHARE = 0.07  # of the weight moves to nearby timings with each answer,
JUMP_SHARE = 0.002  # and this share to anyone's, as after a night's sleep
PAUSE_DRIFT_SHARE = 0.35  # the same two, for the pause since the last answer
PAUSE_JUMP_SHARE = 0.02

# Recovery is learnt from which retests were answered. Until then, the slow are taken to recover slowly.
RECOVERIES_S = np.geomspace(0.35, 4.0, 18)
RETEST_SHARES = (0.15, 0.85)  # are answered, or seem to be: before the person has recovered, and after

FASTEST_PACE_S = 0.36  # just under three flashes a second, for the sake of photosensitive people
PACE_SPREADS = 3.6  # cues are so many spreads of the latency apart, so that an answer points at one cue
PACE_WIDTHS = 0.75  # and so many widths of a blink apart, so that slow lids can reopen
PACE_SHARE = 0.38  # and this share of the latency, since the slow also take longer to see a cue
SLOWEST_PACE_S = 1.2  # however uneven the answers, since every choice takes longer in proportion
QUICKEST_RETEST_S = 0.7
QUICK_CYCLE_S = 1.6  # a quick person's latency and retest together take no longer
QUICK_ANSWER_S = 1.07  # nearly all of a quick person's answers come sooner
QUICK_RECOVERY_S = 0.75  # someone who needs longer cannot make the quick gestures

Retest = tuple[float, bool]  # the seconds since an answered cue of the same item, and whether it was answered


def _bell(values: np.ndarray, middle: np.ndarray | float, spread: np.ndarray | float) -> np.ndarray:
    return np.exp(-0.5 * ((values - middle) / spread) ** 2)


def _shares(weights: np.ndarray, axis: int = 0) -> np.ndarray:
    return weights / weights.sum(axis=axis, keepdims=True)


def _anyones_weights() -> np.ndarray:
    logs = np.log(LATENCY_S)
    quick = (1 - SLOW_SHARE) * _bell(logs, np.log(QUICK_LATENCY_S), 0.4)
    latency = (quick + SLOW_SHARE * _bell(logs, np.log(SLOW_LATENCY_S), 0.4)) / LATENCY_S
    return _shares(latency * JITTER_S * _bell(np.log(JITTER_S), np.log(JITTER_SHARE * LATENCY_S), 0.7))


ANYONE = _anyones_weights()  # (timings,)
# (to, from). A drift is about one jitter, or to the next jitter.
_NEARBY = _shares(
    _bell(LATENCY_S[:, None], LATENCY_S, np.maximum(JITTER_S, 0.1 * LATENCY_S))
    * _bell(np.log(JITTER_S[:, None]), np.log(JITTER_S), 0.45)
    * JITTER_S[:, None]
)
# (timings, recoveries)
_ANYONES_RECOVERY = _bell(
    np.log(RECOVERIES_S), np.log(np.maximum(1.6 * LATENCY_S - 0.65, 0.4))[:, None], 0.35
)
_ANYONES_RECOVERY += 0.01  # so that any recovery can be learnt


def density(off: np.ndarray) -> np.ndarray:
    """The probability density, per jitter, of an answer `off` jitters after the usual latency."""
    late = (off - LATE_BY) / LATE_SPREAD
    bells = (1 - LATE_SHARE) * np.exp(-off * off / 2) + LATE_SHARE / LATE_SPREAD * np.exp(-late * late / 2)
    return bells / np.sqrt(2 * np.pi)


def share_before(off: np.ndarray) -> np.ndarray:
    """The integral of `density`: the share of answers that have come by `off`."""
    return (1 - LATE_SHARE) * ndtr(off) + LATE_SHARE * ndtr((off - LATE_BY) / LATE_SPREAD)


def _moved(weights: np.ndarray, drift_share: float, jump_share: float) -> np.ndarray:
    return (1 - drift_share - jump_share) * weights + drift_share * _NEARBY @ weights + jump_share * ANYONE


@lru_cache(maxsize=8)
def timing_weights(latencies_s: tuple[float, ...]) -> np.ndarray:
    """(timings,) the probability of each timing now, after these latencies, of which the latest is last."""
    fits = density((np.array(latencies_s)[:, None] - LATENCY_S) / JITTER_S) / JITTER_S + STRAY_PER_S
    weights = ANYONE
    for fit in fits**LEARNT_WEIGHT:
        weights = _shares(_moved(weights, DRIFT_SHARE, JUMP_SHARE) * fit)
    return _moved(weights, PAUSE_DRIFT_SHARE, PAUSE_JUMP_SHARE) if latencies_s else weights


def _recovered(gaps_s: np.ndarray) -> np.ndarray:
    """(gaps, recoveries) the chance that an answer would come late enough after the one before."""
    return ndtr((gaps_s[:, None] / RECOVERIES_S - 1) / 0.17)


@lru_cache(maxsize=8)
def recovery_weights(retests: tuple[Retest, ...]) -> np.ndarray:
    """(timings, recoveries) the probability of each recovery, given each timing."""
    gaps_s, answered = np.array(retests).reshape(-1, 2).T
    chances = np.interp(_recovered(gaps_s), (0, 1), RETEST_SHARES)
    fits = np.where(answered[:, None], chances, 1 - chances)
    # Each retest counts a little less than the next, so that the latest decide.
    ages = np.arange(len(retests))[::-1, None]
    return _shares(_ANYONES_RECOVERY * np.prod(fits ** (0.985**ages), axis=0), axis=1)


def readiness(gap_s: float, recoveries: np.ndarray) -> np.ndarray:
    """(timings,) the chance that a cue can be answered so long after the last, by `recovery_weights`."""
    return recoveries @ _recovered(np.array([gap_s]))[0]


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    """A mean that leaves out the rare timings far from the likely ones."""
    order = np.argsort(values)
    below = np.cumsum(_shares(weights[order]))
    return float(np.diff(below.clip(0.2, 0.8), prepend=0.2) @ values[order] / 0.6)


@dataclass(frozen=True)
class Tempo:
    """A person's likeliest times, in seconds, and those that the program keeps for their sake."""

    latency_s: float  # from a cue until the lids are shut
    spread_s: float  # the standard deviation of that, without its tail
    recovery_s: float  # the least time from one deliberate blink to the next
    width_s: float  # of a deliberate blink, at half height

    @classmethod
    def of(cls, timings: np.ndarray, recoveries: np.ndarray, width_s: float) -> "Tempo":
        """From weights on any scale, as `timing_weights` and `recovery_weights` give them."""
        recovery_s = _median(RECOVERIES_S, timings @ recoveries)
        return cls(_median(LATENCY_S, timings), _median(JITTER_S, timings), recovery_s, width_s)

    @property
    def pace_s(self) -> float:
        """From one cue to the next."""
        wanted_s = max(PACE_SPREADS * self.spread_s, PACE_WIDTHS * self.width_s, PACE_SHARE * self.latency_s)
        return round(min(max(wanted_s, FASTEST_PACE_S), SLOWEST_PACE_S), 2)

    @property
    def retest_s(self) -> float:
        """The least time before an item is cued again. A late answer and an early one must both fit."""
        return max(self.recovery_s + 2.5 * self.spread_s, QUICKEST_RETEST_S)

    @property
    def answered_by_s(self) -> float:
        """After a cue, by when nearly every answer is over."""
        return self.latency_s + 4 * self.spread_s + self.width_s

    @property
    def stretch(self) -> float:
        """How many times as long as a quick person this one needs. Pauses and time limits grow by it."""
        return max((self.latency_s + self.retest_s) / QUICK_CYCLE_S, 1.0)

    @property
    def is_slow(self) -> bool:
        """Whether they need the slow gestures."""
        return self.recovery_s > QUICK_RECOVERY_S

    @property
    def may_be_slow(self) -> bool:
        """Whether to listen for those. Recovery is the last thing to be learnt of someone who tires."""
        return (
            self.recovery_s > 0.88 * QUICK_RECOVERY_S or self.latency_s + 2 * self.spread_s > QUICK_ANSWER_S
        )
