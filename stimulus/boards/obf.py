"""Reads Open Board Format: one board (.obf), or an archive of linked ones (.obz). Nothing is fetched."""

import base64
import json
import re
import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from urllib.parse import unquote_to_bytes

import langcodes

from stimulus.boards.archive import Archive, oversized, unpacked
from stimulus.boards.board import (
    MAX_BYTES,
    MAX_ITEMS,
    MAX_SIDE,
    Board,
    BoardSet,
    Item,
    too_many_items,
)
from stimulus.boards.first_board import board_above, likeliest_first
from stimulus.boards.obf_buttons import Json, meaning, option
from stimulus.errors import BoardError
from stimulus.language import language_tag
from stimulus.layout import Layout

MAX_LISTED_LABELS = 20  # A note names no more buttons than this, so that it can still be read.


def read_obf(path: Path, decode: Callable[[bytes], str], path_key: Callable[[str], str] = str) -> BoardSet:
    """The boards of a file, with notes on what is not supported.

    `decode` makes bytes text. Within an archive, paths with the same `path_key` mean the same file.
    """
    try:
        if path.stat().st_size > MAX_BYTES:
            raise oversized(path)
        files = unpacked(path) if zipfile.is_zipfile(path) else {f"{path.stem}.obf": path.read_bytes()}
        return _ObfReader(path, Archive(files, path_key), decode).read()
    except OSError as error:
        raise BoardError(f"Cannot read the board {path}: {error.strerror}. Check the path.") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
    ) as error:
        raise BoardError(
            f"{path} is damaged, or is not in Open Board Format. Export it again.", cause="board_file"
        ) from error


def _text(value: object) -> str:
    """A label, a path or an id as text. Any of them may be null or a number, and 1.0 is the same as 1."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or value is False else str(value)


def _by_id(entries: list[Json] | None) -> dict[str, Json]:
    return {_text(entry.get("id")): entry for entry in entries or [] if entry}


def _name(button: Json) -> str:
    """What a note calls a button."""
    return _text(button.get("label") or button.get("vocalization")) or f"button {_text(button.get('id'))}"


def _listing(labels: list[str]) -> str:
    distinct = list(dict.fromkeys(labels))
    listed = ", ".join(label[:80] for label in distinct[:MAX_LISTED_LABELS])
    more = len(distinct) - MAX_LISTED_LABELS
    return f"{listed} and {more} more" if more > 0 else listed


def _inline_data(uri: str) -> bytes:
    """The content of a `data:` URI. Empty if it is none, or is damaged."""
    match = re.fullmatch(r"data:([^,]*),(.*)", uri, re.DOTALL)
    if not match:
        return b""
    content = unquote_to_bytes(match[2])
    try:
        # Padding may be missing, and too much of it does no harm.
        return base64.b64decode(content + b"==", b"-_") if "base64" in match[1].lower() else content
    except ValueError:
        return b""


class _BoardFile:
    """One board's JSON, with its tables ready to be looked up."""

    def __init__(self, path: str, content: Json) -> None:
        self.path = path
        self.content = content
        self.media = {kind: _by_id(content.get(kind)) for kind in ("images", "sounds")}
        lists = {language_tag(tag): strings for tag, strings in (content.get("strings") or {}).items()}
        self.language = language_tag(_text(content.get("locale"))) or next(iter(lists), "")
        base = langcodes.get(self.language or "und").language or ""
        related = (strings for tag, strings in lists.items() if tag and langcodes.get(tag).language == base)
        self._strings = {**next(related, {}), **lists.get(base, {}), **lists.get(self.language, {})}

    def translated(self, value: object) -> str:
        """A label or a vocalization, through the board's string list for its own locale."""
        return _text(self._strings.get(_text(value)) or value).strip()


