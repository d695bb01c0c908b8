"""Which cue comes next."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

# Cue onsets are never closer, against seizures (WCAG 2.3.1 allows three flashes a second).
MIN_GAP_S = 0.35
MIN_RETEST_BEATS = 2  # However slow the pace, no cue comes twice running.
JITTER = 0.15  # The spread of the log-normal factor in each pick, so that the order cannot be foreseen.
# The chances that a retest waits no, one or two extra beats. They are nearly even, since natural blinks can
# keep step with retests that keep a rhythm. Spelling leans to the quickest, since a slip there is cheap.
WAITS = (0.3, 0.42, 0.28)
SPELLING_WAITS = (0.45, 0.38, 0.17)
# In a matrix a likely item could be asked for at every other beat, by its row and its column in turn. So
# many answers would tire the patient, and look like restless blinking.
MATRIX_EXTRA_REST_S = 0.6
# One cue holds this share of the odds. With more, a natural blink would mislead about more, and the wanted
# key would be asked for so often that its answers looked like restless blinking.
SET_SHARE = 0.2
LARGEST_SET = 8  # More marks at once would not be calm.

QUICK_PACE_S = 0.6  # At a quicker pace each cue replaces the last, since a blank between them would flicker.
HOLD_OVERLAP_S = 0.08  # A quick cue outstays its beat by this, in case the next one is a little late.
HOLD_SHARE = 0.7  # A slow cue stays for this share of its beat, and a blank parts it from the next.
LONGEST_HOLD_S = 1.5  # At a very slow pace, the blank grows and the cue does not.


Groups = Mapping[int, tuple[int, ...]]  # The indices of the items that each cue code shows.


def hold_s(pace_s: float) -> float:
    """How long a cue stays on the screen, when cues come `pace_s` apart."""
    if pace_s < QUICK_PACE_S:
        return pace_s + HOLD_OVERLAP_S
    return min(HOLD_SHARE * pace_s, LONGEST_HOLD_S)


def shuffled(groups: Groups, repetitions: int, rng: np.random.Generator) -> list[int]:
    """Every code once in each repetition, in random order, and never twice running."""
    order: list[int] = []
    for _ in range(repetitions):
        block = [int(code) for code in rng.permutation(list(groups))]
        if order and block[0] == order[-1]:
            block.reverse()
        order += block
    return order


class BeatTiming(NamedTuple):
    """When a beat falls, and how quick the patient is then."""

    now_s: float
    pace_s: float  # from one beat to the next
    retest_s: float  # the least time before an item is shown again


def _ready_s(timing: BeatTiming, chances: tuple[float, ...], rng: np.random.Generator) -> float:
    """When a cue may come again. Natural blinks can keep a rhythm, so the retests must keep none."""
    least_beats = max(MIN_RETEST_BEATS, np.ceil(timing.retest_s / timing.pace_s - 0.1))
    # The wait ends between two beats, so that a beat which comes a little early is not lost.
    return float(timing.now_s + (least_beats + rng.choice(len(chances), p=chances) - 0.5) * timing.pace_s)


def _jittered(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return values * np.exp(rng.normal(0, JITTER, len(values)))


class InformativeSchedule:
    """Shows what best splits the odds, and so comes back to a leader, but after an uneven wait."""

    def __init__(self, groups: Groups, n_items: int, rng: np.random.Generator) -> None:
        self._codes = list(groups)
        # This is (cues, items), with 1 where the cue shows the item.
        self._shows = np.array([[i in items for i in range(n_items)] for items in groups.values()], float)
        self._rng = rng
        in_several_cues = self._shows.sum(axis=0).max() > 1
        self._extra_rest_s = MATRIX_EXTRA_REST_S if in_several_cues else 0.0
        self._ready_s = np.full(n_items, -np.inf)
        self._code_ready_s = np.full(len(groups), -np.inf)

    def next_code(self, odds: np.ndarray, timing: BeatTiming) -> int | None:
        """`odds` (items,) are against nobody choosing. None leaves this beat empty."""
        now_s = timing.now_s
        chance = odds / (1 + odds.sum())
        rested = self._ready_s <= now_s
        # For each cue, these are the chances that it shows the wanted item, rested or too soon to answer.
        shown = self._shows @ (chance * rested)
        tired = self._shows @ (chance * ~rested)
        # The first two factors are greatest for an even split. The last marks down a cue that a likely item
        # could not answer, which only tires and confuses.
        worth = shown * (1 - shown - tired) * (shown / (shown + tired + 1e-300)) ** 2
        worth *= self._code_ready_s <= now_s
        if not worth.any():
            return None
        best = int(_jittered(worth, self._rng).argmax())
        self._code_ready_s[best] = _ready_s(timing, WAITS, self._rng)
        self._ready_s[self._shows[best] > 0] = (
            now_s + timing.retest_s + self._extra_rest_s - 0.1 * timing.pace_s
        )
        return self._codes[best]


class SetSchedule:
    """Marks any items together, so that each cue holds a like share of the odds.

    So a likely item comes first and alone, and unlikely ones come later and in company, wherever they stand.
    """

    def __init__(self, n_items: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._ready_s = np.full(n_items, -np.inf)

    def next_items(self, odds: np.ndarray, total: float, timing: BeatTiming) -> tuple[int, ...]:
        """The indices of the items to mark now, which may be none.

        `odds` (items,) leave out those whose answer is still due, and their `total` does not.
        """
        odds = odds * (self._ready_s <= timing.now_s)
        room = SET_SHARE * total
        chosen: list[int] = []
        for i in np.argsort(-_jittered(odds, self._rng)).tolist():
            if odds[i] > 0 and len(chosen) < LARGEST_SET and (not chosen or odds[i] < room):
                chosen.append(i)
                room -= odds[i]
        self._ready_s[chosen] = _ready_s(timing, SPELLING_WAITS, self._rng)
        return tuple(sorted(chosen))
