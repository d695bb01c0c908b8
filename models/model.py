"""A patient's model: the scorer, what is known of their blinks, and how both are stored."""

from dataclasses import asdict, astuple, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from models import archive
from models.blinks.detection.lookalikes import N_FEATURES, NONE_KNOWN, Lookalikes
from models.blinks.learning.person import USUAL_LATENCY_S, Person
from models.classifiers.network import Classifier, Network
from models.classifiers.own import OwnClassifier, is_own
from models.conditioning import FRAME_HZ
from models.errors import ModelError
from models.features import STUDY, Preprocessing

CLASSIFIERS = ("lda", "lda-svd", "dense", "blink")  # a model names one of these, or MODULE:FUNCTION
RIDGE = 0.01  # of the electrodes' mean variance, so that two which are nearly alike still give an estimate
STEP_FRAMES = 5  # an epoch is moved in steps of 50 ms, whatever its bins
LIKELY_SHIFTS = np.arange(-20, 21, STEP_FRAMES)  # frames: people's latencies lie within 200 ms of the usual

KIND = "blinkspeak model"
# Version 2 added `answer_at_s` and the alignment. Version 3 added the person's `retests` and `has_woken`.
# Version 4 added the preprocessing, the recordings' fingerprints, `lda-svd` and MODULE:FUNCTION.
VERSION = 4


@dataclass(frozen=True)
class Alignment:
    """What training on aligned epochs has learnt, besides the classifier's weights."""

    mix: np.ndarray  # (channels,) weights that make one trace of an epoch, on which a blink points upwards
    answer_uv: np.ndarray  # (channels, frames) the median of the training answers


@dataclass(frozen=True)
class Validation:
    """How a calibration's prompts were decided, each by a model that was fitted without it."""

    rule: str
    runs: int
    right: int
    wrong: int  # in the other runs, the rule had not decided when the cues ended


