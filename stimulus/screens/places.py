"""Where the heading, the text and the tiles stand on the screen."""

from typing import NamedTuple

from stimulus.layout import Layout
from stimulus.scene import Scene
from stimulus.screens.images.text_images import LINE_HEIGHT, USED_HEIGHT, USED_WIDTH
from stimulus.screens.lettering.wrapping import lines_of
from stimulus.screens.looks import Sizes

WINDOW_SIZE = (1280, 800)  # in pixels, unless it fills the screen
BOARD_WIDTH = 0.96  # of the screen's width
GUTTER = 0.012  # between tiles, of the screen's height
PAGE_TILES = 0.24  # the height of a row of tiles beneath a letter, of the screen's
TALLEST = 1.3  # A tile is at most this many times as tall as it is wide.
TITLE_ROOM = 0.1  # the most that a heading above a text takes, of the screen's height
DRAFT_LINES = 3
# A key with words is as wide as its picture and its letters, counted between these two limits. So Speak, Send
# and Done are all as wide, and no key moves when one takes another's place.
PICTURE_LETTERS = 3
SHORT_KEY = 8
LONG_KEY = 14
PENDING = "_"  # This ends a heading that holds the words gathered on a family's own boards.

Box = tuple[float, float, float, float]  # centre x, centre y upwards, width and height, in pixels


class Bands(NamedTuple):
    """The parts of the screen, from the top down. One that a scene lacks has no height."""

    heading: Box
    text: Box
    board: Box
    notice: Box


def _heading_height(scene: Scene, sizes: Sizes, aspect: float) -> float:
    """As a share of the screen's height. Pending words get a fixed one, or the board would move."""
    size = sizes.heading
    if (scene.has_text or scene.focus) and not scene.heading:
        return 0.0
    room_ems = USED_WIDTH * BOARD_WIDTH * aspect / size
    count = 1 if scene.heading.endswith(PENDING) else len(lines_of(scene.heading, room_ems))
    if scene.has_text:
        return min(count * LINE_HEIGHT * size / USED_HEIGHT, TITLE_ROOM)
    return min((count * LINE_HEIGHT + 0.3) * size / USED_HEIGHT, sizes.heading_room)


def bands(scene: Scene, sizes: Sizes, width: float, height: float) -> Bands:
    """On a screen of this size in pixels. None depends on the text, so no key moves as a draft grows."""
    heading = _heading_height(scene, sizes, width / height)
    notice = 1.4 * sizes.notice
    free = 1 - heading - notice - 2 * GUTTER
    if scene.cursor is not None:
        lines = sizes.lines_above_keys if scene.wide_rows else DRAFT_LINES
        text = (lines * LINE_HEIGHT + 0.3) * sizes.draft + GUTTER
    elif scene.text:
        text = free - PAGE_TILES * min(scene.layout.rows if scene.layout else 0, 2)
    else:
        text = 0.0
    found: list[Box] = []
    top = 0.5 - GUTTER
    for tall in (heading, text, free - text):
        found.append((0, (top - tall / 2) * height, BOARD_WIDTH * width, tall * height))
        top -= tall
    return Bands._make([*found, (0, (notice - 1) / 2 * height, width, notice * height)])


def spread_rows(scene: Scene) -> dict[int, list[int]]:
    """The relative width of each place in those rows of a keyboard that hold offers, or keys with words."""
    if not (scene.wide_rows and scene.layout):
        return {}
    rows: dict[int, dict[int, int]] = {}
    for tile, (row, column) in zip(scene.tiles, scene.layout.cells, strict=True):
        rows.setdefault(row, {})[column] = len(tile.caption)
    with_words = {
        row: [
            PICTURE_LETTERS + min(max(lengths.get(i, 0), SHORT_KEY), LONG_KEY)
            for i in range(max(lengths) + 1)
        ]
        for row, lengths in rows.items()
        if 1 not in lengths.values()
    }
    return with_words | {row: [1] * places for row, places in scene.wide_rows}


def boxes(layout: Layout, spread: dict[int, list[int]], room: Box, gutter: float, widest: float) -> list[Box]:
    """Each item's box within `room`. The places of a `spread` row share the whole width."""
    _, middle, width, height = room
    row_height = min(height / layout.rows, TALLEST * width / layout.columns)
    if not spread:
        width = min(width, widest * row_height * layout.columns)
    found: list[Box] = []
    for row, column in layout.cells:
        places = spread.get(row, [1] * layout.columns)
        unit = width / sum(places)
        x = unit * (sum(places[:column]) + places[column] / 2) - width / 2
        y = middle - (row - (layout.rows - 1) / 2) * row_height
        found.append((round(x), round(y), unit * places[column] - gutter, row_height - gutter))
    return found


def part_of(box: Box, shares: Box) -> Box:
    """The part of a box whose centre and sides are these shares of it, counted from its own centre."""
    x, y, width, height = box
    return x + shares[0] * width, y + shares[1] * height, shares[2] * width, shares[3] * height


def grown(box: Box, pixels: float) -> Box:
    """The box with so much more on each side."""
    x, y, width, height = box
    return x, y, width + 2 * pixels, height + 2 * pixels


def on_pixels(box: Box) -> Box:
    """The box with its edges between whole pixels. An image that stood anywhere else would be blurred."""
    x, y = box[:2]
    width = max(1, int(box[2]))
    height = max(1, int(box[3]))
    return round(x - width / 2) + width / 2, round(y - height / 2) + height / 2, width, height
