"""The window's own process: draws what it is told, and stamps each cue at its flip."""

import time
from functools import lru_cache
from typing import Any

from psychopy import event, logging, visual
from pylsl import local_clock

from stimulus.layout import MOST_SINGLES
from stimulus.scene import Drawn, Feedback, Flash, Order, Pressed, Scene, Shown, Status, Tile
from stimulus.schedules import LEAST_GAP_S
from stimulus.screens.pictures import text_image, tile_image

# Muted colours on near black: no saturated red, and small changes of brightness.
GROUND, PANEL, LIT, GAIN, NOTICE = "#101317", "#1b2027", "#3d566e", "#6fbf9b", "#5c4710"
HEARD_S = 0.45
REPAINT_S = 1.0
Box = tuple[float, float, float, float]  # centre x, centre y, width and height, in pixels


class Painter:
    def __init__(self, window: Any) -> None:
        self._window = window
        self._width, self._height = (float(side) for side in window.clientSize)
        self._rect = visual.Rect(window, lineWidth=0, autoLog=False)
        self._dot = visual.Circle(window, radius=0.012 * self._height, fillColor=GAIN, lineWidth=0, edges=32)
        self._image = lru_cache(maxsize=600)(self._new_image)
        self.scene, self.status = Scene(), Status()
        self.gains: tuple[float, ...] = ()

    def _new_image(self, what: Tile | str, width: int, height: int) -> Any:
        if isinstance(what, Tile):
            image = tile_image(what, width, height)
        else:
            image = text_image(what, width, height, int(0.6 * height))
        return visual.ImageStim(self._window, image, size=(width, height), interpolate=True, autoLog=False)

    def _put(self, what: Tile | str, box: Box, opacity: float = 1.0) -> None:
        image = self._image(what, int(box[2]), int(box[3]))
        if tuple(image.pos) != box[:2]:
            image.pos = box[:2]
        if image.opacity != opacity:
            image.opacity = opacity
        image.draw()

    def _fill(self, colour: str, box: Box, opacity: float = 1.0) -> None:
        self._rect.pos, self._rect.size = box[:2], box[2:]
        self._rect.fillColor, self._rect.opacity = colour, opacity
        self._rect.draw()

    def _stage(self) -> Box:
        return (0, 0.05 * self._height, 0.9 * self._width, 0.66 * self._height)

    @property
    def _one_by_one(self) -> bool:
        """On a larger board single items light up in their places, where the patient can wait for them."""
        return self.scene.paradigm == "single" and len(self.scene.tiles) <= MOST_SINGLES

    def prepare(self) -> None:
        """Render ahead what a cue will need, so that none comes late."""
        if self._one_by_one:
            for tile in self.scene.tiles:
                self._image(tile, *map(int, self._stage()[2:]))

    def paint(self, lit: tuple[int, ...], heard: bool) -> None:
        scene, width, height = self.scene, self._width, self._height
        if scene.focus:
            self._put(scene.focus, (0, -0.04 * height, 0.94 * width, 0.84 * height))
        elif scene.tiles and self._one_by_one:
            self._singles(lit)
        elif scene.tiles:
            self._matrix(lit)
        top = (0, 0.45 * height, 0.88 * width, 0.08 * height)
        if scene.heading:
            self._put(scene.heading, top, 1.0 if scene.tiles or scene.focus else 0.2)
        if heard and scene.tiles:
            for side in (-1, 1):
                self._dot.pos = (side * 0.47 * width, top[1])
                self._dot.draw()
        if self.status.notice:
            strip = (0, -0.47 * height, width, 0.06 * height)
            self._fill(NOTICE, strip)
            self._put(self.status.notice, strip)
        if self.status.brightness < 1:
            self._fill("black", (0, 0, width, height), 1 - self.status.brightness)

    def _singles(self, lit: tuple[int, ...]) -> None:
        tiles = self.scene.tiles
        for i in lit:
            self._put(tiles[i], self._stage())
        step = min(0.96 * self._width / len(tiles), 0.16 * self._height)
        for i, tile in enumerate(tiles):
            box = ((i - (len(tiles) - 1) / 2) * step, -0.365 * self._height, 0.94 * step, 0.12 * self._height)
            self._put(tile, box, 0.5)
            self._gain(i, box)

    def _matrix(self, lit: tuple[int, ...]) -> None:
        layout = self.scene.layout
        assert layout
        tall = 0.84 * self._height / layout.rows
        wide = min(0.96 * self._width / layout.columns, (1.7 if layout.rows < 5 else 2.2) * tall)
        for i, (tile, (row, column)) in enumerate(zip(self.scene.tiles, layout.cells, strict=True)):
            x, y = (column - (layout.columns - 1) / 2) * wide, 0.405 * self._height - (row + 0.5) * tall
            box = (x, y, wide - 0.05 * tall, 0.95 * tall)
            self._fill(LIT if i in lit else PANEL, box)
            self._put(tile, (x, y + 0.02 * tall, box[2], 0.88 * tall), 1.0 if i in lit else 0.55)
            self._gain(i, box)

    def _gain(self, index: int, box: Box) -> None:
        if index < len(self.gains) and self.gains[index] > 0:
            x, y, width, height = box
            self._fill(GAIN, (x, y - height / 2, width * self.gains[index], 0.01 * self._height))


