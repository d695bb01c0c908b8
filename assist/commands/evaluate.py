"""`blinkspeak evaluate`: score a model against known targets."""

from argparse import Namespace

from assist.commands.arguments import EEG_OPTIONS, Commands, add_command, options_from


def add(commands: Commands) -> None:
    shared = f"runs --model --rule --board --paradigm --report --force {EEG_OPTIONS}"
    add_command(commands, "evaluate", "score a model against known targets", main, shared)


def main(args: Namespace) -> None:
    from assist.study.training.evaluation import evaluate

    evaluate(options_from(args), args.runs, args.report)
