"""Fits a model to runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from sklearn.base import BaseEstimator

from assist.errors import UsageError
from assist.study.training import alignment
from assist.study.training.runs import Run, shared_channels
from models.blinks.detection.lookalikes import Lookalikes
from models.blinks.gestures.tries import Tried, fit_tries
from models.blinks.learning.calibration import calibrated
from models.blinks.learning.person import TIMED_AFTER, Person
from models.classifiers import fitting
from models.classifiers.examples import SHIFT_BETWEEN_PEOPLE_S, SHIFT_WITHIN_PERSON_S, Examples
from models.classifiers.network import Classifier
from models.classifiers.own import is_own
from models.features import STUDY, Preprocessing
from models.model import Model

QUICK_CUES_S = 0.9  # At a quicker pace, an answer that training moves in time would be the next cue's.
# An epoch at the cue tells neighbouring cues apart only as far as the training cues made it.
MIN_PACE_QUICK_S = 0.55  # the least time between cues for such a model, if it was trained on quick cues
MIN_PACE_SLOW_S = 0.8  # the same, if it was trained on slow cues or on averages
WORKING_SHARE = 0.5  # An electrode must be usable at more than this share of the cues, or it is left out.
LATEST_IN_EPOCH_S = 0.95  # If many answers come later, the end of the epoch at their cue cuts them off.


def examples_of(
    runs: Sequence[Run], channels: Sequence[str], preprocessing: Preprocessing = STUDY
) -> Examples:
    """The epochs at the cues, (cues, channels, frames) in µV, in which all these channels were usable."""
    epochs_uv = []
    is_target = []
    for run in runs:
        picks = run.picks(channels)
        kept = run.usable[:, picks].all(axis=1)
        epochs_uv.append(run.epochs[kept][:, picks])
        is_target.append(run.is_target[kept])
    return Examples(np.concatenate(epochs_uv), np.concatenate(is_target), preprocessing=preprocessing)


def _working_channels(runs: Sequence[Run]) -> tuple[str, ...]:
    """The common channels, without those that were bad for most of the cues, unless all were."""
    channels = tuple(shared_channels(runs))
    if not channels:
        raise UsageError("The runs have no channel in common. Train on runs with the same electrodes.")
    shares = np.concatenate([run.usable[:, run.picks(channels)] for run in runs]).mean(axis=0)
    working = tuple(name for name, share in zip(channels, shares, strict=True) if share > WORKING_SHARE)
    return working or channels


def gesture_tries(runs: Sequence[Run]) -> Tried:
    """What came of the last calibration's tries of the gestures."""
    return fit_tries(calibrated([run.calibration_run for run in runs]), runs[-1].tries)


def _person_of(runs: Sequence[Run], scorer: Model | None = None) -> Person:
    """Timing and gestures are learnt only if the runs are all one person's.

    With a `scorer`, the answers are those that it finds. The gestures are always the detector's.
    """
    if len({run.person for run in runs}) > 1 or any(run.averaged for run in runs):
        return Person()
    person = calibrated([(run.with_blinks_of(scorer) if scorer else run).calibration_run for run in runs])
    return gesture_tries(runs).taught_to(person) if runs[-1].tries else person


def _has_quick_cues(run: Run) -> bool:
    return len(run.times_s) > 1 and bool(np.median(np.diff(run.times_s)) < QUICK_CUES_S)


def _covariance(examples: Examples) -> np.ndarray:
    """(channels, channels), from which a bad electrode is later estimated."""
    flat_uv = examples.epochs.transpose(1, 0, 2).reshape(examples.epochs.shape[1], -1).astype(float)
    return flat_uv @ flat_uv.T / flat_uv.shape[1]


