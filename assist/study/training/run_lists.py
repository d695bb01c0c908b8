"""Lists of runs: recordings, each with the item that was meant."""

import re
from dataclasses import dataclass
from pathlib import Path

from acquisition.files.recording import Recording
from assist.errors import UsageError
from assist.profile.boards import open_boards
from assist.profile.options import Options
from assist.study.reading.file_lists import read_table
from assist.study.reading.playback import layout_for
from stimulus.layout import Layout

MAX_ITEMS_LISTED = 30  # More would bury the message that lists them.


@dataclass(frozen=True)
class ListedRun:
    """One line of a list of runs."""

    recording: str  # its path, as it is written
    paradigm: str  # "auto" if it is not given
    target: str  # an item's id, or a cell such as R3C1
    person: str  # empty if it is not given
    board: str  # a name, or a file's path from the list's folder; empty if it is not given
    where: str  # "Line 3 of runs.csv", for messages


def read_list(path: Path) -> list[tuple[Path, ListedRun]]:
    """The lines of a CSV of runs, each after the path of its recording."""
    runs = []
    for files, row in read_table(path, ["recording"], ["target"]):
        cells = row.cells
        paradigm = cells.get("paradigm", "").casefold() or "auto"
        if paradigm not in ("single", "matrix", "auto"):
            raise UsageError(f"{row.where} has the paradigm {cells['paradigm']!r}. Write single or matrix.")
        entry = ListedRun(
            cells["recording"], paradigm, cells["target"], row.person, cells.get("board", ""), row.where
        )
        runs.append((files[0], entry))
    return runs


def listed_layout(options: Options, entry: ListedRun, folder: Path, recording: Recording | None) -> Layout:
    """The board that a line of the list in `folder` names, or else the one that a replay would take."""
    if entry.board:
        return open_boards(entry.board, options.language, folder, original=True).home.layout
    return layout_for(options, recording)


def target_index(entry: ListedRun, layout: Layout) -> int:
    """The index in `layout.items` of a target that is written as `food` or as `R3C1`."""
    ids = [item.casefold() for item in layout.items]
    if entry.target.casefold() in ids:
        return ids.index(entry.target.casefold())
    cell = re.fullmatch(r"(?i)r\s*(\d{1,3})\s*c\s*(\d{1,3})", entry.target)
    if cell:
        place = (int(cell[1]) - 1, int(cell[2]) - 1)
        if place in layout.cells:
            return layout.cells.index(place)
    raise UsageError(
        f"{entry.where} has the target {entry.target!r}, which is not on the board. "
        f"Write a cell such as R1C2, or one of: {', '.join(layout.items[:MAX_ITEMS_LISTED])}."
    )
