"""`blinkspeak export`: hand recordings on as a BIDS data set."""

from argparse import Namespace
from pathlib import Path

from assist.commands.arguments import EEG_OPTIONS, Commands, add_command, options_from


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "export",
        "write a BIDS data set",
        main,
        f"--model --board --paradigm --cue-codes --reference {EEG_OPTIONS}",
    )
    parser.add_argument(
        "recordings", type=Path, nargs="+", metavar="recording", help="as for replay, or a CSV list of runs"
    )
    parser.add_argument(
        "--bids", type=Path, required=True, metavar="DIR", help="a new data set, or one to add to"
    )
    parser.add_argument(
        "--subject",
        metavar="LABEL",
        help="of them all (default: a new number for each person, profile or file)",
    )
    parser.add_argument("--mains", type=int, choices=(50, 60), help="the power line's frequency, in Hz")
    parser.add_argument("--with-words", action="store_true", help="include what the patient chose and said")


def main(args: Namespace) -> None:
    from assist.study.bids.tasks import ExportOptions, export

    export_options = ExportOptions(args.subject, args.with_words, args.mains, args.reference)
    export(options_from(args), args.recordings, args.bids, export_options)
