"""Lists a board's items and what is not supported, or writes it as Open Board Format."""

from pathlib import Path

from assist.console import say, table
from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import dialogue_for
from assist.events import BoardListed
from assist.profile.atomic_write import write_atomically
from assist.profile.options import Options
from assist.sound.recordings import whole_seconds
from assist.sound.speaking.readiness import speech_warnings
from stimulus.boards.calls import call_warnings
from stimulus.boards.export import to_obf


def list_or_export(options: Options, out: Path | None) -> None:
    """Write the boards to `out` or, without it, list each with what a session adds, the home board first."""
    options.may_write(out)
    boards = options.boards(at_bedside=False)
    settings = options.settings
    # Such boards may be fine, so only a session warns of them.
    for note in call_warnings(boards, settings.add_help):
        say(note)
    if out:
        write_atomically(out, to_obf(boards, out.suffix.lower(), options.language.code, whole_seconds))
        say(f"Wrote {out}")
        return
    options.console.warn(*speech_warnings(boards, settings))
    dialogue = dialogue_for(boards, settings, Habits())
    for board in sorted(boards.boards.values(), key=lambda board: board is not boards.home):
        shown = dialogue.shown(board)
        cells = [f"R{row + 1}C{column + 1}" for row, column in shown.layout.cells]
        rows = [["Item", "Cell", "Label", "Says", "Does or opens"]]
        for item, cell in zip(board.items, cells, strict=False):
            rows.append([item.id, cell, item.label, item.say, " ".join([*item.commands, item.opens])])
        text = f"{board.id}\n{table(rows)}\n"
        added = dict(list(zip(shown.layout.items, cells, strict=True))[len(board.items) :])
        if added:
            text += f"A session adds: {', '.join(f'{name} ({cell})' for name, cell in added.items())}\n"
        options.console.result(text, [BoardListed(board.id, list(board.layout.items), list(added))])
