"""Makes a model from runs with known targets, or from a calibration, and reports on it."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from assist.console import say, table
from assist.errors import SessionError, UsageError
from assist.events import Calibrated
from assist.profile import models
from assist.profile.atomic_write import write_atomically
from assist.profile.options import Options
from assist.profile.profile import Profile
from assist.profile.records.calibration import calibration_figures
from assist.profile.records.recordings import is_session
from assist.study.labelling.label_file import Labelling, load_saved
from assist.study.labelling.training_labels import artefact_classes, lookalikes_of, without_artefacts
from assist.study.training.runs import Run, RunReader, settings_of
from assist.study.training.scores import Outcome, Score, chooses_well, judged_by, score_rows
from assist.study.training.study import Study
from assist.study.training.targets import target_warnings
from assist.study.training.trainer import Trainer, gesture_tries
from assist.study.training.validation import groups_of, size_curves, validate
from assist.study.training.verdict import GOOD_ENOUGH, gesture_verdict, scorer_verdict, validation_of, verdict
from models.blinks.detection.lookalikes import Lookalikes
from models.classifiers.fitting import classifier_named
from models.classifiers.sliding import passes_self_test
from models.errors import ModelError
from models.features import STUDY, Preprocessing
from models.model import Model

if TYPE_CHECKING:
    from assist.study.reports.page import Section

MEASURES = ("latency_s", "spread_s", "recovery_s", "width_s", "amplitude_uv")  # in the `calibration` event


@dataclass(frozen=True)
class Recipe:
    """How the user wants a model made."""

    classifier: str  # the scorer: one of ours, or MODULE:FUNCTION
    seed: int
    reference: str  # the reference electrode, which is only noted in the model
    report: Path | None
    preprocessing: Preprocessing = STUDY

    def check(self) -> None:
        """Refuse at once if the classifier is unknown, or its library is missing."""
        classifier_named(self.classifier)

    def trainer(self) -> Trainer:
        """It prints its progress."""
        return Trainer(self.classifier, self.seed, say, self.preprocessing)


def train(
    options: Options,
    sources: list[Path],
    recipe: Recipe,
    artefacts: list[str],
    out: Path | None,
    install: bool,
) -> None:
    """Make a model, and write it to `out`, install it in the profile, or both.

    `sources` are calibration folders, lists of runs, and files of labels. `artefacts` names the classes of
    those labels that are artefacts; if it is empty, their names decide.
    """
    if not out and not install:
        raise UsageError("Give --out MODEL, or --install to make it the profile's model.")
    options.may_write(out, recipe.report)
    recipe.check()
    label_paths = [path for path in sources if path.suffix.lower() == ".json"]
    run_paths = [path for path in sources if path not in label_paths]
    labellings = [Labelling(load_saved(path), path) for path in label_paths]
    labelled = [(labelling, artefact_classes(labelling, artefacts)) for labelling in labellings]
    is_proven = True
    if run_paths:
        model, is_proven = _fit(
            options, _clean_runs(options, run_paths, labelled, recipe.preprocessing), recipe
        )
        if options.profile:
            model = _inheriting(model, options.profile, gestures=not model.person.has_woken)
    elif options.profile:  # Labels alone improve the model that the patient has.
        model = models.with_learning(options.profile, models.installed(options.profile))
    else:
        model = Model()
    for labelling, classes in labelled:
        model = replace(model, lookalikes=_distinct(lookalikes_of(labelling, classes, model.lookalikes, say)))
    if out:
        write_atomically(out, model.to_bytes())
        say(f"Wrote {out}, for the channels {', '.join(model.needed_channels) or 'that a source has'}.")
    if install and options.profile:
        if not is_proven:
            raise UsageError(
                "This model was not shown to work, so it is not installed. "
                "The profile keeps the model that it had."
            )
        models.install(options.profile, model)
        say(f"The next run with {options.profile.folder} uses this model.")


def _inheriting(model: Model, profile: Profile, gestures: bool = False) -> Model:
    """With what the profile's model was taught and runs do not teach: its artefacts, and perhaps gestures."""
    try:
        before = models.installed(profile)
    except ModelError:
        return model
    if before.lookalikes.artefacts:
        model = replace(model, lookalikes=_distinct(before.lookalikes.joined(model.lookalikes)))
    if not gestures:
        return model
    person = replace(model.person, gestures=before.person.gestures, has_woken=before.person.has_woken)
    return replace(model, person=person)


def _distinct(lookalikes: Lookalikes) -> Lookalikes:
    """An example that is taught twice must not count as two that agree."""
    return Lookalikes(tuple(dict.fromkeys(lookalikes.artefacts)), tuple(dict.fromkeys(lookalikes.blinks)))


