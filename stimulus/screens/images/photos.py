"""Reads a picture of pixels as a viewer shows it: upright, in sRGB, with 8 bits to a channel."""

import io
import struct
import warnings
from contextlib import suppress
from functools import cache

import numpy as np
from PIL import ExifTags, Image, ImageCms, ImageFile, ImageOps

from stimulus.errors import BoardError

MAX_PIXELS = 80_000_000  # A phone's 64 megapixels pass. A picture so large takes 320 MB while it is read.
# Pillow knows more formats, but for some of them, such as EPS, it would run another program.
FORMATS = ("JPEG", "PNG", "GIF", "WEBP", "BMP", "TIFF", "AVIF", "HEIF", "ICO", "JPEG2000", "PPM", "TGA")
# Pillow's readers raise all of these for a damaged file.
DAMAGE = (ValueError, OSError, SyntaxError, EOFError, RuntimeError, TypeError, LookupError, struct.error)
# Grey of 32 bits does not say which level is white. It is the first of these that the picture keeps within.
WHOLE_WHITES = (2**8 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
FLOAT_WHITES = (1, 2**8 - 1, 2**16 - 1)
FLOAT_OVERSHOOT = 2  # Sharpening and highlights leave floats above white, by up to this factor.


@cache
def _register_heif() -> None:
    import pi_heif

    pi_heif.register_heif_opener(thumbnails=False)


def open_photo(data: bytes) -> ImageFile.ImageFile:
    """Read only the header. It raises `BoardError`, with a clause, past the limit, or one of `DAMAGE`."""
    _register_heif()
    too_large = BoardError(f"has more than {MAX_PIXELS // 10**6} million pixels")
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=FORMATS)
    except Image.DecompressionBombError as error:
        raise too_large from error
    if image.width * image.height > MAX_PIXELS:
        raise too_large
    return image


def photo_type(photo: Image.Image) -> str:
    """Its MIME type. A phone's JPEG may hold further pictures, and Pillow then calls it an MPO."""
    return "image/jpeg" if photo.format == "MPO" else Image.MIME.get(photo.format or "", "")


def draw_photo(data: bytes, side: int) -> Image.Image:
    """An RGBA image whose longer side has `side` pixels. Of an animation it is the first frame."""
    image: Image.Image = open_photo(data)
    image.draft(None, (side, side))
    # Pillow warns of damaged metadata, which a viewer ignores.
    with warnings.catch_warnings(action="ignore"):
        image.load()
        profile = image.info.get("icc_profile")
        image = _eight_bits(image)
        scale = side / max(image.size)
        size = (max(1, round(scale * image.width)), max(1, round(scale * image.height)))
        image = image.resize(size, Image.Resampling.LANCZOS, reducing_gap=3.0)
        with suppress(*DAMAGE):
            ImageOps.exif_transpose(image, in_place=True)
    image = _in_srgb(image, profile)
    image.info.clear()
    return image


def _eight_bits(image: Image.Image) -> Image.Image:
    """In a mode that can be resized smoothly, and that the picture's colour profile still describes."""
    if image.mode.startswith(("I", "F")):
        return _deep_grey(image)
    if image.mode == "CMYK":
        return image
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return image if image.mode == mode else image.convert(mode)


def _deep_grey(image: Image.Image) -> Image.Image:
    """Scale the levels down. Pillow would cut them off at 255, which leaves nearly all of them white."""
    levels = np.asarray(image)
    tags = getattr(image, "tag_v2", {})
    if image.mode == "I" and tags and tags.get(ExifTags.Base.SampleFormat, (1,))[0] == 1:
        levels = levels.view(np.uint32)  # Pillow reads unsigned levels as if they were signed.
    shades = np.nan_to_num(levels.astype(np.float32), copy=False, posinf=0)
    brightest = float(shades.max())
    white: float
    if image.mode == "F":
        white = next((each for each in FLOAT_WHITES if brightest <= FLOAT_OVERSHOOT * each), brightest)
    elif image.mode == "I":
        white = next(each for each in WHOLE_WHITES if levels.max() <= each)
    else:
        white = 2 ** tags.get(ExifTags.Base.BitsPerSample, (16,))[0] - 1
    shades *= 255 / white
    grey = Image.fromarray(shades.clip(0, 255, out=shades).round(out=shades).astype(np.uint8))
    if tags.get(ExifTags.Base.PhotometricInterpretation) == 0:  # TIFF's WhiteIsZero
        grey = ImageOps.invert(grey)
    if "transparency" in image.info:
        grey.putalpha(Image.fromarray(levels != image.info["transparency"]))
    grey.info.update(image.info)
    grey.info.pop("transparency", None)
    return grey


def _in_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    """As RGBA. A profile that is damaged, or is for another mode, is ignored."""
    plain = image.convert("RGBA")
    if not profile:
        return plain
    colours = image.convert(image.mode.removesuffix("A"))
    try:
        own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        managed = ImageCms.profileToProfile(colours, own, ImageCms.createProfile("sRGB"), outputMode="RGB")
    except (ImageCms.PyCMSError, OSError, TypeError):
        return plain
    assert managed
    managed.putalpha(plain.getchannel("A"))
    return managed
