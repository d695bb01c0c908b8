"""A board and its items."""

import re
from dataclasses import dataclass, field

from stimulus.errors import BoardError
from stimulus.layout import Layout
from stimulus.scene import Tile

# What an item can do besides speaking, as `do` names it in a board's file.
COMMANDS = (
    *("call", "undo", "home", "rest", "spell", "letters", "privacy"),
    *("slower", "faster", "dimmer", "brighter", "softer", "louder"),
)
# These limits lie far above real use, and keep a damaged file from filling the memory.
MAX_ITEMS = 256
MAX_SIDE = 64  # rows or columns
MAX_PICTURE_BYTES = 20 * 2**20
MAX_SOUND_BYTES = 20 * 2**20
MAX_BYTES = 200 * 2**20  # of all the files that a set of boards is made of, unpacked
MAX_CHARACTERS = 10_000  # in an item's label, or in what it says
MAX_ADDED = 6  # A session may add items such as Help, Undo and Home, which do not count against the limit.


def too_many_items(board: str) -> BoardError:
    """The refusal of a board with more than `MAX_ITEMS`, for the caller to raise."""
    return BoardError(
        f"The board {board} has over {MAX_ITEMS} items. Split it into linked boards.",
        cause="board_too_large",
        facts={"board": board},
    )


def too_large(what: str, most_bytes: int) -> BoardError:
    """The refusal of a picture or a recording, named by `what`, for the caller to raise."""
    megabytes = most_bytes // 2**20
    return BoardError(
        f"{what} is over {megabytes} MB. Use a smaller one.",
        cause="media_too_large",
        facts={"megabytes": megabytes},
    )


@dataclass(frozen=True)
class Item:
    """One thing that the patient can select: how it looks, what it says and what it does."""

    id: str
    label: str
    say: str = ""  # empty: nothing is spoken
    emoji: str = ""
    image: bytes = field(default=b"", repr=False)
    opens: str = ""  # the id of another board
    commands: tuple[str, ...] = ()  # in Open Board Format's spelling: ":home", "+a"
    language: str = ""  # of what it says or writes, as "de" or "pt-BR"; empty: the patient's own
    sound: bytes = field(default=b"", repr=False)  # a recording's file, which is played in place of the voice

    @property
    def writes(self) -> bool:
        """Whether it adds letters or words to the sentence, without speaking them."""
        return any(command.startswith("+") for command in self.commands)

    @property
    def is_ending(self) -> bool:
        """Whether it lengthens the word before it, as a label such as "-ing" or "+s" shows."""
        return self.writes and bool(re.match(r"[-+–]\s?[^\W\d]", self.label))

    @property
    def tile(self) -> Tile:
        """The part of the item that a screen needs."""
        return Tile(self.label, self.emoji, self.image)


@dataclass(frozen=True)
class Board:
    """The items that are offered together, in the order of `layout.items`."""

    id: str
    title: str
    items: tuple[Item, ...]
    layout: Layout
    text: str = ""  # with `cursor`, as in a `Scene`
    cursor: int | None = None

    def __post_init__(self) -> None:
        ids = self.layout.items
        if len(ids) > MAX_ITEMS + MAX_ADDED:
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
        old = self.layout
        all_items = (*self.items, *items)
        start = max([start, *(row * old.columns + column + 1 for row, column in old.cells)])
        cells = (*old.cells, *(divmod(start + i, old.columns) for i in range(len(items))))
        rows = max([old.rows, *(row + 1 for row, _ in cells)])
        layout = Layout(tuple(item.id for item in all_items), cells, rows, old.columns)
        return Board(self.id, self.title, all_items, layout)

    @property
    def is_keyboard(self) -> bool:
        """Whether words are spelt on it: it has several items that each add one character."""
        # "I" or "a" with a space after it is a word, and no key.
        open_ended = (item.commands for item in self.items if ":space" not in item.commands)
        keys = [command for commands in open_ended for command in commands if re.fullmatch(r"\+\S", command)]
        return len(keys) > 1

    def item(self, name: str) -> Item:
        """The item whose id is `name`."""
        return self.items[self.layout.items.index(name)]


@dataclass
class BoardSet:
    """A home board, and all that it leads to."""

    home_id: str
    boards: dict[str, Board] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what is not supported
    imported: bool = False  # It was read from Open Board Format.

    @property
    def spells(self) -> bool:
        """Whether any item opens the speller."""
        return any(":spell" in item.commands for board in self.boards.values() for item in board.items)

    @property
    def builds_sentences(self) -> bool:
        """Whether the boards have a Speak of their own, and so expect words to gather until it is chosen."""
        return any(":speak" in item.commands for board in self.boards.values() for item in board.items)

    @property
    def home(self) -> Board:
        """The board on which a session starts."""
        return self.boards[self.home_id]
