"""What is drawn where for each scene, whether in the window or in a picture of it."""

from abc import ABC, abstractmethod
from itertools import product
from typing import NamedTuple

from PIL import Image, ImageDraw

from stimulus.layout import Layout
from stimulus.scene import Look, Scene, Status, Tile
from stimulus.screens.images.paragraphs import Paragraph, paragraph_image
from stimulus.screens.images.pictures import LOW_TILE, tile_image
from stimulus.screens.images.text_images import shortened, text_image
from stimulus.screens.lettering.shaping import clusters_of
from stimulus.screens.looks import LISTENING, PALETTES, RESTING_INK, Palette, Sizes, sizes_of
from stimulus.screens.places import (
    GUTTER,
    PENDING,
    Bands,
    Box,
    bands,
    boxes,
    grown,
    part_of,
    spread_rows,
)

# Shares of the board's band: centre x, centre y, width and height.
LARGE_PICTURE = (0, 0.085, 0.92, 0.79)  # for a cue, when items are shown one by one
THUMBNAILS = (0, -0.42, 1, 0.145)  # for all the items, in a row beneath it
TASK = (0, 0.2, 1, 0.6)  # for what a calibration asks, above the sign of each blink
TASK_ECHO = (0, -0.25, 0.5, 0.5)
# The same of the screen, for a selection.
CARD = (0, 0.045, 0.9, 0.85)
CARD_PICTURE = (0, 0.16, 0.66, 0.56)
CARD_WORDS = (0, -0.25, 0.88, 0.24)
CARD_MESSAGE = (0, -0.02, 0.88, 0.68)  # for words with no picture
TICK = (-0.39, 0.385, 0.1, 0.14)

THUMBNAIL_OPACITY = 0.6
# A cue's frame is this share of its tile's area over half its perimeter. So frames cover a like share of a
# board whatever its tiles' size, which keeps them within the limit on flashing.
FRAME_SHARE = 0.06
# Shares of the screen's height.
THINNEST_FRAME = 0.005
THICKEST_FRAME = 0.012
GAIN_SHARE = 0.008  # the thickness of the bar that shows how near an item is to being selected
ASKED_SHARE = 0.012  # the thickness of the corners that mark the picture that a calibration asks for
LISTENING_RADIUS = 0.006
# The sign of a heard blink, as shares of its tile's shorter side.
DOT_RADIUS = 0.075
ECHO_RADIUS = 0.13  # in a calibration


class Words(NamedTuple):
    """Centred text, in a font of at most `size` pixels."""

    text: str
    size: float
    ink: str


class WordKey(NamedTuple):
    """A key of the usual keyboard with words on it, such as Delete."""

    tile: Tile


class Dot(NamedTuple):
    """A disc. It is an image, since PsychoPy takes too long over the shapes of a whole keyboard's dots."""

    colour: str
    rim: str


Drawing = Tile | WordKey | Words | Paragraph | Dot


def image_of(what: Drawing, width: int, height: int, look: Look) -> Image.Image:
    """RGBA, of this size in pixels."""
    if isinstance(what, Tile):
        return tile_image(what, width, height, look)
    if isinstance(what, WordKey):
        return tile_image(what.tile, width, height, look, is_key=True)
    if isinstance(what, Words):
        return text_image(what.text, width, height, what.size, what.ink)
    if isinstance(what, Dot):
        image = Image.new("RGBA", (4 * width, 4 * height))  # Reducing it then smooths the edge.
        ImageDraw.Draw(image).ellipse((0, 0, 4 * width - 1, 4 * height - 1), *what, width=round(0.4 * width))
        return image.reduce(4)
    return paragraph_image(what, width, height, PALETTES[look.colours])


