"""How readily this person blinks without meaning anything, and how such blinks look."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass

import numpy as np

from models.blinks.detector import Blink
from models.blinks.gestures.quick import QUICK_S
from models.blinks.learning.person import KEPT, BlinkSize, Person
from models.blinks.learning.shape_odds import shape_odds

SETTLE_S = 25.0  # a selection can claim a blink as its answer for this long
MEMORY_S = 400.0  # the time constant with which old blinking is forgotten, since the rate changes
TRUSTED_S = 20.0  # the stored rate counts as so many seconds of watching, so today's soon outweighs it
LONGEST_GAP_S = 60.0  # a longer time without a blink may be sleep or a lost signal, and counts as this

# Even someone who seldom blinks does so in clusters. So the rate has a floor, which is higher the sooner a
# blink follows the last, and no single blink says too much.
_GAPS_S = (QUICK_S, 1.0, 1.6, 2.6, 5.0)
_MIN_PER_S = (0.25, 0.15, 0.12, 0.08, 0.06, 0.05)  # below each of those gaps, and beyond the last

# Blinks that keep time, or come too thickly, are natural even before they are settled.
_STEADY_GAPS = 4  # so many like gaps in a row keep time, which answers to retests do not
_STEADY_SHARE = 0.25  # gaps are alike if their range is under this share of their mean
_STEADY_S = 0.2  # and under this, since a slow patient's retests differ by a smaller share
_CROWD_S = 8.0  # the time over which recent blinks are counted
_ANSWERS_PER_S = 0.5  # answers explain no more of them than this


@dataclass
class WeighedBlink:
    """A blink, with what tells whether it was meant."""

    blink: Blink
    natural_per_s: float  # the rate of natural blinks at that moment
    shape_odds: float  # how much likelier its size and width are in an answer than in a natural blink
    claimed: bool = False  # it may have been an answer, so is not learnt as a natural blink


class NaturalBlinking:
    """Learns the rate and the sizes of the blinks that no selection has claimed.

    It learns one mean rate, and none for each interval between blinks. Such rates would take on the rhythm
    of the answers in any choice that fails, and the patient's next answers would then count for nothing.
    """

    def __init__(self, person: Person) -> None:
        self.recent: deque[WeighedBlink] = deque()  # not yet settled as natural or as answers
        self.shapes: deque[BlinkSize] = deque(person.natural, maxlen=KEPT)
        # The rate is a count over a time, both of which fade.
        self._count = TRUSTED_S * person.natural_per_s
        self._span_s = TRUSTED_S
        self._times_s: deque[float] = deque(maxlen=KEPT)
        self._settled_s: float | None = None  # when the last settled blink came

    @property
    def rate_per_s(self) -> float:
        """The mean rate of natural blinks."""
        return self._count / self._span_s

    def hear(self, blink: Blink, person: Person) -> WeighedBlink:
        """Weigh a new blink. It stays in `recent` until it is settled."""
        self.settle(blink.shut_s - SETTLE_S * person.tempo.stretch)
        odds = shape_odds(blink.shapes[0], person.deliberate, self.shapes) if blink.shapes else 1.0
        gap_s = blink.shut_s - self._times_s[-1] if self._times_s else np.inf
        self._times_s.append(blink.shut_s)
        least_per_s = _MIN_PER_S[bisect_right(_GAPS_S, gap_s)]
        per_s = max(self.rate_per_s, least_per_s, self._lately_per_s())
        self.recent.append(WeighedBlink(blink, per_s, odds))
        return self.recent[-1]

    def settle(self, until_s: float) -> None:
        """Blinks until then that no selection has claimed were natural."""
        while self.recent and self.recent[0].blink.shut_s < until_s:
            self._settle(self.recent.popleft())

    def _lately_per_s(self) -> float:
        """What the last blinks alone show, before any is settled: that they keep time, or are too many."""
        gaps_s = np.diff(self._times_s)[-_STEADY_GAPS:]
        if len(gaps_s) == _STEADY_GAPS and np.ptp(gaps_s) < min(_STEADY_SHARE * gaps_s.mean(), _STEADY_S):
            return float(1 / min(_STEADY_SHARE * gaps_s.mean(), _STEADY_S))
        since_s = self._times_s[-1] - _CROWD_S
        count = sum(time_s > since_s for time_s in self._times_s)
        # The answers of the last selection are explained already, and must not slow the next.
        count -= sum(heard.claimed and heard.blink.shut_s > since_s for heard in self.recent)
        return (count - 1) / _CROWD_S - _ANSWERS_PER_S

    def _settle(self, heard: WeighedBlink) -> None:
        """Learn from a blink whose kind is now decided."""
        last_s = self._settled_s
        self._settled_s = heard.blink.shut_s
        if not heard.claimed:
            self.shapes.extend(heard.blink.shapes)
        if last_s is None:
            return
        gap_s = min(max(heard.blink.shut_s - last_s, 0.0), LONGEST_GAP_S)
        kept = float(np.exp(-gap_s / MEMORY_S))
        self._count = kept * self._count + (0 if heard.claimed else 1)
        self._span_s = kept * self._span_s + gap_s
