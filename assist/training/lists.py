"""Run lists: `recording,paradigm,target[,person]`, as a spreadsheet or Notepad saves them."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from acquisition.files.text import decode, read_bytes
from assist.errors import UsageError
from stimulus.layout import Layout

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp852", "cp437")


@dataclass(frozen=True)
class Entry:
    recording: str
    paradigm: str  # "auto" if it is not given
    target: str
    person: str
    where: str  # for messages


def _rows(text: str, delimiter: str) -> list[list[str]]:
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in reader]
    except csv.Error:
        return []


def parse_list(text: str, source: str) -> list[Entry]:
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter)
        for number, row in enumerate(rows):
            header = [cell.casefold() for cell in row]
            if {"recording", "target"} <= set(header):
                return _entries(header, rows[number + 1 :], number + 2, source)
    raise UsageError(
        f"{source} is no run list. It must be a CSV file with the header recording,paradigm,target."
    )


def _entries(header: list[str], rows: list[list[str]], first_line: int, source: str) -> list[Entry]:
    entries = []
    for line, row in enumerate(rows, first_line):
        cells, where = dict(zip(header, row, strict=False)), f"Line {line} of {source}"
        if not any(row) or row[0].startswith("#") or [cell.casefold() for cell in row] == header:
            continue
        for name in ("recording", "target"):
            if not cells.get(name):
                raise UsageError(f"{where} has no {name}. Fill it in, or remove the line.")
        paradigm = cells.get("paradigm", "").casefold() or "auto"
        if paradigm not in ("single", "matrix", "auto"):
            raise UsageError(f"{where} has the paradigm {cells['paradigm']!r}. Write single or matrix.")
        entries.append(
            Entry(cells["recording"], paradigm, cells["target"], cells.get("person", "").casefold(), where)
        )
    if not entries:
        raise UsageError(f"{source} lists no runs. Add a line for each recording.")
    return entries


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _locate(folder: Path, written: str) -> Path | None:
    """The file meant by a path from any system, in any letter case."""
    try:
        if (path := folder / PureWindowsPath(written).as_posix()).exists():
            return path
        path = folder
        for part in PureWindowsPath(written).parts:
            alike = [child for child in path.iterdir() if _fold(child.name) == _fold(part)]
            path = alike[0] if len(alike) == 1 else path / part
        return path if path.exists() else None
    except (OSError, ValueError):
        return None


def read_list(path: Path) -> list[tuple[Path, Entry]]:
    """A legacy code page does not name itself, so the one under which the files exist is taken."""
    data, missing = read_bytes(path), list[Entry]()
    for code_page in _CODE_PAGES:
        entries = parse_list(decode(data, code_page), str(path))
        located = [(_locate(path.parent, entry.recording), entry) for entry in entries]
        if len(found := [(file, entry) for file, entry in located if file]) == len(entries):
            return found
        missing = missing or [entry for file, entry in located if not file]
    raise UsageError(
        f"{missing[0].where} names {missing[0].recording}, which is not there. "
        "Paths start from the list's folder."
    )


def target_index(entry: Entry, layout: Layout) -> int:
    """The item meant by `food` or `R3C1`."""
    ids = [item.casefold() for item in layout.items]
    if entry.target.casefold() in ids:
        return ids.index(entry.target.casefold())
    cell = re.fullmatch(r"(?i)r\s*(\d{1,3})\s*c\s*(\d{1,3})", entry.target)
    if cell and (place := (int(cell[1]) - 1, int(cell[2]) - 1)) in layout.cells:
        return layout.cells.index(place)
    raise UsageError(
        f"{entry.where} has the target {entry.target!r}, which is not on the board. "
        f"Write a cell such as R1C2, or one of: {', '.join(layout.items[:30])}."
    )
