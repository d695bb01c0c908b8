"""What a screen is told, and what it answers. Plain data, since it crosses to the window's process."""

from dataclasses import dataclass, field
from enum import StrEnum

from stimulus.layout import MAX_SINGLES, Layout, Paradigm


@dataclass(frozen=True)
class Tile:
    """How an item looks. `image`, the bytes of a photo or an SVG, is shown in place of `emoji`."""

    caption: str
    emoji: str = ""
    image: bytes = field(default=b"", repr=False)


@dataclass(frozen=True)
class Scene:
    """A board to scan, or one tile that fills the screen. With neither, the screen is dark."""

    tiles: tuple[Tile, ...] = ()
    layout: Layout | None = None
    paradigm: str = Paradigm.SINGLE
    focus: Tile | None = None
    heading: str = ""
    text: str = ""  # a draft if it has a `cursor`, and otherwise one page of a letter, which is shown whole
    cursor: int | None = None  # an index into `text`
    large: bool = False  # Each cue is one large picture, as in the original study.
    wide_rows: tuple[tuple[int, int], ...] = ()  # (row, places) of rows of words, which span the board
    chosen: bool = False  # The focus is what has just been selected.
    resting: bool = False  # The screen is black but for one faint dot, and a cue is a small mark round it.
    only: tuple[int, ...] = ()  # If any, just these tiles are drawn, large and side by side.
    asked: int | None = None  # A calibration asks for this tile.
    echo: bool = False  # Each blink gets a sign that cannot be overlooked.

    @property
    def has_text(self) -> bool:
        """Whether it shows a page, or a draft, which may be empty."""
        return bool(self.text) or self.cursor is not None

    @property
    def one_by_one(self) -> bool:
        """Whether each cue is one large picture. On a larger board, or under a text, items light in place."""
        return self.large and len(self.tiles) <= MAX_SINGLES and not (self.only or self.has_text)


@dataclass(frozen=True)
class Look:
    """How every scene is drawn, to suit the patient's sight."""

    large_text: bool = False
    colours: str = "usual"  # or "light-on-dark", or "dark-on-light"


@dataclass(frozen=True)
class Status:
    """What stays from scene to scene."""

    notice: str = ""
    brightness: float = 1.0
    is_private: bool = False  # private mode is on
    look: Look = Look()


@dataclass(frozen=True)
class Flash:
    """An order to show one cue, which marks the tiles at `indices` for `hold_s`."""

    code: int
    indices: tuple[int, ...]
    at_s: float  # on LSL's clock; no earlier than this
    hold_s: float
    gains: tuple[float, ...] = ()  # as in `Feedback`


@dataclass(frozen=True)
class Feedback:
    """An order to show the patient how their choice is going."""

    gains: tuple[float, ...]  # for each item, from 0 to 1: how near it is to being selected
    heard: bool = False  # a blink, just now


@dataclass(frozen=True)
class Shown:
    """A cue has appeared, at `stamp_s` on LSL's clock."""

    flash: Flash
    stamp_s: float


class Key(StrEnum):
    """The keys that the window reports."""

    ESCAPE = "escape"
    BACKSPACE = "backspace"
    SPACE = "space"
    SWITCH = "switch"  # Whatever else an accessibility switch may send: Enter, a digit or a click.


@dataclass(frozen=True)
class Pressed:
    """A `Key` was pressed in the window. Closing the window counts as Escape."""

    key: str
    # When, by a clock of the window's own, if it is known. A busy window reports several presses at once.
    at_s: float | None = None


@dataclass(frozen=True)
class Drawn:
    """The window is open, and has just drawn a frame that was no cue."""


@dataclass(frozen=True)
class Died:
    """The window's process has ended unasked."""

    reason: str


Order = Scene | Status | Flash | Feedback
News = Shown | Pressed | Died