@dataclass(frozen=True)
class Model:
    """All that decoding needs to know of a patient. The default is the calibration-free blink detector."""

    classifier: str = "blink"
    channels: tuple[str, ...] = ()
    reference: str = "unknown"
    trained_on: tuple[str, ...] = ()
    person: Person = field(default_factory=Person)
    network: Classifier | None = None
    covariance: np.ndarray | None = None  # (channels, channels) of the training epochs
    lookalikes: Lookalikes = NONE_KNOWN
    # Where in its epoch the classifier expects the lids to be shut: the latency of its training answers.
    answer_at_s: float = USUAL_LATENCY_S
    alignment: Alignment | None = None  # None if it was trained on the epochs at the cues
    validation: Validation | None = None  # None unless it comes from a calibration
    preprocessing: Preprocessing = STUDY
    fingerprints: tuple[str, ...] = ()  # of the recordings that it was trained on

    @property
    def scores_cues(self) -> bool:
        """Whether a vote asks its classifier about the epoch at each cue, as the original study did."""
        return self.network is not None and not self.alignment

    @property
    def is_experimental(self) -> bool:
        """Whether the user has changed the method, so that nothing is known of how well it finds blinks."""
        is_usual = self.classifier in ("lda", "dense") and self.preprocessing == STUDY
        return self.network is not None and not is_usual

    @property
    def needed_channels(self) -> tuple[str, ...]:
        """The channels that a signal must have. The blink detector makes do with whichever it finds."""
        return self.channels if self.network else ()

    @property
    def detector_only(self) -> "Model":
        """The same person, scored by the blink detector in place of a trained classifier."""
        return replace(
            self, classifier="blink", network=None, covariance=None, alignment=None, preprocessing=STUDY
        )

    def allowing(self, classifier: str) -> "Model":
        """Ready to score. One of MODULE:FUNCTION is refused unless the user has named that `classifier`."""
        if not isinstance(self.network, OwnClassifier) or self.network.scorer:
            return self
        self.network.require_named(classifier)
        return replace(self, network=self.network.fitted())

    def repaired(self, epochs_uv: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Epochs (n, channels, frames) in which each bad electrode is estimated from the others.

        `usable` (n, channels) marks the good ones. The estimate is their linear regression.
        """
        assert self.covariance is not None
        if usable.all():
            return epochs_uv
        epochs_uv = epochs_uv.copy()
        for good in np.unique(usable[usable.any(axis=1) & ~usable.all(axis=1)], axis=0):
            known = self.covariance[np.ix_(good, good)]
            # The last term keeps the matrix of flat electrodes invertible.
            known = known + np.eye(len(known)) * (RIDGE * known.trace() / len(known) + 1e-9)
            estimate = np.linalg.solve(known, self.covariance[np.ix_(good, ~good)]).T
            rows = np.flatnonzero((usable == good).all(axis=1))
            epochs_uv[np.ix_(rows, ~good)] = estimate @ epochs_uv[np.ix_(rows, good)]
        return epochs_uv

    def log_odds(self, epochs_uv: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """(n,) log odds of an answer in each epoch (n, channels, frames).

        It is NaN where under half of the electrodes are `usable` (n, channels).
        """
        assert self.network
        epochs_uv = self.repaired(epochs_uv, usable)
        inputs_uv = epochs_uv if self.network.takes_epochs else self.preprocessing.bin_means(epochs_uv)
        scores = self.network.log_odds(inputs_uv)
        return np.where(2 * usable.sum(axis=1) < usable.shape[1], np.nan, scores)

    def averaged_log_odds(self, epoch_uv: np.ndarray, usable: np.ndarray) -> float:
        """The log odds of an answer at any likely latency, in an average (channels, frames).

        Trying every latency is safe, since an average holds no natural blink that could be found.
        """
        shifts = LIKELY_SHIFTS
        if self.alignment:
            shifts = shifts + round((self.answer_at_s - USUAL_LATENCY_S) * FRAME_HZ)
        moved_uv = self.preprocessing.shifted(np.array([epoch_uv] * len(shifts)), shifts)
        scores = self.log_odds(moved_uv, np.array([usable] * len(shifts)))
        return float(np.logaddexp.reduce(scores[~np.isnan(scores)]) - np.log(len(shifts)))

    def to_bytes(self, version: int = VERSION) -> bytes:
        """The content of its file, which `load_model` reads."""
        facts = _Facts(
            self.classifier,
            self.channels,
            self.reference,
            self.trained_on,
            self.person,
            self.validation,
            self.answer_at_s,
            None if self.preprocessing == STUDY else self.preprocessing,
            self.fingerprints or None,
        )
        arrays = {
            "artefacts": np.array(self.lookalikes.artefacts).reshape(-1, N_FEATURES),
            "blinks": np.array(self.lookalikes.blinks).reshape(-1, N_FEATURES),
        }
        if self.network and self.covariance is not None:
            arrays |= _arrays_of(self.network, self.covariance)
        if self.alignment:
            arrays |= {"mix": self.alignment.mix, "answer": self.alignment.answer_uv}
        known = {name: value for name, value in asdict(facts).items() if value is not None}
        return archive.pack(KIND, version, known, arrays)


def _arrays_of(network: Classifier, covariance: np.ndarray) -> dict[str, np.ndarray]:
    if isinstance(network, OwnClassifier):
        training = {"epochs": network.epochs_uv, "is_target": network.is_target}
        return {**training, "seed": np.array([network.seed]), "covariance": covariance}
    if not isinstance(network, Network):
        raise ModelError(
            "A model is no pickle, so it cannot hold this classifier. Name it as MODULE:FUNCTION."
        )
    arrays = {"mean": network.mean, "scale": network.scale, "covariance": covariance}
    for i, (weights, biases) in enumerate(network.layers):
        arrays |= {f"weights{i}": weights, f"biases{i}": biases}
    return arrays


@dataclass(frozen=True)
class _Facts:
    """The fields of a `Model` that its file holds as JSON."""

    classifier: str
    channels: tuple[str, ...]
    reference: str
    trained_on: tuple[str, ...]
    person: Person
    validation: Validation | None = None
    answer_at_s: float | None = None
    preprocessing: Preprocessing | None = None
    fingerprints: tuple[str, ...] | None = None


def load_model(path: Path) -> Model:
    """The model in this file, of any version until now. A missing, damaged or newer one is a `ModelError`.

    This runs nobody's code, so a model of MODULE:FUNCTION cannot score until `Model.allowing` names it.
    """
    stored, arrays = archive.unpack(path, KIND, VERSION)
    try:
        return _model_of(TypeAdapter(_Facts).validate_python(stored), arrays)
    except (LookupError, TypeError, ValueError, ModelError) as error:
        raise archive.damaged(path) from error


def _model_of(facts: _Facts, arrays: dict[str, np.ndarray]) -> Model:
    person = facts.person
    has_flat_blink = any(0 in size for size in person.deliberate + person.natural)
    is_known = facts.classifier in CLASSIFIERS or is_own(facts.classifier)
    if not is_known or has_flat_blink or not _is_in_range(astuple(replace(facts, preprocessing=None))):
        raise ValueError("a value is impossible")
    artefacts, blinks = (
        tuple(map(tuple, arrays[name].reshape(-1, N_FEATURES).tolist())) for name in ("artefacts", "blinks")
    )
    fields: dict[str, Any] = {name: value for name, value in vars(facts).items() if value is not None}
    fields["lookalikes"] = Lookalikes(artefacts, blinks)
    if facts.answer_at_s is None:  # Earlier releases left it out where it was the usual latency.
        fields["answer_at_s"] = USUAL_LATENCY_S if facts.classifier == "blink" else person.timing_s[0]
    if facts.classifier != "blink":
        n_channels = len(facts.channels)
        preprocessing = facts.preprocessing or STUDY
        flat_uv = np.zeros((n_channels, preprocessing.n_frames))
        if is_own(facts.classifier):
            is_target = arrays["is_target"].astype(bool).ravel()
            epochs_uv = arrays["epochs"].reshape(len(is_target), *flat_uv.shape)
            fields["network"] = OwnClassifier(facts.classifier, epochs_uv, is_target, arrays["seed"].item())
        else:
            fields["network"] = _network_of(arrays, facts.classifier, preprocessing.bin_means(flat_uv))
        fields["covariance"] = arrays["covariance"].reshape(n_channels, n_channels)
        if "mix" in arrays:
            answer_uv = arrays["answer"].reshape(flat_uv.shape)
            fields["alignment"] = Alignment(arrays["mix"].reshape(n_channels), answer_uv)
    return Model(**fields)


def _is_in_range(value: object) -> bool:
    """Whether every number in these nested tuples could be a time, a size or a count."""
    if isinstance(value, tuple):
        return all(map(_is_in_range, value))
    return not isinstance(value, int | float) or 0 <= value < 1e9


def _network_of(arrays: dict[str, np.ndarray], classifier: str, features_uv: np.ndarray) -> Network:
    count = sum(name.startswith("weights") for name in arrays)
    layers = tuple((arrays[f"weights{i}"], arrays[f"biases{i}"]) for i in range(count))
    network = Network(arrays["mean"], arrays["scale"], layers, compresses=classifier != "lda-svd")
    if not (network.scale > 0).all() or network.log_odds(features_uv).shape != ():
        raise ValueError("the layers do not fit together")
    return network
