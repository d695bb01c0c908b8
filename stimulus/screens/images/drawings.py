"""Draws an SVG with resvg, reading nothing from outside its own file."""

import base64
import io
import os
import re
import zlib
from contextlib import suppress
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import resvg_py
from PIL import Image

from stimulus.errors import BoardError
from stimulus.screens.images.drawing_process import render_apart
from stimulus.screens.images.photos import DAMAGE, draw_photo, open_photo
from stimulus.screens.lettering.fonts import OWN_FAMILY, own_folder

NAMESPACE = "http://www.w3.org/2000/svg"
GZIP_MAGIC = b"\x1f\x8b"
MAX_UNPACKED_BYTES = 20 * 2**20  # An SVGZ may hold as much as a plain SVG may.
MAX_SHAPES = 50_000  # Traced clip art has a few thousand.
MAX_DEPTH = 120  # ElementTree writes a tree by recursion, so Python's stack limits its depth.
# With these elements a few lines can ask for hours of work, which only drawing them shows.
COSTLY_TAGS = frozenset(("use", "image", "filter", "pattern", "mask", "marker"))
COSTLY_STYLES = re.compile(r"filter\s*[:=]|dasharray(?!\W*none)")
# A shape with one of these is drawn on a layer of its own, which is many times slower.
LAYER_STYLES = re.compile(r"(?<!-)opacity\W*(0|\.|\d+%)|clip-path|blend-mode|isolation")
COMPLEX_SIDE_PX = 640  # That is sharp on a large tile, and the time grows with its square.
# A set of boards has all its drawings checked before any is used, and none should be drawn twice.
CACHED_DRAWINGS = 1024


def is_svg(data: bytes) -> bool:
    """Whether a picture's bytes are a drawing, and not a photo."""
    return data.startswith(GZIP_MAGIC) or bool(re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<", data))


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(GZIP_MAGIC):
        return data
    try:
        # Adding 16 tells zlib to expect gzip's header.
        data = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(data, MAX_UNPACKED_BYTES + 1)
    except zlib.error as error:
        raise ValueError("The SVGZ is damaged.") from error
    if len(data) > MAX_UNPACKED_BYTES:
        raise BoardError(f"unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB")
    return data


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _depth(root: Element) -> int:
    depth = 0
    level = [root]
    while level:
        depth += 1
        level = [child for element in level for child in element]
    return depth


def _parse(data: bytes) -> Element:
    """The SVG without its links to other files. Raises `BoardError` past a limit, or one of `DAMAGE`."""
    # ElementTree loads no external entity, and stops entities that multiply.
    events = ElementTree.iterparse(io.BytesIO(_unpacked(data).lstrip()), ["start"])
    _, root = next(events)
    if any(count > MAX_SHAPES for count, _ in enumerate(events, 1)):
        raise BoardError(f"is a drawing of more than {MAX_SHAPES:,} shapes")
    if _tag(root) != "svg":
        raise ValueError("This is XML, but no SVG.")
    if _depth(root) > MAX_DEPTH:
        raise BoardError(f"is a drawing whose parts are nested more than {MAX_DEPTH} deep")
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = f"{{{NAMESPACE}}}{element.tag}"
        _remove_external_links(element)
    return root


def _remove_external_links(element: Element) -> None:
    """Keep links to other elements, and embedded pictures. resvg follows no link within an embedded SVG."""
    for key in [key for key in element.attrib if key.endswith("href")]:
        link = element.attrib.pop(key).strip()
        if re.fullmatch(r"#[^/\\]*", link):
            element.set(key, link)
        elif embedded := re.match(r"data:[^,]*?(;base64)?,", link):
            content = link[embedded.end() :]
            with suppress(*DAMAGE):  # An embedded photo has the same limit on its pixels as any other.
                open_photo(base64.b64decode(content))
            # Editors write wrong types, such as img/png. Given none, resvg goes by the content.
            element.set(key, f"data:{embedded[1] or ''},{content}")


@lru_cache(maxsize=CACHED_DRAWINGS)
def is_simple(data: bytes) -> bool:
    """Whether the drawing is plain enough to be drawn in this process, as most emoji and symbols are."""
    root = _parse(data)
    svg = ElementTree.tostring(root, encoding="unicode")
    tags = [_tag(element) for element in root.iter()]
    if COSTLY_TAGS.intersection(tags) or COSTLY_STYLES.search(svg):
        return False
    # Editors clip a drawing to its frame with one shape. Clips of more shapes can multiply each other's work.
    if sum(len(element) for element in root.iter() if _tag(element) == "clipPath") > 1:
        return False
    letters = sum(len("".join(text.itertext())) for text in root.iter(f"{{{NAMESPACE}}}text"))
    most_shapes = 50 if LAYER_STYLES.search(svg) else 400
    return len(tags) + letters <= most_shapes and _depth(root) <= 10 and len(svg) <= 100_000


def _resvg_options(data: bytes, side: int) -> dict[str, Any]:
    root = _parse(data)
    options = {
        "svg_string": ElementTree.tostring(root, encoding="unicode"),
        "width": side,
        "height": side,
        "dpi": 96,  # as in CSS
        "resources_dir": os.devnull,  # resvg takes "#name" for a file's name if no element has that id.
    }
    if not any(_tag(element) == "text" for element in root.iter()):
        return options | {"skip_system_fonts": True}
    # resvg uses its serif family for any font that this computer lacks, and a plain one is easier to read.
    families = ("font_family", "serif_family", "sans_serif_family", "cursive_family", "fantasy_family")
    return {
        **options,
        **dict.fromkeys(families, OWN_FAMILY),
        "monospace_family": "DejaVu Sans Mono",
        "font_files": [str(path) for path in sorted(own_folder().glob("DejaVuSans*.ttf"))],
    }


@lru_cache(maxsize=CACHED_DRAWINGS)
def _png_or_refusal(data: bytes) -> bytes | BoardError:
    """A refusal is cached too, since it took the longest."""
    try:
        return render_apart(_resvg_options(data, COMPLEX_SIDE_PX))
    except BoardError as error:
        return error


def complex_png(data: bytes) -> bytes:
    """A drawing that is not simple, drawn once for all sizes, in a process with a time limit."""
    result = _png_or_refusal(data)
    if isinstance(result, BoardError):
        raise BoardError(str(result))
    return result


def draw_svg(data: bytes, side: int) -> Image.Image:
    """RGBA, with `side` pixels on its longer side. Raises `BoardError` past a limit, or one of `DAMAGE`."""
    if not is_simple(data):
        return draw_photo(complex_png(data), side)
    return Image.open(io.BytesIO(resvg_py.svg_to_bytes(**_resvg_options(data, side)))).convert("RGBA")
