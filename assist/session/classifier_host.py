"""Runs a researcher's own classifier in a process of its own, so that it cannot stop the session."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from assist.worker import Worker, WorkerError
from models.classifiers.own import OwnClassifier
from models.conditioning import FRAME_HZ
from models.model import STEP_FRAMES, Model

LOADING_S = 60.0  # To import it and fit it again. The guardian gives up a start after twice as long.
EPOCH_S = (
    0.8 * STEP_FRAMES / FRAME_HZ
)  # Its share of the time between two epochs. The session needs the rest.
MAX_BEHIND_S = 2.0  # The session's loop waits for each score, so a call is heard at most so much later.


@dataclass(frozen=True)
class ClassifierFailed:
    """It has raised, hung or fallen behind, and scores nothing more."""

    message: str


def fit(classifier: OwnClassifier) -> OwnClassifier:
    """What the worker's process begins with."""
    return classifier.fitted()


class ClassifierHost:
    """Scores in the classifier's place. It never raises: a failure is delivered once, and then gives NaN."""

    takes_epochs = True

    def __init__(self, deliver: Callable[[ClassifierFailed], None]) -> None:
        self._deliver = deliver
        self._worker: Worker | None = None
        self._name = ""
        self._behind_s = 0.0

    def hosting(self, model: Model, allowed: str) -> Model:
        """As `Model.allowing`. If the classifier cannot be started, the model has the detector only."""
        own = model.network
        if not isinstance(own, OwnClassifier):
            return model
        own.require_named(allowed)
        self._name = own.name
        self._worker = Worker(f"{__name__}.fit", own)
        try:
            self._worker.wait(LOADING_S)
        except WorkerError as error:
            self._fail(str(error))
            return model.detector_only
        return replace(model, network=replace(own, scorer=self))

    def log_odds(self, epochs_uv: np.ndarray) -> np.ndarray:
        """(n,) log odds of an answer, for (n, channels, frames)."""
        if self._worker:
            due_s = time.monotonic() + len(epochs_uv) * EPOCH_S - self._behind_s
            last_s = due_s + MAX_BEHIND_S
            try:
                scores = self._worker.call("log_odds", epochs_uv, timeout_s=max(0, last_s - time.monotonic()))
            except WorkerError as error:
                too_slow = f"it is too slow, or hangs. It has {EPOCH_S * 1000:.0f} ms for each epoch"
                self._fail(too_slow if time.monotonic() >= last_s else str(error))
            else:
                self._behind_s = max(0.0, time.monotonic() - due_s)
                return scores
        return np.full(len(epochs_uv), np.nan)

    def _fail(self, why: str) -> None:
        self._worker = None
        self._deliver(
            ClassifierFailed(
                f"The blink detector stands in for {self._name} until the next start: {why.rstrip('.')}."
            )
        )

    def close(self) -> None:
        """End the classifier's process."""
        if self._worker:
            self._worker.close()
