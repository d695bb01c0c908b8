"""`blinkspeak blinks`: list a recording's blinks."""

from argparse import Namespace

from assist.commands.arguments import EEG_OPTIONS, Commands, add_command, options_from


def add(commands: Commands) -> None:
    add_command(commands, "blinks", "list a recording's blinks", main, f"recording --model {EEG_OPTIONS}")


def main(args: Namespace) -> None:
    from assist.study.blinks import list_blinks

    list_blinks(options_from(args), args.recording)
