"""Photographs the real window under Xvfb, and measures how much of it flashes."""

import os
import queue
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
from PIL import Image, ImageGrab
from scipy.ndimage import uniform_filter

from assist.conversation.meaning.speller import SENTENCE_PLACES, WORD_PLACES, Speller
from assist.conversation.scanner import scene_of
from assist.profile.boards import open_boards
from assist.settings import Settings
from stimulus.language import Language
from stimulus.scene import Flash, Scene, Shown
from stimulus.schedules import LARGEST_SET
from stimulus.screens.window import Window
from testbed.bedside import display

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

    def shot(self, scene: Scene, lit: tuple[int, ...] = ()) -> Image.Image:
        """A photograph of this scene, while the items with the indices `lit` are cued."""
        self._window.send(scene)
        self._window.send(Flash(1, lit, 0, HOLD_S))
        while not isinstance(self._news.get(timeout=HOLD_S), Shown):
            pass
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
    levels = np.asarray(image.convert("RGB")) / 255
    curved = ((levels + 0.055) / 1.055) ** 2.4
    return np.where(levels <= 0.04045, levels / 12.92, curved) @ (0.2126, 0.7152, 0.0722)


def contrast(one: str, other: str) -> float:
    """WCAG's ratio between two colours, from 1 to 21."""
    darker, lighter = sorted(luminance(Image.new("RGB", (1, 1), colour)).item() for colour in (one, other))
    return (lighter + 0.05) / (darker + 0.05)


def flashing_share(shots: list[Image.Image]) -> float:
    """The largest share of any field of view that changes enough to count, from one shot to the next."""
    shares = []
    for before, after in pairwise(map(luminance, shots)):
        changed = np.abs(after - before) >= MIN_CHANGE
        shares.append(float(uniform_filter(changed.astype(float), FIELD_PIXELS, mode="constant").max()))
    return max(shares)


def scenes() -> dict[str, tuple[Scene, list[tuple[int, ...]]]]:
    """Each kind of screen, with a run of cues for it. A cue is the indices of the items that it lights.

    For spelling the cues are the worst that can come: the largest sets, side by side.
    """
    needs = open_boards("needs", Language()).home
    keys, _ = Speller(Language(), {}, ["thank you so much"]).board("th")
    wide_rows = ((0, WORD_PLACES), (keys.layout.rows - 1, SENTENCE_PLACES))
    # Each block is the keys in two neighbouring columns of the four rows below the predicted words.
    blocks = []
    for pair in range(3):
        block = [
            i for i, (row, column) in enumerate(keys.layout.cells) if 0 < row < 5 and column // 2 == pair
        ]
        blocks.append(tuple(block[:LARGEST_SET]))
    singles = [(i,) for i in (0, 1, 4, 5, 8)]
    return {
        "steady board": (scene_of(needs, Settings()), singles),
        "matrix": (scene_of(needs, Settings(paradigm="matrix")), [*needs.layout.groups("matrix").values()]),
        "spelling": (replace(scene_of(keys, Settings()), wide_rows=wide_rows, heading=keys.title), blocks),
        "large pictures": (scene_of(needs, Settings(paradigm="single")), singles),
    }
