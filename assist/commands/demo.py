"""`blinkspeak demo`: a whole live session, with a simulated patient in place of the amplifier."""

import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from assist.commands.arguments import SESSION, Commands, command, options, request


def add(commands: Commands) -> None:
    parser = command(
        commands, "demo", "a whole live session, with a simulated patient", main, f"--seed {SESSION}"
    )
    parser.add_argument(
        "--want", metavar="ITEM", nargs="+", action="extend", help="what the simulated patient asks for"
    )


def main(args: Namespace) -> None:
    from assist.guardian.guardian import guard
    from assist.simulation.demo import demonstration

    # A real patient's profile must not learn from a simulated one.
    with tempfile.TemporaryDirectory(prefix="blinkspeak-demo-", ignore_cleanup_errors=True) as scratch:
        args.profile = args.profile or Path(scratch)
        given = options(args)
        assert given.profile
        asked = replace(request(args, given.profile), seed=args.seed)
        with demonstration(asked, args.want or [], given.boards(quietly=True), given.settings) as session:
            guard(session, args.json)
