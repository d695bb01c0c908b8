"""The features and the two classifiers, as scikit-learn estimators."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from acquisition.triggers import is_trigger
from blinkspeak import BlinkspeakError
from blinkspeak.boundary import as_seed, refusals, warn
from models.classifiers import fitting
from models.classifiers.examples import SHIFT_BETWEEN_PEOPLE_S, Examples
from models.classifiers.network import Network
from models.classifiers.own import own_random_state
from models.features import FRAME_MS, Preprocessing

MAX_TYPICAL_V = 0.1  # no electrode's offset is so large, and hardly any bin mean in µV is so small
# Volts and µV are six powers of ten apart, and two people's blinks about one.
OTHER_UNIT_DECADES = 4.5
ODD_SIZE_DECADES = 2.0


class UnfittedError(BlinkspeakError, NotFittedError):
    """A classifier was asked before it was fitted."""


def _array(values: ArrayLike, n_axes: int, wanted: str) -> np.ndarray:
    """Finite, real numbers with so many axes."""
    try:
        array = check_array(values, dtype=float, ensure_2d=False, allow_nd=True, ensure_all_finite=False)
    except (TypeError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise BlinkspeakError(f"X is no array of numbers ({reason}). Give {wanted}.") from None
    if array.ndim != n_axes or not array.size:
        raise BlinkspeakError(f"X has the shape {array.shape}. Reshape your data to {wanted}.")
    if not np.isfinite(array).all():
        raise BlinkspeakError(
            "X holds NaN or infinity. Drop those epochs, or cut them with blinkspeak.epochs."
        )
    return array


def _typical_size(means: np.ndarray) -> float:
    """The median size, leaving out flat channels; NaN if all are flat."""
    return float(np.median(np.abs(means[means != 0]))) if means.any() else np.nan


def _rate_hz(n_times: int) -> float:
    """Of an epoch from −100 to 1000 ms. MNE's include the sample at 1000 ms, and ours do not."""
    rate_hz = round(n_times / 1.1 if n_times % 11 == 0 else (n_times - 1) / 1.1)
    # Amplifiers have round rates, so any other shows that the span is not the one assumed.
    if all(rate_hz % step for step in (20, 25, 32)):
        raise BlinkspeakError(
            f"Epochs of {n_times} samples do not fill −100 to 1000 ms at any usual rate. "
            "Give the Epochs object in place of its data, or give BinMeans their sfreq and tmin."
        )
    return rate_hz


def _mne_epochs(X: Any) -> list[mne.BaseEpochs]:
    """The Epochs objects that `X` is made of, if any. scikit-learn splits one into a list of single ones."""
    parts = list(X) if isinstance(X, list | tuple) else [X]
    if not all(isinstance(part, mne.BaseEpochs) for part in parts):
        return []
    if len({(part.info["sfreq"], part.tmin, part.tmax) for part in parts}) > 1:
        raise BlinkspeakError(
            "These Epochs differ in their rate or their times. Resample and crop them alike."
        )
    return parts


def _good_channels(parts: list[mne.BaseEpochs]) -> list[str]:
    """The EEG and EOG channels or, failing those, any but triggers. None of them is marked bad."""
    bads = {name for part in parts for name in part.info["bads"]}
    kinds = zip(parts[0].ch_names, parts[0].get_channel_types(), strict=True)
    good = {name: kind for name, kind in kinds if not (name in bads or kind == "stim" or is_trigger(name))}
    if not good:
        raise BlinkspeakError("These Epochs have only bad channels and triggers. Give some with good EEG.")
    return [name for name, kind in good.items() if kind in ("eeg", "eog")] or list(good)


def _data_of(part: mne.BaseEpochs, names: list[str]) -> np.ndarray:
    if lacking := [name for name in names if name not in part.ch_names or name in part.info["bads"]]:
        raise BlinkspeakError(
            f"These Epochs lack {', '.join(lacking)}, or mark them bad. "
            "Give the same channels as in fitting, or fit again without those."
        )
    return part.get_data([part.ch_names.index(name) for name in names], verbose="error")


@dataclass(frozen=True)
class _Source:
    """What the samples of some epochs are: their channels and their times."""

    shape: tuple[int, ...]  # (channels, times), with the channels that are left out
    picks: list[int]
    names: list[str]  # of the picks; empty for an array, which has none
    rate_hz: float
    tmin_s: float


