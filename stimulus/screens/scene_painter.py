"""What is drawn where for each scene, whether in the window or in a picture of it."""

from abc import ABC, abstractmethod
from itertools import product

from PIL import Image

from stimulus.layout import Layout
from stimulus.scene import Scene, Status, Tile
from stimulus.screens.images.pictures import tile_image
from stimulus.screens.images.text_images import text_image
from stimulus.screens.lettering.shaping import clusters_of
from stimulus.screens.places import (
    ASKED,
    CHOSEN,
    FRAME,
    GAIN,
    HEARD,
    LISTENING,
    LIT,
    MARK,
    NOTICE,
    OFFER,
    PANEL,
    Box,
    boxes,
)

# Shares of the screen: centre x, centre y, width and height.
WHOLE_SCREEN = (0, 0, 1, 1)
HEADING = (0, 0.452, 0.88, 0.085)
STRIP = (0, -0.47, 1, 0.06)  # for a notice
FOCUS = (0, -0.04, 0.94, 0.84)  # for a scene's one tile
LARGE_PICTURE = (0, 0.05, 0.9, 0.66)  # for a cue, when items are shown one by one
CARD = (0, 0.02, 0.9, 0.88)  # for a selection, with the next three on it
CARD_PICTURE = (0, 0.12, 0.8, 0.58)
CARD_WORDS = (0, -0.29, 0.84, 0.2)
TICK = (-0.38, 0.35, 0.12, 0.17)

# Under a large picture, all the items stand in a row of thumbnails.
THUMBNAILS_WIDTH = 0.96  # of the screen's width
THUMBNAILS_Y = -0.365  # of the screen's height, as are the next two
THUMBNAIL_HEIGHT = 0.12
WIDEST_THUMBNAIL_STEP = 0.16
THUMBNAIL_FILL = 0.94  # of the step from one to the next
THUMBNAIL_OPACITY = 0.5

# A dot on each side of the heading acknowledges a blink.
DOT_X = 0.47  # of the screen's width
DOT_RADIUS = 0.012  # of the screen's height, as are the next two
FRAME_SHARE = 0.005  # the thickness of a cue's frame
GAIN_SHARE = 0.008  # the thickness of the bar that shows how near an item is to being selected

# In a calibration. Both are shares of the screen's height.
ECHO_RADIUS = 0.07
ASKED_SHARE = 0.012  # the thickness of the corners that mark the asked picture

# The tallest that letters may be, as shares of their box's height.
TEXT_SHARE = 0.6
WORD_SHARE = 0.44
SENTENCE_SHARE = 0.32

# On the resting screen. The radii are shares of its height.
LISTENING_RADIUS = 0.006
MARK_RADIUS = 0.03  # At a bedside that is about one degree across, which is seen without looking for it.
RESTING_OPACITY = 0.45  # A notice is dimmed, so as not to light the room.

CURSOR = "_"  # The speller puts this after the message.
LONGEST_HEADING = 70  # Of a message being spelt only these last characters show, so that it stays large.


def image_of(what: Tile | str, width: int, height: int, share: float) -> Image.Image:
    """A tile or a text as RGBA, of this size in pixels. A text's letters take at most `share` of it."""
    if isinstance(what, Tile):
        return tile_image(what, width, height)
    return text_image(what, width, height, int(share * height))


