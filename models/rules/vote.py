"""The original study's rule, with one change: it names a winner only when one clearly leads."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from scipy.stats import hypergeom

from models.rules.decision import Decision

MOST_CHANCE = 0.005  # that blinking at random would give any item such a lead
LEAST_SHARE = 0.5
LEAST_LEAD = 0.2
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

    def add(self, code: int, answered: bool) -> None:
        self.shown[code] += 1
        self.votes[code] += answered

    def decide(self, groups: Groups) -> Decision | None:
        shows = _shows(groups)
        shown, votes = (np.array([count[code] for code in groups]) for count in (self.shown, self.votes))
        if not votes.any():
            return None
        # Fisher's exact test of each item's cues against all the others.
        chances = hypergeom.sf(shows @ votes - 1, shown.sum(), votes.sum(), shows @ shown)
        leader = int(chances.argmin())
        chance = float(chances[leader]) * len(shows)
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
