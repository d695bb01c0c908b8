"""Makes a family's photo fit for a board."""

from stimulus.screens.images.pictures import encoded, is_svg, picture

PHOTO_SIDE_PX = 640  # A larger photo would be sharper on a large tile, and slower to save and to open.


def small_photo(data: bytes) -> bytes:
    """A small JPEG or PNG, stripped of where and when it was taken. It is empty if `data` cannot be drawn."""
    image = picture(data, PHOTO_SIDE_PX)
    if image is None:
        return b""
    image.info.clear()
    return encoded(image, jpeg_quality=None if is_svg(data) else 85)
