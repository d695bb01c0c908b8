"""The features and the two classifiers, as scikit-learn estimators."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags

from blinkspeak import BlinkspeakError
from blinkspeak.boundary import as_seed, own_random_state, refusals, warn
from models.classifiers import fitting
from models.classifiers.examples import SHIFT_BETWEEN_PEOPLE_S, Examples
from models.classifiers.network import Network
from models.conditioning import FRAME_HZ
from models.features import BASELINE_FRAMES, BINS, RESPONSE_FRAMES

BASELINE_S = BASELINE_FRAMES / FRAME_HZ
BIN_S = RESPONSE_FRAMES / BINS / FRAME_HZ
MAX_TYPICAL_V = 0.1  # no electrode's offset is so large, and hardly any bin mean in µV is so small


class UnfittedError(BlinkspeakError, NotFittedError):
    """A classifier was asked before it was fitted."""


def _array(values: ArrayLike, n_axes: int, wanted: str) -> np.ndarray:
    """Finite numbers with so many axes. MNE's Epochs stand for their data."""
    try:
        array = np.asarray(values.get_data() if hasattr(values, "get_data") else values, float)
    except (TypeError, ValueError):
        raise BlinkspeakError(f"X is no array of numbers. Give {wanted}.") from None
    if array.ndim != n_axes or not array.size:
        raise BlinkspeakError(f"X has the shape {array.shape}. Give {wanted}.")
    if not np.isfinite(array).all():
        raise BlinkspeakError(
            "X holds NaN or infinity. Drop those epochs, or cut them with blinkspeak.epochs."
        )
    return array


def _rate_hz(n_times: int) -> float:
    """Of an epoch from −100 to 1000 ms. MNE's include the sample at 1000 ms, and ours do not."""
    span_s = BASELINE_S + BINS * BIN_S
    without_last_hz = n_times / span_s
    if np.isclose(without_last_hz, round(without_last_hz)):
        return round(without_last_hz)
    return round((n_times - 1) / span_s)


class BinMeans(TransformerMixin, BaseEstimator):
    """From epochs (epochs, channels, times) to the means of 50 ms bins from 0 to 1000 ms.

    The result is (epochs, channels × 20), channel by channel, in the epochs' own unit. Epochs from −100
    to 1000 ms may have any rate. For another span, give its start `tmin` in s and its rate `sfreq` in Hz.
    """

    def __init__(self, sfreq: float | None = None, tmin: float = -BASELINE_S) -> None:
        self.sfreq = sfreq
        self.tmin = tmin

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """There is nothing to learn, so this only checks `X`."""
        self.transform(X)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """(epochs, channels × 20) means."""
        epochs = _array(X, 3, "(epochs, channels, times), as from Epochs.get_data()")
        edges = self._edges(epochs.shape[2])
        sums = np.add.reduceat(epochs[..., : edges[-1]], edges[:-1], axis=2)
        return (sums / np.diff(edges)).reshape(len(epochs), -1)

    def _edges(self, n_times: int) -> np.ndarray:
        """The first sample of each bin, and the one after the last bin."""
        if self.sfreq is None and not np.isclose(self.tmin, -BASELINE_S):
            raise BlinkspeakError("With another tmin, BinMeans cannot tell the rate. Give sfreq too.")
        rate_hz = _rate_hz(n_times) if self.sfreq is None else self.sfreq
        # Rounding first keeps a sample that lies on an edge from slipping into the bin before.
        after_cue = np.ceil(np.round(np.arange(BINS + 1) * BIN_S * rate_hz, 6))
        edges = (round(-self.tmin * rate_hz) + after_cue).astype(int)
        if edges[0] < 0 or edges[-1] > n_times or np.diff(edges).min() < 1:
            raise BlinkspeakError(
                f"Epochs of {n_times} samples from {self.tmin:g} s at {rate_hz:g} Hz do not fill "
                "the 50 ms bins from 0 to 1000 ms. Cut them with tmin=-0.1 and tmax=1.0."
            )
        return edges


