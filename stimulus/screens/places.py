"""Where a board's tiles stand on the screen, and its colours."""

from stimulus.layout import Layout

# Muted colours on near black. A cue changes a tile's luminance by under 0.1, the least that WCAG 2.3.1 counts
# as a flash; only its thin frame changes by more.
GROUND, PANEL, OFFER, LIT, FRAME = "#101317", "#1b2027", "#222b35", "#31506b", "#a9cdee"
GAIN, NOTICE, CHOSEN = "#6fbf9b", "#5c4710", "#17503a"
BOARD_TOP, BOARD_HEIGHT, BOARD_WIDTH = 0.405, 0.84, 0.96  # as shares of the screen
WIDEST = 2.2  # a tile's width against its height
GUTTER = 0.012  # of the screen's height
Box = tuple[float, float, float, float]  # centre x, centre y upwards, width and height, in pixels


def boxes(layout: Layout, wide_rows: tuple[tuple[int, int], ...], width: float, height: float) -> list[Box]:
    """One for each item. The places of a wide row share the board's whole width."""
    tall, gutter = BOARD_HEIGHT * height / layout.rows, GUTTER * height
    whole, found = min(BOARD_WIDTH * width, WIDEST * tall * layout.columns), list[Box]()
    for row, column in layout.cells:
        places = dict(wide_rows).get(row, layout.columns)
        x, y = (column - (places - 1) / 2) * whole / places, BOARD_TOP * height - (row + 0.5) * tall
        found.append((round(x), round(y), whole / places - gutter, tall - gutter))
    return found
