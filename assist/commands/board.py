"""`blinkspeak board`: list a board's items and what cannot be honoured, or write it as Open Board Format."""

from argparse import Namespace

from assist.commands.options import Options
from assist.console import say, table
from assist.events import BoardListed
from assist.profile.atomic import write_atomically
from stimulus.boards.export import to_obf


def main(args: Namespace) -> None:
    options = Options(args)
    options.may_write(args.out)
    boards = options.boards()
    if args.out:
        write_atomically(args.out, to_obf(boards, args.out.suffix.lower(), options.language.code))
        say(f"Wrote {args.out}")
        return
    for board in sorted(boards.boards.values(), key=lambda board: board is not boards.home):
        rows = [
            [
                item.id,
                f"R{row + 1}C{column + 1}",
                item.label,
                item.say,
                " ".join([*item.commands, item.opens]),
            ]
            for item, (row, column) in zip(board.items, board.layout.cells, strict=True)
        ]
        text = f"{board.id}\n{table([['Item', 'Cell', 'Label', 'Says', 'Does or opens'], *rows])}\n"
        options.console.result(text, [BoardListed(board=board.id, items=list(board.layout.items))])
