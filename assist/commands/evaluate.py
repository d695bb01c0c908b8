"""`blinkspeak evaluate`: score a model, or compare classifiers, against known targets."""

from argparse import Namespace
from pathlib import Path

from assist.commands.arguments import (
    EEG_OPTIONS,
    METHOD_OPTIONS,
    Commands,
    add_command,
    options_from,
    preprocessing_from,
)


def add(commands: Commands) -> None:
    shared = f"runs --model --rule --board --paradigm --cue-codes --seed {METHOD_OPTIONS} --report --force"
    summary = "score a model, or compare classifiers, against known targets"
    parser = add_command(commands, "evaluate", summary, main, f"{shared} {EEG_OPTIONS}")
    parser.add_argument(
        "--classifier",
        metavar="NAME",
        nargs="+",
        action="extend",
        help="train and score each by person, on the same folds: blink, lda, lda-svd, dense, MODULE:FUNCTION",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="write the report there, with each table as CSV and each plot as SVG",
    )


def main(args: Namespace) -> None:
    from assist.study.training.evaluation import evaluate

    preprocessing = preprocessing_from(args)
    evaluate(
        options_from(args), args.runs, args.classifier or [], preprocessing, args.seed, args.report, args.out
    )
