"""Renders pictures of every kind, and the tiles that show them."""

import io
from contextlib import suppress
from functools import lru_cache

from PIL import Image, ImageFilter, ImageOps

from stimulus.errors import BoardError
from stimulus.scene import Look, Tile
from stimulus.screens.images.drawings import complex_png, draw_svg, is_simple, is_svg
from stimulus.screens.images.photos import DAMAGE, draw_photo, open_photo, photo_type
from stimulus.screens.images.text_images import clear_image, text_image
from stimulus.screens.lettering.emoji import emoji_svg
from stimulus.screens.lettering.shaping import clusters_of
from stimulus.screens.looks import PALETTES, sizes_of

__all__ = [
    "check_limits",
    "emoji_svg",
    "encoded",
    "is_svg",
    "media_type",
    "picture",
    "portable",
    "tile_image",
]

SMALL_TILE_PIXELS = 150  # A tile that is no taller gives its caption more of the room.
SMALL_TILE_SHIFT = 0.1  # so much more, of its height
LOW_TILE = 2.6  # A key, or a tile so many times as wide as it is tall, has its picture beside its words.
PICTURE_WIDTH = 0.9  # of the tile's width, at most
WIDEST_PICTURE = 1.8  # times the height that it may have; a photo of 16 by 9 still gets all of that
PICTURE_TOP = 0.05  # of the tile's height
OUTLINE = 0.012  # In a high-contrast scheme, the line round a picture is this share of its height.
# These keys are drawn twice as large, with their middle at this share of the height from the top.
SPECKS = {".": 0.72, ",": 0.74, "'": 0.27}

PAPER = (205, 205, 200, 255)  # Symbol sets are drawn in black, for paper, so they get this behind them.
# A white symbol on a clear ground would be lost on paper, so it stands on the dark tile.
PALE_LEVEL = 190  # of 255; a lighter grey hardly shows on the paper
PALE_SHARE = 0.98  # of what is drawn; a symbol with any outline has less

WEB_TYPES = ("image/jpeg", "image/png", "image/gif", "image/webp")  # Every browser shows these.
PORTABLE_SIDE = 1024  # in pixels; that is taller than the largest picture on a screen of 1440 rows
QUICK_PIXELS = 4_000_000  # A picture with no more is read in about a tenth of a second.


def media_type(data: bytes) -> str:
    """The MIME type that a picture's bytes show, such as `image/png`."""
    return "image/svg+xml" if is_svg(data) else photo_type(open_photo(data))


def check_limits(data: bytes, name: str) -> None:
    """Raise `BoardError` for a picture that is too much work, within a few seconds. A damaged one passes."""
    try:
        with suppress(*DAMAGE):
            if not is_svg(data):
                open_photo(data)
            elif not is_simple(data):
                complex_png(data)
    except BoardError as error:
        raise BoardError(f"The picture of {name} {error}. Save it as a smaller JPEG or PNG.") from error


def _draw(data: bytes, side: int) -> Image.Image:
    return draw_svg(data, side) if is_svg(data) else draw_photo(data, side)


@lru_cache(maxsize=256)
def picture(data: bytes, side: int) -> Image.Image | None:
    """An SVG or a photo as RGBA, fitted into a square. None if it cannot be read, or is past a limit."""
    try:
        return _draw(data, side)
    except (BoardError, *DAMAGE):
        return None


def _is_portable(data: bytes) -> bool:
    if is_svg(data):
        return b"<svg" in data and is_simple(data)
    photo = open_photo(data)
    # A JPEG of any size is quick, since it can be read at an eighth of its size.
    is_quick = photo_type(photo) == "image/jpeg" or photo.width * photo.height <= QUICK_PIXELS
    return photo_type(photo) in WEB_TYPES and is_quick


@lru_cache(maxsize=16)
def portable(data: bytes) -> bytes:
    """The picture in a form that browsers and other aids show, and that the window draws without a pause.

    Most are so already. They come back as they are, and so does one that cannot be drawn.
    """
    try:
        if _is_portable(data):
            return data
        if is_svg(data) and not is_simple(data):
            return complex_png(data)
        image = _draw(data, PORTABLE_SIDE)
    except (BoardError, *DAMAGE):
        return data
    return encoded(image, jpeg_quality=90)


def encoded(image: Image.Image, jpeg_quality: int | None) -> bytes:
    """An RGBA image as a JPEG if it is opaque and a quality is given, or else as a PNG."""
    with io.BytesIO() as buffer:
        if jpeg_quality and image.getchannel("A").getextrema() == (255, 255):
            image.convert("RGB").save(buffer, "jpeg", quality=jpeg_quality)
        else:
            image.save(buffer, "png")
        return buffer.getvalue()