def _clean_runs(
    options: Options,
    paths: list[Path],
    labelled: list[tuple[Labelling, list[str]]],
    preprocessing: Preprocessing,
) -> list[Run]:
    """The runs, without the cues in artefacts. `labelled` pairs each labelling with its artefact classes."""
    runs = []
    for whole in RunReader(options, options.console.warn, Model(preprocessing=preprocessing)).read(paths):
        run = whole
        for labelling, artefacts in labelled:
            run = without_artefacts(run, labelling, artefacts)
        lost = len(whole.codes) - len(run.codes)
        note = f", without {lost} in artefacts" if lost else ""
        say(f"Read {run.name}: {len(run.codes)} cues{note}")
        if run.codes:
            runs.append(run)
    if not runs:
        raise UsageError(
            "Every cue lies in an artefact. Check the labels, or name the right classes with --artefacts."
        )
    return runs


def _fit(options: Options, runs: list[Run], recipe: Recipe) -> tuple[Model, bool]:
    """Validate and print the figures. Gives a model of all the runs, and whether it beat chance."""
    console = options.console
    trainer = recipe.trainer()
    trainer.check(runs)
    console.warn(*target_warnings(runs))
    outcomes = validate(trainer, runs)
    say("Fitting to all runs")
    model = replace(trainer.fit(runs), reference=recipe.reference)
    beats_chance = bool(outcomes) and (Score.of(outcomes).beats_chance or chooses_well(outcomes))
    is_proven = beats_chance and passes_self_test(model)
    if not outcomes:
        console.warn("There is too little data to validate on, so this model is untested. Add more runs.")
    else:
        study = Study({model.classifier: outcomes}, groups_of(runs)[0], {}, [])
        heading = f"{judged_by(model.classifier, outcomes)} {study.scheme}"
        console.result(f"{heading}\n{table(score_rows(outcomes))}", study.events)
        if not is_proven:
            console.warn(
                "This model is no better than chance on runs that it did not fit. "
                "Check the targets and the electrodes."
            )
    if recipe.report:
        from assist.study.reports import page

        title = f"Training of the {trainer.classifier} scorer"
        page.write_report(
            recipe.report, title, _sections(trainer, runs, outcomes), settings_of(runs, recipe.seed, options)
        )
        say(f"Wrote {recipe.report}")
    return model, is_proven


def learn_calibration(options: Options, folder: Path, recipe: Recipe, install: bool = True) -> bool:
    """Write the model into the calibration's folder, and give whether it is good enough.

    With `install`, a good one becomes the profile's.
    """
    profile = options.profile
    console = options.console
    assert profile
    if not is_session(folder):
        raise SessionError(
            "The calibration was not recorded, so no model was made. Free some disk space.", cause="disk_full"
        )
    runs = list(RunReader(options, console.warn, Model(preprocessing=recipe.preprocessing)).read([folder]))
    trainer = recipe.trainer()
    outcomes = validate(trainer, runs)
    model = replace(trainer.fit(runs), reference=recipe.reference, validation=validation_of(outcomes))
    model = _inheriting(model, profile)
    write_atomically(folder / "model", model.to_bytes())
    grade, advice = verdict(runs, outcomes, model)
    good = grade in GOOD_ENOUGH
    fate = "The profile keeps the model that it had."
    if not good:
        console.warn(advice)
    elif install:
        models.install(profile, model)
        fate = "The next run uses it."
    lines = [
        advice if good else "Not good enough.",
        scorer_verdict(model),
        gesture_verdict(runs),
        f"The model is in {folder / 'model'}. {fate}",
    ]
    validation = asdict(model.validation) if model.validation else {}
    figures = calibration_figures(model)
    measured = {name: round(figures[name], 3) for name in MEASURES if figures[name] is not None}
    event = Calibrated(
        good=good,
        message=advice,
        pace_s=model.person.pace_s,
        verdict=grade.value,
        gestures=gesture_tries(runs).heard,
        classifier=model.classifier,
        **validation,
        **measured,
    )
    console.result("\n".join(lines), [event])
    if recipe.report:
        from assist.study.reports import calibration, page

        sections = calibration.calibration_sections(runs, model, " ".join([advice, *lines[1:3]]))
        sections += _sections(trainer, runs, outcomes)
        settings = {**settings_of(runs, recipe.seed, options), "scorer": model.classifier}
        page.write_report(recipe.report, "Calibration", sections, settings)
        say(f"Wrote {recipe.report}")
    return good


def _sections(trainer: Trainer, runs: list[Run], outcomes: list[Outcome]) -> list["Section"]:
    """The training's report. Only the dense net has passes; others get a curve over the runs fitted."""
    from assist.study.reports import decoding

    runs = [run for run in runs if not run.is_lesson]
    if not runs:
        return []
    sections = decoding.outcome_sections(outcomes, groups_of(runs)[0].sentence) if outcomes else []
    if trainer.curves:
        sections.append(decoding.curve_section(trainer.curves, "pass over the data"))
    elif curves := size_curves(trainer, runs):
        sections.append(decoding.curve_section(curves, "runs fitted"))
    return sections + decoding.feature_section(runs) + decoding.run_sections(outcomes)
