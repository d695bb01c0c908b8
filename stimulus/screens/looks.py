"""The colours of each scheme, and the two sizes of text."""

from dataclasses import dataclass

from stimulus.scene import Look


@dataclass(frozen=True)
class Palette:
    """A scheme of colours.

    `lit` differs from `panel` and `offer` by under 0.1 in luminance, the least that WCAG 2.3.1 counts as a
    flash. So a cue's contrast lies in its `frame`, which is thin enough to stay within that limit.
    """

    ground: str
    ink: str
    panel: str  # a tile, and the sheet behind a draft or a letter
    offer: str  # a tile with a suggested word or sentence
    lit: str  # a tile that a cue marks
    frame: str  # the frame round such a tile
    gain: str  # the signs of progress: bars, dots, and the frame of a selection
    accent: str  # the cursor, and the corners of the picture that a calibration asks for
    notice: str  # the strip behind a notice
    chosen: str  # the card of a selection
    mark: str  # on the resting screen, the mark that a wake gesture brings up


PALETTES = {
    "usual": Palette(
        ground="#101317",
        ink="#e8e8e2",
        panel="#1b2027",
        offer="#222b35",
        lit="#31506b",
        frame="#a9cdee",
        gain="#6fbf9b",
        accent="#e3b85c",
        notice="#5c4710",
        chosen="#17503a",
        mark="#96692a",
    ),
    "light-on-dark": Palette(
        ground="#000000",
        ink="#ffffff",
        panel="#242424",
        offer="#333333",
        lit="#1747b8",
        frame="#ffe600",
        gain="#4dff9e",
        accent="#ff9ff0",
        notice="#5c4000",
        chosen="#005228",
        mark="#cc9038",
    ),
    # Pure white glares, which hurts dry eyes, so this is the colour of paper.
    "dark-on-light": Palette(
        ground="#b4b1a8",
        ink="#000000",
        panel="#f2efe4",
        offer="#e6ecf2",
        lit="#ffe95c",
        frame="#00105c",
        gain="#005a28",
        accent="#8a0078",
        notice="#ffcf8a",
        chosen="#b4e6c2",
        mark="#cc9038",
    ),
}

# In every scheme the resting screen is black. Its signs are amber, which disturbs sleep less than blue does.
LISTENING = "#3a2a12"  # the dot that shows that it is listening
RESTING_INK = "#b8965c"


@dataclass(frozen=True)
class Sizes:
    """How large things are. A text's size is its font's, and it is smaller only if it would not fit."""

    # Shares of the screen's height.
    heading: float
    heading_room: float  # the most that a long question may take from the board
    draft: float
    page: float
    notice: float
    mark_radius: float  # At a bedside 0.03 is about one degree across, which is seen without looking for it.
    # Shares of a tile's height.
    picture: float
    caption: float
    word: float  # with no picture
    key: float
    offer: float  # also the word beside a picture, on a low key
    widest: float  # the tile's width, at most
    lines_above_keys: int  # of a draft above the usual keyboard, whose many rows need the room
    # In characters.
    pending: (
        int  # Of the words gathered on a family's own boards only the last show, so that they stay large.
    )
    message: int  # The card of a selection shows no more of a message, which is heard whole.


USUAL_SIZES = Sizes(
    heading=0.051,
    heading_room=0.2,
    draft=0.051,
    page=0.07,
    notice=0.036,
    mark_radius=0.03,
    picture=0.68,
    caption=0.17,
    word=0.3,
    key=0.7,
    offer=0.56,
    widest=2.2,
    lines_above_keys=3,
    pending=70,
    message=300,
)
LARGE_SIZES = Sizes(
    heading=0.075,
    heading_room=0.25,
    draft=0.069,
    page=0.095,
    notice=0.056,
    mark_radius=0.045,
    picture=0.46,
    caption=0.3,
    word=0.44,
    key=0.86,
    offer=0.8,
    widest=5.0,
    lines_above_keys=2,
    pending=28,
    message=120,
)


def sizes_of(look: Look) -> Sizes:
    return LARGE_SIZES if look.large_text else USUAL_SIZES
