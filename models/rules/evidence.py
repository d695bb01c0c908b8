"""What the signal says about each cue: how much likelier it is if the cue's item was wanted."""

from collections import deque
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from models.blinks.detector import Blink
from models.blinks.natural import Heard
from models.blinks.person import Person

# The timings that a person may have: every usual latency with every jitter.
LATENCY_S, JITTER_S = (
    grid.ravel() for grid in np.meshgrid(np.arange(0.22, 1.45, 0.06), np.array([0.07, 0.11, 0.17]))
)
_ANYONE = np.exp(-0.5 * (np.log(LATENCY_S / 0.62) / 0.4) ** 2) / LATENCY_S
_ANYONE /= _ANYONE.sum()
KEEP_S = 30.0
# Anyone may have a restless spell, and blink this much more often. The rule weighs each level.
RESTLESS_PER_S = np.array([0.0, 0.4, 1.3])
FLURRY = 5  # fewer quick blinks may be answers with natural ones between them
_NEUTRAL_S = 0.3  # the surprise at which a flurry neither helps nor harms an item


class Evidence(Protocol):
    weights: np.ndarray  # (timings,) their prior

    def factors(self, cues_s: np.ndarray, now_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Likelihood ratios (cues, timings, levels), and how much of each cue's answer is still to come."""

    def restlessness(self, cues_s: np.ndarray, since_s: float, now_s: float) -> np.ndarray:
        """(cues, levels): the likelihood of each level, from what came with each cue."""

    def in_flurry(self, now_s: float) -> bool:
        """Whether the last blinks may yet turn out to be a gesture."""

    def answers(self, cues_s: np.ndarray, timing: int) -> list[tuple[float, Blink | None]]:
        """(cue_s, blink) of those that were answered."""


def timing_weights(person: Person) -> np.ndarray:
    """How well each timing fits this person. A little is left for all, since people change."""
    latencies_s = np.array(person.latencies_s)[:, None]
    fit = np.log(np.exp(-0.5 * ((latencies_s - LATENCY_S) / JITTER_S) ** 2) / JITTER_S + 0.05).sum(axis=0)
    weights = _ANYONE * np.exp((fit - fit.max()) * min(0.7, 10 / max(1, len(latencies_s))))
    return 0.98 * weights / weights.sum() + 0.02 * _ANYONE


class _Listener:
    def __init__(self, person: Person) -> None:
        self._quick_s = person.gestures.quick_s
        self._flurry_until_s = -np.inf

    def hear(self, heard: Heard, run: int) -> None:
        """`run`: how many quick blinks this one makes."""
        if run > 1:
            self._flurry_until_s = heard.blink.time_s + heard.blink.width_s / 2 + self._quick_s + 0.05

    def in_flurry(self, now_s: float) -> bool:
        return now_s < self._flurry_until_s


class BlinkEvidence(_Listener):
    """Each blink is an answer to a recent cue, or natural:

    ratio = 1 − q + q Σ density(blink − cue) × shape odds / natural rate, where q is the share answered.
    """

    def __init__(self, person: Person, cue_lasts_s: float) -> None:
        super().__init__(person)
        self.weights = timing_weights(person)
        self._share = person.answer_share
        self._cue_lasts_s = cue_lasts_s
        self._lag_s = 0.15 + person.answer_width_s  # a blink is known only once it is over
        self._rows: list[
            list[float]
        ] = []  # shut_s, natural rate, shape odds, closed from, closed until, owned
        self._blinks: list[Blink] = []

    def hear(self, heard: Heard, run: int) -> None:
        super().hear(heard, run)
        blink, half_s = heard.blink, heard.blink.width_s / 2
        while self._rows and self._rows[0][0] < blink.shut_s - KEEP_S:
            del self._rows[0], self._blinks[0]
        closed_s = blink.time_s - half_s, blink.time_s + half_s
        self._rows.append([blink.shut_s, heard.natural_per_s, heard.shape_odds, *closed_s, True])
        self._blinks.append(blink)
        for row in self._rows[-FLURRY:] if run >= FLURRY else []:  # they answer nothing
            row[5] = False

    def _since(self, time_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The columns of the later blinks, and each one's rate (blinks, levels) if it is natural."""
        columns = np.array([row for row in self._rows if row[4] > time_s]).reshape(-1, 6).T
        # A restless blink may look like either kind.
        return columns, columns[1, :, None] + np.outer((1 + columns[2]) / 2, RESTLESS_PER_S)

    def factors(self, cues_s: np.ndarray, now_s: float) -> tuple[np.ndarray, np.ndarray]:
        lapsed = ndtr((now_s - self._lag_s - cues_s[:, None] - LATENCY_S) / JITTER_S)
        (shut_s, _, shape_odds, from_s, until_s, owned), rates = self._since(cues_s[0])
        if not len(shut_s):
            return (1 - self._share * lapsed)[..., None], 1 - lapsed
        surprise_s = np.minimum(shape_odds[:, None] / rates, np.where(owned, np.inf, _NEUTRAL_S)[:, None])
        off = ((shut_s - cues_s[:, None])[:, None] - LATENCY_S[:, None]) / JITTER_S[:, None]
        density = np.exp(-0.5 * off * off) / (JITTER_S[:, None] * np.sqrt(2 * np.pi))
        unseen = (from_s - 0.05 < cues_s[:, None]) & (cues_s[:, None] + self._cue_lasts_s < until_s + 0.1)
        share = np.where(unseen.any(axis=1), 0.3, self._share)[:, None, None]
        lapsed = np.maximum(lapsed, np.minimum(1, density.sum(axis=2) * JITTER_S * 5))
        return 1 - share * lapsed[..., None] + share * (density @ surprise_s), 1 - lapsed

    def restlessness(self, cues_s: np.ndarray, since_s: float, now_s: float) -> np.ndarray:
        edges_s = np.concatenate([[since_s], cues_s[:-1], [np.inf]])
        watched_s = np.diff(np.minimum(edges_s, max(since_s, now_s - self._lag_s))).clip(0, 5)
        columns, rates = self._since(since_s)
        within = (edges_s[:-1, None] < columns[0]) & (columns[0] <= edges_s[1:, None])
        return np.exp(within @ np.log(rates / rates[:, :1]) - np.outer(watched_s, RESTLESS_PER_S))

    def answers(self, cues_s: np.ndarray, timing: int) -> list[tuple[float, Blink | None]]:
        free = [blink for blink, row in zip(self._blinks, self._rows, strict=True) if row[5]]
        found: list[tuple[float, Blink | None]] = []
        for cue_s in cues_s:
            off_s = [abs(blink.shut_s - cue_s - LATENCY_S[timing]) for blink in free]
            if off_s and min(off_s) < max(0.25, 2.5 * JITTER_S[timing]):
                found.append((float(cue_s), free.pop(off_s.index(min(off_s)))))
        return found


class HitRate:
    """How often a trained scorer says yes to cues at large."""

    def __init__(self) -> None:
        self._mean, self._count = 0.25, 20

    def add(self, hit: bool) -> None:
        self._count = min(self._count + 1, 200)
        self._mean += (hit - self._mean) / self._count

    @property
    def value(self) -> float:
        # Hits come in clusters, as blinks do, so one is taken to be somewhat likelier than the mean.
        return min(0.6, 0.03 + 1.1 * self._mean)


class EpochEvidence(_Listener):
    """A trained scorer's yes or no for each cue, against how often it says yes anyway."""

    SHARE = 0.8
    weights = np.ones(1)
    _UNKNOWN = np.ones((2, len(RESTLESS_PER_S)))

    def __init__(self, person: Person) -> None:
        super().__init__(person)
        self._scored: dict[float, np.ndarray] = {}  # the ratio, and the likelihood, at each level
        self._order: deque[float] = deque()

    def add(self, cue_s: float, hit: bool, usual: float) -> None:
        hits = 1 - (1 - usual) * np.exp(-0.35 * RESTLESS_PER_S)
        chances = hits if hit else 1 - hits
        self._scored[cue_s] = np.array(
            [(self.SHARE if hit else 1 - self.SHARE) / chances, chances / chances[0]]
        )
        self._order.append(cue_s)
        while self._order[0] < cue_s - KEEP_S:
            self._scored.pop(self._order.popleft(), None)

    def factors(self, cues_s: np.ndarray, now_s: float) -> tuple[np.ndarray, np.ndarray]:
        ratios = np.array([self._scored.get(cue_s, self._UNKNOWN)[:1] for cue_s in cues_s])
        return ratios, np.array([[float(cue_s not in self._scored)] for cue_s in cues_s])

    def restlessness(self, cues_s: np.ndarray, since_s: float, now_s: float) -> np.ndarray:
        return np.array([self._scored.get(cue_s, self._UNKNOWN)[1] for cue_s in cues_s])

    def answers(self, cues_s: np.ndarray, timing: int) -> list[tuple[float, Blink | None]]:
        # One long blink can light up two cues running, and must not count twice.
        hits_s = [float(cue_s) for cue_s in cues_s if self._scored.get(cue_s, self._UNKNOWN)[0, 0] > 1]
        return [(cue_s, None) for i, cue_s in enumerate(hits_s) if not i or cue_s - hits_s[i - 1] > 0.6]
