"""Scores a way of training on runs or people that it did not fit."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

import numpy as np

from assist.study.training.runs import Run
from assist.study.training.scores import Outcome, Score, judge
from assist.study.training.trainer import Trainer
from models.blinks.learning.calibration import calibrated
from models.classifiers import fitting
from models.model import Model

MAX_FOLDS = 8  # Each fold of a validation is a whole training, so this bounds the wait.
MIN_OF_A_CLASS = 2  # With fewer target cues, or other cues, a class has no spread to estimate.
CURVE_POINTS = 6  # Each point of a learning curve is a whole training.


class LeftOut(StrEnum):
    """What a model had not seen of the runs that it is judged on."""

    PEOPLE = "people"
    RUNS = "runs"
    HALVES = "halves"

    @property
    def sentence(self) -> str:
        """What that means for the figures."""
        if self is LeftOut.PEOPLE:
            return "People were left out: each is scored by a model of other people."
        if self is LeftOut.RUNS:
            return (
                "Runs were left out, and not people, so the figures do not tell how a new person would do. "
                "For that, give the list a person column with several people, and fill it on every line."
            )
        return "Halves of one run were left out, and not people, so the figures tell of that run alone."


def groups_of(runs: Sequence[Run]) -> tuple[LeftOut, list[str]]:
    """For each run, the name of all that must be left out with it: a person, a calibration, or itself."""
    choices = [run for run in runs if not run.is_lesson]
    if len({run.person or run.calibration or run.name for run in choices}) > 1:
        left_out = LeftOut.PEOPLE if all(run.person for run in choices) else LeftOut.RUNS
        return left_out, [run.person or run.calibration or run.name for run in runs]
    return LeftOut.RUNS if len(choices) > 1 else LeftOut.HALVES, [run.name for run in runs]


def _half(run: Run, which: str, cues: slice) -> Run:
    """These cues of a run, with the blinks among them."""
    times_s = run.times_s[cues]
    within_s = calibrated([run.calibration_run]).tempo.answered_by_s
    return replace(
        run,
        name=f"{run.name}, {which} half",
        codes=run.codes[cues],
        epochs=run.epochs[cues],
        usable=run.usable[cues],
        times_s=times_s,
        blinks=[blink for blink in run.blinks if times_s[0] < blink.shut_s < times_s[-1] + within_s],
        duration_s=run.duration_s / 2,
    )


def validate(trainer: Trainer, runs: Sequence[Run], max_folds: int | None = MAX_FOLDS) -> list[Outcome]:
    """Each run judged by a model that was fitted without its group. The folds depend only on the runs."""
    left_out, groups = groups_of(runs)
    choices = {i: run for i, run in enumerate(runs) if not run.is_lesson}
    if left_out is LeftOut.HALVES:
        return [outcome for run in choices.values() for outcome in _validate_halves(trainer, run)]
    distinct = list(dict.fromkeys(groups[i] for i in choices))
    n_folds = min(len(distinct), max_folds or len(distinct))
    outcomes: dict[int, Outcome] = {}
    for fold in range(n_folds):
        trainer.progress(f"Validating, part {fold + 1} of {n_folds}")
        held_out = distinct[fold::n_folds]
        fitted = [run for run, group in zip(runs, groups, strict=True) if group not in held_out]
        model = _fit_if_enough(trainer, sorted(fitted, key=lambda run: not run.is_lesson))
        if model:
            outcomes |= {i: judge(run, model) for i, run in choices.items() if groups[i] in held_out}
    return [outcomes[i] for i in sorted(outcomes)]


def size_curves(trainer: Trainer, runs: Sequence[Run]) -> fitting.Curves:
    """Accuracy against the number of runs fitted, with the last quarter of them held out."""
    n_fittable = len(runs) - max(1, len(runs) // 4)
    if not n_fittable:
        return {}
    curves: fitting.Curves = {"size": [], "accuracy": [], "val_accuracy": []}
    for size in sorted(set(np.linspace(1, n_fittable, CURVE_POINTS).astype(int))):
        model = _fit_if_enough(trainer, runs[:size])
        if model:
            curves["size"].append(size)
            curves["accuracy"].append(_accuracy(model, runs[:size]))
            curves["val_accuracy"].append(_accuracy(model, runs[n_fittable:]))
    return curves if curves["size"] else {}


def _fit_if_enough(trainer: Trainer, runs: Sequence[Run]) -> Model | None:
    is_target = np.array([wanted for run in runs for wanted in run.is_target], bool)
    if min(is_target.sum(), (~is_target).sum()) < MIN_OF_A_CLASS:
        return None
    return trainer.fit(runs)


def _validate_halves(trainer: Trainer, run: Run) -> list[Outcome]:
    """Each half of a lone run is judged by a model of the other."""
    if run.averaged or len(run.codes) < 2 * MIN_OF_A_CLASS:
        return []
    middle = len(run.codes) // 2
    return validate(trainer, [_half(run, "first", slice(middle)), _half(run, "second", slice(middle, None))])


def _accuracy(model: Model, runs: Sequence[Run]) -> float:
    return Score.of(judge(run, model) for run in runs).rates["accuracy"]
