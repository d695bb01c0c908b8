"""The window's own process: shows what it is told, and stamps each cue at its flip."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from psychopy import logging, visual
from pyglet.window import key as symbols
from pylsl import local_clock

from stimulus.scene import Drawn, Feedback, Flash, Key, Order, Pressed, Scene, Shown, Status
from stimulus.schedules import MIN_GAP_S
from stimulus.screens.held_keys import HeldKeys
from stimulus.screens.painter import Painter
from stimulus.screens.places import WINDOW_SIZE

KEYS = {
    symbols.ESCAPE: Key.ESCAPE,
    symbols.BACKSPACE: Key.BACKSPACE,
    symbols.SPACE: Key.SPACE,
    **dict.fromkeys((symbols.RETURN, symbols.NUM_ENTER, symbols._1, symbols._2, symbols._3), Key.SWITCH),
}
HEARD_S = 0.45  # The dots that acknowledge a blink stay this long, to be seen once the eyes are open again.
REPAINT_S = 1.0  # A regular repaint restores a window that was covered, and shows that it has not frozen.
# A window without the focus hears no key. It waits this long before it takes the focus back, since a carer
# may be at the family's pages.
REFOCUS_S = 120.0
KEYS_EVERY_S = 0.02  # A switch's press is timed no better than this.
GAP_MARGIN_S = 0.002  # It keeps two cues `MIN_GAP_S` apart even if a sleep ends a little early.


class Display:
    """Redraws only on a change, and times everything by the clock: without vsync, frames mean nothing."""

    def __init__(self, window: Any, pipe: Any) -> None:
        self._window = window
        self._pipe = pipe
        self._painter = Painter(window)
        self._lit: tuple[int, ...] = ()  # The tiles that the present cue marks.
        self._flash: Flash | None = None  # The cue that is to be shown next.
        self._onset_s = 0.0
        self._lit_until_s = 0.0
        self._heard_until_s = 0.0
        self._drawn_s = 0.0
        self._stale = True  # Something has changed since the last frame.

    @property
    def has_cue(self) -> bool:
        """Whether a cue waits to be shown. Later orders must stay in the pipe until it has been."""
        return self._flash is not None

    @property
    def wait_s(self) -> float:
        """How long it may wait for an order, so that a cue still ends on time."""
        if not self._lit:
            return KEYS_EVERY_S
        return min(max(self._lit_until_s - local_clock(), 0.0), KEYS_EVERY_S)

    def take(self, order: Order) -> None:
        """Note an order, which the next `step` draws."""
        painter = self._painter
        if isinstance(order, Flash):
            self._flash = order
            painter.gains = order.gains
            return
        self._stale = True
        if isinstance(order, Scene):
            painter.scene = order
            painter.gains = ()
            self._lit = ()
            painter.prepare()
        elif isinstance(order, Status):
            painter.status = order
        elif isinstance(order, Feedback):
            painter.gains = order.gains
            if order.heard:
                self._heard_until_s = local_clock() + HEARD_S

    def step(self) -> None:
        """Show the cue that waits, or else draw a frame if one is needed."""
        now_s = local_clock()
        if self._flash:
            self._show_cue(self._flash, now_s)
            return
        if self._lit and now_s > self._lit_until_s:
            self._lit = ()
            self._stale = True
        dots_expired = self._drawn_s < self._heard_until_s <= now_s
        if self._stale or dots_expired or now_s > self._drawn_s + REPAINT_S:
            self._paint(now_s)
            self._window.flip()
            self._pipe.send(Drawn())

    def _show_cue(self, flash: Flash, now_s: float) -> None:
        """Paint first and wait afterwards, so that only the flip is left to do at the cue's moment."""
        self._flash = None
        self._lit = flash.indices
        self._paint(now_s)
        due_s = max(flash.at_s, self._onset_s + MIN_GAP_S + GAP_MARGIN_S)
        time.sleep(max(0.0, due_s - local_clock()))
        self._window.callOnFlip(self._stamp)
        self._window.flip()
        self._lit_until_s = self._onset_s + flash.hold_s
        self._pipe.send(Shown(flash, self._onset_s))

    def _paint(self, now_s: float) -> None:
        self._painter.paint(self._lit, now_s < self._heard_until_s)
        self._stale = False
        self._drawn_s = now_s

    def _stamp(self) -> None:
        self._onset_s = local_clock()


