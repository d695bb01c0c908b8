"""Screens that need no display."""

import shutil
import sys
from collections.abc import Callable

from pylsl import local_clock

from stimulus.scene import Feedback, Flash, News, Order, Scene, Shown, Status

DRAFT_CHARACTERS = 70  # A terminal shows so many on each side of the cursor.


def _printable(line: str) -> str:
    return "".join(char for char in line if char.isprintable())


class Screen:
    """Shows nothing, and reports each cue at once. Other screens add the showing."""

    lead_s = 0.0  # how long before its moment a cue should be sent
    ready = True  # It can show a cue now.
    frames: int | None = None  # drawn so far, by a screen that draws

    def __init__(self, deliver: Callable[[News], None]) -> None:
        self._deliver = deliver

    def send(self, order: Order) -> None:
        """Take an order without waiting. What comes of it is passed to `deliver`."""
        if isinstance(order, Flash):
            self._deliver(Shown(order, local_clock()))

    def reopen(self) -> None:
        """Start again after `Died`, with the last scene and status."""

    def close(self) -> None:
        """Take away whatever is shown."""


class TerminalScreen(Screen):
    """One line on standard error: rewritten in a terminal, and one for each cue in a log."""

    def __init__(self, deliver: Callable[[News], None]) -> None:
        super().__init__(deliver)
        self._scene = Scene()
        self._heard = False
        self._text = ""

    def send(self, order: Order) -> None:
        super().send(order)
        if isinstance(order, Scene):
            self._scene = order
            self._write(order.heading if order.focus else "")
            self._write_text(order)
        elif isinstance(order, Status):
            self._write(order.notice)
        elif isinstance(order, Feedback):
            self._heard |= order.heard
        elif self._scene.resting:
            self._write("(o)")
        else:
            words = [
                f"[{tile.caption.upper()}]" if i in order.indices else f" {tile.caption.lower()} "
                for i, tile in enumerate(self._scene.tiles)
            ]
            self._write(("* " if self._heard else "  ") + "".join(words))
            self._heard = False

    def _write_text(self, scene: Scene) -> None:
        """A draft or a letter's page gets lines of its own, once, since the next cue would overwrite it."""
        text = scene.text
        if scene.cursor is not None:
            start = max(0, scene.cursor - DRAFT_CHARACTERS)
            text = f"{text[start : scene.cursor]}_{text[scene.cursor : scene.cursor + DRAFT_CHARACTERS]}"
        if text and text != self._text:
            for line in filter(None, (scene.heading, *text.splitlines())):
                print(_printable(line), file=sys.stderr, flush=True)
        self._text = text

    def _write(self, line: str) -> None:
        line = _printable(line)
        if sys.stderr.isatty():
            width = shutil.get_terminal_size().columns - 1
            print(line[:width].ljust(width), end="\r", file=sys.stderr, flush=True)
        elif line:
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        self._write("")
