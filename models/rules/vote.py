"""The original study's rule, with one change: it names a winner only when one clearly leads.

A code names one kind of cue: a picture, a row or a column. docs/method.md has the equations.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import hypergeom

from models.rules import Decision

MAX_CHANCE = 0.005  # the most that a selection may risk that blinking at random gave some item its votes
MIN_SHARE = 0.5  # of the winner's cues must be answered, since rare answers are no wish
MIN_MARGIN = 0.2  # the winner's answered share must pass each rival's by this, so that a tie selects none
LATENCIES_S = np.arange(0.3, 1.35, 0.1)  # a recount is tried at each, in a quick person's time
REACH_S = 0.15  # a recount takes the blinks this near its latency; a wider reach lets in more natural ones
RECOUNTS = 6  # the recounts overlap, and are worth about so many independent tries
MIN_ANSWER_UV = 20.0  # an averaged response that is smaller is not taken for a blink

Groups = Mapping[int, tuple[int, ...]]  # the items that each code shows


class _BlinksAfter(NamedTuple):
    """The blinks that followed one cue."""

    code: int
    latencies_s: np.ndarray
    amplitudes_uv: np.ndarray


def _shows(groups: Groups) -> np.ndarray:
    """(items, codes): which cue shows which item."""
    n_items = 1 + max(max(items) for items in groups.values())
    return np.array([[i in items for items in groups.values()] for i in range(n_items)])


class Vote:
    """Counts, for each code, how often it was `shown` and how often it was answered (its `votes`)."""

    def __init__(self) -> None:
        self.shown: Counter[int] = Counter()
        self.votes: Counter[int] = Counter()
        self._blinks: list[_BlinksAfter] = []

    def add(self, code: int, answered: bool, blinks: Sequence[tuple[float, float]] = ()) -> None:
        """Count one cue. `blinks` are the (latency_s, amplitude_uv) of all that followed it.

        A slow patient's latencies must have been divided by their `Tempo.stretch`.
        """
        self.shown[code] += 1
        self.votes[code] += answered
        if blinks:
            latencies_s, amplitudes_uv = np.array(blinks).T
            self._blinks.append(_BlinksAfter(code, latencies_s, amplitudes_uv))

    def decide(self, groups: Groups) -> Decision | None:
        """The item that clearly leads, if one does.

        Natural blinks may swamp the votes, so without a winner they are counted again more narrowly.
        If those recounts name one item only, it wins, and `votes` becomes the surest of them.
        """
        decision = self._winner(groups, self.votes, tries=1)
        if decision:
            return decision
        won = []
        for votes in self._recounts():
            decision = self._winner(groups, votes, tries=RECOUNTS)
            if decision:
                won.append((decision, votes))
        if len({each.item for each, _ in won}) != 1:
            return None
        surest, self.votes = max(won, key=lambda pair: pair[0].confidence)
        return surest

    def _recounts(self) -> Iterator[Counter[int]]:
        """Answers keep one latency, which may not be known, and tend to be the larger blinks."""
        if not self._blinks:
            return
        median_uv = np.median(np.concatenate([after.amplitudes_uv for after in self._blinks]))
        for latency_s, least_uv in product(LATENCIES_S, (0.0, median_uv)):
            votes: Counter[int] = Counter()
            for after in self._blinks:
                on_time = np.abs(after.latencies_s - latency_s) < REACH_S
                if (on_time & (after.amplitudes_uv >= least_uv)).any():
                    votes[after.code] += 1
            yield votes

    def _winner(self, groups: Groups, counted: Counter[int], tries: int) -> Decision | None:
        """The winner of one count, which is one of `tries` that could each have found one by chance."""
        shows = _shows(groups)
        shown = np.array([self.shown[code] for code in groups])
        votes = np.array([counted[code] for code in groups])
        if not votes.any():
            return None
        # Fisher's exact test sets each item's cues against all the others. Bonferroni's correction follows.
        chances = hypergeom.sf(shows @ votes - 1, shown.sum(), votes.sum(), shows @ shown)
        leader = int(chances.argmin())
        chance = float(chances[leader]) * len(shows) * tries

        # A rival may share a row or a column with the leader. Only the cues that part the two are compared.
        rivals = np.delete(shows, leader, axis=0)
        leader_only = shows[leader] & ~rivals
        rival_only = rivals & ~shows[leader]
        own = (leader_only @ votes) / np.maximum(leader_only @ shown, 1)
        theirs = (rival_only @ votes) / np.maximum(rival_only @ shown, 1)
        if chance > MAX_CHANCE or own.min() < MIN_SHARE or (own - theirs).min() < MIN_MARGIN:
            return None
        return Decision(leader, 1 - chance)


def decide_averaged(
    strengths: Mapping[int, float], groups: Groups, least_strength: float, least_margin: float
) -> Decision | None:
    """With one averaged response for each code, the strongest wins, if it is strong enough and clearly ahead.

    Strengths are logarithms, so a margin is a ratio.
    """
    shows = _shows(groups)
    values = np.array([strengths.get(code, -np.inf) for code in groups])
    totals = np.array([values[own].sum() for own in shows])
    if np.isinf(totals).all():
        return None
    leader = int(totals.argmax())
    margin = totals[leader] - np.delete(totals, leader).max()
    if values[shows[leader]].mean() < least_strength or margin < least_margin:
        return None
    return Decision(leader, float(1 / np.exp(totals - totals[leader]).sum()))
