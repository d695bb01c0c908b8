"""Writes Open Board Format."""

import base64
import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PIL import Image

from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.obf_buttons import OWN_ACTION, STANDARD_ACTIONS, VERBATIM, meaning
from stimulus.errors import BoardError
from stimulus.screens.images.pictures import emoji_svg, is_svg, media_type, picture

FORMAT = "open-board-0.1"
SVG_SIDE = 256  # the format wants a size in pixels, which a drawing need not have
_TWEMOJI = {"type": "CC BY 4.0", "author_name": "Twemoji"}
# What the first bytes of a recording look like, by its MIME type.
_SOUND_SIGNATURES = {
    "audio/wav": rb"(RIFF|RF64)....WAVE",
    "audio/ogg": rb"OggS",
    "audio/flac": rb"fLaC",
    "audio/webm": rb"\x1a\x45\xdf\xa3",
    "audio/mp4": rb"....ftyp",
    "audio/aiff": rb"FORM....AIF",
    "audio/aac": rb"\xff[\xf0\xf1\xf8\xf9]",
    "audio/mpeg": rb"ID3|\xff[\xe0-\xff]",
}


def _image(item: Item) -> dict[str, Any] | None:
    data = item.image or (emoji_svg(item.emoji) if item.emoji else b"")
    if not data:
        return None
    drawn = picture(data, SVG_SIDE)
    kind = media_type(data)
    width, height = drawn.size if is_svg(data) and drawn else Image.open(io.BytesIO(data)).size
    image = {
        "width": width,
        "height": height,
        "content_type": kind,
        "data": f"data:{kind};base64,{base64.b64encode(data).decode()}",
    }
    is_twemoji = not item.image and not item.emoji.startswith(":")
    if is_twemoji:
        image["license"] = _TWEMOJI
    return image


def _sound(item: Item, seconds_of: Callable[[bytes], int]) -> dict[str, Any]:
    kinds = (kind for kind, magic in _SOUND_SIGNATURES.items() if re.match(magic, item.sound, re.DOTALL))
    kind = next(kinds, "application/octet-stream")
    data = f"data:{kind};base64,{base64.b64encode(item.sound).decode()}"
    return {"content_type": kind, "duration": seconds_of(item.sound), "data": data}


def _action(command: str) -> str:
    """A command as the format spells it. Those that only Blinkspeak knows get its prefix."""
    if command in STANDARD_ACTIONS or command.startswith("+"):
        return command
    return OWN_ACTION + command[1:]


def _button(item: Item, names: dict[str, str]) -> dict[str, Any]:
    button: dict[str, Any] = {"id": item.id, "label": item.label}
    if item.say:
        button["vocalization"] = item.say
    if item.emoji and not item.image:
        button["ext_blinkspeak_emoji"] = item.emoji
    actions = [_action(command) for command in item.commands]
    if actions:
        button["action"] = actions[0]
    if len(actions) > 1:
        button["actions"] = actions
    if item.opens:
        button["load_board"] = {"id": names[item.opens], "path": f"boards/{names[item.opens]}.obf"}
    if item.say and meaning(button, item.label, item.say, bool(item.opens)).say != item.say:
        button[VERBATIM] = True
    return button


def _board(board: Board, names: dict[str, str], locale: str, seconds_of: Callable[[bytes], int]) -> str:
    layout = board.layout
    at = dict(zip(layout.cells, layout.items, strict=True))
    order = [[at.get((row, column)) for column in range(layout.columns)] for row in range(layout.rows)]
    languages = [item.language or locale for item in board.items]
    commonest, _ = Counter(languages or [locale]).most_common(1)[0]
    head = {"format": FORMAT, "id": names[board.id], "locale": commonest, "name": board.title}
    grid = {"rows": layout.rows, "columns": layout.columns, "order": order}
    buttons = [_button(item, names) for item in board.items]
    for button, language in zip(buttons, languages, strict=True):
        if language != commonest:  # The format itself has one language for a whole board.
            button["ext_blinkspeak_locale"] = language
    media: dict[str, list[dict[str, Any]]] = {"images": [], "sounds": []}
    for number, (button, item) in enumerate(zip(buttons, board.items, strict=True), 1):
        for kind, entry in (("image", _image(item)), ("sound", item.sound and _sound(item, seconds_of))):
            if entry:  # Its id must be unique in the whole archive, which the item's own is not.
                button[f"{kind}_id"] = f"{names[board.id]}_{kind}_{number}"
                media[f"{kind}s"].append({"id": button[f"{kind}_id"], **entry})
    return json.dumps({**head, "buttons": buttons, "grid": grid, **media}, indent=1)


def to_obf(
    boards: BoardSet, suffix: str, locale: str, seconds_of: Callable[[bytes], int] = lambda _: 0
) -> bytes:
    """The content of a file that ends in `suffix`: .obz, or .obf for a lone board.

    `locale` is the language of the items that name none, and `seconds_of` measures a recording.
    The same boards always give the same bytes.
    """
    names: dict[str, str] = {}
    for key in boards.boards:  # A carer's board goes by its path, which must not leave this computer.
        name = re.sub(r"\W", "-", Path(key).stem)
        while name in names.values():
            name += f"-{len(names)}"
        names[key] = name
    if suffix == ".obf" and len(names) == 1:
        return _board(boards.home, names, locale, seconds_of).encode()
    if suffix != ".obz":
        raise BoardError("Give --out a name that ends in .obz or, for one board with no links, in .obf.")
    paths = {name: f"boards/{name}.obf" for name in names.values()}
    manifest = {"format": FORMAT, "root": paths[names[boards.home_id]], "paths": {"boards": paths}}
    files = {"manifest.json": json.dumps(manifest, indent=1)}
    for key, board in boards.boards.items():
        files[paths[names[key]]] = _board(board, names, locale, seconds_of)
    with io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w") as archive:
            for path, text in files.items():  # A bare ZipInfo bears a fixed date, and not today's.
                archive.writestr(zipfile.ZipInfo(path), text, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()
