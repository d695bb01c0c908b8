"""`blinkspeak train`: fit a model to runs with known targets."""

from argparse import Namespace
from pathlib import Path

from assist.commands.arguments import (
    EEG_OPTIONS,
    METHOD_OPTIONS,
    Commands,
    add_command,
    options_from,
    recipe_from,
)


def add(commands: Commands) -> None:
    shared = (
        f"runs --classifier {METHOD_OPTIONS} --reference --seed --rule --board --paradigm --cue-codes "
        f"--report --force {EEG_OPTIONS}"
    )
    parser = add_command(commands, "train", "fit a model to runs with known targets", main, shared)
    parser.add_argument("--out", metavar="MODEL", type=Path, help="the model file to write")
    parser.add_argument(
        "--install",
        action="store_true",
        help="make it the profile's model if it beats chance; the one before is kept",
    )
    parser.add_argument(
        "--artefacts",
        metavar="CLASS",
        nargs="+",
        default=[],
        help="default: all but normal, blinks and sleep stages",
    )


def main(args: Namespace) -> None:
    from assist.study.training.tasks import train

    options = options_from(args, needs_profile=args.install)
    train(options, args.runs, recipe_from(args, options), args.artefacts, args.out, args.install)