class Display:
    """Redraws only on a change, and times everything by the clock: without vsync, frames mean nothing."""

    def __init__(self, window: Any, pipe: Any) -> None:
        self._window, self._pipe = window, pipe
        self._painter = Painter(window)
        self._lit: tuple[int, ...] = ()
        self._flash: Flash | None = None
        self._onset_s = self._lit_until_s = self._heard_until_s = self._drawn_s = 0.0
        self._stale = True

    @property
    def has_cue(self) -> bool:
        return self._flash is not None

    def take(self, order: Order) -> None:
        painter = self._painter
        if isinstance(order, Flash):
            self._flash, painter.gains = order, order.gains
            return
        self._stale = True
        if isinstance(order, Scene):
            painter.scene, painter.gains, self._lit = order, (), ()
            painter.prepare()
        elif isinstance(order, Status):
            painter.status = order
        elif isinstance(order, Feedback):
            painter.gains = order.gains
            if order.heard:
                self._heard_until_s = local_clock() + HEARD_S

    def step(self) -> None:
        now_s = local_clock()
        if flash := self._flash:
            self._flash, self._lit = None, flash.indices
            self._paint(now_s)
            time.sleep(max(0.0, max(flash.at_s, self._onset_s + LEAST_GAP_S + 0.002) - local_clock()))
            self._window.callOnFlip(self._stamp)
            self._window.flip()
            self._lit_until_s = self._onset_s + flash.hold_s
            self._pipe.send(Shown(flash, self._onset_s))
            return
        if self._lit and now_s > self._lit_until_s:
            self._lit, self._stale = (), True
        # The slow repaint mends a window that something else has covered, and shows that this one lives.
        if self._stale or self._drawn_s < self._heard_until_s <= now_s or now_s > self._drawn_s + REPAINT_S:
            self._paint(now_s)
            self._window.flip()
            self._pipe.send(Drawn())

    def _paint(self, now_s: float) -> None:
        self._painter.paint(self._lit, now_s < self._heard_until_s)
        self._stale, self._drawn_s = False, now_s

    def _stamp(self) -> None:
        self._onset_s = local_clock()


def serve(pipe: Any, fullscreen: bool) -> None:
    logging.console.setLevel(logging.CRITICAL)
    size = (1280, 800)
    if fullscreen:
        import pyglet

        screen = pyglet.canvas.get_display().get_default_screen()
        size = (screen.width, screen.height)
    window = visual.Window(
        size, fullscr=fullscreen, color=GROUND, units="pix", checkTiming=False, title="Blinkspeak"
    )
    window.mouseVisible = not fullscreen
    window.winHandle.on_close = lambda: pipe.send(Pressed("escape"))
    display = Display(window, pipe)
    while True:
        pipe.poll(0.005)
        while not display.has_cue and pipe.poll():
            display.take(pipe.recv())
        display.step()
        for key in event.getKeys(["escape", "space"]):
            pipe.send(Pressed(key))
