"""`blinkspeak replay`: decode a recording, as fast as it can be read."""

from argparse import Namespace

from assist.commands.arguments import EEG_OPTIONS, Commands, add_command, options_from


def add(commands: Commands) -> None:
    decoding = "--model --classifier --rule --caution --board --paradigm --cue-codes"
    shared = f"recording {decoding} --report --force {EEG_OPTIONS}"
    parser = add_command(commands, "replay", "decode a recording", main, shared)
    parser.add_argument(
        "--afresh",
        action="store_true",
        help="decode an earlier engine's recording anew, and not from its journal",
    )


def main(args: Namespace) -> None:
    from assist.study.replay import replay

    replay(options_from(args), args.recording, args.report, args.afresh)
