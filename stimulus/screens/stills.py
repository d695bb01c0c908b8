"""Draws a scene as an image, with no window and no display."""

from PIL import Image, ImageColor, ImageDraw

from stimulus.scene import Scene, Status
from stimulus.screens.places import Box, on_pixels
from stimulus.screens.scene_painter import Drawing, ScenePainter, image_of


def still(
    scene: Scene,
    width: int,
    height: int,
    lit: tuple[int, ...] = (),
    status: Status | None = None,
    heard: bool = False,
) -> Image.Image:
    """What a window of this size in pixels shows while the tiles `lit` are cued, as RGB."""
    painter = _StillPainter(width, height)
    painter.scene = scene
    painter.status = status or Status()
    painter.paint(lit, heard)
    return painter.image


class _StillPainter(ScenePainter):
    """Paints one frame on its `image`."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        self.image = Image.new("RGB", (width, height))
        self._draw = ImageDraw.Draw(self.image, "RGBA")

    def _corner(self, x: float, y: float) -> tuple[int, int]:
        """The window counts from its centre with y upwards, and an image from its top left corner."""
        return round(self.image.width / 2 + x), round(self.image.height / 2 - y)

    def _draw_image(self, what: Drawing, box: Box, opacity: float = 1.0) -> None:
        x, y, width, height = on_pixels(box)
        image = image_of(what, int(width), int(height), self.status.look)
        mask = image.getchannel("A").point(lambda alpha: round(alpha * opacity))
        self.image.paste(image, self._corner(x - image.width / 2, y + image.height / 2), mask)

    def _draw_rect(self, colour: str, box: Box, opacity: float = 1.0) -> None:
        x, y, width, height = on_pixels(box)
        left, top = self._corner(x - width / 2, y + height / 2)
        ink = (*ImageColor.getrgb(colour), round(255 * opacity))
        self._draw.rectangle((left, top, left + width - 1, top + height - 1), ink)