class ScenePainter(ABC):
    """Draws its `scene`, `status` and `gains` (see `Feedback`), which the owner sets."""

    def __init__(self, width: float, height: float) -> None:
        self._screen: Box = (0, 0, width, height)
        self._height = height
        self.scene = Scene()
        self.status = Status()
        self.gains: tuple[float, ...] = ()

    @property
    def _palette(self) -> Palette:
        return PALETTES[self.status.look.colours]

    @property
    def _sizes(self) -> Sizes:
        return sizes_of(self.status.look)

    @property
    def _bands(self) -> Bands:
        return bands(self.scene, self._sizes, *self._screen[2:])

    @abstractmethod
    def _draw_image(self, what: Drawing, box: Box, opacity: float = 1.0) -> None: ...

    @abstractmethod
    def _draw_rect(self, colour: str, box: Box, opacity: float = 1.0) -> None: ...

    def _draw_words(self, text: str, box: Box, size: float, ink: str = "") -> None:
        self._draw_image(Words(text, int(size), ink or self._palette.ink), box)

    def paint(self, lit: tuple[int, ...], heard: bool) -> None:
        """Draw a frame, ready to be flipped. A cue marks the tiles `lit`; `heard` acknowledges a blink."""
        scene = self.scene
        if scene.resting:
            self._resting_screen(marked=bool(lit))
            return
        self._draw_rect(self._palette.ground, self._screen)
        if scene.focus and scene.chosen:
            self._selection_card(scene.focus)
        else:
            self._heading()
            self._text()
            if scene.focus:
                self._focus(scene.focus, heard)
            elif scene.tiles and scene.one_by_one:
                self._singles(lit, heard)
            elif scene.tiles:
                self._board(lit, heard)
        self._status_line()
        if self.status.brightness < 1:
            self._draw_rect("black", self._screen, 1 - self.status.brightness)

    def _heading(self) -> None:
        heading = self.scene.heading
        sizes = self._sizes
        if heading.endswith(PENDING) and len(clusters := clusters_of(heading)) > sizes.pending:
            heading = "…" + "".join(clusters[-sizes.pending :])
        if heading:
            self._draw_words(heading, self._bands.heading, sizes.heading * self._height)

    def _text(self) -> None:
        scene = self.scene
        if scene.has_text:
            size = self._sizes.page if scene.cursor is None else self._sizes.draft
            box = grown(self._bands.text, -GUTTER / 2 * self._height)
            self._draw_rect(self._palette.panel, box)
            self._draw_image(Paragraph(scene.text, scene.cursor, int(size * self._height)), box)

    def _status_line(self) -> None:
        x, y, width, height = self._bands.notice
        if self.status.notice:
            self._draw_rect(self._palette.notice, self._bands.notice)
            self._notice(self._palette.ink)
        if self.status.is_private:
            padlock = (x + width / 2 - height / 2, y, height, height)
            self._draw_rect("black", padlock)  # It is yellow, and would be lost on a light ground.
            self._draw_words("🔒", padlock, height)

    def _notice(self, ink: str) -> None:
        x, y, width, height = self._bands.notice
        beside_padlock = (x, y, width - 2 * height, height)
        self._draw_words(self.status.notice, beside_padlock, self._sizes.notice * self._height, ink)

    def _resting_screen(self, marked: bool) -> None:
        """The patient's brightness does not apply, since a dimmer mark might not be seen at all."""
        self._draw_rect("black", self._screen)
        colour = self._palette.mark if marked else LISTENING
        across = 2 * (self._sizes.mark_radius if marked else LISTENING_RADIUS) * self._height
        self._draw_image(Dot(colour, colour), (0, 0, across, across))
        if self.status.notice:
            self._notice(RESTING_INK)

    def _selection_card(self, tile: Tile) -> None:
        """A green card with a tick, which no cue looks like."""
        card = part_of(self._screen, CARD)
        self._draw_rect(self._palette.gain, grown(card, 0.01 * self._height))
        self._draw_rect(self._palette.chosen, card)
        self._draw_words("✔", part_of(self._screen, TICK), self._height)
        sizes = self._sizes
        sentence = self.scene.heading
        if tile.emoji or tile.image or sentence not in ("", tile.caption):
            self._draw_image(tile, part_of(self._screen, CARD_PICTURE))
            sentence = shortened(sentence, sizes.message // 2)
            self._draw_words(sentence, part_of(self._screen, CARD_WORDS), 1.25 * sizes.heading * self._height)
        else:
            message = shortened(tile.caption, sizes.message)
            self._draw_words(message, part_of(self._screen, CARD_MESSAGE), 3.4 * sizes.heading * self._height)

    def _focus(self, tile: Tile, heard: bool) -> None:
        room = self._bands.board
        self._draw_image(tile, part_of(room, TASK) if self.scene.echo else room)
        if heard and self.scene.echo:
            x, y, _, height = part_of(room, TASK_ECHO)
            self._heard_sign(x, y, ECHO_RADIUS * height)

    def _singles(self, lit: tuple[int, ...], heard: bool) -> None:
        tiles = self.scene.tiles
        picture = part_of(self._bands.board, LARGE_PICTURE)
        for i in lit:
            self._cue(picture, self._palette.ground)
            self._draw_image(tiles[i], picture)
        if heard:
            self._heard_sign(*picture[:2], 0.04 * picture[3])
        _, y, width, height = part_of(self._bands.board, THUMBNAILS)
        step = min(width / len(tiles), 1.35 * height)
        for i, tile in enumerate(tiles):
            box = ((i - (len(tiles) - 1) / 2) * step, y, 0.94 * step, height)
            self._draw_image(tile, box, THUMBNAIL_OPACITY if self.status.look.colours == "usual" else 1.0)
            self._mark_if_asked(i, box)
            self._progress_bar(i, box)

    def _board(self, lit: tuple[int, ...], heard: bool) -> None:
        """The pictures never change. A cue is a frame, and a ground of another colour."""
        scene = self.scene
        layout = scene.layout
        assert layout
        if scene.only:
            layout = Layout.filled(tuple(layout.items[i] for i in scene.only), len(scene.only))
        offers = dict(scene.wide_rows)
        spread = spread_rows(scene)
        tile_boxes = boxes(layout, spread, self._bands.board, GUTTER * self._height, self._sizes.widest)
        indices = scene.only or range(len(scene.tiles))
        for i, (row, _), box in zip(indices, layout.cells, tile_boxes, strict=True):
            tile = scene.tiles[i]
            if i in lit:
                self._cue(box, self._palette.lit)
            else:
                self._draw_rect(self._palette.offer if row in offers else self._palette.panel, box)
            if row in offers:
                self._draw_words(tile.caption, box, self._sizes.offer * box[3])
            else:
                self._draw_image(WordKey(tile) if row in spread else tile, box)
            self._progress_bar(i, box)
            self._mark_if_asked(i, box)
            if heard:
                self._heard_on_tile(i, box)

    def _cue(self, box: Box, fill: str) -> None:
        """The frame fills half the gutter, and takes the rest of its thickness from the tile."""
        _, _, width, height = box
        outside = round(THINNEST_FRAME * self._height)
        thickness = min(FRAME_SHARE * width * height / (width + height), THICKEST_FRAME * self._height)
        self._draw_rect(self._palette.frame, grown(box, outside))
        self._draw_rect(fill, grown(box, min(0, outside - round(thickness))))

    def _heard_on_tile(self, index: int, box: Box) -> None:
        """Nothing tells where the patient looks, so each tile gets the same dot, which singles none out."""
        x, y, width, height = box
        is_asked = self.scene.echo and index == self.scene.asked
        radius = (ECHO_RADIUS if is_asked else DOT_RADIUS) * min(width, height, 0.4 * self._height)
        radius = max(radius, 0.008 * self._height)
        inset = 1.5 * radius
        # It stays near a large picture. Near letters it would look like an accent, so it takes the corner.
        tile = self.scene.tiles[index]
        is_by_picture = (tile.emoji or tile.image) and width < LOW_TILE * height and not self.scene.wide_rows
        across = min(width / 2, 0.6 * height) if is_by_picture else width / 2
        self._heard_sign(x + across - inset, y + height / 2 - inset, radius)

    def _heard_sign(self, x: float, y: float, radius: float) -> None:
        """Round and green, as no cue is. Its rim sets it off from any picture beneath."""
        self._draw_image(Dot(self._palette.gain, self._palette.panel), (x, y, 2.5 * radius, 2.5 * radius))

    def _mark_if_asked(self, index: int, box: Box) -> None:
        """Four steady corners, which differ from a cue's frame in shape as well as in colour."""
        if index != self.scene.asked:
            return
        x, y, width, height = box
        long = 0.2 * min(width, height)
        thick = min(ASKED_SHARE * self._height, long / 4)
        for across, up, (wide, tall) in product((-1, 1), (-1, 1), ((long, thick), (thick, long))):
            corner = (x + across * (width - wide) / 2, y + up * (height - tall) / 2, wide, tall)
            self._draw_rect(self._palette.accent, corner)

    def _progress_bar(self, index: int, box: Box) -> None:
        """A bar along the foot of a tile, which grows as its item nears selection."""
        if index < len(self.gains) and self.gains[index] > 0:
            x, y, width, height = box
            tall = GAIN_SHARE * self._height
            self._draw_rect(self._palette.gain, (x, y - (height - tall) / 2, width * self.gains[index], tall))
