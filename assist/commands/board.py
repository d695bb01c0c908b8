"""`blinkspeak board`: list, draw or try a board, or write it as Open Board Format."""

from argparse import Namespace
from pathlib import Path

from assist.commands.arguments import Commands, add_command, options_from


def add(commands: Commands) -> None:
    parser = add_command(
        commands, "board", "list, draw, try or export a board", main, "--language --force --profile --json"
    )
    parser.add_argument("board", nargs="?", help="a board that ships, or a .toml, .obf or .obz file")
    parser.add_argument("--out", metavar="FILE", type=Path, help="the .obz or .obf file to write")
    parser.add_argument(
        "--picture", metavar="FILE", type=Path, help="draw the first board as the patient sees it, as a .png"
    )
    parser.add_argument(
        "--say", metavar="ID", nargs="+", help="choose these items in turn, and print what would be spoken"
    )


def main(args: Namespace) -> None:
    from assist.study.boards import list_or_export
    from assist.study.rehearsal import rehearse

    options = options_from(args)
    options.may_write(args.out, args.picture)
    if args.picture:
        from assist.study.board_picture import draw_board

        draw_board(options, args.picture)
    if args.out or not (args.say or args.picture):
        list_or_export(options, args.out)
    if args.say:
        rehearse(options, args.say)
