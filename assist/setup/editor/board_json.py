"""Turns boards into the JSON that the editor's page holds, and back.

The JSON has `home`, `notes` and `boards`. Each board has a `title`, a number of `columns`, and its `cells`
in reading order, with null for an empty one. Pictures and files travel as data URIs, and a recording as its
key in a `RecordingStore`.
"""

import base64
import binascii
import hashlib
from pathlib import Path
from typing import Any

from assist.errors import UsageError
from assist.profile.boards import NAMED_CHARACTERS, TRIAL_SIDE_PX
from stimulus.boards.board import MAX_PICTURE_BYTES, MAX_SIDE, Board, BoardSet, Item
from stimulus.boards.calls import always_calls, with_calls
from stimulus.language import language_tag
from stimulus.layout import Layout
from stimulus.screens.images.pictures import emoji_svg, media_type, picture, portable

LONGEST_LABEL = 80  # In characters. The longer a label is, the smaller its tile draws it.
LONGEST_SENTENCE = 1000  # In characters, which is about a minute of speech.
Json = dict[str, Any]


class RecordingStore:
    """The page knows a recording only by a key, since hundreds of them would not fit into one request."""

    def __init__(self) -> None:
        self._files: dict[str, bytes] = {}

    def keep(self, data: bytes) -> str:
        """The key under which a recording's file is now kept. It is empty if there is no recording."""
        if not data:
            return ""
        key = hashlib.sha256(data).hexdigest()
        self._files[key] = data
        return key

    def file(self, key: str) -> bytes:
        """What `keep` was given when it gave this key."""
        if key and key not in self._files:
            raise UsageError(
                "A recording is no longer here. Reload this page. Nothing was changed.",
                cause="recording_gone",
            )
        return self._files.get(key, b"")


def picture_uri(data: bytes) -> str:
    """A picture's file as a data URI, or nothing if there is no picture."""
    return f"data:{media_type(data)};base64,{base64.b64encode(data).decode()}" if data else ""


def uri_bytes(uri: str) -> bytes:
    """The file in a data URI."""
    try:
        return base64.b64decode(uri.partition(",")[2])
    except binascii.Error as error:
        raise UsageError("The file did not arrive whole. Choose it again.", cause="upload_broken") from error


def boards_to_json(boards: BoardSet, recordings: RecordingStore) -> Json:
    """The boards for the page, under names that hold no path of this computer."""
    names = {key: Path(key).stem if Path(key).is_absolute() else key for key in boards.boards}
    if len(set(names.values())) < len(names):
        names = {key: f"{name}-{number}" for number, (key, name) in enumerate(names.items())}
    described = {}
    for key, board in boards.boards.items():
        columns = board.layout.columns
        cell_at = {
            row * columns + column: _cell(item, names, recordings)
            for (row, column), item in zip(board.layout.cells, board.items, strict=True)
        }
        cells = [cell_at.get(position) for position in range(max(cell_at, default=-1) + 1)]
        described[names[key]] = {"title": board.title, "columns": columns, "cells": cells}
    return {"home": names[boards.home_id], "boards": described, "notes": boards.notes}


def _cell(item: Item, names: dict[str, str], recordings: RecordingStore) -> Json:
    image = item.image
    if item.emoji and not image:
        image = emoji_svg(item.emoji)
    return {
        "id": item.id,
        "label": item.label,
        "say": item.say,
        "emoji": item.emoji,
        "commands": item.commands,
        "always_calls": always_calls(item),
        "opens": names.get(item.opens, ""),
        "picture": picture_uri(portable(image)),
        "language": item.language,
        "sound": recordings.keep(item.sound),
    }


def boards_from_json(document: Json, recordings: RecordingStore) -> BoardSet:
    """The boards that the page sent. Refuses an item that cannot be shown."""
    boards = BoardSet(document["home"])
    for name, board in document["boards"].items():
        columns = max(1, min(int(board["columns"]), MAX_SIDE))
        item_at = {
            divmod(position, columns): _item(cell, document["boards"], recordings)
            for position, cell in enumerate(board["cells"])
            if cell
        }
        items = tuple(with_calls(item_at.values()))
        rows = 1 + max((row for row, _ in item_at), default=0)
        layout = Layout(tuple(item.id for item in items), tuple(item_at), rows, columns)
        boards.boards[name] = Board(name, str(board["title"])[:LONGEST_LABEL], items, layout)
    return boards


def _item(cell: Json, known_boards: Json, recordings: RecordingStore) -> Item:
    label = " ".join(str(cell["label"]).split())
    say = " ".join(str(cell["say"]).split())
    if not (label or cell["picture"]):
        raise UsageError(
            "An item has neither a label nor a picture. Give it one, or remove it.", cause="item_blank"
        )
    if len(label) > LONGEST_LABEL:
        name = label[:NAMED_CHARACTERS]
        raise UsageError(
            f"Shorten the label {name}… to {LONGEST_LABEL} characters.",
            cause="label_too_long",
            facts={"item": name, "most": LONGEST_LABEL},
        )
    if len(say) > LONGEST_SENTENCE:
        name = label or say[:NAMED_CHARACTERS]
        raise UsageError(
            f"Shorten what {name} says to {LONGEST_SENTENCE:,} characters.",
            cause="sentence_too_long",
            facts={"item": name, "most": LONGEST_SENTENCE},
        )
    opens = cell["opens"] if cell["opens"] in known_boards else ""
    commands = tuple(str(command) for command in cell["commands"])
    if not (say or opens or commands):  # An item that would do nothing says its label.
        say = label
    image = b"" if cell["emoji"] else uri_bytes(cell["picture"])
    if image and (len(image) > MAX_PICTURE_BYTES or picture(image, TRIAL_SIDE_PX) is None):
        raise UsageError(
            f"The picture of {label} cannot be drawn. Choose another.",
            cause="item_picture",
            facts={"item": label},
        )
    language = language_tag(str(cell.get("language", "")))
    sound = recordings.file(cell.get("sound", ""))
    return Item(str(cell["id"]), label, say, str(cell["emoji"]), image, opens, commands, language, sound)
