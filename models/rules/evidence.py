"""What the blinks say about each cue: how much likelier they are if the cue's item was wanted.

A person's timing (usual latency and jitter) and their level of restlessness are not known exactly,
so every result is given for each timing and each level. docs/method.md gives an outline.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.blinks.detector import Blink
from models.blinks.gestures.quick import TIRED_GAP_S
from models.blinks.learning.natural_blinking import WeighedBlink
from models.blinks.learning.person import Person
from models.blinks.learning.tempo import (
    ANYONE,
    JITTER_S,
    LATENCY_S,
    PAUSE_JUMP_SHARE,
    density,
    recovery_weights,
    share_before,
    timing_weights,
)

# Anyone may have a restless spell. At each level of restlessness they blink this much more often.
RESTLESS_PER_S = np.array([0.0, 0.4, 1.6])
# In such a spell their blinks are often larger too. At each level this share of them look like answers.
ANSWER_LIKE_SHARE = (0.0, 0.8, 0.7)
LONGEST_WATCH_S = 5  # a longer pause between cues says no more about restlessness than this one

# A run of quick blinks may be a gesture, and must be kept apart from answers.
PAUSING_RUN = 3  # after so many quick blinks nothing is selected until they stop
GESTURE_RUN = 5  # so many are a gesture; fewer may be answers with natural blinks between them
TIRED_RUN = 4  # so many at a tired call's pace select nothing until they stop; three would delay many choices
SAME_BLINK_S = 0.1  # a classifier and the detector time one blink within this of each other
NEUTRAL_SURPRISE_S = 0.3  # the surprise at which a gesture's blink neither helps nor harms an item

HALF_SHUT_S = 0.05  # the lids hide the screen from about this long before their half height
UNSEEN_SHARE = 0.3  # of the cues that came behind shut lids are answered all the same
ANSWER_WINDOW = 5  # jitters; a blink whose density is one over this window or more ends a cue's wait
REACH = 3.0  # jitters from the usual latency, within which a blink counts as a selection's answer
REACH_SHARE = 0.45  # of the latency at least; a narrow reach would teach too small a spread
MIN_REACH_S = 0.25  # so that a steady person's late answer still counts
KEEP_S = 30.0  # blinks are kept for longer than the rule keeps the cues that they may answer


@dataclass
class _Candidate:
    """A blink that the scorer found, and that may answer a cue."""

    weighed: WeighedBlink
    may_answer: bool = True  # blinks within a gesture are not answers to cues


class _Blinks(NamedTuple):
    """Several candidates side by side. Each field is (blinks,) unless it says otherwise."""

    shut_s: np.ndarray
    closed_s: np.ndarray  # when the closing lids passed half height
    opened_s: np.ndarray  # when the opening lids did
    shape_odds: np.ndarray
    may_answer: np.ndarray
    rates_per_s: np.ndarray  # (blinks, levels) how often such a blink comes if it is natural


class Evidence:
    """Weighs each blink that the scorer finds as either an answer to a recent cue, or natural."""

    def __init__(self, person: Person, cue_lasts_s: float, lag_s: float, found_share: float = 1.0) -> None:
        """The scorer finds `found_share` of the answers, each `lag_s` after the lids have shut."""
        self.weights = timing_weights(person.latencies_s)  # (timings,) their prior
        self.recoveries = recovery_weights(person.retests)  # (timings, recoveries)
        self.tempo = person.tempo
        # Whoever has left their learnt timing has probably left their learnt shape too.
        self._shapeless = (PAUSE_JUMP_SHARE * ANYONE / self.weights)[:, None] if person.latencies_s else 0.0
        self._answer_share = found_share * person.answer_share
        self._quick_s = person.gestures.quick_s
        self._cue_lasts_s = cue_lasts_s
        self._lag_s = lag_s
        self._candidates: list[_Candidate] = []
        self.burst_until_s = -np.inf  # the last blinks may be a gesture until then, and nothing is selected
        self.held_until_s = -np.inf  # a slow run of blinks may be a call until then, and nothing is cued
        self._quick_blinks_s: deque[float] = deque(maxlen=GESTURE_RUN)
        self._gesture_s = (np.inf, -np.inf)  # when the last gesture began and ended

    def add_blink(self, weighed: WeighedBlink) -> None:
        """Take a blink that the scorer has found."""
        oldest_s = weighed.blink.shut_s - KEEP_S * self.tempo.stretch
        self._candidates = [each for each in self._candidates if each.weighed.blink.shut_s >= oldest_s]
        self._candidates.append(_Candidate(weighed))
        self._leave_out_gesture()

    def add_gesture_blink(self, blink: Blink, run: int) -> None:
        """Take a blink of the detector, which finds the gestures. It is the last of `run` quick ones."""
        self._quick_blinks_s.append(blink.shut_s)
        if run >= PAUSING_RUN:
            self.burst_until_s = max(self.burst_until_s, blink.opened_s + self._quick_s + HALF_SHUT_S)
        last_s = list(self._quick_blinks_s)[-TIRED_RUN:]
        if len(last_s) == TIRED_RUN and np.diff(last_s).max() < TIRED_GAP_S:
            self.burst_until_s = max(self.burst_until_s, blink.opened_s + TIRED_GAP_S + HALF_SHUT_S)
        if run >= GESTURE_RUN:
            self._gesture_s = (self._quick_blinks_s[0] - SAME_BLINK_S, blink.shut_s + SAME_BLINK_S)
            self._leave_out_gesture()

    def _leave_out_gesture(self) -> None:
        start_s, end_s = self._gesture_s
        for candidate in self._candidates:
            if start_s < candidate.weighed.blink.shut_s < end_s:
                candidate.may_answer = False

    def in_burst(self, now_s: float) -> bool:
        """Whether the last blinks may yet turn out to be a gesture."""
        return now_s < max(self.burst_until_s, self.held_until_s)

    def _since(self, time_s: float) -> _Blinks:
        """The candidates whose lids opened after this time."""
        later = [each for each in self._candidates if each.weighed.blink.opened_s > time_s]
        blinks = [each.weighed.blink for each in later]
        shape_odds = np.array([each.weighed.shape_odds for each in later], float)
        natural_per_s = np.array([each.weighed.natural_per_s for each in later], float)
        like_this = 1 + np.outer(shape_odds - 1, ANSWER_LIKE_SHARE)  # (blinks, levels)
        return _Blinks(
            shut_s=np.array([blink.shut_s for blink in blinks]),
            closed_s=np.array([blink.closed_s for blink in blinks]),
            opened_s=np.array([blink.opened_s for blink in blinks]),
            shape_odds=shape_odds,
            may_answer=np.array([each.may_answer for each in later]),
            rates_per_s=(natural_per_s[:, None] + RESTLESS_PER_S) * like_this,
        )

    def factors(self, cues_s: np.ndarray, now_s: float) -> tuple[np.ndarray, np.ndarray]:
        """For the cues at `cues_s` (cues,), in order of time, what the blinks until now say.

        Gives the likelihood ratios (cues, timings, levels) of "wanted" against "not wanted", and the
        share (cues, timings) of each answer that is still to come. With no blink, `levels` is 1.
        """
        onsets_s = cues_s[:, None]
        lapsed = share_before((now_s - self._lag_s - onsets_s - LATENCY_S) / JITTER_S)
        blinks = self._since(cues_s[0])
        if not len(blinks.shut_s):
            return (1 - self._answer_share * lapsed)[..., None], 1 - lapsed

        # The rarer a blink would be by nature, the more it says. This is (blinks, levels).
        most_surprise_s = np.where(blinks.may_answer, np.inf, NEUTRAL_SURPRISE_S)
        surprise_s = np.minimum(blinks.shape_odds[:, None] / blinks.rates_per_s, most_surprise_s[:, None])

        # How well each blink is timed to answer each cue. This is (cues, timings, blinks).
        off = ((blinks.shut_s - onsets_s)[:, None] - LATENCY_S[:, None]) / JITTER_S[:, None]
        densities = density(off) / JITTER_S[:, None]

        shut_at_onset = blinks.closed_s - HALF_SHUT_S < onsets_s
        shut_to_the_end = onsets_s + self._cue_lasts_s < blinks.opened_s + 2 * HALF_SHUT_S
        unseen = (shut_at_onset & shut_to_the_end).any(axis=1)
        share = np.where(unseen, UNSEEN_SHARE, self._answer_share)[:, None, None]

        # Once a well-timed blink has come, no other answer to that cue is awaited.
        lapsed = np.maximum(lapsed, np.minimum(1, densities.sum(axis=2) * JITTER_S * ANSWER_WINDOW))
        plain_s = np.minimum(1 / blinks.rates_per_s, most_surprise_s[:, None])
        fits = densities @ surprise_s + self._shapeless * (densities @ (plain_s - surprise_s))
        ratios = 1 - share * lapsed[..., None] + share * fits
        return ratios, 1 - lapsed

    def restlessness(self, cues_s: np.ndarray, since_s: float, now_s: float) -> np.ndarray:
        """(cues, levels) the Poisson likelihood of each level, against that of the calm one.

        Each cue takes the blinks since the cue before it. The first takes those from `since_s`, and
        the last those until now.
        """
        edges_s = np.concatenate([[since_s], cues_s[:-1], [np.inf]])
        known_until_s = max(since_s, now_s - self._lag_s)
        watched_s = np.diff(np.minimum(edges_s, known_until_s)).clip(0, LONGEST_WATCH_S)
        blinks = self._since(since_s)
        within = (edges_s[:-1, None] < blinks.shut_s) & (blinks.shut_s <= edges_s[1:, None])
        times_calm = blinks.rates_per_s / blinks.rates_per_s[:, :1]
        return np.exp(within @ np.log(times_calm) - np.outer(watched_s, RESTLESS_PER_S))

    def claim(self, blinks: Iterable[Blink]) -> None:
        """Keep these from being learnt as natural blinks."""
        meant = set(blinks)
        for candidate in self._candidates:
            candidate.weighed.claimed |= candidate.weighed.blink in meant

    def answers(self, cues_s: np.ndarray, timing: int) -> list[tuple[float, Blink]]:
        """(cue_s, blink) of the cues that were answered, given this timing. A blink answers only one."""
        free = [candidate.weighed.blink for candidate in self._candidates if candidate.may_answer]
        reach_s = max(MIN_REACH_S, REACH * JITTER_S[timing], REACH_SHARE * LATENCY_S[timing])
        found = []
        for cue_s in cues_s:
            off_s = [abs(blink.shut_s - cue_s - LATENCY_S[timing]) for blink in free]
            if off_s and min(off_s) < reach_s:
                nearest = free.pop(off_s.index(min(off_s)))
                found.append((float(cue_s), nearest))
        return found
