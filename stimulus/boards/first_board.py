"""Works out which of an archive's boards comes first, where its manifest does not say."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath

from stimulus.boards.board import Board

_FIRST_NAMES = {"root", "home", "main", "start", "index", "top"}
# A link with such a label leads up, and so is no sign that its board stands above the one it opens.
_WAY_BACK = re.compile(r"\W*(go )?(back|home|start|main|top)( (page|board|menu|home))?\W*", re.IGNORECASE)


def likeliest_first(boards: Mapping[str, Board]) -> tuple[Board, bool]:
    """The board that leads to the most others, and whether it alone does. `boards` go by their paths."""
    usable = {path: board for path, board in boards.items() if board.items} or boards
    links = {board.id: _links_down(board) for board in boards.values()}
    reach: dict[str, int] = {}
    beaten: set[str] = set()
    most = 0
    for board in usable.values():
        # What a board leads to cannot reach more than it does, so only the best so far need a second look.
        if board.id not in beaten:
            reached = _reached(board.id, links)
            reach[board.id] = len(reached)
            most = max(most, len(reached))
            if len(reached) < most:
                beaten |= reached
    best = [path for path, board in usable.items() if reach.get(board.id) == most]

    def rank(path: str) -> tuple[bool, int]:
        board = boards[path]
        words = re.findall(r"[a-z]+", f"{PurePosixPath(path).stem} {board.id} {board.title}".lower())
        return not _FIRST_NAMES.isdisjoint(words), len(links[board.id])

    return boards[max(best, key=rank)], len(best) == 1


def board_above(first: Board, boards: Mapping[str, Board]) -> Board | None:
    """A board that leads down to `first`, and that cannot be reached from it."""
    links = {board.id: {item.opens for item in board.items if item.opens} for board in boards.values()}
    reached = _reached(first.id, links)
    above = (board for board in boards.values() if board.id not in reached and first.id in _links_down(board))
    return next(above, None)


def _links_down(board: Board) -> set[str]:
    return {item.opens for item in board.items if item.opens and not _WAY_BACK.fullmatch(item.label)}


def _reached(start: str, links: Mapping[str, set[str]]) -> set[str]:
    reached = {start}
    waiting = [start]
    while waiting:
        new = links[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached
