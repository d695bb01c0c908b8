"""Classifies every segment by its nearest labelled one, and after a label recomputes only what can change."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

UNKNOWN = -1  # the class of a segment while there is no label
ROUNDING_MARGIN = 1e-4  # squared lengths are shrunk by this share, which covers float32's rounding


class _Change(NamedTuple):
    """The segments that one label won, and what they had before it."""

    segments: np.ndarray
    distances: np.ndarray
    owners: np.ndarray


class NearestNeighbour:
    """A 1-nearest-neighbour classifier of `points` (segments, dimensions), with undo."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = np.ascontiguousarray(points, float)
        # These are the terms of |a − b|² = |a|² − 2 a·b + |b|², in float32 for speed.
        self._points32 = self.points.astype(np.float32)
        self._doubled = np.ascontiguousarray(2 * self._points32.T)
        self._squares = (self._points32**2).sum(axis=1) * np.float32(1 - ROUNDING_MARGIN)
        self.labels: list[tuple[int, int]] = []  # (segment, class), in the order given
        self._distances = np.full(len(points), np.inf)  # from each segment to its nearest label
        self._owners = np.full(len(points), UNKNOWN)  # that label's place in `labels`
        self._changes: list[_Change] = []

    @property
    def given(self) -> dict[int, int]:
        """The class of each labelled segment. A later label of a segment replaces an earlier one."""
        return dict(self.labels)

    @property
    def classes(self) -> np.ndarray:
        """(segments,) the class of each segment's nearest label."""
        return _classes(self.labels, self._owners)

    def add(self, segment: int, class_index: int) -> None:
        """Label this segment with the class `class_index`."""
        point = self.points[segment : segment + 1]
        # One rough product, which errs on the near side, rules out the segments that keep their label.
        squares = self._squares - self._points32[segment] @ self._doubled + self._squares[segment]
        candidates = np.flatnonzero(squares <= self._distances * self._distances)
        distances = cdist(point, self.points.take(candidates, axis=0))[0]
        nearer = distances < self._distances.take(candidates)
        won = candidates[nearer]
        self._changes.append(_Change(won, self._distances[won], self._owners[won]))
        self._distances[won] = distances[nearer]
        self._owners[won] = len(self.labels)
        self.labels.append((segment, class_index))

    def undo(self) -> int:
        """Take back the last label, and give its segment."""
        change = self._changes.pop()
        self._distances[change.segments] = change.distances
        self._owners[change.segments] = change.owners
        return self.labels.pop()[0]


def _classes(labels: list[tuple[int, int]], owners: np.ndarray) -> np.ndarray:
    given = dict(labels)
    classes = np.array([*(given[segment] for segment, _ in labels), UNKNOWN]).take(owners)
    classes[list(given)] = list(given.values())  # even where two segments are one point
    return classes


def reclassified(points: np.ndarray, labels: list[tuple[int, int]]) -> np.ndarray:
    """(segments,) the classes that `NearestNeighbour` gives after these labels, worked out afresh."""
    if not labels:
        return np.full(len(points), UNKNOWN)
    return _classes(labels, cdist(points, points[[segment for segment, _ in labels]]).argmin(axis=1))
