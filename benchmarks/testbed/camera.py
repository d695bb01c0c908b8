"""Photographs the real window under Xvfb, and measures how much of it flashes."""

import os
import queue
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
from PIL import Image, ImageColor, ImageGrab
from scipy.ndimage import (
    binary_dilation,
    binary_erosion,
    binary_fill_holes,
    maximum_filter,
    minimum_filter,
    uniform_filter,
)

from assist.conversation.scanner import scene_of
from assist.profile.boards import open_boards
from assist.settings import Settings
from assist.setup.sight import sample_keyboard
from stimulus.boards.board import Board, Item
from stimulus.boards.toml_boards import built_in
from stimulus.language import Language
from stimulus.scene import Feedback, Flash, Look, Scene, Shown, Status
from stimulus.schedules import LARGEST_SET
from stimulus.screens.window import Window
from testbed.bedside import display, until

# By WCAG 2.3.1, a flash is a change of a tenth in luminance, over a quarter of any field of view. It takes a
# field of view to be 256 rows of 341 pixels, on a screen of this size.
SIZE = "1024x768"
FIELD_PIXELS = (256, 341)
MIN_CHANGE = 0.1
MAX_SHARE = 0.25
# A cue stays up for this long, so that it is still there for the photograph on a busy computer.
HOLD_S = 60.0


class Camera:
    """The real window, full screen on the display that `DISPLAY` names."""

    def __init__(self) -> None:
        self._news: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._window = Window(self._news.put, fullscreen=True)
        self._window.wait_until_open()
        self.look = Look()

    def shot(self, scene: Scene, lit: tuple[int, ...] = ()) -> Image.Image:
        """A photograph of this scene, while the items with the indices `lit` are cued."""
        self._window.send(scene)
        self._window.send(Flash(1, lit, 0, HOLD_S))
        while not isinstance(self._news.get(timeout=HOLD_S), Shown):
            pass
        return self._grab()

    def with_heard_blink(self, last_shot: Image.Image) -> Image.Image:
        """The same screen with the sign of a heard blink. That is brief, so it may take a few tries."""

        def heard() -> Image.Image | None:
            self._window.send(Feedback((), heard=True))
            shot = self._grab()
            return shot if shot != last_shot else None

        shot = until(heard, HOLD_S)
        until(lambda: self._grab() == last_shot, HOLD_S)
        return shot

    def set_look(self, look: Look) -> None:
        """For all later shots."""
        self.look = look
        self._window.send(Status(look=look))

    def _grab(self) -> Image.Image:
        time.sleep(0.1)  # The X server needs a moment to show what was drawn.
        return ImageGrab.grab(xdisplay=os.environ["DISPLAY"])

    def close(self) -> None:
        self._window.close()


@contextmanager
def camera(size: str = SIZE) -> Iterator[Camera]:
    """A camera on a virtual display of its own. It sets `DISPLAY`, and leaves it set."""
    with display(size) as name:
        os.environ["DISPLAY"] = name
        with closing(Camera()) as opened:
            yield opened


def luminance(image: Image.Image) -> np.ndarray:
    """WCAG's relative luminance of each pixel (rows, columns), from 0 to 1. It undoes the sRGB curve."""
    levels = np.arange(256) / 255
    linear = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    return linear[np.asarray(image.convert("RGB"))] @ (0.2126, 0.7152, 0.0722)


def contrast(one: str, other: str) -> float:
    """WCAG's ratio between two colours, from 1 to 21."""
    return _ratio(*(luminance(Image.new("RGB", (1, 1), colour)).item() for colour in (one, other)))


def _ratio(one: float, other: float) -> float:
    return float((max(one, other) + 0.05) / (min(one, other) + 0.05))


def flashing_share(shots: list[Image.Image]) -> float:
    """The largest share of any field of view that changes enough to count, from one shot to the next."""
    shares = []
    for before, after in pairwise(map(luminance, shots)):
        changed = np.abs(after - before) >= MIN_CHANGE
        shares.append(float(uniform_filter(changed.astype(float), FIELD_PIXELS, mode="constant").max()))
    return max(shares)