class BinClassifier(ClassifierMixin, BaseEstimator):
    """Says from bin means in volts whether a cue was answered, with both answers taken as equally likely.

    It is fitted to balanced copies of the examples, of other sizes and moved by up to `shift_s`.
    Where cues came less than a second apart, make that 0.03, or a moved answer is the next cue's.
    """

    def __init__(self, seed: int = 0, shift_s: float = SHIFT_BETWEEN_PEOPLE_S) -> None:
        self.seed = seed
        self.shift_s = shift_s

    def _fit_network(self, examples: Examples, seed: int) -> Network:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """`y` has two values, of which the greater means "answered"."""
        means = _array(X, 2, "(epochs, channels × 20), as from BinMeans")
        labels = np.asarray(y)
        if means.shape[1] % BINS:
            raise BlinkspeakError(
                f"X has {means.shape[1]} features. Give 20 for each channel, as BinMeans does."
            )
        if labels.shape != (len(means),):
            raise BlinkspeakError(
                f"y has the shape {labels.shape}. Give one label for each of {len(means)} epochs."
            )
        classes = np.unique(labels)
        if len(classes) != 2:
            raise BlinkspeakError(
                f"y must have two classes, answered and not, and has {len(classes)}. "
                "Give, for example, epochs.events[:, 2] == the target's code."
            )
        scale_uv = 1e6
        if np.median(np.abs(means)) > MAX_TYPICAL_V:
            warn(["These epochs are far too large to be in volts, so they are taken to be µV."])
            scale_uv = 1.0
        # Training moves epochs in time, so each row is spread out again into an epoch with these means.
        frames_uv = np.repeat(means.reshape(len(means), -1, BINS) * scale_uv, RESPONSE_FRAMES // BINS, axis=2)
        examples = Examples(np.pad(frames_uv, ((0, 0), (0, 0), (BASELINE_FRAMES, 0))), labels == classes[1])
        with refusals(), own_random_state():
            self.network_ = self._fit_network(examples, as_seed(self.seed))
        self.classes_ = classes
        self.n_features_in_ = means.shape[1]
        self.scale_uv_ = scale_uv
        return self

    def _means_uv(self, X: ArrayLike) -> np.ndarray:
        if not hasattr(self, "network_"):
            raise UnfittedError("This classifier is not fitted yet. Call fit first.")
        means = _array(X, 2, "(epochs, channels × 20), as from BinMeans")
        if means.shape[1] != self.n_features_in_:
            raise BlinkspeakError(
                f"These epochs have {means.shape[1] / BINS:g} channels, and it was fitted to "
                f"{self.n_features_in_ // BINS}. Give the same channels, in the same order."
            )
        return means * self.scale_uv_

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """(epochs,) log odds of an answer."""
        means_uv = self._means_uv(X)
        return self.network_.log_odds(means_uv)

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """(epochs, 2) chances, in the order of `classes_`."""
        means_uv = self._means_uv(X)
        answered = self.network_.probability(means_uv)
        return np.column_stack([1 - answered, answered])

    def predict(self, X: ArrayLike) -> np.ndarray:
        """(epochs,) labels, of the kind that `fit` was given."""
        answered = self.decision_function(X) > 0
        return self.classes_[answered.astype(int)]


class LdaClassifier(BinClassifier):
    """Shrinkage LDA of the compressed, scaled bin means."""

    def _fit_network(self, examples: Examples, seed: int) -> Network:
        return fitting.fit_lda(examples, self.shift_s, seed)


class DenseClassifier(BinClassifier):
    """The 64-32-1 net. Keras fits it, and only its weights are kept, so it pickles and predicts without."""

    def _fit_network(self, examples: Examples, seed: int) -> Network:
        return fitting.fit_dense(examples, self.shift_s, seed, lambda _pass, _loss: None)[0]


def make_lda(seed: int = 0) -> Pipeline:
    """An unfitted pipeline from `Epochs.get_data()` to "this cue was answered". Steps: `bins`, `lda`."""
    return Pipeline([("bins", BinMeans()), ("lda", LdaClassifier(as_seed(seed)))])


def make_dense(seed: int = 0) -> Pipeline:
    """The same with the dense net, whose fitting needs the extra `dense`. Steps: `bins`, `dense`."""
    return Pipeline([("bins", BinMeans()), ("dense", DenseClassifier(as_seed(seed)))])
