"""A researcher's own scikit-learn classifier.

A model file holds no code. It holds the name MODULE:FUNCTION and the training epochs, and the classifier is
fitted to those again once the user has given the same name.
"""

import importlib
import random
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logit

from models.classifiers.network import Classifier
from models.errors import ModelError

VOLTS_PER_UV = 1e-6


def is_own(name: str) -> bool:
    """Whether this has the form MODULE:FUNCTION."""
    return bool(re.fullmatch(r"\w+(\.\w+)*:\w+", name))


@contextmanager
def _users_code(name: str, doing: str) -> Iterator[None]:
    """Whatever it raises becomes one message, and what it prints stays out of the events."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        why = f"{type(error).__name__}: {' '.join(str(error).split())}".rstrip(".: ")
        raise ModelError(f"The classifier {name} failed {doing} ({why}).") from error


def make_estimator(name: str) -> Any:
    """The unfitted classifier that MODULE:FUNCTION gives. The working folder is searched first."""
    module, function = name.split(":")
    folder = str(Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    with _users_code(name, f"to load from {folder}"):
        estimator = getattr(importlib.import_module(module), function)()
    if isinstance(estimator, type) or not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise ModelError(
            f"{name} gives {type(estimator).__name__}, which is no scikit-learn classifier. "
            "It must return an unfitted one, as blinkspeak.make_lda does."
        )
    return estimator


@contextmanager
def own_random_state(seed: int | None = None) -> Iterator[None]:
    """Gives the caller's global generators back as they were. An unseeded estimator draws from them."""
    numpy_state = np.random.get_state()
    python_state = random.getstate()
    if seed is not None:
        np.random.seed(seed)
        random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


class SklearnClassifier:
    """A copy of an estimator, fitted to bin means, which it gets in µV, or to epochs, in volts."""

    def __init__(
        self, name: str, estimator: Any, inputs_uv: np.ndarray, labels: np.ndarray, seed: int
    ) -> None:
        from sklearn.base import clone

        self.takes_epochs = inputs_uv.ndim == 3
        self._name = name
        with _users_code(name, "in training"), own_random_state(seed):
            self._estimator = clone(estimator, safe=False)
            self._estimator.fit(self._in_its_unit(inputs_uv), labels.astype(int))

    def _in_its_unit(self, inputs_uv: np.ndarray) -> np.ndarray:
        return np.array(inputs_uv, float, order="C") * (VOLTS_PER_UV if self.takes_epochs else 1)

    def log_odds(self, inputs_uv: np.ndarray) -> np.ndarray:
        """(n,) log odds of an answer."""
        estimator = self._estimator
        inputs = self._in_its_unit(inputs_uv)
        with _users_code(self._name, "to score an epoch"):
            if hasattr(estimator, "predict_proba"):
                scores = _bounded_log_odds(estimator.predict_proba(inputs)[:, 1])
            elif hasattr(estimator, "decision_function"):
                scores = estimator.decision_function(inputs)
            else:
                scores = _bounded_log_odds(estimator.predict(inputs))
            return np.asarray_chkfinite(scores, float).reshape(len(inputs))


def _bounded_log_odds(chances: np.ndarray) -> np.ndarray:
    """Trees and neighbours give chances of exactly 0 and 1, whose odds would be infinite."""
    return logit(np.clip(np.asarray(chances, float), 1e-4, 1 - 1e-4))


@dataclass(frozen=True)
class OwnClassifier:
    """One that is named MODULE:FUNCTION, with all that is needed to fit it again."""

    name: str
    epochs_uv: np.ndarray  # (examples, channels, frames)
    is_target: np.ndarray  # (examples,)
    seed: int
    scorer: Classifier | None = None  # None as it comes from a file
    takes_epochs = True

    def fitted(self) -> "OwnClassifier":
        """Runs the user's code."""
        with own_random_state(self.seed):
            estimator = make_estimator(self.name)
        scorer = SklearnClassifier(self.name, estimator, self.epochs_uv, self.is_target, self.seed)
        return replace(self, scorer=scorer)

    def require_named(self, given: str) -> None:
        """Raise a `ModelError` unless the user has given this very name."""
        if given != self.name:
            raise ModelError(
                f"This model was made with the classifier {self.name}, and a model never runs code by "
                f"itself. If you trust that code, give --classifier {self.name}, or the setting classifier."
            )

    def log_odds(self, epochs_uv: np.ndarray) -> np.ndarray:
        """(n,) log odds of an answer, for (n, channels, frames)."""
        if not self.scorer:
            self.require_named("")
        assert self.scorer
        return self.scorer.log_odds(epochs_uv)