class ScenePainter(ABC):
    """Draws its `scene`, `status` and `gains` (see `Feedback`), which the owner sets."""

    def __init__(self, width: float, height: float) -> None:
        self._width = width
        self._height = height
        self.scene = Scene()
        self.status = Status()
        self.gains: tuple[float, ...] = ()

    def _box(self, shares: Box) -> Box:
        x, y, width, height = shares
        return x * self._width, y * self._height, width * self._width, height * self._height

    @abstractmethod
    def _draw_image(
        self, what: Tile | str, box: Box, opacity: float = 1.0, share: float = TEXT_SHARE
    ) -> None:
        """Draw a tile or a text in a box. Letters take at most `share` of its height."""

    @abstractmethod
    def _draw_rect(self, colour: str, box: Box, opacity: float = 1.0, grown: float = 0.0) -> None:
        """Draw a rectangle that reaches `grown` pixels beyond the box on each side."""

    @abstractmethod
    def _draw_disc(self, colour: str, radius: float, x: float = 0.0, y: float = 0.0) -> None:
        """`x` is a share of the screen's width, and `radius` and `y` of its height."""

    def paint(self, lit: tuple[int, ...], heard: bool) -> None:
        """Draw a frame, ready to be flipped. A cue marks the tiles `lit`; `heard` acknowledges a blink."""
        scene = self.scene
        if scene.resting:
            self._resting_screen(marked=bool(lit))
            return
        if scene.focus and scene.chosen:
            self._selection_card(scene.focus)
        elif scene.focus:
            self._draw_image(scene.focus, self._box(FOCUS))
        elif scene.tiles and scene.one_by_one:
            self._singles(lit)
        elif scene.tiles:
            self._board(lit)
        heading = scene.heading
        clusters = clusters_of(heading)
        if heading.endswith(CURSOR) and len(clusters) > LONGEST_HEADING:
            heading = "…" + "".join(clusters[-LONGEST_HEADING:])
        if heading and not scene.chosen:
            self._draw_image(heading, self._box(HEADING))
        if heard and scene.echo:
            self._blink_ticks()
        elif heard and scene.tiles:
            for side in (-1, 1):
                self._draw_disc(GAIN, DOT_RADIUS, side * DOT_X, HEADING[1])
        self._notice()
        if self.status.brightness < 1:
            self._draw_rect("black", self._box(WHOLE_SCREEN), 1 - self.status.brightness)

    def _blink_ticks(self) -> None:
        """A tick in a green disc, in both top corners, where it hides nothing."""
        for side in (-1, 1):
            x = side * (0.5 - 1.2 * ECHO_RADIUS * self._height / self._width)
            y = 0.5 - 1.2 * ECHO_RADIUS
            self._draw_disc(HEARD, ECHO_RADIUS, x, y)
            size = 1.3 * ECHO_RADIUS * self._height
            self._draw_image("✔", (x * self._width, y * self._height, size, size), share=1.0)

    def _notice(self, opacity: float = 1.0) -> None:
        if self.status.notice:
            self._draw_rect(NOTICE, self._box(STRIP), opacity)
            self._draw_image(self.status.notice, self._box(STRIP), opacity)

    def _resting_screen(self, marked: bool) -> None:
        """The patient's brightness does not apply, since a dimmer mark might not be seen at all."""
        self._draw_rect("black", self._box(WHOLE_SCREEN))
        if marked:
            self._draw_disc(MARK, MARK_RADIUS)
        else:
            self._draw_disc(LISTENING, LISTENING_RADIUS)
        self._notice(RESTING_OPACITY)

    def _selection_card(self, tile: Tile) -> None:
        """A green card with a tick, which no cue looks like."""
        self._draw_rect(GAIN, self._box(CARD), grown=2 * FRAME_SHARE * self._height)
        self._draw_rect(CHOSEN, self._box(CARD))
        self._draw_image("✔", self._box(TICK), share=1.0)
        self._draw_image(tile, self._box(CARD_PICTURE))
        if self.scene.heading:
            self._draw_image(self.scene.heading, self._box(CARD_WORDS), share=SENTENCE_SHARE)

    def _singles(self, lit: tuple[int, ...]) -> None:
        tiles = self.scene.tiles
        for i in lit:
            self._draw_image(tiles[i], self._box(LARGE_PICTURE))
        step = min(THUMBNAILS_WIDTH * self._width / len(tiles), WIDEST_THUMBNAIL_STEP * self._height)
        for i, tile in enumerate(tiles):
            x = (i - (len(tiles) - 1) / 2) * step
            box = (x, THUMBNAILS_Y * self._height, THUMBNAIL_FILL * step, THUMBNAIL_HEIGHT * self._height)
            self._draw_image(tile, box, THUMBNAIL_OPACITY)
            self._mark_if_asked(i, box)
            self._progress_bar(i, box)

    def _board(self, lit: tuple[int, ...]) -> None:
        """The pictures never change. A cue is a frame, and a slightly lighter ground."""
        scene = self.scene
        layout = scene.layout
        assert layout
        if scene.only:
            layout = Layout.filled(tuple(layout.items[i] for i in scene.only), len(scene.only))
        wide = dict(scene.wide_rows)
        tile_boxes = boxes(layout, scene.wide_rows, self._width, self._height)
        indices = scene.only or range(len(scene.tiles))
        for i, (row, _), box in zip(indices, layout.cells, tile_boxes, strict=True):
            tile = scene.tiles[i]
            if i in lit:
                self._draw_rect(FRAME, box, grown=FRAME_SHARE * self._height)
                self._draw_rect(LIT, box)
            else:
                self._draw_rect(OFFER if row in wide else PANEL, box)
            if row in wide:
                self._draw_image(tile.caption, box, share=SENTENCE_SHARE if row else WORD_SHARE)
            else:
                self._draw_image(tile, box)
            self._progress_bar(i, box)
            self._mark_if_asked(i, box)

    def _mark_if_asked(self, index: int, box: Box) -> None:
        """Four steady corners, which differ from a cue's frame in shape as well as in colour."""
        if index != self.scene.asked:
            return
        x, y, width, height = box
        long = 0.2 * min(width, height)
        thick = min(ASKED_SHARE * self._height, long / 4)
        for across, up, (wide, tall) in product((-1, 1), (-1, 1), ((long, thick), (thick, long))):
            self._draw_rect(
                ASKED, (x + across * (width - wide) / 2, y + up * (height - tall) / 2, wide, tall)
            )

    def _progress_bar(self, index: int, box: Box) -> None:
        """A bar along the foot of a tile, which grows as its item nears selection."""
        if index < len(self.gains) and self.gains[index] > 0:
            x, y, width, height = box
            tall = GAIN_SHARE * self._height
            self._draw_rect(GAIN, (x, y - (height - tall) / 2, width * self.gains[index], tall))
