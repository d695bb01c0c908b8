"""The original study's rule, with one change: it names a winner only when one clearly leads."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
from scipy.stats import hypergeom

from models.rules.decision import Decision

MOST_CHANCE = 0.005  # that blinking at random would give any item such a lead
LEAST_SHARE = 0.5  # of its cues
LEAST_LEAD = 0.2  # over each rival, as a share of the cues
LATENCIES_S, REACH_S = np.arange(0.3, 1.35, 0.1), 0.15
RECOUNTS = 6  # they overlap, and are worth about so many independent tries
LEAST_ANSWER_UV = 20.0

Groups = Mapping[int, tuple[int, ...]]


def _shows(groups: Groups) -> np.ndarray:
    """(items, codes): which cue shows which item."""
    n_items = 1 + max(max(items) for items in groups.values())
    return np.array([[i in items for items in groups.values()] for i in range(n_items)])


class Vote:
    def __init__(self) -> None:
        self.shown: Counter[int] = Counter()
        self.votes: Counter[int] = Counter()
        self._blinks: list[tuple[int, np.ndarray]] = []

    def add(self, code: int, answered: bool, blinks: Sequence[tuple[float, float]] = ()) -> None:
        """`blinks` are the (latency_s, amplitude_uv) of all that followed this cue."""
        self.shown[code] += 1
        self.votes[code] += answered
        if blinks:
            self._blinks.append((code, np.array(blinks)))

    def decide(self, groups: Groups) -> Decision | None:
        """If natural blinks swamp the votes, they are counted again more narrowly, and `votes` follows."""
        if decision := self._winner(groups, self.votes, 1):
            return decision
        found = [
            (each, votes) for votes in self._recounts() if (each := self._winner(groups, votes, RECOUNTS))
        ]
        if len({each.item for each, _ in found}) != 1:
            return None
        decision, self.votes = max(found, key=lambda pair: pair[0].confidence)
        return decision

    def _recounts(self) -> Iterator[Counter[int]]:
        """Answers keep one latency, which may not be known, and tend to be the larger blinks."""
        if not self._blinks:
            return
        middle_uv = np.median(np.concatenate([blinks[:, 1] for _, blinks in self._blinks]))
        for latency_s, least_uv in product(LATENCIES_S, (0.0, middle_uv)):
            yield Counter(
                code
                for code, blinks in self._blinks
                if ((np.abs(blinks[:, 0] - latency_s) < REACH_S) & (blinks[:, 1] >= least_uv)).any()
            )

    def _winner(self, groups: Groups, counted: Counter[int], tries: int) -> Decision | None:
        shows = _shows(groups)
        shown, votes = (np.array([count[code] for code in groups]) for count in (self.shown, counted))
        if not votes.any():
            return None
        # Fisher's exact test of each item's cues against all the others.
        chances = hypergeom.sf(shows @ votes - 1, shown.sum(), votes.sum(), shows @ shown)
        leader = int(chances.argmin())
        chance = float(chances[leader]) * len(shows) * tries
        rivals = np.delete(shows, leader, axis=0)
        own, theirs = (
            (only @ votes) / np.maximum(only @ shown, 1)
            for only in (shows[leader] & ~rivals, rivals & ~shows[leader])
        )
        if chance > MOST_CHANCE or own.min() < LEAST_SHARE or (own - theirs).min() < LEAST_LEAD:
            return None
        return Decision(leader, 1 - chance)


def decide_averaged(
    strengths: Mapping[int, float], groups: Groups, least: float, lead: float
) -> Decision | None:
    """With one averaged response for each code, the strongest wins, if it passes `least` and leads by `lead`.

    Strengths are logarithms, so a lead is a ratio.
    """
    shows = _shows(groups)
    values = np.array([strengths.get(code, -np.inf) for code in groups])
    totals = np.array([values[own].sum() for own in shows])
    if np.isinf(totals).all():
        return None
    leader = int(totals.argmax())
    margin = totals[leader] - np.delete(totals, leader).max()
    if values[shows[leader]].mean() < least or margin < lead:
        return None
    return Decision(leader, float(1 / np.exp(totals - totals[leader]).sum()))
