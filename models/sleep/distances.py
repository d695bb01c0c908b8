"""k-NN and k-means under the Euclidean, Minkowski, Mahalanobis and Riemannian distances."""

from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.cluster import KMeans
from sklearn.covariance import ledoit_wolf
from sklearn.neighbors import KNeighborsClassifier

DISTANCES = ("euclidean", "minkowski", "mahalanobis", "riemannian")
# These three are as in Balcarová's comparison (2020).
DEFAULT_K = 5  # neighbours, or clusters
MINKOWSKI_POWER = 3
OUTLIER_IQRS = 9  # an example is left out if a feature lies so far beyond the quartiles

RIDGE = 1e-3  # of a covariance's mean variance is added to its diagonal
EPSILON = 1e-9  # is added to variances and counts that may be zero

# These bound the time and the memory of a fit. More starts or rounds may find tighter clusters.
STARTS = 5  # of k-means
MINKOWSKI_ROUNDS = 10  # of reassignment that follow it, since scikit-learn's k-means is only Euclidean
RIEMANNIAN_STARTS = 3
RIEMANNIAN_ROUNDS = 20
RIEMANNIAN_BATCH = 16  # matrices whose distances are found at once


def covariances(matrices: np.ndarray) -> np.ndarray:
    """(n, rows, rows) as X Xᵀ / columns. The ridge keeps them definite when rows are many, or alike."""
    products = matrices @ matrices.swapaxes(1, 2) / matrices.shape[2]
    level = np.trace(products, axis1=1, axis2=2) / products.shape[1]
    return products + np.eye(products.shape[1]) * (RIDGE * level + EPSILON)[:, None, None]


def _inliers(X: np.ndarray) -> np.ndarray:
    """(n,) whether each example is no outlier."""
    low, high = np.quantile(X, (0.25, 0.75), axis=0)
    reach = np.where(high > low, OUTLIER_IQRS * (high - low), np.inf)
    inside = ((low - reach <= X) & (high + reach >= X)).reshape(len(X), -1).all(axis=1)
    return inside | (inside.mean() < 0.5)  # If most would be left out, none counts as an outlier.


class _ByDistance(ClassifierMixin, BaseEstimator):
    """X is (n, features) or, for the Riemannian distance, (n, rows, features)."""

    def __init__(
        self, distance: str = "euclidean", k: int = DEFAULT_K, scale: bool = True, seed: int = 0
    ) -> None:
        self.distance = distance
        self.k = k
        self.scale = scale
        self.seed = seed

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Learn from the examples X and their classes y (n,), less the outliers."""
        kept = np.ones(len(X), bool)
        for stage in np.unique(y):  # within each stage, or a rare one would be all outliers
            kept[y == stage] = _inliers(X[y == stage])
        X = X[kept]
        y = y[kept]
        rows = X.reshape(-1, X.shape[-1])  # a feature has one scale, so that rows keep their proportions
        self.low_ = rows.min(axis=0) if self.scale else np.zeros(())
        self.span_ = np.ptp(rows, axis=0) + 1e-12 if self.scale else np.ones(())
        if self.distance == "mahalanobis":  # after this whitening it is Euclidean
            covariance = ledoit_wolf((X - self.low_) / self.span_)[0] + EPSILON * np.eye(X.shape[1])
            self.whitening_ = np.linalg.cholesky(np.linalg.inv(covariance))
        self.classes_, codes = np.unique(y, return_inverse=True)
        self._fit(self._points(X), codes)
        return self

    def _points(self, X: np.ndarray) -> np.ndarray:
        X = (X - self.low_) / self.span_
        if self.distance == "riemannian":
            return covariances(X)
        return X @ self.whitening_ if self.distance == "mahalanobis" else X

    def _distances(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        if self.distance == "riemannian":
            from pyriemann.geometry.distance import pairwise_distance  # late, since it loads PyTorch

            batches = np.split(points, range(RIEMANNIAN_BATCH, len(points), RIEMANNIAN_BATCH))
            return np.vstack([pairwise_distance(batch, others, "riemann") for batch in batches])
        return cdist(points, others, "minkowski", p=MINKOWSKI_POWER if self.distance == "minkowski" else 2)

    def predict(self, X: np.ndarray) -> np.ndarray:
        """(n,) the likeliest class of each example."""
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def _fit(self, points: np.ndarray, codes: np.ndarray) -> None:
        raise NotImplementedError

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """(n, classes) the probability of each of `classes_`."""
        raise NotImplementedError


class Neighbours(_ByDistance):
    """k-NN: an example takes the stages of the `k` nearest training examples."""

    def _fit(self, points: np.ndarray, codes: np.ndarray) -> None:
        self.points_ = points
        # A precomputed k-NN never reads the distances among its own examples.
        among = np.zeros((len(points), len(points)), np.float32)
        self.vote_ = KNeighborsClassifier(min(self.k, len(points)), metric="precomputed").fit(among, codes)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.vote_.predict_proba(self._distances(self._points(X), self.points_))


class Clusters(_ByDistance):
    """The clusters are found without the stages. Each then takes the stages of its members."""

    def _fit(self, points: np.ndarray, codes: np.ndarray) -> None:
        self.centres_ = self._centres(points, min(self.k, len(points)))
        counts = np.full((len(self.centres_), len(self.classes_)), EPSILON)
        np.add.at(counts, (self._nearest(points, self.centres_), codes), 1)
        self.shares_ = counts / counts.sum(axis=1, keepdims=True)

    def _nearest(self, points: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return self._distances(points, centres).argmin(axis=1)

    def _centres(self, points: np.ndarray, k: int) -> np.ndarray:
        if self.distance == "riemannian":
            from pyriemann.clustering import Kmeans

            return (
                Kmeans(k, RIEMANNIAN_ROUNDS, n_init=RIEMANNIAN_STARTS, random_state=self.seed)
                .fit(points)
                .centroids()
            )
        centres = KMeans(k, n_init=STARTS, random_state=self.seed).fit(points).cluster_centers_
        if self.distance == "minkowski":
            for _ in range(MINKOWSKI_ROUNDS):
                nearest = self._nearest(points, centres)
                centres = np.array([points[nearest == i].mean(axis=0) for i in np.unique(nearest)])
        return centres

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.shares_[self._nearest(self._points(X), self.centres_)]