@dataclass
class Trainer:
    """Fits one kind of scorer: one of ours or MODULE:FUNCTION by its name, or a scikit-learn classifier.

    The runs must have been read with the same `preprocessing`.
    """

    classifier: str | BaseEstimator
    seed: int = 0
    progress: Callable[[str], None] = lambda _: None
    preprocessing: Preprocessing = STUDY
    features: Literal["bins", "epochs"] = "bins"  # what a scikit-learn classifier gets
    curves: fitting.Curves = field(default_factory=dict)  # of the last fit

    @property
    def name(self) -> str:
        """Of the scorer, as its model gives it."""
        return self.classifier if isinstance(self.classifier, str) else type(self.classifier).__name__

    def _channels(self, runs: Sequence[Run]) -> tuple[str, ...]:
        return self.preprocessing.picks or _working_channels(runs)

    def check(self, runs: Sequence[Run]) -> None:
        """Raise now, and not after a long validation, if no model can be fitted to these runs."""
        examples_of(runs, self._channels(runs)).require_both_classes()

    def fit(self, runs: Sequence[Run]) -> Model:
        """A model of these runs, trained for the rule that they name."""
        channels = self._channels(runs)
        if all(run.is_lesson for run in runs):  # The patient never reached the board.
            return Model("blink", channels, person=_person_of(runs))
        examples = examples_of(runs, channels, self.preprocessing)
        examples.require_both_classes()
        person = _person_of(runs)
        answers = [blink for run in runs for blink in run.blinks if person.answered_with(blink)]
        model = Model(
            self.name,
            channels,
            trained_on=tuple(run.name for run in runs),
            fingerprints=tuple(dict.fromkeys(run.fingerprint for run in runs if run.fingerprint)),
            person=person,
            lookalikes=Lookalikes(blinks=tuple(blink.features for blink in answers)),
        )
        if self.classifier == "blink":
            return model
        model = replace(model, preprocessing=self.preprocessing)
        start_s, end_s = self.preprocessing.window_s
        is_late = person.tempo.latency_s + person.tempo.spread_s > max(end_s - 0.05, LATEST_IN_EPOCH_S)
        has_room = round(end_s - start_s, 2) >= alignment.MIN_WINDOW_S and end_s > alignment.OPENING_S
        if has_room and all((run.rule == "adaptive" or is_late) and run.frames for run in runs):
            aligned = alignment.aligned_examples(runs, channels, self.preprocessing)
            if aligned.is_target.sum() >= TIMED_AFTER:
                return self._with_aligned_classifier(model, runs, aligned)
        return self._with_cue_classifier(model, runs, examples)

    def _with_aligned_classifier(self, model: Model, runs: Sequence[Run], examples: Examples) -> Model:
        """The training for live use, on epochs that have each answer at the same place."""
        model = replace(
            model,
            network=self._fit_classifier(examples, SHIFT_WITHIN_PERSON_S),
            covariance=_covariance(examples[examples.is_target]),
            answer_at_s=alignment.answer_at_s(self.preprocessing),
            alignment=alignment.alignment_of(examples, model.person.answer_width_s),
        )
        # The rule will get the classifier's blinks, so the person's sizes must be measured by it too.
        return replace(model, person=_person_of(runs, model))

    def _with_cue_classifier(self, model: Model, runs: Sequence[Run], examples: Examples) -> Model:
        """The original study's training, on the epochs at the cues."""
        if any(_has_quick_cues(run) for run in runs):
            least_pace_s = MIN_PACE_QUICK_S
            shift_s = SHIFT_WITHIN_PERSON_S
        else:
            least_pace_s = MIN_PACE_SLOW_S
            shift_s = SHIFT_BETWEEN_PEOPLE_S
        latency_s, _ = model.person.timing_s
        return replace(
            model,
            person=replace(model.person, pace_s=max(model.person.pace_s, least_pace_s)),
            network=self._fit_classifier(examples, shift_s),
            covariance=_covariance(examples),
            answer_at_s=latency_s,
        )

    def _fit_classifier(self, examples: Examples, shift_s: float) -> Classifier:
        """`shift_s` is how far training moves the examples in time, to allow for a wandering latency."""
        if self.classifier == "lda":
            return fitting.fit_lda(examples, shift_s, self.seed)
        if self.classifier == "lda-svd":
            return fitting.fit_plain_lda(examples)
        if self.classifier == "dense":
            network, self.curves = fitting.fit_dense(examples, shift_s, self.seed, self._note_pass)
            return network
        if is_own(self.name):
            return fitting.fit_own(self.name, examples, shift_s, self.seed)
        return fitting.fit_sklearn(self.classifier, examples, shift_s, self.seed, self.features == "epochs")

    def _note_pass(self, number: int, loss: float) -> None:
        if number % 10 == 0:  # The dense net makes hundreds of passes.
            self.progress(f"  pass {number}: validation loss {loss:.3f}")