def _on_paper(art: Image.Image) -> Image.Image:
    counts = art.convert("L").histogram(mask=art.getchannel("A"))
    if sum(counts[PALE_LEVEL:]) > PALE_SHARE * sum(counts):
        return art
    return Image.alpha_composite(Image.new("RGBA", art.size, PAPER), art)


def _fitted(tile: Tile, width: int, height: int) -> Image.Image | None:
    """The tile's picture, as large as fits in this many pixels, if it has one that can be drawn."""
    if not tile.image:
        svg = emoji_svg(tile.emoji) if tile.emoji else b""
        return picture(svg, min(width, height)) if svg else None
    art = picture(tile.image, min(width, int(WIDEST_PICTURE * height)))
    if art is None:
        return None
    if art.height > height:
        art = art.resize((max(1, round(art.width * height / art.height)), height), Image.Resampling.LANCZOS)
    return _on_paper(art)


def _outlined(art: Image.Image, ink: str) -> Image.Image:
    """With a line round it, so that a dark picture shows on a dark tile, and a pale one on a pale tile."""
    thickness = max(1, round(OUTLINE * art.height))
    art = ImageOps.expand(art, thickness)
    line = clear_image(*art.size, ink)
    line.putalpha(art.getchannel("A").filter(ImageFilter.BoxBlur(thickness)).point(lambda alpha: 4 * alpha))
    return Image.alpha_composite(line, art)


def _art(tile: Tile, width: int, height: int, look: Look) -> Image.Image | None:
    art = _fitted(tile, width, height)
    return _outlined(art, PALETTES[look.colours].ink) if art and look.colours != "usual" else art


def _padded(caption: str, width: int, height: int, size: int, ink: str) -> Image.Image:
    """Clear of a cue's frame. Seen double, the words of neighbouring tiles would also run together."""
    margin = width // 32
    return ImageOps.expand(text_image(caption, width - 2 * margin, height, size, ink), (margin, 0))


def _caption_alone(caption: str, width: int, height: int, look: Look) -> Image.Image:
    sizes = sizes_of(look)
    ink = PALETTES[look.colours].ink
    if len(caption) == 1:  # It needs no space between lines, so it is cut out of a taller image.
        size = int((2 if caption in SPECKS else 1) * sizes.key * height)
        image = text_image(caption, width, 2 * height, size, ink)
        top = height // 2
        if caption in SPECKS and (inked := image.getbbox()):
            top = int((inked[1] + inked[3]) / 2 - SPECKS[caption] * height)
        return image.crop((0, top, width, top + height))
    # A key may have two letters, as the Czech CH does. On a large tile they are a word, such as "No".
    longest_key = 2 if height <= SMALL_TILE_PIXELS else 1
    is_keys = all(len(clusters_of(word)) <= longest_key for word in caption.split())
    size = int((sizes.key if is_keys else sizes.word) * height)
    return _padded(caption, width, height, size, ink)


def _side_by_side(tile: Tile, width: int, height: int, look: Look) -> Image.Image | None:
    side = max(1, int(min(0.8 * height, 0.19 * width)))
    art = _art(tile, side, side, look)
    if art is None:
        return None
    ink = PALETTES[look.colours].ink
    gap = side // 6
    size = int(sizes_of(look).offer * min(height, width / 3.5))
    caption = text_image(tile.caption, width - side - gap, height, size, ink)
    # The two stand together, or the picture might be taken to belong to the next key's word.
    left, _, right, _ = caption.getbbox() or (0, 0, 0, 0)
    x = (width - art.width - gap - (right - left)) // 2
    image = clear_image(width, height, ink)
    image.paste(caption, (x + art.width + gap - left, 0))
    image.paste(art, (x, (height - art.height) // 2))
    return image


def _stacked(tile: Tile, width: int, height: int, look: Look) -> Image.Image | None:
    sizes = sizes_of(look)
    shift = SMALL_TILE_SHIFT if height <= SMALL_TILE_PIXELS else 0.0
    art_height = max(1, int((sizes.picture - shift) * height))
    art = _art(tile, max(1, int(PICTURE_WIDTH * width)), art_height, look)
    if art is None:
        return None
    ink = PALETTES[look.colours].ink
    top = int(PICTURE_TOP * height)
    caption_height = height - art_height - top - top // 2
    caption = _padded(tile.caption, width, caption_height, int((sizes.caption + shift) * height), ink)
    image = clear_image(width, height, ink)
    image.paste(caption, (0, top + art_height))
    image.paste(art, ((width - art.width) // 2, top + (art_height - art.height) // 2))
    return image


def tile_image(tile: Tile, width: int, height: int, look: Look, is_key: bool = False) -> Image.Image:
    """An RGBA image of this size in pixels: the picture with its caption, or the caption alone, large."""
    with_picture = _side_by_side if is_key or width >= LOW_TILE * height else _stacked
    return with_picture(tile, width, height, look) or _caption_alone(tile.caption, width, height, look)
