"""Scores a model, or ways of training, against known targets."""

from collections.abc import Sequence
from pathlib import Path

from assist.console import say, table
from assist.errors import UsageError
from assist.profile.options import Options
from assist.study.reading.fingerprints import is_among
from assist.study.training.runs import Run, RunReader, settings_of
from assist.study.training.scores import judge, judged_by, score_rows
from assist.study.training.study import Study
from assist.study.training.trainer import Trainer
from models.classifiers.fitting import classifier_named
from models.features import STUDY, Preprocessing
from models.model import Model


def evaluate(
    options: Options,
    paths: list[Path],
    classifiers: Sequence[str],
    preprocessing: Preprocessing,
    seed: int,
    report: Path | None,
    folder: Path | None,
) -> None:
    """Print the scores of the `classifiers` by person or, with none, of the model.

    `paths` are calibration folders and CSV lists. `folder` gets the tables and the plots.
    """
    options.may_write(report, folder and folder / "report.html")
    if folder and folder.is_dir():
        options.may_write(*folder.glob("*.csv"), *folder.glob("*.svg"))
        if any(path.resolve().parent == folder.resolve() for path in paths if path.is_file()):
            raise UsageError(f"{folder} holds a list of runs, which a table could replace. Choose another.")
    if classifiers and not options.model_path:
        study = _of_classifiers(options, paths, classifiers, preprocessing, seed)
        lines = [study.scheme, table(study.people_table()), *study.comparison_sentences()]
    else:
        model = options.model()
        if set(classifiers) - {model.classifier}:
            raise UsageError("--classifier trains new models, and --model names one. Give only one of them.")
        if preprocessing not in (STUDY, model.preprocessing):
            raise UsageError(
                "A model keeps its own window, bins, band and channels. To try others, give --classifier "
                "and no --model."
            )
        study = _of_model(options, paths, model)
        outcomes = study.outcomes[model.classifier]
        lines = [judged_by(model.classifier, outcomes), table(score_rows(outcomes))]
        if study.unit == "person":
            lines += ["", table(study.people_table())]
    options.console.warn(*study.warnings)
    options.console.result("\n".join(lines), study.events)
    if report or folder:
        from assist.study.reports.study import write_study

        write_study(study, report, folder)
        say(f"Wrote {' and '.join(str(path) for path in (report, folder) if path)}")


def _read(options: Options, paths: list[Path], model: Model) -> list[Run]:
    runs = list(RunReader(options, options.console.warn, model).read(paths))
    if all(run.is_lesson for run in runs):
        raise UsageError("This calibration never reached the board, so it has no choice to score.")
    return runs


def _of_classifiers(
    options: Options, paths: list[Path], names: Sequence[str], preprocessing: Preprocessing, seed: int
) -> Study:
    trainers = {name: Trainer(classifier_named(name), seed, say, preprocessing) for name in names}
    runs = _read(options, paths, Model(preprocessing=preprocessing))
    return Study.of(trainers, runs, settings_of(runs, seed, options))


def _of_model(options: Options, paths: list[Path], model: Model) -> Study:
    runs = [run for run in _read(options, paths, model) if not run.is_lesson]
    if model.fingerprints:
        seen = [run.name for run in runs if is_among(run.fingerprint, model.fingerprints)]
    else:  # The models of earlier releases keep only names.
        seen = [run.name for run in runs if run.name in model.trained_on]
    warning = (
        f"The model was trained on {len(seen)} of these runs, so the figures flatter it: {', '.join(seen)}."
    )
    settings = settings_of(runs, None, options) | {"model": str(options.model_path or model.classifier)}
    outcomes = {model.classifier: [judge(run, model) for run in runs]}
    return Study(outcomes, None, settings, [warning] if seen else [])
