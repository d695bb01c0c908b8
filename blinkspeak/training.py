"""Training and scoring on runs with known targets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from sklearn.base import BaseEstimator, is_classifier

from assist.console import Console, table
from assist.events import Scored
from assist.profile.options import Options
from assist.study.training import study
from assist.study.training.runs import Run, RunReader, settings_of
from assist.study.training.targets import target_warnings
from assist.study.training.trainer import Trainer
from assist.study.training.validation import LeftOut
from blinkspeak import BlinkspeakError
from blinkspeak.boundary import PathLike, as_path, as_preprocessing, as_seed, refusals, warn
from blinkspeak.estimators import BinMeans
from blinkspeak.event import Event
from blinkspeak.model import Model
from models import model as stored
from models.classifiers.fitting import classifier_named
from models.classifiers.own import own_random_state
from models.features import Preprocessing

Runs = PathLike | Iterable[PathLike]
Classifier: TypeAlias = str | BaseEstimator
Pair = tuple[float, float] | None
Features = Literal["bins", "epochs"]


@dataclass(frozen=True, repr=False)
class Study:
    """What `compare` gives. Printed, it is the table by person and the paired tests."""

    _study: study.Study

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of each CSV file that `save` writes, by its name. `pandas.DataFrame` takes them."""
        return self._study.tables

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write what `evaluate --out` does: the report, each table as CSV, and each plot as SVG."""
        from assist.study.reports.study import write_study

        path = as_path(folder, "folder")
        with refusals():
            if path.exists() and any(path.iterdir()) and not overwrite:
                raise BlinkspeakError(f"{path} is not empty. Choose another folder, or give overwrite=True.")
            write_study(self._study, None, path)

    def __repr__(self) -> str:
        return "\n".join([table(self._study.people_table()), *self._study.comparison_sentences()])


def train(
    runs: Runs,
    classifier: Classifier = "lda",
    seed: int = 0,
    *,
    window: Pair = None,
    band: Pair = None,
    picks: Sequence[str] | None = None,
    bin_ms: float | None = None,
    features: Features = "bins",
    board: PathLike | None = None,
    cue_codes: str | Iterable[object] = "",
) -> Model:
    """The model that `blinkspeak train` writes. The same runs and seed give the same model.

    `runs` is a calibration folder or a CSV list of runs, or several of them. `classifier` is a name, as for
    the command. With `features="epochs"` it may be a scikit-learn classifier of epochs, whose model can be
    replayed but not saved. `window` is in seconds and `band` in Hz. The model is not validated here.
    """
    warnings: list[str] = []
    with refusals(), own_random_state():
        if not isinstance(classifier, str) and features != "epochs":
            raise BlinkspeakError(
                "Only evaluate and compare take a scikit-learn classifier of bin means. "
                'Give a name, or a classifier of epochs with features="epochs".'
            )
        preprocessing = as_preprocessing(window, band, picks, bin_ms)
        trainer = _trainer(classifier, seed, preprocessing, features)
        listed = _read(runs, _options(board, cue_codes), preprocessing, warnings)
        warnings += target_warnings(listed)
        model = Model(trainer.fit(listed))
    warn(warnings)
    return model


def evaluate(
    runs: Runs,
    classifier: Classifier = "lda",
    seed: int = 0,
    *,
    window: Pair = None,
    band: Pair = None,
    picks: Sequence[str] | None = None,
    bin_ms: float | None = None,
    features: Features = "bins",
    board: PathLike | None = None,
    cue_codes: str | Iterable[object] = "",
) -> Event:
    """The `score` event, with each person judged by a model of all the others.

    `runs` and `right` count choices; `accuracy`, `precision`, `recall` and `auc` are of the single cues.
    `classifier` is a name, or any scikit-learn classifier. A copy of that is fitted to the same balanced
    examples as ours are, with the labels 0 and 1: (cues, channels × bins) means in µV or, with
    `features="epochs"`, (cues, channels, samples) in volts at 100 Hz.
    """
    warnings: list[str] = []
    with refusals(), own_random_state():
        preprocessing = as_preprocessing(window, band, picks, bin_ms)
        trainer = _trainer(classifier, seed, preprocessing, features)
        (total,) = _study(runs, _options(board, cue_codes), {trainer.name: trainer}, warnings).totals
    warn(warnings)
    return Event(**Scored(**total).to_dict())


def compare(
    runs: Runs,
    classifiers: Sequence[Classifier] | Mapping[str, Classifier],
    seed: int = 0,
    *,
    window: Pair = None,
    band: Pair = None,
    picks: Sequence[str] | None = None,
    bin_ms: float | None = None,
    features: Features = "bins",
    board: PathLike | None = None,
    cue_codes: str | Iterable[object] = "",
) -> Study:
    """As `evaluate`, for several classifiers on the same folds, and with every table. A dict names them."""
    warnings: list[str] = []
    with refusals(), own_random_state():
        preprocessing = as_preprocessing(window, band, picks, bin_ms)
        if isinstance(classifiers, str) or not isinstance(classifiers, Sequence | Mapping) or not classifiers:
            raise BlinkspeakError('Give the classifiers as a list or a dict, as in ["lda", "blink"].')
        given = classifiers.values() if isinstance(classifiers, Mapping) else classifiers
        trainers = [_trainer(each, seed, preprocessing, features) for each in given]
        names = list(classifiers) if isinstance(classifiers, Mapping) else [each.name for each in trainers]
        if len(set(names)) < len(names):
            raise BlinkspeakError("Two classifiers have the same name. Give a dict, with a name for each.")
        result = _study(runs, _options(board, cue_codes), dict(zip(names, trainers, strict=True)), warnings)
    warn(warnings)
    return Study(result)


def _options(board: PathLike | None, cue_codes: str | Iterable[object]) -> Options:
    typed = cue_codes if isinstance(cue_codes, str) else ",".join(map(str, cue_codes))
    return Options(None, {} if board is None else {"board": str(board)}, Console(False), cue_codes=typed)


def _study(runs: Runs, options: Options, trainers: Mapping[str, Trainer], warnings: list[str]) -> study.Study:
    first = next(iter(trainers.values()))
    listed = _read(runs, options, first.preprocessing, warnings)
    result = study.Study.of(trainers, listed, settings_of(listed, first.seed, options))
    warnings += result.warnings
    if result.left_out is not LeftOut.PEOPLE:
        warnings.append(result.scheme)
    return result


def _trainer(classifier: object, seed: int, preprocessing: Preprocessing, features: Features) -> Trainer:
    if features not in ("bins", "epochs"):
        raise BlinkspeakError(f'features is {features!r}. Give "bins" or "epochs".')
    if isinstance(classifier, str):
        classifier_named(classifier)
    elif not isinstance(classifier, BaseEstimator):
        raise BlinkspeakError(
            f"The classifier is {classifier!r}. Give one of {', '.join(stored.CLASSIFIERS)}, "
            "MODULE:FUNCTION, or an instance of a scikit-learn classifier, as in SVC()."
        )
    elif features == "bins" and any(isinstance(part, BinMeans) for part in classifier.get_params().values()):
        raise BlinkspeakError(
            "This pipeline starts from epochs, and a classifier is given the bin means. "
            'Leave BinMeans out, or give features="epochs".'
        )
    elif not is_classifier(classifier):
        raise BlinkspeakError(
            f"{type(classifier).__name__} is no scikit-learn classifier. Give one, as in SVC(). "
            "A class of your own must inherit from ClassifierMixin and then BaseEstimator."
        )
    return Trainer(classifier, as_seed(seed), preprocessing=preprocessing, features=features)


def _read(runs: Runs, options: Options, preprocessing: Preprocessing, warnings: list[str]) -> list[Run]:
    several = isinstance(runs, Iterable) and not isinstance(runs, str | bytes)
    paths = [as_path(each, "Each of runs") for each in (runs if several else [runs])]  # type: ignore[union-attr]
    listed = list(RunReader(options, warnings.append, stored.Model(preprocessing=preprocessing)).read(paths))
    if not listed:
        raise BlinkspeakError("There are no runs. Give a calibration folder, or a CSV list of runs.")
    return listed
