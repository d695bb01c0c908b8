"""Renders running text: the lines of a draft round its cursor, or a whole page of a letter."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from PIL import Image, ImageDraw

from stimulus.screens.images.text_images import LINE_HEIGHT, UNDRAWN, Row, draw_rows, line_height_of
from stimulus.screens.lettering.directions import base_level, left_to_right, levels_of
from stimulus.screens.lettering.shaping import Shaped, clusters_of, shape
from stimulus.screens.lettering.wrapping import lines_of, widest_piece
from stimulus.screens.looks import Palette

MARGIN = 0.4  # in ems, on each side
CURSOR_WIDTH = 0.14  # in ems
SHRINK = 0.95  # A page that does not fit is tried again at this share of the size.
SMALLEST_PIXELS = 6


class Paragraph(NamedTuple):
    """A draft with its cursor, an index into the text, or a page with none."""

    text: str
    cursor: int | None
    size: float  # of the font, in pixels


def paragraph_image(paragraph: Paragraph, width: int, height: int, palette: Palette) -> Image.Image:
    """An RGBA image of this size in pixels.

    A draft keeps its font's size and scrolls. A page is shown whole, and smaller if it must be.
    """
    text, cursor, size = paragraph
    # Each character keeps its index, which the cursor counts by.
    text = "\n".join(UNDRAWN.sub(" ", line) for line in text.split("\n"))
    if cursor is None:
        text = text.rstrip()
        line_height = line_height_of(_shaped(text, 0)[1])
        size = _whole_page_size(text, width, height, size, line_height)
    else:
        line_height = LINE_HEIGHT
    lines = lines_of(text, width / size - 2 * MARGIN)
    step = line_height * size
    cursor_line = None
    if cursor is not None:
        cursor_line = lines[bisect_right(lines, cursor, key=lambda line: line.start) - 1]
        lines = _around(lines, lines.index(cursor_line), max(1, int(height / step)))

    rows = []
    bar = None
    for number, line in enumerate(lines):
        base = base_level(text[text.rfind("\n", 0, line.start) + 1 :])
        clusters, shaped, levels = _shaped(text[line.start : line.stop].rstrip("\n"), base)
        order = left_to_right(range(len(clusters)), levels)
        edges = [0.0, *accumulate(size * shaped[i].width for i in order)]
        x = width - MARGIN * size - edges[-1] if base else MARGIN * size
        middle = 0.15 * size + (number + 0.5) * step
        rows.append(Row([shaped[i] for i in order], x, middle))
        if cursor is not None and line is cursor_line:
            # It stands where the cluster before it ends, which is at the left in right-to-left text.
            before = bisect_right(list(accumulate(map(len, clusters))), cursor - line.start) - 1
            x += edges[order.index(before) + 1 - levels[before] % 2] if before >= 0 else edges[-base]
            bar = (x, middle - 0.6 * size, x + CURSOR_WIDTH * size, middle + 0.6 * size)
    image = draw_rows(rows, width, height, size, palette.ink)
    if bar:
        ImageDraw.Draw(image).rectangle(bar, palette.accent)
    return image


def _shaped(text: str, base: int) -> tuple[list[str], list[Shaped], list[int]]:
    clusters = clusters_of(text.replace("\n", " "))
    levels = levels_of(clusters, base)
    return clusters, shape(clusters, levels), levels


def _whole_page_size(text: str, width: int, height: int, size: float, line_height: float) -> float:
    size = min(size, width / (widest_piece(text) + 2 * MARGIN))
    while size > SMALLEST_PIXELS:
        if (len(lines_of(text, width / size - 2 * MARGIN)) * line_height + 0.3) * size <= height:
            break
        size *= SHRINK
    return size


def _around(lines: list[range], index: int, count: int) -> list[range]:
    """So many lines, with the one at `index` as near their middle as the text's ends allow."""
    first = max(0, min(index - count // 2, len(lines) - count))
    return lines[first : first + count]
