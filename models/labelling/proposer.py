"""Which segment to ask about: first the centres of the clusters, then whichever would teach most."""

import warnings
from collections.abc import Collection, Mapping

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

POOL_SIZE = 1500  # segments that may be proposed; time and memory grow with the square of this
CLUSTER_COUNTS = range(3, 9)  # the numbers of clusters that are tried; each cluster costs one question
MIN_UNCERTAINTY = 0.15  # every segment is at least so uncertain, so that far regions are asked about too


class Proposer:
    """Active learning over `points` (segments, dimensions)."""

    def __init__(self, points: np.ndarray, seed: int = 0) -> None:
        # A long recording is sampled. Unusual segments get more than their share, or none would be seen.
        squared_distances = np.linalg.norm(points - np.median(points, axis=0), axis=1) ** 2
        weights = squared_distances + squared_distances.mean() + 1e-12
        rng = np.random.default_rng(seed)
        self._points = points
        self._pool = np.sort(
            rng.choice(len(points), min(POOL_SIZE, len(points)), False, weights / weights.sum())
        )
        self._distances = cdist(points[self._pool], points[self._pool]).astype(np.float32)
        self._centres = self._find_centres(seed)

    def _find_centres(self, seed: int) -> list[int]:
        """The segment nearest to each centre of the best clustering, the largest cluster's first."""
        points = self._points[self._pool]
        distinct = len(np.unique(points, axis=0))
        with warnings.catch_warnings(action="ignore"):
            fits = [
                KMeans(k, n_init=3, random_state=seed).fit(points) for k in CLUSTER_COUNTS if k < distinct
            ]
        if not fits:
            return [int(self._pool[0])]
        best = max(fits, key=lambda fit: silhouette_score(self._distances, fit.labels_, metric="precomputed"))
        centres = best.cluster_centers_[np.argsort(-np.bincount(best.labels_))]
        return self._pool[cdist(centres, points).argmin(axis=1)].tolist()

    def next(self, given: Mapping[int, int], skipped: Collection[int] = ()) -> int | None:
        """The segment to ask about, or None if none is left. `given` has each labelled segment's class."""
        done = {*given, *skipped}
        for segment in self._centres:
            if segment not in done:
                return segment
        unlabelled = ~np.isin(self._pool, list(done))
        if not unlabelled.any() or not given:
            return next((segment for segment in range(len(self._points)) if segment not in done), None)

        # A segment is uncertain if a label of another class is almost as near as its own.
        to_labels = cdist(self._points[self._pool], self._points[list(given)])
        classes = np.array([*given.values()])
        nearest = to_labels.min(axis=1)
        same_class = classes == classes[to_labels.argmin(axis=1), None]
        nearest_other = np.where(same_class, np.inf, to_labels).min(axis=1)
        uncertainty = MIN_UNCERTAINTY + (nearest / (nearest_other + 1e-12)) ** 2

        # The best question is itself uncertain, and brings a label much nearer to other uncertain segments.
        nearer_by = np.maximum(1 - self._distances / (nearest + 1e-9).astype(np.float32), 0)
        gains = nearer_by @ uncertainty.astype(np.float32) * uncertainty
        return int(self._pool[np.where(unlabelled, gains, -1).argmax()])
