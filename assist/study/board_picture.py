"""Draws the first board as the patient sees it, into a file."""

import io
from pathlib import Path

from assist.console import say
from assist.conversation.board_presenter import board_scene
from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import dialogue_for
from assist.conversation.screen_state import look_of
from assist.errors import UsageError
from assist.profile.atomic_write import write_atomically
from assist.profile.options import Options
from stimulus.scene import Status
from stimulus.screens.places import WINDOW_SIZE
from stimulus.screens.stills import still


def draw_board(options: Options, out: Path) -> None:
    """Write a PNG to `out`. Where items are shown one by one, it shows the first, above them all."""
    if out.suffix.lower() != ".png":
        raise UsageError(f"The picture is a PNG, so give --picture a name that ends in .png, not {out.name}.")
    options.may_write(out)
    settings = options.settings
    boards = options.boards(at_bedside=False)
    scene = board_scene(dialogue_for(boards, settings, Habits()).shown(boards.home), settings)
    lit = (0,) if scene.one_by_one else ()
    with io.BytesIO() as buffer:
        still(scene, *WINDOW_SIZE, lit, Status(look=look_of(settings))).save(buffer, "png")
        write_atomically(out, buffer.getvalue())
    say(f"Wrote {out}")
