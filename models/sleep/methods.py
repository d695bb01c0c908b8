"""Every staging method, as features and an estimator, and the file that holds a trained one."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.ensemble import ExtraTreesClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from models import archive
from models.sleep import features
from models.sleep.distances import DEFAULT_K, DISTANCES, Clusters, Neighbours
from models.sleep.night import STAGES, Night

KIND = "blinkspeak sleep model"
VERSION = 1
MAX_EXAMPLES = 4000  # epochs; a model is fitted afresh at each use, which must take only seconds
N_STAGES = len(STAGES)


def _linear_and_trees(seed: int) -> Any:
    linear = make_pipeline(StandardScaler(), LogisticRegression(C=0.3, max_iter=1000))
    return VotingClassifier(
        [("linear", linear), ("trees", ExtraTreesClassifier(random_state=seed))], voting="soft"
    )


def _network(seed: int) -> Any:
    """The 14 sigmoid units are as published. The limit on iterations bounds the time of a fit."""
    net = MLPClassifier((14,), "logistic", solver="lbfgs", alpha=0.1, max_iter=150, random_state=seed)
    return make_pipeline(StandardScaler(), net)


@dataclass(frozen=True)
class Method:
    """One way to stage: what is measured of a night, and what learns the stages from that."""

    features: Callable[[Night], np.ndarray]
    estimator: Callable[[int], Any]  # from a seed


METHODS = {
    **{
        f"{name}-{distance}": Method(
            features.matrices if distance == "riemannian" else features.selected_features,
            partial(estimator, distance, DEFAULT_K, True),
        )
        for name, estimator in (("knn", Neighbours), ("kmeans", Clusters))
        for distance in DISTANCES
    },
    "svm": Method(features.spectra, lambda _: make_pipeline(StandardScaler(), SVC(C=3))),
    "network": Method(features.seconds, _network),
    "context": Method(features.in_context, _linear_and_trees),
    "context-yasa": Method(features.with_yasa, _linear_and_trees),
}


def fit_predict(
    method: str, train: np.ndarray, stages: np.ndarray, test: np.ndarray, seed: int
) -> np.ndarray:
    """Fit to `train`, and give (epochs, steps, stages) for the others. A network has 30 steps."""
    n_epochs = len(test)
    from_yasa = None
    if method == "network":
        stages = np.repeat(stages, train.shape[1])
        train = train.reshape(-1, train.shape[2])
        test = test.reshape(-1, test.shape[2])
    elif method == "context-yasa":
        from_yasa = test[:, :N_STAGES]
        train = train[:, N_STAGES:]
        test = test[:, N_STAGES:]
    result = np.zeros((len(test), N_STAGES))
    if len(set(stages)) == 1:
        result[:, stages[0]] = 1
    else:
        with warnings.catch_warnings(action="ignore"):  # the limits on iterations are meant
            fitted = METHODS[method].estimator(seed).fit(train, stages)
        result[:, fitted.classes_] = _predict_proba(fitted, test)
    if from_yasa is not None:
        # YASA has seen thousands of nights, and stages that these examples may lack.
        result = (result + from_yasa) / 2
    return result.reshape(n_epochs, -1, N_STAGES)


def _predict_proba(fitted: Any, test: np.ndarray) -> np.ndarray:
    if hasattr(fitted, "predict_proba"):
        return fitted.predict_proba(test)
    margins = fitted.decision_function(test)  # the SVM's: a ranking, not a calibrated probability
    return softmax(margins if margins.ndim > 1 else np.outer(margins, (-1, 1)), axis=1)


@dataclass(frozen=True)
class SleepModel:
    """The examples, to be fitted afresh: so the file is no pickle, and outlives scikit-learn's versions."""

    method: str
    channels: tuple[str, ...]  # its EEG
    counts: tuple[int, ...]  # of EEG, EOG and EMG channels
    trained_on: tuple[str, ...]
    seed: int
    examples: np.ndarray
    stages: np.ndarray
    fingerprints: tuple[str, ...] = ()  # of the recordings that it was trained on; early files have none

    def probabilities(self, night: Night) -> np.ndarray:
        """(epochs, steps, stages) the probability of each stage throughout this night."""
        test = METHODS[self.method].features(night.first(self.counts))
        return fit_predict(self.method, self.examples, self.stages, test, self.seed)

    def to_bytes(self) -> bytes:
        """The content of its file, which `load_sleep_model` reads."""
        names = ("method", "channels", "counts", "trained_on", "seed", "fingerprints")
        facts = {name: getattr(self, name) for name in names}
        arrays = {"examples": self.examples, "stages": self.stages}
        return archive.pack(KIND, VERSION, facts, arrays)


def load_sleep_model(path: Path) -> SleepModel:
    """The sleep model in this file. A missing, damaged or newer file raises a `ModelError`."""
    facts, arrays = archive.unpack(path, KIND, VERSION)
    try:
        examples = arrays["examples"]
        stages = arrays["stages"].astype(int)
        stages_fit = len(examples) == len(stages) and set(stages) <= set(range(N_STAGES))
        if facts["method"] not in METHODS or not stages_fit:
            raise archive.damaged(path)
        return SleepModel(
            method=facts["method"],
            channels=tuple(map(str, facts["channels"])),
            counts=tuple(map(int, facts["counts"])),
            trained_on=tuple(map(str, facts["trained_on"])),
            seed=int(facts["seed"]),
            examples=examples,
            stages=stages,
            fingerprints=tuple(map(str, facts.get("fingerprints", ()))),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise archive.damaged(path) from error


def subsample(count: int, seed: int) -> np.ndarray:
    """The examples to keep, so that fitting takes seconds however many nights there are."""
    return np.sort(np.random.default_rng(seed).permutation(count)[:MAX_EXAMPLES])
