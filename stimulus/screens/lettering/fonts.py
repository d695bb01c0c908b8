"""Finds the font that has a letter: our own, or else one on this computer."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import uharfbuzz as hb

OWN_FAMILY = "DejaVu Sans"
# Fonts with such names are tried last, since a plain one is the easiest to read.
STYLED = ("bold", "italic", "oblique", "serif", "mono", "light", "thin", "black", "kufi", "nastaliq", "rashi")
# The first claims every letter and draws a box for each. The others hold pictures, with no outlines.
UNUSABLE = ("lastresort", "coloremoji", "color emoji")


@cache
def own_folder() -> Path:
    """Matplotlib brings the same fonts, with wide coverage, to every system."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    return Path(spec.origin).parent / "mpl-data/fonts/ttf"


@cache
def own_font() -> hb.Font:
    """The font of all the letters that it has."""
    return _font(str(own_folder() / "DejaVuSans.ttf"))


@cache
def _font(path: str) -> hb.Font:
    try:
        return hb.Font(hb.Face(hb.Blob.from_file_path(path)))
    except hb.HarfBuzzError:
        return hb.Font(hb.Face(b""))


@cache
def _system_fonts() -> list[str]:
    from matplotlib.font_manager import findSystemFonts

    def preference(path: str) -> tuple[int, bool, str]:
        name = Path(path).name.lower()
        return sum(word in name for word in STYLED), "sans" not in name, path

    usable = [path for path in findSystemFonts() if not any(word in path.lower() for word in UNUSABLE)]
    return sorted(usable, key=preference)


def has_letters(font: hb.Font, letters: str) -> bool:
    """Whether the font has a glyph for each of them."""
    return all(font.get_nominal_glyph(ord(letter)) for letter in letters)


@lru_cache(maxsize=4096)
def font_with(letters: str) -> hb.Font | None:
    """The plainest font that has all these letters, if any has."""
    if has_letters(own_font(), letters):
        return own_font()
    return next((font for font in map(_font, _system_fonts()) if has_letters(font, letters)), None)
