"""Pictures of every ordinary kind look as they do in a viewer."""

import base64
import gzip
import io
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

from stimulus.errors import BoardError
from stimulus.scene import Look, Tile
from stimulus.screens.images import drawing_process
from stimulus.screens.images.pictures import PAPER, check_limits, media_type, picture, portable, tile_image

RED = (200, 40, 40)
BLUE = (40, 40, 200)
# The picture of `flag`, stored on its side with the rotation that a phone would note.
HEIC = Path(__file__).with_name("turned.heic").read_bytes()
HALVES = '<rect width="32" height="32" fill="#c82828"/><rect x="32" width="32" height="32" fill="#2828c8"/>'


def flag():
    image = Image.new("RGB", (64, 32), RED)
    image.paste(BLUE, (32, 0, 64, 32))
    return image


def saved(image, kind, **options):
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


def svg(body, size='viewBox="0 0 64 32"'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>'


def halves(data):
    image = picture(data, 64)
    assert image.size == (64, 32)
    return np.array([image.getpixel((12, 16)), image.getpixel((52, 16))])


def turned(image, kind):
    exif = Image.Exif()
    exif[0x0112] = 6
    return saved(image.transpose(Image.Transpose.ROTATE_90), kind, exif=exif)


def grey(dtype, white):
    return Image.fromarray((np.repeat([[0.25, 0.75]], 32, 1).repeat(32, 0) * white).astype(dtype))


def animated(kind):
    return saved(flag(), kind, save_all=True, append_images=[Image.new("RGB", (64, 32))])


COLOURED = {
    **{kind: saved(flag(), kind) for kind in ("png", "jpeg", "bmp", "tiff", "avif", "webp", "tga")},
    **{f"turned {kind}": turned(flag(), kind) for kind in ("jpeg", "png", "tiff", "webp", "avif")},
    **{f"animated {kind}": animated(kind) for kind in ("gif", "webp", "png")},
    "heic": HEIC,
    "palette": saved(flag().quantize(), "png"),
    "cmyk": saved(flag().convert("CMYK"), "jpeg"),
    "lab": saved(flag().convert("LAB"), "tiff"),
    "damaged profile": saved(flag(), "png", icc_profile=b"nonsense"),
    "damaged exif": saved(flag(), "jpeg", exif=b"Exif\0\0nonsense"),
    "png that mentions svg": saved(flag(), "png") + b"<svg>",
    **{code: svg(HALVES).encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")},
    "latin-1": ('<?xml version="1.0" encoding="ISO-8859-1"?><!-- é -->' + svg(HALVES)).encode("latin-1"),
    "svgz": gzip.compress(svg(HALVES).encode()),
    "millimetres": svg(HALVES, 'width="64mm" height="32mm" viewBox="0 0 64 32"').encode(),
    "long comment": (f"<!-- {'licence ' * 999} -->" + svg(HALVES)).encode(),
    "filter": svg(f'<filter id="f"><feOffset/></filter><g filter="url(#f)">{HALVES}</g>').encode(),
    "no namespace": f'<svg width="64" height="32">{HALVES}</svg>'.encode(),
    "entity": ('<!DOCTYPE svg [<!ENTITY w "64">]>' + svg(HALVES, 'width="&w;" height="32"')).encode(),
    "embedded svg": svg(
        '<image width="64" height="32" '
        f'href="data:image/svg+xml;base64,{base64.b64encode(svg(HALVES).encode()).decode()}"/>'
    ).encode(),
    "clipped": svg(
        f'<clipPath id="c"><rect width="60" height="30"/></clipPath><g clip-path="url(#c)">{HALVES}</g>'
    ).encode(),
    "embedded with a wrong type": svg(
        '<image width="64" height="32" '
        f'href="data:img/png;base64,{base64.b64encode(saved(flag(), "png")).decode()}"/>'
    ).encode(),
    "embedded": svg(
        '<image width="64" height="32" xmlns:x="http://www.w3.org/1999/xlink" '
        f'x:href="data:image/png;base64,{base64.b64encode(saved(flag(), "png")).decode()}"/>'
    ).encode(),
}
GREY = {
    "8 bits": saved(grey("u1", 255), "png"),
    "with alpha": saved(grey("u1", 255).convert("LA"), "png"),
    "16 bits": saved(grey("u2", 65535), "png"),
    "16 bits, turned": turned(grey("u2", 65535), "png"),
    "16 bits, big-endian": saved(grey(">u2", 65535), "tiff"),
    "16 bits, pgm": saved(grey("u2", 65535), "ppm"),
    "32 bits": saved(grey("i4", 2**31 - 1), "tiff"),
    "float": saved(grey("f4", 1), "tiff"),
    "float to 255": saved(grey("f4", 255), "tiff"),
}


@pytest.mark.parametrize("kind", COLOURED)
def test_colours_and_rotation_are_kept_also_in_the_portable_form(kind):
    data = COLOURED[kind]
    check_limits(data, "Flag")
    for form in (data, portable(data)):
        assert np.abs(halves(form) - [(*RED, 255), (*BLUE, 255)]).max() < 8
    assert media_type(portable(data))[6:] in ("png", "jpeg", "gif", "webp", "svg+xml")


@pytest.mark.parametrize("kind", GREY)
def test_grey_of_any_depth_keeps_its_shades(kind):
    assert np.abs(halves(GREY[kind])[:, 0] - [64, 191]).max() <= 1


def test_an_embedded_profile_is_obeyed():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"????").replace(b"bXYZ", b"rXYZ").replace(b"????", b"bXYZ")
    assert np.abs(halves(saved(flag(), "png", icc_profile=swapped))[:, :3] - [BLUE, RED]).max() < 4


@pytest.mark.parametrize("image", [grey("u1", 4), grey("u2", 4), grey("u1", 4).convert("P")])
def test_a_transparent_level_is_clear(image):
    assert halves(saved(image, "png", transparency=1))[:, 3].tolist() == [0, 255]


@pytest.mark.parametrize(("ink", "has_paper"), [("black", True), ("white", False)])
def test_a_symbol_on_a_clear_ground_stands_out(ink, has_paper):
    symbol = svg(f'<rect width="32" height="32" fill="{ink}"/>').encode()
    assert (tile_image(Tile("", image=symbol), 200, 200, Look()).getpixel((140, 80)) == PAPER) == has_paper


def test_a_short_word_is_no_larger_than_its_neighbour():
    def letter_height(caption):
        _, top, _, bottom = tile_image(Tile(caption), 400, 300, Look()).getchannel("A").getbbox()
        return bottom - top

    assert letter_height("No") == letter_height("Yes") < letter_height("N")


@pytest.mark.parametrize("font", ["", 'font-family="No Such"', "style=\"font-family:'No Such'\""])
def test_an_svg_shows_its_text(font):
    drawn = [picture(svg(f'<text y="20" {font}>{text}</text>').encode(), 64) for text in "57我水"]
    assert all(image.getbbox() for image in drawn)
    assert len({image.tobytes() for image in drawn}) == 4


def test_an_svg_reads_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flag().save(tmp_path / "private.png")
    flag().save(tmp_path / "#private.png")
    like_an_id = svg('<image width="64" height="32" href="#private.png"/>')
    linked = svg(f'<image width="64" height="32" href="{tmp_path / "private.png"}"/>')
    inner = base64.b64encode(linked.encode()).decode()
    nested = svg(f'<image width="64" height="32" href="data:image/svg+xml;base64,{inner}"/>')
    filtered = svg(
        f'<filter id="f"><feImage href="{tmp_path / "private.png"}"/></filter>'
        '<rect width="64" height="32" filter="url(#f)"/>'
    )
    for drawing in (linked, like_an_id, nested, filtered):
        assert picture(drawing.encode(), 64).getbbox() is None


def png_claiming(side):
    data = saved(flag(), "png")
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


def filtered(step):
    return svg(f'<style>.a{{filter:url(#f)}}</style><filter id="f">{step}</filter><g class="a">{HALVES}</g>')


PAST_A_LIMIT = {
    "pixels": png_claiming(10_000),
    "more pixels than Pillow opens": png_claiming(60_000),
    "embedded": svg(f'<image href="data:;base64,{base64.b64encode(png_claiming(10_000)).decode()}"/>'),
    "shapes": svg('<rect width="1" height="1"/>' * 50_001),
    "nesting": svg("<g>" * 2000 + "</g>" * 2000),
    "noise": filtered('<feTurbulence numOctaves="9999"/>'),
    "thickening": filtered('<feMorphology radius="30"/>'),
    "memory": svg(
        f'<pattern id="p" width="1e5" height="1e5" patternUnits="userSpaceOnUse">{HALVES}</pattern>'
        '<rect width="64" height="32" fill="url(#p)"/>'
    ),
    "packed": gzip.compress(b" " * 21 * 2**20, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_a_picture_past_a_limit_is_refused_by_name(kind, monkeypatch):
    monkeypatch.setattr(drawing_process, "MAX_CPU_S", 1.0)
    data = PAST_A_LIMIT[kind]
    data = data.encode() if isinstance(data, str) else data
    with pytest.raises(BoardError, match=r"picture of Dog .* more than"):
        check_limits(data, "Dog")
    assert picture(data, 64) is None


@pytest.mark.slow
def test_a_drawing_that_multiplies_its_shapes_is_not_drawn():
    doubling = "".join(f'<g id="a{i + 1}"><use href="#a{i}"/><use href="#a{i}"/></g>' for i in range(30))
    assert picture(svg(f'<rect id="a0" width="1" height="1"/>{doubling}').encode(), 64) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        "<style>rect{opacity:.5}</style>" + '<rect width="64" height="32"/>' * 99,
        '<clipPath id="c"><circle r="9"/></clipPath>'
        + '<rect width="9" height="9" clip-path="url(#c)"/>' * 99,
        f'<text y="20">{"word " * 99}</text>',
    ],
    ids=["translucent", "clipped", "text"],
)
def test_a_drawing_that_could_hold_up_the_window_is_converted_beforehand(body):
    assert media_type(portable(svg(body).encode())) == "image/png"
    assert media_type(portable(svg(HALVES * 50).encode())) == "image/svg+xml"


def test_a_drawing_that_proves_slow_is_stopped(monkeypatch):
    monkeypatch.setattr(drawing_process, "MAX_CPU_S", 0.1)
    with pytest.raises(BoardError, match="seconds"):
        check_limits(svg('<rect width="64" height="32" opacity="0.5"/>' * 9000).encode(), "Dog")


@pytest.mark.parametrize("kind", ["png", "tiff", "avif", "heic", "svgz", "utf-16"])
def test_a_damaged_picture_is_past_no_limit_but_is_not_drawn(kind):
    data = COLOURED[kind][: len(COLOURED[kind]) // 2]
    check_limits(data, "Dog")
    assert picture(data, 64) is None
    assert portable(data) == data
