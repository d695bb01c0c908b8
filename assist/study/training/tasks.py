"""`blinkspeak train`: fit a model to runs with known targets."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from assist.commands.options import Options
from assist.console import say, table
from assist.errors import UsageError
from assist.profile import models
from assist.profile.atomic import write_atomically
from assist.study.labelling.teaching import artefact_classes, lookalikes_of, without_artefacts
from assist.study.labelling.work import Work, load_saved
from assist.study.training.runs import Run, RunReader
from assist.study.training.scoring import Outcome, Score, score_events, score_rows
from assist.study.training.trainer import Trainer
from models.classifiers.fitting import require_keras
from models.model import Model

VALIDATED = (
    "Each run is judged by a model that was fitted without it, and without its person where that is known."
)


def main(args: Namespace) -> None:
    options = Options(args, live=args.install)
    if not args.out and not args.install:
        raise UsageError("Give --out MODEL, or --install to make it the profile's model.")
    options.may_write(args.out, args.report)
    if args.classifier == "dense":
        require_keras()
    works = [Work(load_saved(path), path) for path in args.runs if path.suffix.lower() == ".json"]
    labelled = [(work, artefact_classes(work, args.artefacts)) for work in works]
    paths = [path for path in args.runs if path.suffix.lower() != ".json"]
    if paths:
        model = _fit(options, _read(options, paths, labelled))
    else:  # labels alone improve the model that the patient has
        model = (
            models.with_learning(options.profile, models.installed(options.profile))
            if options.profile
            else Model()
        )
    for work, artefacts in labelled:
        model = replace(model, lookalikes=lookalikes_of(work, artefacts, model.lookalikes, say))
    if args.out:
        write_atomically(args.out, model.to_bytes())
        say(f"Wrote {args.out}, for the channels {', '.join(model.needed_channels) or 'that a source has'}.")
    if args.install and options.profile:
        models.install(options.profile, model)
        say(f"The next run with {options.profile.folder} uses this model.")


def _read(options: Options, paths: list[Path], labelled: list[tuple[Work, list[str]]]) -> list[Run]:
    layout, runs = options.boards().home.layout, []
    for whole in RunReader(
        layout, options.mapping, options.console.warn, paradigm=options.settings.paradigm
    ).read(paths):
        run = whole
        for work, artefacts in labelled:
            run = without_artefacts(run, work, artefacts)
        lost = len(whole.codes) - len(run.codes)
        say(f"Read {run.name}: {len(run.codes)} cues" + f", without {lost} in artefacts" * bool(lost))
        runs += [run] * bool(run.codes)
    if not runs:
        raise UsageError(
            "Every cue lies in an artefact. Check the labels, or name the right classes with --artefacts."
        )
    return runs


def _fit(options: Options, runs: list[Run]) -> Model:
    args, console = options.args, options.console
    trainer = Trainer(args.classifier, args.seed, say)
    trainer.check(runs)
    outcomes = trainer.validate(runs)
    say("Fitting to all runs")
    model = replace(trainer.fit(runs), reference=args.reference)
    if not outcomes:
        console.warn("There is too little data to validate on, so this model is untested. Add more runs.")
    else:
        console.result(f"{VALIDATED}\n{table(score_rows(outcomes))}", score_events(outcomes))
        if not Score.of(outcomes).beats_chance:
            console.warn(
                "This model is no better than chance on runs that it did not fit. "
                "Check the targets and the electrodes."
            )
    if args.report:
        report_training(args.report, trainer, runs, outcomes)
    return model


def report_training(path: Path, trainer: Trainer, runs: list[Run], outcomes: list[Outcome]) -> None:
    from assist.study.reports import decoding, page

    sections = decoding.outcome_sections(outcomes, VALIDATED) if outcomes else []
    if trainer.curves:
        sections.append(decoding.curve_section(trainer.curves, "pass over the data"))
    elif curves := trainer.size_curves(runs):
        sections.append(decoding.curve_section(curves, "runs fitted"))
    sections += decoding.feature_section(runs) + decoding.run_sections(outcomes)
    page.write_report(path, f"Training of the {trainer.classifier} scorer", sections)
    say(f"Wrote {path}")
