"""The large keyboard: a few blocks, each of which opens on its own keys."""

from stimulus.boards.board import Board
from stimulus.language import Language

BLOCK = ":block"  # the command of an item that opens the block of its id


def as_blocks(
    board: Board, prior: tuple[float, ...], opened: str, language: Language
) -> tuple[Board, tuple[float, ...]]:
    """The usual keyboard as blocks or, if one is `opened`, that block's keys."""
    return board, prior
