"""Renders text as an image, with its emoji, in any script that a font on this computer has.

Pillow shapes and orders letters on few systems, so HarfBuzz sets them and resvg fills their outlines.
Qt would need a colour emoji font, breaks Japanese within words, and is not safe off the main thread.
"""

import io
import math
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import regex
import resvg_py
import uharfbuzz as hb
from fontTools.pens.svgPathPen import SVGPathPen
from PIL import Image, ImageColor

from stimulus.screens.images.drawings import NAMESPACE, draw_svg
from stimulus.screens.lettering.directions import left_to_right, levels_of
from stimulus.screens.lettering.fonts import own_font
from stimulus.screens.lettering.line_breaks import balanced, line_starts
from stimulus.screens.lettering.shaping import Glyph, Shaped, clusters_of, fonts_for, shape

__all__ = ["fonts_for"]

LONGEST = 400  # Of a longer text, only these first clusters are drawn.
LINE_HEIGHT = 1.25  # times the font's size
TALL_LINE_HEIGHT = 1.4  # the same for scripts in other fonts, whose marks reach further
BASELINE = 0.35  # times the font's size, below the middle of its line
USED_WIDTH = 0.94  # of the image's width; the rest is margin
USED_HEIGHT = 0.92  # the same of its height, for several lines; a single line has its own room above
MAX_LINES = 10
MIN_GAIN = 1.05  # A further line must let the letters be this many times as large.
UNDRAWN = regex.compile(r"[\p{Cc}\p{Cs}]")  # Controls and halves of a character would show as boxes.


class Row(NamedTuple):
    """A line's clusters from left to right, its left end, and its middle's distance from the top."""

    clusters: list[Shaped]
    x: float
    middle: float


def clear_image(width: int, height: int, ink: str) -> Image.Image:
    """A transparent ground of the ink's colour leaves no fringe round the letters."""
    return Image.new("RGBA", (width, height), (*ImageColor.getrgb(ink), 0))


def shortened(text: str, most: int) -> str:
    """At most so many clusters of the text, and then an ellipsis if it goes on."""
    clusters = clusters_of(text[: 10 * most])  # Even an emoji of a family has under ten characters.
    return text[: 10 * most] if len(clusters) <= most else "".join(clusters[:most]).rstrip() + "…"


def line_height_of(shaped: list[Shaped]) -> float:
    """Times the font's size."""
    is_plain = all(glyph.font is own_font() for each in shaped for glyph in each.glyphs)
    return LINE_HEIGHT if is_plain else TALL_LINE_HEIGHT


def text_image(text: str, width: int, height: int, tallest: float, ink: str = "white") -> Image.Image:
    """Centred text, as large as fits, broken between words if that lets it be larger.

    The image is RGBA. Its sides, and the `tallest` size that the font may have, are in pixels.
    """
    text = shortened(UNDRAWN.sub("", " ".join(text.split())), LONGEST)
    clusters = clusters_of(unicodedata.normalize("NFC", text))
    if not clusters:
        return clear_image(width, height, ink)
    levels = levels_of(clusters)
    shaped = shape(clusters, levels)
    line_height = line_height_of(shaped)
    widths = [each.width for each in shaped]
    starts = line_starts(clusters)

    best: list[range] = []
    size = 0.0
    for count in range(1, min(MAX_LINES, len(starts) + 1) + 1):
        lines = balanced(clusters, widths, starts, count)
        widest = max(1.0, *(sum(widths[i] for i in line) for line in lines))
        row_height = height if len(lines) == 1 else USED_HEIGHT * height / len(lines)
        fitting = min(tallest, USED_WIDTH * width / widest, row_height / line_height)
        if fitting > MIN_GAIN * size:
            best = lines
            size = fitting
    if size < 1:
        return clear_image(width, height, ink)
    rows = [
        Row(
            [shaped[i] for i in left_to_right(line, levels)],
            (width - size * sum(widths[i] for i in line)) / 2,
            height / 2 + (number - (len(best) - 1) / 2) * line_height * size,
        )
        for number, line in enumerate(best)
    ]
    return draw_rows(rows, width, height, size, ink)


def draw_rows(rows: list[Row], width: int, height: int, size: float, ink: str) -> Image.Image:
    """An RGBA image of these sides, with the rows in a font of this `size`. All are in pixels."""
    image = clear_image(width, height, ink)
    # Only the band that holds the text is rendered, with room for marks that stand out of their line.
    top = max(0, math.floor(rows[0].middle - TALL_LINE_HEIGHT * size))
    band = min(height, math.ceil(rows[-1].middle + TALL_LINE_HEIGHT * size)) - top
    paths = []
    emoji = []
    for clusters, x, middle in rows:
        baseline = round(middle + BASELINE * size) - top  # On a whole pixel the letters' feet are sharp.
        for each in clusters:
            paths += [_path(glyph, x, baseline, size) for glyph in each.glyphs]
            if each.emoji:
                art = _emoji_image(each.emoji, int(size))
                corner = (round(x + (each.width * size - art.width) / 2), round(middle - art.height / 2))
                emoji.append((art, corner))
            x += each.width * size
    svg = f'<svg xmlns="{NAMESPACE}" width="{width}" height="{band}">{"".join(paths)}</svg>'
    letters = Image.open(io.BytesIO(resvg_py.svg_to_bytes(svg, skip_system_fonts=True)))
    coverage = Image.new("L", image.size)
    coverage.paste(letters.getchannel("A"), (0, top))
    image.putalpha(coverage)
    for art, corner in emoji:
        image.paste(art, corner)
    return image


def _path(glyph: Glyph, x: float, baseline: float, size: float) -> str:
    scale = size / glyph.font.face.upem
    placing = f"matrix({scale} 0 0 {-scale} {x + glyph.x * size} {baseline - glyph.y * size})"
    return f'<path transform="{placing}" d="{_outline(glyph.font, glyph.number)}"/>'


@lru_cache(maxsize=4096)
def _outline(font: hb.Font, number: int) -> str:
    pen = SVGPathPen(None)
    font.draw_glyph_with_pen(number, pen)
    return pen.getCommands()


_emoji_image = lru_cache(maxsize=256)(draw_svg)
