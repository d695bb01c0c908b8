"""Draws a scene as an image, with no window and no display."""

from PIL import Image, ImageColor, ImageDraw

from stimulus.scene import Scene, Tile
from stimulus.screens.places import GROUND, Box, on_pixels
from stimulus.screens.scene_painter import TEXT_SHARE, ScenePainter, image_of


def still(scene: Scene, width: int, height: int, lit: tuple[int, ...] = ()) -> Image.Image:
    """What a window of this size in pixels shows while the tiles `lit` are cued, as RGB."""
    painter = _StillPainter(width, height)
    painter.scene = scene
    painter.paint(lit, heard=False)
    return painter.image


class _StillPainter(ScenePainter):
    """Paints one frame on its `image`."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        self.image = Image.new("RGB", (width, height), GROUND)
        self._draw = ImageDraw.Draw(self.image, "RGBA")

    def _corner(self, x: float, y: float) -> tuple[int, int]:
        """The window counts from its centre with y upwards, and an image from its top left corner."""
        return round(self._width / 2 + x), round(self._height / 2 - y)

    def _draw_image(
        self, what: Tile | str, box: Box, opacity: float = 1.0, share: float = TEXT_SHARE
    ) -> None:
        x, y, width, height = on_pixels(box)
        image = image_of(what, int(width), int(height), share)
        mask = image.getchannel("A").point(lambda alpha: round(alpha * opacity))
        self.image.paste(image, self._corner(x - image.width / 2, y + image.height / 2), mask)

    def _draw_rect(self, colour: str, box: Box, opacity: float = 1.0, grown: float = 0.0) -> None:
        x, y, width, height = box
        left, top = self._corner(x - width / 2 - grown, y + height / 2 + grown)
        right, bottom = self._corner(x + width / 2 + grown, y - height / 2 - grown)
        if right > left and bottom > top:
            ink = (*ImageColor.getrgb(colour), round(255 * opacity))
            self._draw.rectangle((left, top, right - 1, bottom - 1), ink)

    def _draw_disc(self, colour: str, radius: float, x: float = 0.0, y: float = 0.0) -> None:
        self._draw.circle(self._corner(x * self._width, y * self._height), radius * self._height, colour)
