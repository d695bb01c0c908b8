"""k-NN and k-means under the Euclidean, Minkowski, Mahalanobis and Riemannian distances."""

from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.cluster import KMeans
from sklearn.covariance import ledoit_wolf
from sklearn.neighbors import KNeighborsClassifier

DISTANCES = ("euclidean", "minkowski", "mahalanobis", "riemannian")
OUTLIER_IQRS = 9
RIDGE = 1e-3


def covariances(matrices: np.ndarray) -> np.ndarray:
    """(n, rows, rows) as X Xᵀ / columns. The ridge keeps them definite when rows are many, or alike."""
    products = matrices @ matrices.swapaxes(1, 2) / matrices.shape[2]
    level = np.trace(products, axis1=1, axis2=2) / products.shape[1]
    return products + np.eye(products.shape[1]) * (RIDGE * level + 1e-9)[:, None, None]


def _usual(X: np.ndarray) -> np.ndarray:
    low, high = np.quantile(X, (0.25, 0.75), axis=0)
    reach = np.where(high > low, OUTLIER_IQRS * (high - low), np.inf)
    usual = ((low - reach <= X) & (high + reach >= X)).reshape(len(X), -1).all(axis=1)
    return usual | (usual.mean() < 0.5)


class _ByDistance(ClassifierMixin, BaseEstimator):
    """X is (n, features) or, for the Riemannian distance, (n, rows, features)."""

    def __init__(self, distance: str = "euclidean", k: int = 5, scale: bool = True, seed: int = 0) -> None:
        self.distance, self.k, self.scale, self.seed = distance, k, scale, seed

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        kept = np.ones(len(X), bool)
        for kind in np.unique(y):  # within each stage, or a rare one would be all outliers
            kept[y == kind] = _usual(X[y == kind])
        X, y = X[kept], y[kept]
        rows = X.reshape(-1, X.shape[-1])  # a feature has one scale, so that rows keep their proportions
        self.low_: np.ndarray
        self.span_: np.ndarray
        self.low_, self.span_ = (
            (rows.min(axis=0), np.ptp(rows, axis=0) + 1e-12) if self.scale else (np.array(0.0), np.array(1.0))
        )
        if self.distance == "mahalanobis":  # after this whitening it is Euclidean
            covariance = ledoit_wolf((X - self.low_) / self.span_)[0] + 1e-9 * np.eye(X.shape[1])
            self.whitening_ = np.linalg.cholesky(np.linalg.inv(covariance))
        self.classes_, codes = np.unique(y, return_inverse=True)
        self._fit(self._points(X), codes)
        return self

    def _points(self, X: np.ndarray) -> np.ndarray:
        X = (X - self.low_) / self.span_
        if self.distance == "riemannian":
            return covariances(X)
        return X @ self.whitening_ if self.distance == "mahalanobis" else X

    def _between(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        if self.distance == "riemannian":
            from pyriemann.geometry.distance import pairwise_distance  # late, since it loads PyTorch

            return np.vstack(
                [pairwise_distance(points[i : i + 16], others, "riemann") for i in range(0, len(points), 16)]
            )
        return cdist(points, others, "minkowski", p=3 if self.distance == "minkowski" else 2)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def _fit(self, points: np.ndarray, codes: np.ndarray) -> None:
        raise NotImplementedError

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class Neighbours(_ByDistance):
    def _fit(self, points: np.ndarray, codes: np.ndarray) -> None:
        self.points_ = points
        # A precomputed k-NN never reads the distances among its own examples.
        among = np.zeros((len(points), len(points)), np.float32)
        self.vote_ = KNeighborsClassifier(min(self.k, len(points)), metric="precomputed").fit(among, codes)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.vote_.predict_proba(self._between(self._points(X), self.points_))


class Clusters(_ByDistance):
    """The clusters are found without the stages. Each then takes the stages of its members."""

    def _fit(self, points: np.ndarray, codes: np.ndarray) -> None:
        self.centres_ = self._centres(points, min(self.k, len(points)))
        counts = np.full((len(self.centres_), len(self.classes_)), 1e-9)
        np.add.at(counts, (self._nearest(points, self.centres_), codes), 1)
        self.shares_ = counts / counts.sum(axis=1, keepdims=True)

    def _nearest(self, points: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return self._between(points, centres).argmin(axis=1)

    def _centres(self, points: np.ndarray, k: int) -> np.ndarray:
        if self.distance == "riemannian":
            from pyriemann.clustering import Kmeans

            return Kmeans(k, 20, n_init=3, random_state=self.seed).fit(points).centroids()
        centres = KMeans(k, n_init=5, random_state=self.seed).fit(points).cluster_centers_
        for _ in range(10 * (self.distance == "minkowski")):  # scikit-learn's knows only p = 2
            nearest = self._nearest(points, centres)
            centres = np.array([points[nearest == i].mean(axis=0) for i in np.unique(nearest)])
        return centres

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.shares_[self._nearest(self._points(X), self.centres_)]