class BinMeans(TransformerMixin, BaseEstimator):
    """From `mne.Epochs`, or an array (epochs, channels, times), to the means of bins of `bin_ms`.

    The result is (epochs, channels × bins), channel by channel, in the unit that it was fitted to. The bins
    run from the cue, or a later start, to `tmax` s: by default 1, or as far as shorter Epochs go.

    An Epochs object gives its own times and rate, and its good EEG and EOG channels are used. An array from
    −100 to 1000 ms may have any usual rate. For another, give its rate `sfreq` in Hz and start `tmin` in s.
    """

    def __init__(
        self, sfreq: float | None = None, tmin: float = -0.1, tmax: float | None = None, bin_ms: float = 50
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.tmax = tmax
        self.bin_ms = bin_ms

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Keep the channels, the bins and the unit, which later epochs are held to."""
        for name, value in self.get_params().items():
            is_unset = value is None and name in ("sfreq", "tmax")
            if not (is_unset or (isinstance(value, Real) and math.isfinite(value))):
                raise BlinkspeakError(f"The {name} of BinMeans is {value!r}. Give a number.")
        epochs, source = self._read(X, None)
        self.edges_ms_ = self._edges_ms(source)
        self.size_ = _typical_size(self._means(epochs, source))
        self.source_ = source
        self.n_features_in_ = source.shape[0]
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """(epochs, channels × bins) means."""
        if not hasattr(self, "source_"):
            return clone(self).fit_transform(X)
        means = self._means(*self._read(X, self.source_))
        decades = np.log10(_typical_size(means) / self.size_)
        if abs(decades) > OTHER_UNIT_DECADES:
            given, fitted = ("µV", "volts") if decades > 0 else ("volts", "µV")
            warn([f"These epochs are taken to be in {given}, and are converted to the {fitted} of the fit."])
            return means / 1e6 ** np.sign(decades)
        if abs(decades) > ODD_SIZE_DECADES:
            warn([f"These epochs are {10**decades:.1g} times the size of the fit's. Check their unit."])
        return means

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> np.ndarray:
        """Each feature's channel and the start of its bin, as in `Fp1_350ms`."""
        if not hasattr(self, "source_"):
            raise UnfittedError("BinMeans is not fitted yet. Call fit first.")
        given = [f"x{i}" for i in range(self.n_features_in_)] if input_features is None else [*input_features]
        if len(given) != self.n_features_in_:
            raise BlinkspeakError(f"input_features should have length equal to {self.n_features_in_}.")
        names = self.source_.names or given
        starts_ms = self.edges_ms_[:-1]
        return np.array([f"{name}_{start_ms:g}ms" for name in names for start_ms in starts_ms], object)

    def _read(self, X: ArrayLike, fitted: _Source | None) -> tuple[np.ndarray, _Source]:
        """The channels to be used (epochs, channels, times), and what they are."""
        wanted = "(epochs, channels, times), as from Epochs.get_data()"
        if parts := _mne_epochs(X):
            first = parts[0]
            names = fitted.names if fitted and fitted.names else _good_channels(parts)
            epochs = _array(np.concatenate([_data_of(part, names) for part in parts]), 3, wanted)
            picks = [first.ch_names.index(name) for name in names]
            shape = (len(first.ch_names), len(first.times))
            source = _Source(shape, picks, names, first.info["sfreq"], first.tmin)
        else:
            epochs = _array(X, 3, wanted)
            source = self._source_of_array(epochs.shape[1], epochs.shape[2], fitted)
            epochs = epochs[:, source.picks]
        if fitted and len(source.picks) != len(fitted.picks):
            raise BlinkspeakError(
                f"X has {len(source.picks)} features, but BinMeans is expecting {len(fitted.picks)} features "
                "as input, one for each channel. Give the same channels as in fitting, in the same order."
            )
        return epochs, source

    def _source_of_array(self, n_channels: int, n_times: int, fitted: _Source | None) -> _Source:
        """An array that is shaped like the epochs of the fit is taken to have their times and channels."""
        shape = (n_channels, n_times)
        picks = fitted.picks if fitted and n_channels == fitted.shape[0] else list(range(n_channels))
        if fitted and n_times == fitted.shape[1]:
            return replace(fitted, shape=shape, picks=picks)
        if self.sfreq is None and self.tmin != -0.1:
            raise BlinkspeakError("With another tmin, BinMeans cannot tell the rate. Give sfreq too.")
        return _Source(shape, picks, [], self.sfreq or _rate_hz(n_times), self.tmin)

    def _edges_ms(self, source: _Source) -> np.ndarray:
        """The start of each whole bin, and the end of the last."""
        end_s = source.tmin_s + source.shape[1] / source.rate_hz
        usual_s = min(1.0, end_s) if source.names else 1.0
        tmax_s = usual_s if self.tmax is None else self.tmax
        start_ms = 1000 * max(0.0, source.tmin_s)
        n_bins = int(round((1000 * tmax_s - start_ms) / self.bin_ms, 6)) if self.bin_ms > 0 else 0
        if not 0 < n_bins <= source.shape[1]:
            raise BlinkspeakError(
                f"Epochs of {source.shape[1]} samples do not fill bins of {self.bin_ms:g} ms "
                f"from {start_ms:g} to {1000 * tmax_s:g} ms. Check bin_ms and tmax."
            )
        return start_ms + np.arange(n_bins + 1) * self.bin_ms

    def _means(self, epochs: np.ndarray, source: _Source) -> np.ndarray:
        edges_ms = self.edges_ms_
        # Rounding first keeps a sample that lies on an edge from slipping into the bin before.
        after_cue = np.ceil(np.round(edges_ms / 1000 * source.rate_hz, 6))
        edges = (round(-source.tmin_s * source.rate_hz) + after_cue).astype(int)
        if edges[0] < 0 or edges[-1] > epochs.shape[2] or np.diff(edges).min() < 1:
            raise BlinkspeakError(
                f"Epochs of {epochs.shape[2]} samples from {source.tmin_s:g} s at {source.rate_hz:g} Hz do "
                f"not fill the {self.bin_ms:g} ms bins from {edges_ms[0]:g} to {edges_ms[-1]:g} ms. "
                "Cut them to cover that, or give BinMeans another tmax or bin_ms."
            )
        sums = np.add.reduceat(epochs[..., : edges[-1]], edges[:-1], axis=2)
        return (sums / np.diff(edges)).reshape(len(epochs), -1)


def _two_classes(y: ArrayLike, n_epochs: int) -> tuple[np.ndarray, np.ndarray]:
    """The two labels in order, and whether each epoch has the second."""
    try:
        labels = column_or_1d(y, warn=True)
        check_classification_targets(labels)
    except ValueError as error:
        raise BlinkspeakError(f"y must say of each epoch whether it was answered: {error}") from None
    if len(labels) != n_epochs:
        raise BlinkspeakError(f"y has {len(labels)} labels. Give one label for each of {n_epochs} epochs.")
    classes = np.unique(labels)
    if len(classes) != 2:
        raise BlinkspeakError(
            "Only binary classification is supported. y must have two classes, answered and not, and has "
            f"{len(classes)} class(es). Give, for example, epochs.events[:, 2] == the target's code."
        )
    return classes, labels == classes[1]


class BinClassifier(ClassifierMixin, BaseEstimator):
    """Says from bin means in volts whether a cue was answered, with both answers taken as equally likely.

    It is fitted to balanced copies of the examples, of other sizes and moved by up to `shift_s`.
    Where cues came less than a second apart, make that 0.03, or a moved answer is the next cue's.
    """

    def __init__(self, seed: int = 0, shift_s: float = SHIFT_BETWEEN_PEOPLE_S) -> None:
        self.seed = seed
        self.shift_s = shift_s

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _fit_network(self, examples: Examples, seed: int) -> Network:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike, n_bins: int = 20, bin_ms: float = 50) -> Self:
        """`y` has two values, of which the greater means "answered". Each channel has `n_bins` features."""
        means = _array(X, 2, "(epochs, channels × bins), as from BinMeans")
        if means.shape[1] % n_bins:
            raise BlinkspeakError(
                f"X has {means.shape[1]} features. Give {n_bins} for each channel, as BinMeans does."
            )
        classes, answered = _two_classes(y, len(means))
        scale_uv = 1e6
        if _typical_size(means) > MAX_TYPICAL_V:
            warn(["These epochs are far too large to be in volts, so they are taken to be µV."])
            scale_uv = 1.0
        # Training moves epochs in time, so each row is spread out again into an epoch with these means.
        bin_frames = max(1, round(bin_ms / FRAME_MS))
        spread_ms = bin_frames * FRAME_MS
        frames_uv = np.repeat(means.reshape(len(means), -1, n_bins) * scale_uv, bin_frames, axis=2)
        with refusals(), own_random_state():
            spread = Preprocessing((-0.1, n_bins * spread_ms / 1000), spread_ms)
            epochs_uv = np.pad(frames_uv, ((0, 0), (0, 0), (-spread.start_frame, 0)))
            examples = Examples(epochs_uv, answered, preprocessing=spread)
            self.network_ = self._fit_network(examples, as_seed(self.seed))
        self.classes_ = classes
        self.n_features_in_ = means.shape[1]
        self.scale_uv_ = scale_uv
        return self

    def _means_uv(self, X: ArrayLike) -> np.ndarray:
        if not hasattr(self, "network_"):
            raise UnfittedError("This classifier is not fitted yet. Call fit first.")
        means = _array(X, 2, "(epochs, channels × bins), as from BinMeans")
        if means.shape[1] != self.n_features_in_:
            raise BlinkspeakError(
                f"X has {means.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. Give the same channels and bins as in fitting."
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


class BinPipeline(Pipeline):
    """A pipeline that tells its classifier how BinMeans has laid the features out."""

    def fit(self, X: ArrayLike, y: Any = None, **params: Any) -> Self:
        """As `Pipeline.fit`."""
        if params or not (isinstance(self[0], BinMeans) and isinstance(self[-1], BinClassifier)):
            return super().fit(X, y, **params)
        means = Pipeline(self.steps[:-1]).fit_transform(X, y)
        self[-1].fit(means, y, len(self[0].edges_ms_) - 1, self[0].bin_ms)
        return self


def make_lda(seed: int = 0) -> Pipeline:
    """An unfitted pipeline from `Epochs`, or their data, to "this cue was answered". Steps: `bins`, `lda`."""
    return BinPipeline([("bins", BinMeans()), ("lda", LdaClassifier(as_seed(seed)))])


def make_dense(seed: int = 0) -> Pipeline:
    """The same with the dense net, whose fitting needs the extra `dense`. Steps: `bins`, `dense`."""
    return BinPipeline([("bins", BinMeans()), ("dense", DenseClassifier(as_seed(seed)))])
