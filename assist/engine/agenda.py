"""All that the engine has yet to handle, in the order in which it became known."""

import heapq
import itertools
from collections.abc import Iterator
from typing import Any, TypeVar

from assist.engine.cue_scorer import CueToScore
from assist.engine.frontend import Tick
from models.blinks.detector import Blink, LidPeak, Train
from models.blinks.trouble.diagnosis import DetectorStatus
from models.classifiers.sliding import ClassifiedBlink

Entry = TypeVar("Entry")

# The order within one sample. The signal is judged before its blinks count, and a cue is scored once
# they are in. Inputs come last, as they do live, where they answer what the samples have shown.
_RANKS = {DetectorStatus: 0, Tick: 1, Blink: 2, LidPeak: 2, Train: 2, ClassifiedBlink: 2, CueToScore: 3}
_INPUT_RANK = 4


class Agenda:
    """A queue by the count of samples, whose order does not depend on when each entry was put in."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, int, Any]] = []  # sample, rank, serial number, entry
        self._serials = itertools.count()

    def put(self, at_sample: int, entry: object) -> None:
        """`entry` falls due once so many samples are in."""
        rank = _RANKS.get(type(entry), _INPUT_RANK)
        heapq.heappush(self._heap, (at_sample, rank, next(self._serials), entry))

    def due(self, to_sample: int) -> Iterator[tuple[int, object]]:
        """Take out each (sample, entry) that is due by then, also those that are put in meanwhile."""
        while self._heap and self._heap[0][0] <= to_sample:
            at_sample, _, _, entry = heapq.heappop(self._heap)
            yield at_sample, entry

    def withdraw(self, kind: type[Entry]) -> list[Entry]:
        """Take out all entries of one kind, in their order."""
        rows = sorted(self._heap)
        self._heap = [row for row in rows if not isinstance(row[-1], kind)]
        return [entry for *_, entry in rows if isinstance(entry, kind)]
