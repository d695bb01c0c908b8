"""A board and its items."""

from dataclasses import dataclass, field

from stimulus.errors import BoardError
from stimulus.layout import Layout
from stimulus.scene import Tile

COMMANDS = ("call", "undo", "home", "rest", "spell", "slower", "faster", "dimmer", "brighter")
MOST_ITEMS = 256
MOST_PICTURE_BYTES = 20 * 2**20


def too_many_items(board: str) -> BoardError:
    return BoardError(f"The board {board} has over {MOST_ITEMS} items. Split it into linked boards.")


@dataclass(frozen=True)
class Item:
    id: str
    label: str
    say: str = ""  # empty: nothing is spoken
    emoji: str = ""
    image: bytes = field(default=b"", repr=False)
    opens: str = ""  # the id of another board
    commands: tuple[str, ...] = ()  # in Open Board Format's spelling: ":home", "+a"

    @property
    def tile(self) -> Tile:
        return Tile(self.label, self.emoji, self.image)


@dataclass(frozen=True)
class Board:
    id: str
    title: str
    items: tuple[Item, ...]
    layout: Layout

    def __post_init__(self) -> None:
        ids = self.layout.items
        if len(ids) > MOST_ITEMS + 2:  # with the two ways back that a linked board gets
            raise too_many_items(self.id)
        if twice := sorted({name for name in ids if ids.count(name) > 1}):
            raise BoardError(f"The board {self.id} has {twice[0]!r} twice. Give each item its own id.")

    @classmethod
    def filled(cls, name: str, title: str, items: list[Item], columns: int = 0) -> "Board":
        """Items in reading order, by default in a grid that is nearly square."""
        columns = columns or next(n for n in range(1, len(items) + 1) if n * n >= len(items))
        return cls(name, title, (), Layout((), (), 1, columns)).extended(items)

    def extended(self, items: list[Item], start: int = 0) -> "Board":
        """With more items after the last, and from the cell `start` at the earliest."""
        old, whole = self.layout, (*self.items, *items)
        start = max([start, *(row * old.columns + column + 1 for row, column in old.cells)])
        cells = (*old.cells, *(divmod(start + i, old.columns) for i in range(len(items))))
        rows = max([old.rows, *(row + 1 for row, _ in cells)])
        return Board(
            self.id, self.title, whole, Layout(tuple(item.id for item in whole), cells, rows, old.columns)
        )

    def item(self, name: str) -> Item:
        return self.items[self.layout.items.index(name)]


@dataclass
class BoardSet:
    """A home board, and all that it leads to."""

    home_id: str
    boards: dict[str, Board] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what could not be honoured
    imported: bool = False

    @property
    def spells(self) -> bool:
        return any(":spell" in item.commands for board in self.boards.values() for item in board.items)

    @property
    def home(self) -> Board:
        return self.boards[self.home_id]
