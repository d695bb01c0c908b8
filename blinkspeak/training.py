"""Training and scoring on runs with known targets."""

from collections.abc import Iterable
from dataclasses import replace

from sklearn.base import BaseEstimator, is_classifier

from assist.events import Scored
from assist.profile.boards import open_boards
from assist.profile.records import recordings
from assist.settings import Settings
from assist.study.training.runs import Run, RunReader
from assist.study.training.scores import Score
from assist.study.training.trainer import Trainer
from assist.study.training.validation import validate
from blinkspeak import BlinkspeakError
from blinkspeak.boundary import PathLike, as_path, as_seed, own_random_state, refusals, warn
from blinkspeak.estimators import BinMeans
from blinkspeak.results import Event, Model
from models.classifiers.fitting import require_keras
from models.model import CLASSIFIERS
from stimulus.language import Language

Runs = PathLike | Iterable[PathLike]


def train(runs: Runs, classifier: str = "lda", seed: int = 0) -> Model:
    """The model that `blinkspeak train` writes. The same runs and seed give the same model.

    `runs` is a calibration folder or a CSV list of runs, or several of them. `classifier` is "lda",
    "dense" or "blink". The model is not validated here: `evaluate` does that.
    """
    warnings: list[str] = []
    with refusals(), own_random_state():
        _require_ours(
            classifier, "Only evaluate takes a scikit-learn classifier, since a model is no pickle."
        )
        trainer = Trainer(classifier, as_seed(seed))
        model = Model(trainer.fit(_read(runs, warnings)))
    warn(warnings)
    return model


def evaluate(runs: Runs, classifier: str | BaseEstimator = "lda", seed: int = 0) -> Event:
    """The `score` event, with each person judged by a model of all the others.

    `runs` and `right` count choices; `accuracy`, `precision` and `recall` are of the single cues.
    `classifier` is a name of ours, or any scikit-learn classifier. A copy of that is fitted to the same
    balanced examples as ours are: (cues, channels × 20) bin means in µV, with the labels 0 and 1.
    """
    warnings: list[str] = []
    with refusals(), own_random_state():
        _require_classifier(classifier)
        trainer = Trainer(classifier, as_seed(seed))
        listed = _by_person(_read(runs, warnings), warnings)
        trainer.check(listed)
        outcomes = validate(trainer, listed, max_folds=None)
    if not outcomes:
        raise BlinkspeakError("There is too little data to fit on one part and score another. Add more runs.")
    warn(warnings)
    score = Score.of(outcomes)
    return Event(**Scored(runs=score.runs, right=score.right, **score.rates).to_dict())


def _require_ours(classifier: object, hint: str) -> None:
    if not isinstance(classifier, str) or classifier not in CLASSIFIERS:
        advice = "" if isinstance(classifier, str) else f" {hint}"
        raise BlinkspeakError(
            f"The classifier is {classifier!r}. Give one of {', '.join(CLASSIFIERS)}.{advice}"
        )
    if classifier == "dense":
        require_keras()


def _require_classifier(classifier: object) -> None:
    if not isinstance(classifier, BaseEstimator):
        _require_ours(classifier, "Or give an instance of a scikit-learn classifier, as in SVC().")
    elif any(isinstance(part, BinMeans) for part in classifier.get_params().values()):
        raise BlinkspeakError(
            "This pipeline starts from epochs, and evaluate gives a classifier the bin means. "
            "Leave BinMeans out, or give the name lda or dense."
        )
    elif not is_classifier(classifier):
        raise BlinkspeakError(
            f"{type(classifier).__name__} is no scikit-learn classifier. Give one, as in SVC(). "
            "A class of your own must inherit from ClassifierMixin and then BaseEstimator."
        )


def _read(runs: Runs, warnings: list[str]) -> list[Run]:
    several = isinstance(runs, Iterable) and not isinstance(runs, str | bytes)
    paths = [as_path(each, "Each of runs") for each in (runs if several else [runs])]  # type: ignore[union-attr]
    layout = open_boards(Settings().board, Language()).home.layout
    listed = list(RunReader(layout, {}, warnings.append).read(paths))
    if not listed:
        raise BlinkspeakError("There are no runs. Give a calibration folder, or a CSV list of runs.")
    return listed


def _by_person(runs: list[Run], warnings: list[str]) -> list[Run]:
    """Each calibration folder counts as one person. Warns where people cannot be kept apart."""
    runs = [
        replace(run, person=str(run.source))
        if not run.person and run.source and recordings.is_session(run.source)
        else run
        for run in runs
    ]
    people = {run.person for run in runs}
    if "" in people or len(people) < 2:
        warnings.append(
            "These runs are all one person's, or some name no person, so a model may be judged on someone "
            "whom it was fitted to. To score by person, give the list a person column with several people."
        )
    return runs