def _commonest(values: np.ndarray) -> float:
    found, counts = np.unique(values, return_counts=True)
    return float(found[counts.argmax()])


def outline_contrast(plain: Image.Image, cued: Image.Image) -> float:
    """The lesser contrast of a cue's outermost pixels: with what is just outside, and with the plain tile."""
    before = luminance(plain)
    after = luminance(cued)
    mark = binary_fill_holes(before != after)
    outline = _commonest(after[mark & ~binary_erosion(mark, iterations=2)])
    ground = _commonest(after[binary_dilation(mark) & ~mark])
    return min(_ratio(outline, ground), _ratio(outline, _commonest(before[mark])))


def text_contrast(shot: Image.Image, ink: str) -> float:
    """The least contrast of this ink with any even ground that stands close beside it."""
    levels = luminance(shot)
    letters = (np.asarray(shot.convert("RGB")) == ImageColor.getrgb(ink)).all(axis=2)
    # The letters' soft edges are uneven, and so is a thin line such as the cursor.
    is_even = minimum_filter(levels, 9) == maximum_filter(levels, 9)
    near = binary_dilation(letters, iterations=8) & ~letters
    return min(_ratio(_commonest(levels[letters]), level) for level in np.unique(levels[near & is_even]))


def _worst_sets(keyboard: Scene) -> list[tuple[int, ...]]:
    """The largest sets that spelling can cue, each beside the last: among the letters, then the wide keys."""
    assert keyboard.layout
    cells = keyboard.layout.cells
    letters = [i for i, tile in enumerate(keyboard.tiles) if len(tile.caption) == 1 and cells[i][0]]
    wide = range(max(letters) + 1, len(cells))
    near = sorted(letters, key=lambda i: cells[i][::-1])[: 2 * LARGEST_SET]
    halves = [near[:LARGEST_SET], near[LARGEST_SET:], near[::2], near[1::2]]
    lowest = sorted(letters, key=lambda i: (-cells[i][0], cells[i][1]))[:LARGEST_SET]
    return [tuple(keys[:LARGEST_SET]) for keys in (wide[::2], wide[1::2], wide, lowest, *halves)]


def scenes() -> dict[str, tuple[Scene, list[tuple[int, ...]]]]:
    """Each kind of screen, with a run of cues for it. A cue is the indices of the items that it lights."""
    language = Language()
    needs = open_boards("needs", language).home
    keyboard = sample_keyboard(Settings())
    blocks = sample_keyboard(Settings(keyboard="blocks"))
    assert blocks.layout
    controls = [built_in(name, language) for name in ("dont-know", "spell", "help", "next", "hear", "home")]
    answers = [Item(f"answer-{n}", f"Coffee with milk and {n} sugars") for n in range(1, 7)]
    question = scene_of(Board.filled("question", "", [*answers, *controls[:3]]), Settings())
    page = scene_of(Board.filled("page", "", controls, columns=6), Settings())
    singles = [(i,) for i in (0, 1, 4, 5, 2)]
    return {
        "steady board": (scene_of(needs, Settings()), singles),
        "matrix": (scene_of(needs, Settings(paradigm="matrix")), [*needs.layout.groups("matrix").values()]),
        "spelling": (keyboard, _worst_sets(keyboard)),
        "blocks": (blocks, singles),
        "blocks as a matrix": (blocks, [*blocks.layout.groups("matrix").values()]),
        "question": (replace(question, heading="How would you like your coffee today? " * 5), singles),
        "letter": (replace(page, heading="From Anna", text=keyboard.text * 2), singles),
        "calibration": (replace(scene_of(needs, Settings()), only=(0, 1), asked=1, echo=True), singles[:2]),
        "large pictures": (scene_of(needs, Settings(paradigm="single")), singles),
    }
