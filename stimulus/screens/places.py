"""Where a board's tiles stand on the screen, and its colours."""

from stimulus.layout import Layout

WINDOW_SIZE = (1280, 800)  # in pixels, unless it fills the screen

# Muted colours on near black. A cue changes a tile's luminance by under 0.1, the least that WCAG 2.3.1 counts
# as a flash; only its thin frame changes by more.
GROUND = "#101317"
PANEL = "#1b2027"  # a tile
OFFER = "#222b35"  # a tile with a suggested word or sentence
LIT = "#31506b"  # a tile that a cue marks
FRAME = "#a9cdee"  # the frame round such a tile
GAIN = "#6fbf9b"  # the signs of progress: bars, dots, and the frame of a selection
NOTICE = "#5c4710"  # the strip behind a notice
CHOSEN = "#17503a"  # the card of a selection
ASKED = "#e3b85c"  # the corners of the picture that a calibration asks for
HEARD = "#2c8a62"  # the disc by which a calibration shows that a blink was heard
# The resting screen is black. Its two signs are amber, which disturbs sleep less than blue does.
LISTENING = "#3a2a12"  # the dot that shows that it is listening
MARK = "#96692a"  # the mark that a wake gesture brings up

# Shares of the screen. The board leaves room for the heading above it and for a notice below.
BOARD_TOP = 0.405
BOARD_HEIGHT = 0.84
BOARD_WIDTH = 0.96
GUTTER = 0.012  # between tiles, of the screen's height
WIDEST = 2.2  # A tile is at most this many times as wide as it is tall.

Box = tuple[float, float, float, float]  # centre x, centre y upwards, width and height, in pixels


def boxes(layout: Layout, wide_rows: tuple[tuple[int, int], ...], width: float, height: float) -> list[Box]:
    """Each item's box on a screen of this size in pixels. A wide row's places share the board's width."""
    row_height = BOARD_HEIGHT * height / layout.rows
    board_width = min(BOARD_WIDTH * width, WIDEST * row_height * layout.columns)
    gutter = GUTTER * height
    found: list[Box] = []
    for row, column in layout.cells:
        places = dict(wide_rows).get(row, layout.columns)
        x = (column - (places - 1) / 2) * board_width / places
        y = BOARD_TOP * height - (row + 0.5) * row_height
        found.append((round(x), round(y), board_width / places - gutter, row_height - gutter))
    return found


def on_pixels(box: Box) -> Box:
    """The box with its edges between whole pixels. An image that stood anywhere else would be blurred."""
    x, y = box[:2]
    width = int(box[2])
    height = int(box[3])
    return round(x - width / 2) + width / 2, round(y - height / 2) + height / 2, width, height
