"""`blinkspeak service`: start the session at login, and again after a crash."""

from argparse import Namespace

from assist.commands.arguments import Commands, command, options


def add(commands: Commands) -> None:
    parser = command(
        commands, "service", "start the session at login, and again after a crash", main, "--lan --force"
    )
    parser.add_argument("step", choices=("install", "remove", "show"))


def main(args: Namespace) -> None:
    from assist.profile.service import manage

    manage(options(args, needs_profile=True), args.step, args.lan)
