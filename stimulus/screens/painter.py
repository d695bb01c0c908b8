"""Draws a scene in a PsychoPy window."""

from functools import cache, lru_cache
from typing import Any

from psychopy import visual

from stimulus.scene import Look
from stimulus.screens.images.paragraphs import Paragraph
from stimulus.screens.places import Box, on_pixels, part_of
from stimulus.screens.scene_painter import LARGE_PICTURE, Drawing, ScenePainter, image_of

CACHED_IMAGES = 300  # That holds the largest board, with its headings and notices.


class Painter(ScenePainter):
    """Keeps each image that it has drawn as a texture, so that a frame is quick."""

    def __init__(self, window: Any) -> None:
        super().__init__(float(window.clientSize[0]), float(window.clientSize[1]))
        self._window = window
        self._rect = cache(self._new_rect)  # One for each colour, since PsychoPy is slow to change that.
        self._image = lru_cache(maxsize=CACHED_IMAGES)(self._new_image)
        self._paragraph = lru_cache(maxsize=1)(self._new_image)  # It is large, and is new at each letter.

    def prepare(self) -> None:
        """Render ahead what a cue will need, so that none comes late."""
        if not self.scene.one_by_one:
            return
        _, _, width, height = part_of(self._bands.board, LARGE_PICTURE)
        for tile in self.scene.tiles:
            self._image(tile, int(width), int(height), self.status.look)

    def _new_rect(self, colour: str) -> Any:
        return visual.Rect(self._window, lineWidth=0, fillColor=colour, opacity=1.0, autoLog=False)

    def _new_image(self, what: Drawing, width: int, height: int, look: Look) -> Any:
        image = image_of(what, width, height, look)
        return visual.ImageStim(self._window, image, size=(width, height), interpolate=True, autoLog=False)

    def _draw_image(self, what: Drawing, box: Box, opacity: float = 1.0) -> None:
        x, y, width, height = on_pixels(box)
        cached = self._paragraph if isinstance(what, Paragraph) else self._image
        image = cached(what, int(width), int(height), self.status.look)
        if tuple(image.pos) != (x, y):
            image.pos = (x, y)
        if image.opacity != opacity:
            image.opacity = opacity
        image.draw()

    def _draw_rect(self, colour: str, box: Box, opacity: float = 1.0) -> None:
        x, y, width, height = on_pixels(box)
        rect = self._rect(colour)
        rect.pos = (x, y)
        rect.size = (width, height)
        if rect.opacity != opacity:
            rect.opacity = opacity
        rect.draw()