class _ObfReader:
    """Makes boards of the files of the archive at `path`."""

    def __init__(self, path: Path, archive: Archive, decode: Callable[[bytes], str]) -> None:
        self._path = path
        self._archive = archive
        self._inline_data = cache(_inline_data)  # Many buttons may share one picture.
        self._notes: list[str] = []
        # The names of the buttons that are not fully supported, by what is wrong with them.
        self._unsupported: defaultdict[str, list[str]] = defaultdict(list)
        self._manifest_path = next(iter(archive.named("manifest.json")), "")
        self._manifest = self._read_manifest(decode)
        listed = [self._manifest.get("root"), *self._paths("boards").values()]
        names = [archive.find(_text(name), self._manifest_path) for name in listed]
        names += [name for name in archive.files if name.lower().endswith(".obf")]
        self._sources = {
            name: _BoardFile(name, json.loads(decode(archive.files[name]), strict=False))
            for name in dict.fromkeys(filter(None, names))
        }
        ids = {name: _text(source.content.get("id")) for name, source in self._sources.items()}
        counts = Counter(ids.values())
        # Boards that share an id, or have none, go by their paths instead.
        self._ids = {name: own if own and counts[own] == 1 else name for name, own in ids.items()}
        self._by_own_id = {own: name for name, own in self._ids.items()}
        self._by_address = {
            _text(source.content[key]).rstrip("/"): name
            for name, source in self._sources.items()
            for key in ("url", "data_url")
            if source.content.get(key)
        }

    def _read_manifest(self, decode: Callable[[bytes], str]) -> Json:
        if not self._manifest_path:
            return {}
        try:
            return dict(json.loads(decode(self._archive.files[self._manifest_path])))
        except (ValueError, TypeError):
            self._notes.append(f"In {self._path.name}, the manifest is damaged, and is not used.")
            return {}

    def _paths(self, kind: str) -> Json:
        paths = (self._manifest.get("paths") or {}).get(kind)
        return paths if isinstance(paths, dict) else {}

    def read(self) -> BoardSet:
        if not self._sources:
            raise BoardError(
                f"{self._path} holds no board (.obf). If it holds an .obz, unpack it first.",
                cause="board_file",
            )
        by_path = {name: self._board(source) for name, source in self._sources.items()}
        first = self._first(by_path)
        if not first.items:
            raise BoardError(
                f"The first board of {self._path} has no buttons. Add some, and export it again.",
                cause="first_board_too_small",
            )
        self._notes += [
            f"In {self._path.name}, {problem} ({len(labels)}): {_listing(labels)}."
            for problem, labels in self._unsupported.items()
        ]
        return BoardSet(first.id, {board.id: board for board in by_path.values()}, self._notes, imported=True)

    def _first(self, by_path: dict[str, Board]) -> Board:
        """The board that the manifest names or, failing that, the likeliest."""
        root = _text(self._manifest.get("root"))
        named = self._board_path({"path": root, "id": root}, self._manifest_path)
        if named:
            if above := board_above(by_path[named], by_path):
                self._notes.append(
                    f"In {self._path.name}, the board {above.title or above.id} leads to the first board, "
                    "and cannot be reached from it. If it should come first, export the boards from it."
                )
            return by_path[named]
        first, is_clear = likeliest_first(by_path)
        if root or not is_clear:
            fault = f"names {root} as its first board, which is missing" if root else "names no first board"
            self._notes.append(
                f"{self._path.name} {fault}, so it opens on {first.title or first.id}. "
                "If that is wrong, export it again."
            )
        return first

    def _board(self, source: _BoardFile) -> Board:
        name = self._ids[source.path]
        order = (source.content.get("grid") or {}).get("order") or []
        if max([len(order), *map(len, order)]) > MAX_SIDE:
            raise BoardError(
                f"The board {name} has over {MAX_SIDE} rows or columns. Split it into linked boards.",
                cause="board_too_large",
                facts={"board": name},
            )
        buttons = self._visible_buttons(source)
        cells: dict[str, tuple[int, int]] = {}
        for row, keys in enumerate(order):
            for column, key in enumerate(keys):
                if _text(key) in buttons:
                    cells.setdefault(_text(key), (row, column))
        placed = cells if order else buttons
        if len(placed) > MAX_ITEMS:
            raise too_many_items(name)
        for key, button in buttons.items():
            if key not in placed:
                self._unsupported["buttons with no place in the grid are left out"].append(_name(button))
        title = source.translated(source.content.get("name"))
        items = [self._item(key, buttons[key], source) for key in placed]
        if items and not order:
            return Board.filled(name, title, items)
        layout = Layout(tuple(cells), tuple(cells.values()), max(1, len(order)), max([1, *map(len, order)]))
        return Board(name, title, tuple(items), layout)

    def _visible_buttons(self, source: _BoardFile) -> dict[str, Json]:
        buttons: dict[str, Json] = {}
        for number, button in enumerate(source.content["buttons"], 1):
            if not button or option({"hidden": button.get("hidden")}, "hidden"):
                continue
            key = _text(button.get("id")) or f"button-{number}"
            if key in buttons:
                self._unsupported["buttons with the id of another are left out"].append(_name(button))
            buttons.setdefault(key, button)
        return buttons

    def _item(self, key: str, button: Json, source: _BoardFile) -> Item:
        vocalization = source.translated(button.get("vocalization"))
        label = source.translated(button.get("label")) or vocalization
        name = label or _name(button)
        opens = self._link(button, source, name)
        means = meaning(button, label, vocalization, bool(opens))
        for action in means.unknown:
            self._unsupported["unknown actions do nothing"].append(f"{name} ({action})")
        if option(button, "url", "apps", "video", "book", "integration"):
            self._unsupported["web pages, videos and apps are not opened"].append(name)
        if not (means.say or means.commands or means.unknown or opens):
            self._unsupported["buttons with no words do nothing"].append(name)
        emoji = _text(button.get("ext_blinkspeak_emoji"))
        image = b"" if emoji else self._picture(source, _text(button.get("image_id")), name)
        sound = self._sound(source, _text(button.get("sound_id")), name)
        if sound and not means.say:
            self._unsupported["recordings are not played for buttons that do not speak at once"].append(name)
        language = language_tag(_text(button.get("ext_blinkspeak_locale"))) or source.language
        return Item(key, label, means.say, emoji, image, opens, means.commands, language, sound)

    def _link(self, button: Json, source: _BoardFile, name: str) -> str:
        """The id of the board that a button opens. Empty if it has no link, or a dead one."""
        link = button.get("load_board")
        if not link or option(button, "link_disabled"):
            return ""
        found = self._board_path(link if isinstance(link, dict) else {"id": link, "path": link}, source.path)
        if not found:
            self._unsupported["links to boards that are not in the file only speak their label"].append(name)
        return self._ids.get(found, "")

    def _board_path(self, link: Json, named_in: str) -> str:
        """The file of the board that a link means, by the surest sign that it gives. Empty if none fits."""
        path = _text(link.get("path"))
        linked_id = _text(link.get("id"))
        candidates = [
            self._archive.find(path, named_in),
            self._archive.find(_text(self._paths("boards").get(linked_id)), self._manifest_path),
            self._by_own_id.get(linked_id, ""),
            *(self._by_address.get(_text(link.get(key)).rstrip("/"), "") for key in ("data_url", "url")),
            self._archive.find_moved(path),
        ]
        return next((name for name in candidates if name in self._sources), "")

    def _media(self, source: _BoardFile, kind: str, key: str) -> tuple[bytes, str]:
        """The file of one of the board's `images` or `sounds`, or else why there is none."""
        entry = source.media[kind].get(key, {})
        for field in ("data", "url"):
            if data := self._inline_data(_text(entry.get(field))):
                return data, ""
        path = _text(entry.get("path"))
        found = (
            self._archive.find(path, source.path)
            or self._archive.find(_text(self._paths(kind).get(key)), self._manifest_path)
            # Cboard leaves the folder out of the path.
            or self._archive.find(f"{kind}/{path}", source.path)
        )
        is_on_web = entry.get("url") or entry.get("data_url")
        problem = "on the web are not fetched" if is_on_web else "are missing"
        return self._archive.files.get(found, b""), problem

    def _picture(self, source: _BoardFile, key: str, name: str) -> bytes:
        if not key:
            return b""
        data, problem = self._media(source, "images", key)
        if not data:
            self._unsupported[f"pictures {problem}, so only the label shows"].append(name)
        return data

    def _sound(self, source: _BoardFile, key: str, name: str) -> bytes:
        if not key:
            return b""
        data, problem = self._media(source, "sounds", key)
        if not data:
            self._unsupported[f"recordings {problem}, so the voice speaks instead"].append(name)
        return data
