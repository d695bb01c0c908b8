"""Hears someone blink on at their own best pace, which is how a slow patient wakes the screen and calls.

Natural blinks come among those blinks, and often keep a pace by chance. So this only weighs how likely a run
is, and the mark decides.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from models.blinks.learning.person import Person
from models.blinks.learning.tempo import Tempo

PACES_S = np.geomspace(0.85, 3.3, 15)  # from one blink of a run to the next; quicker runs are bursts
UNEVENNESS = 0.11  # the standard deviation of a run's gaps, as a share of its pace
BEAT_SHARES = (0.84, 0.13, 0.03)  # of its gaps span one, two and three beats, since some blinks are not found
PACE_OVER_RECOVERY = 1.2  # nobody keeps up their very best pace,
PACE_DOUBT = 0.22  # and that is known only to this standard deviation of its logarithm
ANY_PACE_SHARE = 0.03  # a patient may have slowed since they last chose, or never have been met


class Run(NamedTuple):
    """The likeliest run that ends at one blink."""

    odds: float  # against natural blinking
    blinks: int
    pace_s: float
    began_s: float
    last_s: float


class _End(NamedTuple):
    """For each of `PACES_S`, the runs that end at one blink."""

    time_s: float
    odds: np.ndarray
    counts: np.ndarray  # of the likeliest of them
    began_s: np.ndarray


def _bell(gap_s: float, beats: int) -> np.ndarray:
    spreads_s = UNEVENNESS * PACES_S * np.sqrt(beats)
    return np.exp(-0.5 * ((gap_s - beats * PACES_S) / spreads_s) ** 2) / spreads_s / np.sqrt(2 * np.pi)


def natural_rate_per_s(person: Person) -> float:
    """The rate against which a run is weighed. It has a floor, since even rare blinks come in bursts."""
    return max(person.natural_per_s, 0.25)


def pace_weights(tempo: Tempo) -> np.ndarray:
    """(paces,) the chance that this person's gestures have each. A quick person's have hardly any."""
    logs = np.log(PACES_S)
    recovery_s = max(tempo.recovery_s, 1.0) if tempo.may_be_slow else tempo.recovery_s
    off = (logs - np.log(PACE_OVER_RECOVERY * recovery_s)) / PACE_DOUBT
    own = np.exp(-0.5 * off**2) * (logs[1] - logs[0]) / PACE_DOUBT / np.sqrt(2 * np.pi)
    return own + ANY_PACE_SHARE / len(PACES_S)


class PaceWatch:
    """A forward pass over the last blinks, each of which may belong to a run or be natural."""

    def __init__(self) -> None:
        self._ends: deque[_End] = deque(maxlen=12)

    def hear(self, time_s: float, natural_per_s: float, shape_odds: float, weights: np.ndarray) -> Run:
        """The likeliest run that this blink ends. `weights` are from `pace_weights`."""
        ends = [_End(time_s, weights, np.zeros(len(weights), int), np.full(len(weights), time_s))]
        links = [weights]
        for end in self._ends:
            gap_s = time_s - end.time_s
            fit = sum(share * _bell(gap_s, beats) for beats, share in enumerate(BEAT_SHARES, 1))
            ends.append(end)
            links.append(end.odds * fit / natural_per_s)
        best = np.argmax(links, axis=0), np.arange(len(weights))
        odds = shape_odds * np.sum(links, axis=0)
        counts = np.array([end.counts for end in ends])[best] + 1
        began_s = np.array([end.began_s for end in ends])[best]
        self._ends.append(_End(time_s, np.minimum(odds, 1e30), counts, began_s))
        i = int(odds.argmax())
        return Run(float(odds.sum()), int(counts[i]), float(PACES_S[i]), float(began_s[i]), time_s)
