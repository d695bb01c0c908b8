"""`blinkspeak setup`: the family's pages."""

import signal
from argparse import Namespace

from assist.commands.arguments import Commands, add_command


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "setup",
        "set everything up in the browser, and change it later",
        main,
        "--lan --headless --port --profile",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def main(args: Namespace) -> None:
    from assist.setup.pages import set_up

    # SIGTERM is taken as Ctrl-C, so that a practice is ended too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    set_up(args.profile, args.headless, args.lan, not args.no_browser, args.port)
