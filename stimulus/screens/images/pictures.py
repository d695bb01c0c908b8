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
LOW_TILE = 2.6  # A tile that is so many times as wide as it is tall has its picture beside its caption.
PICTURE_WIDTH = 0.9  # of the tile's width, at most
WIDEST_PICTURE = 1.8  # times the height that it may have; a photo of 16 by 9 still gets all of that
PICTURE_TOP = 0.05  # of the tile's height
OUTLINE = 0.012  # In a high-contrast scheme, the line round a picture is this share of its height.
# These keys are drawn at twice their size, and cut out from so many of the key's heights below the top.
SPECKS = {".": 0.8, ",": 0.9, "'": 0.15}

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


def _art(tile: Tile, width: int, height: int) -> Image.Image | None:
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


def _is_keys(caption: str, is_small: bool) -> bool:
    """Whether it is one key, or a block of them.

    A key may have two letters, as the Czech CH does. On a large tile they are a word, such as "No".
    """
    longest = 2 if is_small else 1
    return all(len(clusters_of(word)) <= longest for word in caption.split())


def _caption_alone(caption: str, width: int, height: int, share: float, ink: str) -> Image.Image:
    if caption not in SPECKS:
        return text_image(caption, width, height, int(share * height), ink)
    top = int(SPECKS[caption] * height)
    return text_image(caption, width, 2 * height, int(2 * share * height), ink).crop(
        (0, top, width, top + height)
    )


def tile_image(tile: Tile, width: int, height: int, look: Look) -> Image.Image:
    """An RGBA image of this size in pixels: the picture with its caption, or the caption alone, large."""
    sizes = sizes_of(look)
    ink = PALETTES[look.colours].ink
    is_small = height <= SMALL_TILE_PIXELS
    is_low = width >= LOW_TILE * height
    if is_low:
        side = int(min(0.86 * height, 0.2 * width))
        margin = side // 6
        art_room = (margin, (height - side) // 2, side, side)
        caption_room = (margin + side, 0, width - margin - side, height)
        letter_share = sizes.offer * min(1, width / (4 * height))
    else:
        shift = SMALL_TILE_SHIFT if is_small else 0.0
        top = int(PICTURE_TOP * height)
        art_height = int((sizes.picture - shift) * height)
        art_width = int(PICTURE_WIDTH * width)
        art_room = ((width - art_width) // 2, top, art_width, art_height)
        caption_room = (0, top + art_height, width, height - art_height - top - top // 2)
        letter_share = sizes.caption + shift
    x, y, art_width, art_height = art_room
    art = _art(tile, max(1, art_width), max(1, art_height))
    if art is None:
        share = max(sizes.word, letter_share)
        return _caption_alone(
            tile.caption, width, height, sizes.key if _is_keys(tile.caption, is_small) else share, ink
        )
    if look.colours != "usual":
        art = _outlined(art, ink)
    image = clear_image(width, height, ink)
    caption = text_image(tile.caption, *caption_room[2:], int(letter_share * height), ink)
    image.paste(caption, caption_room[:2])
    image.paste(art, (x + (art_width - art.width) // 2, y + (art_height - art.height) // 2))
    return image
