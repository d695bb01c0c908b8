"""Boards in Blinkspeak's own TOML: those that ship with it, and those that a carer writes."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Callable, Collection
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from stimulus.boards.board import (
    COMMANDS,
    MAX_BYTES,
    MAX_ITEMS,
    MAX_PICTURE_BYTES,
    MAX_SIDE,
    MAX_SOUND_BYTES,
    Board,
    BoardSet,
    Item,
    too_large,
    too_many_items,
)
from stimulus.boards.typed_toml import as_path, keyword, load, plain_spaces
from stimulus.errors import BoardError
from stimulus.language import Language, language_tag

VERSION = 1
_BOARD_KEYS = ("version", "title", "language", "columns", "items")
_ITEM_KEYS = ("id", "label", "say", "emoji", "photo", "sound", "language", "opens", "do")


def shipped() -> list[str]:
    """The names of the boards in `data/boards`."""
    names = (file.name for file in (files("blinkspeak_data") / "boards").iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


@cache
def _emoji() -> dict[str, str]:
    return tomllib.loads((files("blinkspeak_data") / "pictures.toml").read_text("utf-8"))


def built_in(name: str, language: Language) -> Item:
    """An item that the session adds itself. One with no sentence is the command of its name."""
    label, *say = language.table("items")[name]
    return Item(name, label, "".join(say), _emoji()[name], commands=() if say else (f":{name}",))


class TomlReader:
    """Reads boards in one language."""

    def __init__(
        self,
        language: Language,
        read_text: Callable[[Path], str],
        find_file: Callable[[Path, str], Path | None] = lambda _folder, _typed: None,
    ) -> None:
        """`find_file` finds a typed path from a folder. Without it, only the shipped boards can be read."""
        self._language = language
        self._read_text = read_text
        self._find_file = find_file
        self._notes: list[str] = []
        self._media: dict[Path, bytes] = {}  # the photos and recordings that have been read

    def read(self, name: str, folder: Path) -> BoardSet:
        """A shipped board by name, or a file, with every board that it leads to."""
        result = BoardSet(self._resolve(name, folder))
        self._notes = result.notes
        self._media = {}
        waiting = [result.home_id]
        while waiting:
            key = waiting.pop()
            if key not in result.boards:
                result.boards[key] = self._board(key)
                waiting += [item.opens for item in result.boards[key].items if item.opens]
        return result

    def _resolve(self, name: str, folder: Path) -> str:
        """A board's id: the name of a shipped one, or the full path of a file."""
        if name.lower() in shipped():
            return name.lower()
        for path in (self._find_file(folder, name), self._find_file(folder, f"{name}.toml")):
            if path:
                return str(path.resolve())
        raise BoardError(f"There is no board {name}. Give a file, or one of: {', '.join(shipped())}.")

    def _board(self, key: str) -> Board:
        is_shipped = key in shipped()
        if is_shipped:
            text = (files("blinkspeak_data") / "boards" / f"{key}.toml").read_text("utf-8")
        else:
            text = self._read_text(Path(key))
        try:
            table = load(text, parse_float=str)  # The label 10.30 keeps its last digit.
        except ValueError as error:
            raise BoardError(f"The board {key} cannot be read. {error}") from error
        table = _checked(table, _BOARD_KEYS, key)
        if table.get("version", VERSION) not in (VERSION, str(VERSION)):
            raise BoardError(f"The board {key} is of a newer version. Update Blinkspeak.")
        entries = table.get("items")
        columns = table.get("columns", 0)
        if not isinstance(entries, list) or len(entries) < 2:
            raise BoardError(f'The board {key} needs two items or more, as in items = ["tea", "coffee"].')
        if len(entries) > MAX_ITEMS:
            raise too_many_items(key)
        if isinstance(columns, str) and re.fullmatch(r"[0-9]{1,9}", columns.strip()):
            columns = int(columns)
        if not isinstance(columns, int) or not 0 <= columns <= MAX_SIDE:
            raise BoardError(f"In the board {key}, columns must be a whole number from 1 to {MAX_SIDE}.")
        title = self._language.table("boards")[key] if is_shipped else _text(table, "title", key)
        language = _language(table, key)
        items = [self._item(entry, key, is_shipped, language) for entry in entries]
        return Board.filled(key, title, items, min(columns, len(items)))

    def _item(self, entry: Any, key: str, is_shipped: bool, language: str) -> Item:
        entry = _checked(entry if isinstance(entry, dict) else {"label": entry}, _ITEM_KEYS, key)
        fields = {name: _text(entry, name, key) for name in entry}
        if is_shipped:
            fields["emoji"] = _emoji()[fields["id"]]
            fields.update(zip(("label", "say"), self._language.table("items")[fields["id"]], strict=False))
        label = fields.get("label") or fields.get("id")
        if not label:
            raise BoardError(f'An item of the board {key} has no label. Add one, as in label = "Tea".')
        command = keyword(fields.get("do", ""))
        opens = fields.get("opens", "")
        if command and command not in COMMANDS:
            raise BoardError(f"In the board {key}, do = {command!r} is unknown. Use {', '.join(COMMANDS)}.")
        folder = Path(key).parent
        say = fields.get("say", "" if opens or command else label)
        if fields.get("sound") and not say:
            self._notes.append(
                f'The recording of {label} is not played. Give its words, as in say = "Hello".'
            )
        return Item(
            id=plain_spaces(fields.get("id") or label.lower()),
            label=label,
            say=say,
            emoji=fields.get("emoji", ""),
            image=self._photo(folder, fields.get("photo", ""), label),
            opens=self._resolve(opens, folder) if opens else "",
            commands=(f":{command}",) if command else (),
            language=_language(fields, key) or language,
            sound=self._sound(folder, fields.get("sound", ""), label),
        )

    def _photo(self, folder: Path, typed: str, label: str) -> bytes:
        if not typed:
            return b""
        data = self._file(folder, typed, f"The photo {typed} of {label}", MAX_PICTURE_BYTES)
        if data is None:
            raise BoardError(
                f"Cannot read the photo {typed} of {label}. Put it beside the board, in {folder}, "
                'and name it as in photo = "dog.jpg" or photo = "photos/dog.jpg".'
            )
        return data

    def _sound(self, folder: Path, typed: str, label: str) -> bytes:
        if not typed:
            return b""
        data = self._file(folder, typed, f"The recording {typed} of {label}", MAX_SOUND_BYTES)
        if not data:
            self._notes.append(
                f"The recording {typed} of {label} is missing or empty, so the voice speaks instead. "
                "Put it beside the board, or correct its name."
            )
        return data or b""

    def _file(self, folder: Path, typed: str, what: str, most_bytes: int) -> bytes | None:
        """The content of a file that a board names, or None if it cannot be read."""
        path = self._find_file(folder, typed)
        if path and path not in self._media:
            try:
                size = path.stat().st_size
                if size > most_bytes:
                    raise too_large(what, most_bytes)
                if size + sum(map(len, self._media.values())) > MAX_BYTES:
                    raise BoardError(
                        f"{what} takes the boards' files over {MAX_BYTES // 2**20} MB. Use smaller ones."
                    )
                self._media[path] = path.read_bytes()
            except OSError:
                return None
        return self._media[path] if path else None


def _language(table: dict[str, Any], key: str) -> str:
    """The language that a board or an item names, if it does."""
    typed = keyword(str(table.get("language", "")))
    if typed and not language_tag(typed):
        raise BoardError(f'In the board {key}, the language {typed} must be a code, as in language = "de".')
    return language_tag(typed)


def _text(table: dict[str, Any], name: str, key: str) -> str:
    """A key's value. A Mac may store an accent apart from its letter, which is the same text."""
    value = table.get(name, "")
    if isinstance(value, list | dict):
        raise BoardError(f'In the board {key}, {name} must be text in quotes, as in {name} = "Tea".')
    text = plain_spaces(as_path(str(value))) if name in ("photo", "sound", "opens") else str(value)
    return unicodedata.normalize("NFC", text).strip()


def _checked(table: dict[str, Any], known: Collection[str], key: str) -> dict[str, Any]:
    """The table with its keys in lower case. A key that is not `known` is refused."""
    checked = {}
    for typed, value in table.items():
        name = keyword(typed)
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
            raise BoardError(f"The board {key} has the unknown key {name!r}. Did you mean {nearest!r}?")
        if name in checked:
            raise BoardError(f"The board {key} gives {name} twice. Remove one of them.")
        checked[name] = value
    return checked
