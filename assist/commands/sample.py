"""`blinkspeak sample`: copy the simulated recordings out of the package."""

from argparse import Namespace
from pathlib import Path

from assist.commands.arguments import Commands, add_command
from assist.console import Console


def add(commands: Commands) -> None:
    parser = add_command(
        commands, "sample", "write simulated recordings to try things on", main, "--force --json"
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to put them")


def main(args: Namespace) -> None:
    from assist.study.sample import write_sample

    write_sample(args.folder, args.force)
    Console(args.json).result(
        f"Wrote the simulated sample to {args.folder}: six calibration runs, listed in runs.csv,\n"
        "and session.vhdr, whose answer is toilet."
    )
