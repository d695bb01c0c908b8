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
from models.sleep.distances import DISTANCES, Clusters, Neighbours
from models.sleep.night import STAGES, Night

KIND = "blinkspeak sleep model"
VERSION = 1
MOST_EXAMPLES = 4000
N = len(STAGES)


def _pair(seed: int) -> Any:
    linear = make_pipeline(StandardScaler(), LogisticRegression(C=0.3, max_iter=1000))
    return VotingClassifier(
        [("linear", linear), ("trees", ExtraTreesClassifier(random_state=seed))], voting="soft"
    )


def _network(seed: int) -> Any:
    net = MLPClassifier((14,), "logistic", solver="lbfgs", alpha=0.1, max_iter=150, random_state=seed)
    return make_pipeline(StandardScaler(), net)


@dataclass(frozen=True)
class Method:
    features: Callable[[Night], np.ndarray]
    estimator: Callable[[int], Any]  # from a seed


METHODS = {
    **{
        f"{name}-{distance}": Method(
            features.matrices if distance == "riemannian" else features.chosen_six,
            partial(kind, distance, 5, True),
        )
        for name, kind in (("knn", Neighbours), ("kmeans", Clusters))
        for distance in DISTANCES
    },
    "svm": Method(features.spectra, lambda _: make_pipeline(StandardScaler(), SVC(C=3))),
    "network": Method(features.seconds, _network),
    "context": Method(features.in_context, _pair),
    "context-yasa": Method(features.with_yasa, _pair),
}


def chances(method: str, known: np.ndarray, stages: np.ndarray, unknown: np.ndarray, seed: int) -> np.ndarray:
    """Fit to `known`, and give (epochs, steps, stages) for the others. A network has 30 steps."""
    n_epochs, prior = len(unknown), unknown[..., :N]
    if method == "network":
        stages = np.repeat(stages, known.shape[1])
        known, unknown = (each.reshape(-1, each.shape[2]) for each in (known, unknown))
    elif method == "context-yasa":
        known, unknown = known[:, N:], unknown[:, N:]
    result = np.zeros((len(unknown), N))
    if len(set(stages)) == 1:
        result[:, stages[0]] = 1
    else:
        with warnings.catch_warnings(action="ignore"):  # the limits on iterations are meant
            fitted = METHODS[method].estimator(seed).fit(known, stages)
        result[:, fitted.classes_] = _probabilities(fitted, unknown)
    if method == "context-yasa":  # YASA has seen thousands of nights, and stages that these examples may lack
        result = (result + prior) / 2
    return result.reshape(n_epochs, -1, N)


def _probabilities(fitted: Any, unknown: np.ndarray) -> np.ndarray:
    if hasattr(fitted, "predict_proba"):
        return fitted.predict_proba(unknown)
    margins = fitted.decision_function(unknown)  # the SVM's: a ranking, not a calibrated chance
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

    def chances(self, night: Night) -> np.ndarray:
        unknown = METHODS[self.method].features(night.first(self.counts))
        return chances(self.method, self.examples, self.stages, unknown, self.seed)

    def to_bytes(self) -> bytes:
        facts = {name: getattr(self, name) for name in ("method", "channels", "counts", "trained_on", "seed")}
        arrays = {"examples": self.examples, "stages": self.stages}
        return archive.pack(KIND, VERSION, facts, arrays)


def load_sleep_model(path: Path) -> SleepModel:
    facts, arrays = archive.unpack(path, KIND, VERSION)
    try:
        examples, stages = arrays["examples"], arrays["stages"].astype(int)
        if facts["method"] not in METHODS or len(examples) != len(stages) or not set(stages) <= set(range(N)):
            raise archive.damaged(path)
        names, runs = (tuple(map(str, facts[key])) for key in ("channels", "trained_on"))
        return SleepModel(
            facts["method"],
            names,
            tuple(map(int, facts["counts"])),
            runs,
            int(facts["seed"]),
            examples,
            stages,
        )
    except (KeyError, TypeError, ValueError) as error:
        raise archive.damaged(path) from error


def thinned(count: int, seed: int) -> np.ndarray:
    """The examples to keep, so that fitting takes seconds however many nights there are."""
    return np.sort(np.random.default_rng(seed).permutation(count)[:MOST_EXAMPLES])
