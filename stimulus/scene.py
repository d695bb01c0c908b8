"""What a screen is told, and what it answers. Plain data, since it crosses to the window's process."""

from dataclasses import dataclass, field

from stimulus.layout import Layout


@dataclass(frozen=True)
class Tile:
    caption: str
    emoji: str = ""
    image: bytes = field(default=b"", repr=False)


@dataclass(frozen=True)
class Scene:
    """A board to scan, or one tile that fills the screen. With neither, the screen is dark."""

    tiles: tuple[Tile, ...] = ()
    layout: Layout | None = None
    paradigm: str = "single"
    focus: Tile | None = None
    heading: str = ""
    large: bool = False  # each cue is one large picture, as in the original study
    wide_rows: tuple[tuple[int, int], ...] = ()  # (row, places) of rows of words, which span the board
    chosen: bool = False  # the focus is what has just been selected


@dataclass(frozen=True)
class Status:
    """What stays from scene to scene."""

    notice: str = ""
    brightness: float = 1.0


@dataclass(frozen=True)
class Flash:
    code: int
    indices: tuple[int, ...]
    at_s: float  # on LSL's clock; no earlier than this
    hold_s: float
    gains: tuple[float, ...] = ()  # as in `Feedback`


@dataclass(frozen=True)
class Feedback:
    gains: tuple[float, ...]  # for each item, from 0 to 1: how near it is to being selected
    heard: bool = False  # a blink, just now


@dataclass(frozen=True)
class Shown:
    flash: Flash
    stamp_s: float


@dataclass(frozen=True)
class Pressed:
    key: str  # "escape", "backspace", "space", or "switch" for whatever else a switch may send


@dataclass(frozen=True)
class Drawn:
    """The window is open, and has just drawn a frame that was no cue."""


@dataclass(frozen=True)
class Died:
    reason: str


Order = Scene | Status | Flash | Feedback
News = Shown | Pressed | Died
