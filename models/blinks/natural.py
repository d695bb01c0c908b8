"""How readily this person blinks without meaning anything, and how such blinks look."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.blinks.detector import Blink
from models.blinks.gestures import QUICK_S
from models.blinks.person import KEPT, Person, Shape

SETTLE_S = 25.0
MEMORY_S = 600.0
_EDGES_S = np.array([0, QUICK_S, 1.0, 1.6, 2.6, 5.0, 60.0])
_LEAST_PER_S = (0.5, 0.12, 0.12, 0.1, 0.08, 0.05)
_PRIOR_S = 6.0
_LEAST_SPREAD = np.array([0.12, 0.15])  # of log amplitude and log width


@dataclass
class Heard:
    blink: Blink
    natural_per_s: float  # the rate of natural blinks at that moment
    shape_odds: float
    claimed: bool = False


class NaturalBlinking:
    """Natural blinks come in bursts and rhythms, so their rate is learnt by the time since the last."""

    def __init__(self, person: Person) -> None:
        self.recent: deque[Heard] = deque()
        self.shapes: deque[Shape] = deque(person.natural, maxlen=KEPT)
        self._count, self._span_s = 20 * person.natural_per_s, 20.0
        self._events, self._exposure_s = np.zeros(len(_LEAST_PER_S)), np.zeros(len(_LEAST_PER_S))
        self._settled: Heard | None = None

    @property
    def rate_per_s(self) -> float:
        return self._count / self._span_s

    def hear(self, blink: Blink, person: Person) -> Heard:
        for heard in self.recent:  # still in doubt after so long: it may have been an answer
            heard.claimed |= heard.blink.shut_s < blink.shut_s - SETTLE_S
        self.settle(blink.shut_s - SETTLE_S)
        odds = shape_odds((blink.amplitude_uv, blink.width_s), person.deliberate, self.shapes)
        self.recent.append(Heard(blink, self._hazard_per_s(blink.shut_s), odds))
        return self.recent[-1]

    def settle(self, until_s: float) -> None:
        """Blinks until then that no selection has claimed were natural."""
        while self.recent and self.recent[0].blink.shut_s < until_s:
            self._settle(self.recent.popleft())

    def _hazard_per_s(self, now_s: float) -> float:
        last = self.recent[-1] if self.recent else self._settled
        band = _band(now_s - last.blink.shut_s if last else np.inf)
        prior = max(self.rate_per_s * (1 + self.rate_per_s / 2), 2 * _LEAST_PER_S[band])
        hazard = (self._events[band] + _PRIOR_S * prior) / (self._exposure_s[band] + _PRIOR_S)
        return float(max(hazard, _LEAST_PER_S[band]))

    def _settle(self, heard: Heard) -> None:
        last, self._settled = self._settled, heard
        if not heard.claimed:
            self.shapes.append((heard.blink.amplitude_uv, heard.blink.width_s))
        if last is None:
            return
        interval_s = min(max(heard.blink.shut_s - last.blink.shut_s, 0.0), _EDGES_S[-1])
        kept = float(np.exp(-interval_s / MEMORY_S))
        self._count, self._span_s = kept * self._count + (not heard.claimed), kept * self._span_s + interval_s
        if not last.claimed:
            self._events *= kept
            self._events[_band(interval_s)] += not heard.claimed
            self._exposure_s = kept * self._exposure_s + np.diff(np.minimum(_EDGES_S, interval_s))


def _band(interval_s: float) -> int:
    return min(max(bisect_right(_EDGES_S, interval_s), 1), len(_LEAST_PER_S)) - 1


def shape_odds(shape: Shape, deliberate: Sequence[Shape], natural: Sequence[Shape]) -> float:
    """How much likelier this size and width are in an answer than in a natural blink."""
    if len(deliberate) < 5 or len(natural) < 5:
        return 1.0
    meant, unmeant = np.log(deliberate), np.log(natural)
    points = np.vstack([unmeant, np.log(shape)])

    def density(sample: np.ndarray) -> np.ndarray:
        spread = np.maximum(sample.std(axis=0), _LEAST_SPREAD) * (1 + 2 / len(sample))
        return ((1 + ((points - sample.mean(axis=0)) / spread) ** 2 / 6) ** -3.5 / spread).prod(axis=1)

    odds = np.minimum(0.3 + 0.7 * density(meant) / density(unmeant), 6.0)
    # Fresh electrodes can make every blink look deliberate. Natural ones must gain nothing on average.
    return float(odds[-1] / max(1.0, odds[:-1].mean(), odds[-9:-1].mean()))
