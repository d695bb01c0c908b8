"""Classifies every segment by its nearest labelled one, and after a label recomputes only what can change."""

import numpy as np
from scipy.spatial.distance import cdist

UNKNOWN = -1


class Nearest:
    def __init__(self, points: np.ndarray) -> None:
        self.points = np.ascontiguousarray(points, float)
        self._rough = self.points.astype(np.float32)
        self._doubled = np.ascontiguousarray(2 * self._rough.T)
        self._squares = (self._rough**2).sum(axis=1) * np.float32(1 - 1e-4)
        self.labels: list[tuple[int, int]] = []  # (segment, class), in the order given
        self._distances = np.full(len(points), np.inf)
        self._owners = np.full(len(points), UNKNOWN)  # each segment's nearest label
        self._earlier: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    @property
    def given(self) -> dict[int, int]:
        """A later label of a segment replaces an earlier one."""
        return dict(self.labels)

    @property
    def classes(self) -> np.ndarray:
        return _classes(self.labels, self._owners)

    def add(self, segment: int, kind: int) -> None:
        point = self.points[segment : segment + 1]
        # One rough product, which errs on the near side, rules out the segments that keep their label.
        squares = self._squares - self._rough[segment] @ self._doubled + self._squares[segment]
        open_to = np.flatnonzero(squares <= self._distances * self._distances)
        distances = cdist(point, self.points.take(open_to, axis=0))[0]
        nearer = distances < self._distances.take(open_to)
        won = open_to[nearer]
        self._earlier.append((won, self._distances[won], self._owners[won]))
        self._distances[won], self._owners[won] = distances[nearer], len(self.labels)
        self.labels.append((segment, kind))

    def undo(self) -> int:
        """Gives the segment whose label was taken back."""
        won, distances, owners = self._earlier.pop()
        self._distances[won], self._owners[won] = distances, owners
        return self.labels.pop()[0]


def _classes(labels: list[tuple[int, int]], owners: np.ndarray) -> np.ndarray:
    given = dict(labels)
    classes = np.array([*(given[segment] for segment, _ in labels), UNKNOWN]).take(owners)
    classes[list(given)] = list(given.values())  # even where two segments are one point
    return classes


def reclassified(points: np.ndarray, labels: list[tuple[int, int]]) -> np.ndarray:
    """The same classes, from nothing."""
    if not labels:
        return np.full(len(points), UNKNOWN)
    return _classes(labels, cdist(points, points[[segment for segment, _ in labels]]).argmin(axis=1))
