"""`blinkspeak train`: fit a model to runs with known targets."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from assist.commands.options import Options
from assist.console import say, table
from assist.training.runs import Run, RunReader
from assist.training.scoring import Outcome, Score, score_events, score_rows
from assist.training.trainer import Trainer
from models.classifiers.fitting import require_keras

VALIDATED = (
    "Each run is judged by a model that was fitted without it, and without its person where that is known."
)


def main(args: Namespace) -> None:
    options = Options(args)
    console = options.console
    options.may_write(args.out, args.report)
    if args.classifier == "dense":
        require_keras()
    reader = RunReader(
        options.boards().home.layout, options.mapping, console.warn, paradigm=options.settings.paradigm
    )
    runs = []
    for run in reader.read(args.runs):
        say(f"Read {run.name}: {len(run.codes)} cues")
        runs.append(run)
    trainer = Trainer(args.classifier, args.seed, say)
    trainer.check(runs)
    outcomes = trainer.validate(runs)
    say("Fitting to all runs")
    model = replace(trainer.fit(runs), reference=args.reference)
    model.save(args.out)
    if not outcomes:
        console.warn("There is too little data to validate on, so this model is untested. Add more runs.")
    else:
        console.result(f"{VALIDATED}\n{table(score_rows(outcomes))}", score_events(outcomes))
        if not Score.of(outcomes).beats_chance:
            console.warn(
                "This model is no better than chance on runs that it did not fit. "
                "Check the targets and the electrodes."
            )
    say(f"Wrote {args.out}, for the channels {', '.join(model.channels)}.")
    if args.report:
        report_training(args.report, trainer, runs, outcomes)


def report_training(path: Path, trainer: Trainer, runs: list[Run], outcomes: list[Outcome]) -> None:
    from assist.reports import decoding, page

    sections = decoding.outcome_sections(outcomes, VALIDATED) if outcomes else []
    if trainer.curves:
        sections.append(decoding.curve_section(trainer.curves, "pass over the data"))
    elif curves := trainer.size_curves(runs):
        sections.append(decoding.curve_section(curves, "runs fitted"))
    sections += decoding.feature_section(runs) + decoding.run_sections(outcomes)
    page.write_report(path, f"Training of the {trainer.classifier} scorer", sections)
    say(f"Wrote {path}")
