"""Keeps odds for each item against "nobody is choosing", and selects as soon as one is far ahead.

It is the forward pass of a hidden Markov model over (item, timing, restlessness). The patient may
begin, give up or change their mind at any moment, so fresh odds trickle in and old ones fade.
docs/method.md gives an outline.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.blinks.detector import Blink
from models.blinks.learning.natural_blinking import SETTLE_S
from models.blinks.learning.person import retests_of
from models.blinks.learning.tempo import LATENCY_S, Retest, Tempo, readiness
from models.rules import Decision
from models.rules.evidence import RESTLESS_PER_S, Evidence

# Times are a quick person's, and grow by `Tempo.stretch`.
OPEN_S = 3.2  # a cue stays open for this long, since a slow or long blink may still answer it
RECOVERY_S = 0.65  # nobody can answer an item that is cued again sooner
FADE_S = 60.0  # the time constant with which a wish fades, so that stray blinks do not add up for ever
MIN_ANSWERS = 2  # one blink alone never selects
FRESH_S = 1  # the last answer's cue may have closed no longer ago; old answers alone select nothing

# The chance of each level of restlessness, from calm to very restless.
USUAL_LEVELS = (0.9, 0.07, 0.03)
WOKEN_LEVELS = (0.3, 0.3, 0.4)  # the three quick blinks of a wake may be the start of a natural burst
NEW_PERSON_LEVELS = (0.4, 0.5, 0.1)  # someone whose natural blinks are unknown may simply blink much
SPELL_S = 20.0  # the time constant with which a level gives way to the usual ones

# Prior odds of intent: high after a selection or a wake, then decaying. Larger ones make selections quicker,
# and unasked ones commoner.
ENGAGED_ODDS = 3.5  # at the start of a round that follows a selection or a wake
ENGAGED_PER_S = 0.03  # are added each second just after that start
ENGAGED_FOR_S = 20.0  # that inflow is a quarter by then. It dies slowly, so a struggling patient gets through
IDLE_PER_S = 0.0005  # are added each second at any time
IDLE_FOR_S = 5.0  # a round that begins in silence, or a pause in the cues, has the odds of so long a wait
# A classifier has none of the detector's tests of shape and rhythm, and so passes more that is not meant.
# With it, `engaged` is multiplied by this.
CLASSIFIER_SHARE = 0.5
OPENING_SHARE = 0.1  # `engaged` for a session's first round, which may be tried out or start unattended

# The margin that a selection needs.
OVER_NOBODY = 35.0  # the item's odds against "nobody", at the usual caution
OVER_RIVALS = 50.0  # its odds against all other items together, at the usual caution
SLOW_RIVALS_POWER = 0.7  # they grow by this power of the stretch, since a slow patient pays more for an undo
USUAL_CAUTION = 3  # the `caution` setting at which those two hold
CAUTION_STEP = 4.0  # each step of caution multiplies both by this
FORGIVING_NOBODY = 40.0  # divides OVER_NOBODY for an item whose slip costs little, such as a letter
FORGIVING_RIVALS = 34.0  # divides OVER_RIVALS for such an item
MIN_MARGIN = 3.0  # over "nobody" and the rivals together, however low the caution

# No item may be so unlikely that it is hardly shown, nor so likely that it needs no proof.
HEDGE = 0.15  # this share of a prior is replaced by the default, since the prior may be wrong
MAX_SHARE = 0.5  # of the odds that one item may start with

# What the schedule is told while answers are still due.
ANSWER_GAIN = 6.0  # about what one more answer multiplies an item's odds by
PENDING_SHARE = 0.02  # of its odds is left to an unlikely item, so that it is not cued again meanwhile
# The answers of an item with these odds, against nobody and against its rivals, are not learnt as natural
# blinks. That holds only from this latency: for quicker ones it made unasked selections four times as common.
LIKELY_ODDS = 1.0
CLAIMING_FROM_S = 1.1
TEMPO_ODDS = 0.5  # a round's own timing sets the tempo once the odds of a choice are well past these
LIKELY = 0.3  # a share below this is treated as negligible


@dataclass(frozen=True)
class Choice(Decision):
    """A decision, with what can be learnt from it."""

    answers: tuple[tuple[float, Blink], ...]  # (latency_s, blink)
    offered: int  # the item's cues, from the first that was answered to the last
    retests: tuple[Retest, ...]
    levels: tuple[float, ...]  # the chance of each level of restlessness, given this choice


class _Belief(NamedTuple):
    """Chances, scaled so that those of "nobody" sum to 1."""

    items: np.ndarray  # (items, timings, levels)
    nobody: np.ndarray  # (levels,)
    time_s: float


class _Cue(NamedTuple):
    """One cue, with those of its items that could be answered."""

    time_s: float
    items: dict[int, np.ndarray]  # for each, (timings,) the chance that the lids have recovered


class _Pass(NamedTuple):
    """The result of one forward pass over the open cues."""

    now_s: float
    beliefs: list[_Belief]  # before the first open cue, and after each
    due: np.ndarray  # (items,) how many answers are still to come, if that item is wanted


class AdaptiveRule:
    """One round of choosing. Tell it of each `cue`, give the blinks to its `Evidence`, and ask `decide`."""

    def __init__(
        self,
        prior: Sequence[float],
        evidence: Evidence,
        start_s: float,
        engaged: float,
        caution: float,
        levels: Sequence[float] = USUAL_LEVELS,
        forgiving: Sequence[int] = (),
    ) -> None:
        """`prior` (items,) is each item's weight, on any scale.

        `engaged` is 1 just after a selection, and 0 after a silence. `levels` is the chance of each
        level of restlessness. `forgiving` lists the items that need a smaller margin.
        """
        shares = np.array(prior, float) / np.sum(prior)
        shares = np.minimum((1 - HEDGE) * shares + HEDGE / len(shares), MAX_SHARE)
        self._evidence = evidence
        self._prior = np.outer(shares, evidence.weights)[..., None]  # (items, timings, 1)
        self._start_s = start_s
        self._engaged_per_s = engaged * ENGAGED_PER_S

        nobody = (1 - HEDGE) * np.array(levels) + HEDGE * np.array(USUAL_LEVELS)
        opening_odds = max(engaged * ENGAGED_ODDS, IDLE_FOR_S * IDLE_PER_S)
        self._belief = _Belief(self._prior * nobody * opening_odds, nobody, start_s)  # from the closed cues

        strictness = np.full(len(shares), CAUTION_STEP ** (caution - USUAL_CAUTION))
        self._over_nobody = OVER_NOBODY * strictness
        slowness = evidence.tempo.stretch**SLOW_RIVALS_POWER
        self._over_rivals = OVER_RIVALS * strictness * slowness
        self._over_nobody[list(forgiving)] /= FORGIVING_NOBODY
        self._over_rivals[list(forgiving)] /= FORGIVING_RIVALS * slowness

        self._open: deque[_Cue] = deque()  # these may still be answered, so each pass weighs them afresh
        self._closed: deque[_Cue] = deque()  # these are kept only to find a selection's answers
        self._shown_s = [-np.inf] * len(shares)
        self.tempo = evidence.tempo  # as of the last `cue_odds`, in the light of this round's blinks
        self._timings = evidence.weights
        self._last_pass: _Pass | None = None  # `decide` reuses what `cue_odds` found at the same moment
        self.gains = np.zeros(len(shares))  # from 0 to 1: how near each item is to being selected

    @property
    def _open_s(self) -> float:
        return OPEN_S * self._evidence.tempo.stretch**0.7

    def cue(self, time_s: float, items: Sequence[int]) -> None:
        """Take note that these items were cued together at `time_s`."""
        answerable = {}
        for item in items:
            if time_s >= self._shown_s[item] + RECOVERY_S:
                answerable[item] = readiness(time_s - self._shown_s[item], self._evidence.recoveries)
                self._shown_s[item] = time_s
        self._open.append(_Cue(time_s, answerable))
        self._last_pass = None

    def reset_items(self, now_s: float) -> None:
        """Forget which item seemed to be wanted, but not that someone may be choosing."""
        belief = self._forward(now_s).beliefs[-1]
        odds = min(float(belief.items.sum()), ENGAGED_ODDS)
        self._belief = _Belief(self._prior * belief.nobody * odds, belief.nobody, now_s)
        self._open.clear()
        self._closed.clear()
        self._last_pass = None

    def cue_odds(self, now_s: float) -> tuple[np.ndarray, float]:
        """For the schedule: how much each item (items,) is worth cueing, and the sum of the odds now.

        An item's worth is its odds, lowered while an answer to it is still due.
        """
        self._last_pass = self._forward(now_s)
        due = self._last_pass.due
        odds = self._last_pass.beliefs[-1].items.sum(axis=(1, 2))
        timings = self._last_pass.beliefs[-1].items.sum(axis=(0, 2)) + TEMPO_ODDS * self._evidence.weights
        self._timings = timings / timings.sum()
        self.tempo = Tempo.of(timings, self._evidence.recoveries, self.tempo.width_s)
        share = odds / odds.sum()
        # If the answers that are due would settle it, asking again would only cost a blink.
        settled = (due > LIKELY) & (self._margins(odds) * ANSWER_GAIN**due > 1)
        # A retest in a burst could make answers into a gesture, or a gesture into answers.
        settled |= (share > LIKELY) & self._evidence.in_burst(now_s)
        # With no cue to answer, only someone who is calling blinks on.
        settled |= now_s < self._evidence.held_until_s
        kept = (share + PENDING_SHARE * (1 - share)) ** due
        return odds * np.where(settled, 0.0, kept), float(odds.sum())

    def decide(self, now_s: float) -> Choice | None:
        """The selection, if an item is far enough ahead. This also updates `gains`."""
        latest = self._last_pass
        self._last_pass = None
        if latest is None or latest.now_s != now_s:
            latest = self._forward(now_s)
        self._close_old_cues(latest)

        belief = latest.beliefs[-1]
        odds = belief.items.sum(axis=(1, 2))
        margins = self._margins(odds)
        self.gains = np.clip(1 + np.log(margins + 1e-300) / np.log(OVER_NOBODY), 0, 1)
        leader = int(margins.argmax())
        if odds[leader] < LIKELY_ODDS * max(odds.sum() - odds[leader], 1):
            return None

        given_leader = belief.items[leader] / odds[leader]  # (timings, levels)
        timing = int(given_leader.sum(axis=1).argmax())
        cues_s = np.array([cue.time_s for cue in (*self._closed, *self._open) if leader in cue.items])
        answers = self._evidence.answers(cues_s, timing)
        # Were these learnt as natural blinks, a choice that is slow would make itself ever slower.
        if LATENCY_S[timing] > CLAIMING_FROM_S:
            self._evidence.claim(blink for _, blink in answers)
        if margins[leader] < 1 or self._evidence.in_burst(now_s):
            return None
        answered_s = [cue_s for cue_s, _ in answers]
        if len(answers) < MIN_ANSWERS or answered_s[-1] < now_s - self._open_s - FRESH_S:
            return None
        return Choice(
            item=leader,
            confidence=float(odds[leader] / (1 + odds.sum())),
            answers=tuple((blink.shut_s - cue_s, blink) for cue_s, blink in answers),
            offered=int(((cues_s >= answered_s[0]) & (cues_s <= answered_s[-1])).sum()),
            retests=tuple(retests_of(cues_s[cues_s <= answered_s[-1]].tolist(), answered_s)),
            levels=tuple(given_leader.sum(axis=0)),
        )

    def _forward(self, now_s: float) -> _Pass:
        """Carry the belief through the open cues, in the light of the blinks until now."""
        beliefs = [self._belief]
        due = np.zeros(len(self._prior))
        if not self._open:
            return _Pass(now_s, beliefs, due)
        cues_s = np.array([cue.time_s for cue in self._open])
        ratios, to_come = self._evidence.factors(cues_s, now_s)
        due_by_cue = to_come @ self._timings

        # Between one cue and the next, someone may begin to choose, or give up.
        stretch = self._evidence.tempo.stretch
        since_s = self._belief.time_s
        steps_s = np.diff(cues_s, prepend=since_s).clip(0)
        waited_s = (cues_s - self._start_s).clip(0) / stretch
        inflow_per_s = IDLE_PER_S + self._engaged_per_s / (1 + waited_s / ENGAGED_FOR_S) ** 2
        inflows = inflow_per_s * (steps_s / stretch).clip(0, IDLE_FOR_S)
        fades = np.exp(-steps_s / stretch / FADE_S)

        # Their restlessness may change too. `moves` is (cues, level before, level after).
        stays = np.exp(-steps_s / SPELL_S)[:, None, None]
        moves = stays * np.eye(len(RESTLESS_PER_S)) + (1 - stays) * USUAL_LEVELS
        moves *= self._evidence.restlessness(cues_s, since_s, now_s)[:, None]

        for k, cue in enumerate(self._open):
            before = beliefs[-1]
            nobody = before.nobody @ moves[k]
            total = nobody.sum()
            carried = before.items @ (moves[k] * (fades[k] / total))
            begun = self._prior * (nobody * (inflows[k] / total))
            items = carried + begun
            for item, ready in cue.items.items():
                items[item] *= 1 + ready[:, None] * (ratios[k] - 1)
                due[item] += due_by_cue[k]
            beliefs.append(_Belief(items, nobody / total, cue.time_s))
        return _Pass(now_s, beliefs, due)

    def _close_old_cues(self, latest: _Pass) -> None:
        """Fold the cues that can no longer be answered into the belief, so that no pass repeats them."""
        for after in latest.beliefs[1:]:
            if self._open[0].time_s > latest.now_s - self._open_s:
                break
            self._closed.append(self._open.popleft())
            self._belief = after
        oldest_s = latest.now_s - SETTLE_S * self._evidence.tempo.stretch
        while self._closed and self._closed[0].time_s < oldest_s:
            self._closed.popleft()

    def _margins(self, odds: np.ndarray) -> np.ndarray:
        """(items,) each item's odds as a multiple of the odds that it needs to be selected."""
        rivals = np.maximum(odds.sum() - odds, 1e-12)  # positive in spite of rounding
        needed = np.maximum(self._over_nobody, self._over_rivals * rivals)
        return odds / np.maximum(needed, MIN_MARGIN * (1 + rivals))
