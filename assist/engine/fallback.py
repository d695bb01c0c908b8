"""Lets the blink detector stand in for a classifier that no longer fits the signal.

A classifier's weights hold the size, the sign and the electrodes of the day on which it was trained. The
detector relearns all three, so the two fall out when one of those changes.
"""

from collections import deque
from typing import NamedTuple

from models.blinks.detector import Blink
from models.classifiers.sliding import ClassifiedBlink, passes_self_test
from models.model import Model

SAME_S = 0.3  # the two scorers time one blink within this of each other
WAIT_S = 2.0  # by then the slower of them has told of it
JUDGED = 8  # blinks, over which their agreement is counted
MIN_AGREED = 2  # with fewer of those found by both, the detector stands in,
BACK_AGREED = 6  # and with so many the classifier is back
MIN_DETECTED = 3  # the detector must have found so many, or the fault may be its own
WARNING = (
    "The classifier no longer finds this patient's blinks, so the blink detector stands in. Calibrate again."
)


class _Match(NamedTuple):
    by_detector: bool
    by_classifier: bool


class DetectorFallback:
    """Compares the blinks that the two scorers find."""

    def __init__(self, model: Model) -> None:
        self.active = False
        # A training that failed has nothing to fall out of, and selects nothing.
        self.has_fitted = bool(model.alignment) and passes_self_test(model)
        self._waiting: list[Blink] = []
        self._matches: deque[_Match] = deque(maxlen=JUDGED)

    def resume(self, active: bool, has_fitted: bool) -> None:
        """Go on from this verdict, and count the agreement afresh."""
        self.active = active
        self.has_fitted = has_fitted
        self._waiting.clear()
        self._matches.clear()

    def add_blink(self, blink: Blink) -> None:
        """Take a blink of either scorer, and decide anew."""
        while self._waiting and self._waiting[0].shut_s < blink.shut_s - WAIT_S:
            first_s = self._waiting[0].shut_s
            kinds = {type(each) for each in self._waiting if abs(each.shut_s - first_s) < SAME_S}
            self._waiting = [each for each in self._waiting if abs(each.shut_s - first_s) >= SAME_S]
            self._matches.append(_Match(Blink in kinds, ClassifiedBlink in kinds))
        self._waiting.append(blink)
        agreed = sum(map(all, self._matches))
        detected = sum(each.by_detector for each in self._matches)
        if agreed >= BACK_AGREED:
            self.has_fitted = True
            self.active = False
        elif len(self._matches) == JUDGED and agreed < MIN_AGREED and detected >= MIN_DETECTED:
            self.active = self.has_fitted