class _EventClock:
    """The time of the key or button event that a pyglet window is handling.

    Events wait while a frame is drawn, which takes half a second on a busy computer with no graphics card.
    Quick presses then come together, like a bounce. X11 stamps each, but pyglet does not pass that on.
    """

    def __init__(self, handle: Any) -> None:
        self._stamp_ms = 0  # It stays 0 on other systems, and for an event that a program has made up.
        for name in ("dispatch_platform_event", "dispatch_platform_event_view"):
            if hasattr(handle, name):
                setattr(handle, name, partial(self._dispatch, getattr(handle, name)))

    def _dispatch(self, dispatch: Callable[[Any], None], event: Any) -> None:
        self._stamp_ms = event.xkey.time  # A button's event has its time in the same place.
        dispatch(event)

    @property
    def now_s(self) -> float:
        """By X11's clock or, failing that, by LSL's."""
        return self._stamp_ms / 1000 if self._stamp_ms else float(local_clock())


def _report_presses(handle: Any, pipe: Any) -> None:
    """Send each press in this pyglet window once, however long it is held.

    PsychoPy's own list of keys has no releases, so a repeat could not be told there from a press.
    """
    clock = _EventClock(handle)
    keys = HeldKeys()
    buttons = HeldKeys()

    def on_key_press(symbol: int, _modifiers: int) -> bool:
        if symbol in KEYS and keys.press(symbol, clock.now_s):
            pipe.send(Pressed(KEYS[symbol], clock.now_s))
        return True  # Otherwise PsychoPy would keep every key in a list that nobody empties.

    def on_key_release(symbol: int, _modifiers: int) -> None:
        keys.release(symbol, clock.now_s)

    def on_mouse_press(_x: int, _y: int, button: int, _modifiers: int) -> None:
        if buttons.press(button, clock.now_s):
            pipe.send(Pressed(Key.SWITCH, clock.now_s))

    def on_mouse_release(_x: int, _y: int, button: int, _modifiers: int) -> None:
        buttons.release(button, clock.now_s)

    def on_deactivate() -> None:
        keys.forget()
        buttons.forget()

    handle.push_handlers(on_key_press, on_key_release, on_mouse_press, on_mouse_release, on_deactivate)


def serve(pipe: Any, fullscreen: bool) -> None:
    """Open the window, and for ever take orders from `pipe` and send news back through it."""
    logging.console.setLevel(logging.CRITICAL)
    size = WINDOW_SIZE
    if fullscreen:
        import pyglet

        screen = pyglet.canvas.get_display().get_default_screen()
        size = (screen.width, screen.height)
    window = visual.Window(
        size, fullscr=fullscreen, color="black", units="pix", checkTiming=False, title="Blinkspeak"
    )
    window.mouseVisible = not fullscreen
    window.winHandle.on_close = lambda: pipe.send(Pressed(Key.ESCAPE))
    _report_presses(window.winHandle, pipe)
    unfocused_s: list[float] = []  # When the focus was lost. It is empty while the window has it.
    window.winHandle.push_handlers(
        on_deactivate=lambda: unfocused_s.append(local_clock()), on_activate=unfocused_s.clear
    )
    display = Display(window, pipe)
    while True:
        pipe.poll(display.wait_s)
        while not display.has_cue and pipe.poll():
            display.take(pipe.recv())
        display.step()
        window.winHandle.dispatch_events()
        if fullscreen and unfocused_s and local_clock() > unfocused_s[-1] + REFOCUS_S:
            unfocused_s.clear()
            window.winHandle.activate()
