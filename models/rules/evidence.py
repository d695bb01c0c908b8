"""What the signal says about each cue: how much likelier it is if the cue's item was wanted."""

from collections import deque
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from models.blinks.detector import Blink
from models.blinks.natural import Heard
from models.blinks.person import Person

# The timings that a person may have: every usual latency with every jitter.
LATENCY_S, JITTER_S = (grid.ravel() for grid in np.meshgrid(np.arange(0.22, 1.45, 0.04), [0.05, 0.08, 0.14]))
ANYONES_LATENCY_S, ANYONES_SPREAD = 0.62, 0.4  # log-normal
_ANYONE = np.exp(-0.5 * (np.log(LATENCY_S / ANYONES_LATENCY_S) / ANYONES_SPREAD) ** 2) / LATENCY_S
_ANYONE /= _ANYONE.sum()
# Reaction times have a long tail: this share comes so many jitters later, and so much more spread.
LATE_SHARE, LATE_BY, LATE_SPREAD = 0.15, 1.6, 2.2
STRAY_PER_S = 0.02  # the density of a learnt latency that was no answer at all
MOST_LEARNT, LEARNT_WEIGHT = 14.0, 0.8  # answers count for no more, since people drift
UNKNOWN_SHARE = 0.02
KEEP_S = 30.0
# Anyone may have a restless spell, and blink this much more often. The rule weighs each level.
RESTLESS_PER_S = np.array([0.0, 0.4, 1.3])
PAUSING_RUN = 3  # after so many quick blinks nothing is selected until they stop
KNOWN_AFTER_S = 0.15  # a blink is known so long after its lids have opened
HALF_SHUT_S = 0.05  # the lids hide the screen from about this long before their half height
UNSEEN_SHARE = 0.3  # of cues that came behind shut lids are answered all the same
REACH, LEAST_REACH_S = 2.5, 0.25  # jitters from its usual time, within which a blink was an answer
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


def _density(off: np.ndarray) -> np.ndarray:
    """Of an answer that comes `off` jitters after its usual time."""
    late = (off - LATE_BY) / LATE_SPREAD
    bells = (1 - LATE_SHARE) * np.exp(-off * off / 2) + LATE_SHARE / LATE_SPREAD * np.exp(-late * late / 2)
    return bells / np.sqrt(2 * np.pi)


def _share_before(off: np.ndarray) -> np.ndarray:
    return (1 - LATE_SHARE) * ndtr(off) + LATE_SHARE * ndtr((off - LATE_BY) / LATE_SPREAD)


def timing_weights(person: Person) -> np.ndarray:
    """How well each timing fits this person. A little is left for all, since people change."""
    latencies_s = np.array(person.latencies_s)[:, None]
    fit = np.log(_density((latencies_s - LATENCY_S) / JITTER_S) / JITTER_S + STRAY_PER_S).sum(axis=0)
    weights = _ANYONE * np.exp((fit - fit.max()) * min(LEARNT_WEIGHT, MOST_LEARNT / max(1, len(latencies_s))))
    return (1 - UNKNOWN_SHARE) * weights / weights.sum() + UNKNOWN_SHARE * _ANYONE


class _Listener:
    def __init__(self, person: Person) -> None:
        self._quick_s = person.gestures.quick_s
        self._flurry_until_s = -np.inf

    def hear(self, heard: Heard, run: int) -> None:
        """`run`: how many quick blinks this one makes."""
        if run >= PAUSING_RUN:
            self._flurry_until_s = heard.blink.time_s + heard.blink.width_s / 2 + self._quick_s + HALF_SHUT_S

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
        self._lag_s = KNOWN_AFTER_S + person.answer_width_s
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
        lapsed = _share_before((now_s - self._lag_s - cues_s[:, None] - LATENCY_S) / JITTER_S)
        (shut_s, _, shape_odds, from_s, until_s, owned), rates = self._since(cues_s[0])
        if not len(shut_s):
            return (1 - self._share * lapsed)[..., None], 1 - lapsed
        surprise_s = np.minimum(shape_odds[:, None] / rates, np.where(owned, np.inf, _NEUTRAL_S)[:, None])
        off = ((shut_s - cues_s[:, None])[:, None] - LATENCY_S[:, None]) / JITTER_S[:, None]
        density = _density(off) / JITTER_S[:, None]
        unseen = (from_s - HALF_SHUT_S < cues_s[:, None]) & (
            cues_s[:, None] + self._cue_lasts_s < until_s + 2 * HALF_SHUT_S
        )
        share = np.where(unseen.any(axis=1), UNSEEN_SHARE, self._share)[:, None, None]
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
            if off_s and min(off_s) < max(LEAST_REACH_S, REACH * JITTER_S[timing]):
                found.append((float(cue_s), free.pop(off_s.index(min(off_s)))))
        return found


class HitRate:
    """How often a trained scorer says yes to cues at large."""

    FIRST, FIRST_CUES, MOST_CUES = 0.25, 20, 200  # the guess to begin with, its weight, and the memory
    LEAST, MOST, CLUSTERING = 0.03, 0.6, 1.1

    def __init__(self) -> None:
        self._mean, self._count = self.FIRST, self.FIRST_CUES

    def add(self, hit: bool) -> None:
        self._count = min(self._count + 1, self.MOST_CUES)
        self._mean += (hit - self._mean) / self._count

    @property
    def value(self) -> float:
        # Hits come in clusters, as blinks do, so one is taken to be somewhat likelier than the mean.
        return min(self.MOST, self.LEAST + self.CLUSTERING * self._mean)


class EpochEvidence(_Listener):
    """A trained scorer's yes or no for each cue, against how often it says yes anyway."""

    SHARE = 0.8  # of wanted cues are hits
    WINDOW_S = 0.35  # in which a restless blink makes a hit
    LONG_BLINK_S = 0.6
    weights = np.ones(1)
    _UNKNOWN = np.ones((2, len(RESTLESS_PER_S)))

    def __init__(self, person: Person) -> None:
        super().__init__(person)
        self._scored: dict[float, np.ndarray] = {}  # the ratio, and the likelihood, at each level
        self._order: deque[float] = deque()

    def add(self, cue_s: float, hit: bool, usual: float) -> None:
        hits = 1 - (1 - usual) * np.exp(-self.WINDOW_S * RESTLESS_PER_S)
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
        return [
            (cue_s, None)
            for i, cue_s in enumerate(hits_s)
            if not i or cue_s - hits_s[i - 1] > self.LONG_BLINK_S
        ]
