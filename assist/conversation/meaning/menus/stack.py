"""The menus that are open over a board, and the parts that they are made of."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from assist.conversation.mailbox import Mailbox, Person
from assist.conversation.meaning.capitals import capitalised
from assist.conversation.meaning.drafts import Desk
from assist.conversation.meaning.reply import Reply
from assist.conversation.meaning.trail import Trail
from assist.conversation.privacy import Privacy
from assist.settings import Settings
from stimulus.boards.board import Board, Item
from stimulus.boards.calls import CALL
from stimulus.boards.toml_boards import built_in
from stimulus.language import Language

LISTED = 6  # With Next, Go back and Help, a list is then no harder to choose from than nine pictures.
# The lines and the characters in a line that the screen shows whole, without and with large text.
PAGE = (8, 45)
LARGE_PAGE = (5, 30)

Effect = Callable[[], Reply | None]  # With no reply, nothing is said or shown.
Entry = tuple[Item, Effect]


@dataclass(frozen=True)
class Menu:
    """A board whose items each have an effect of their own. Help is added to every one."""

    id: str
    title: str
    entries: Sequence[Entry]
    text: str = ""  # one page, which is shown above the items
    is_aloud: bool = False  # `text` is read out as it comes up
    is_private: bool = False  # what is chosen from it tells of a letter


class Menus:
    """A stack of functions that each make a menu, so that the one on top always shows how things stand."""

    def __init__(self, trail: Trail, desk: Desk, settings: Settings, language: Language) -> None:
        self.trail = trail
        self.desk = desk
        self.settings = settings
        self.language = language
        self.mailbox = Mailbox()
        self.privacy = Privacy()
        self.help = replace(built_in("help", language), commands=(CALL,))
        self._stack: list[Callable[[], Menu]] = []
        self._effects: dict[str, Effect] = {}

    @property
    def top(self) -> Menu | None:
        """The menu that is up, if any is."""
        return self._stack[-1]() if self._stack else None

    @property
    def is_concealed(self) -> bool:
        """Whether the next choice would betray what is written in private."""
        menu = self.top
        return self.privacy.is_on or self.desk.draft.is_secret or bool(menu and menu.is_private)

    def board(self, menu: Menu) -> Board:
        """Beneath a page, the items stand in one row."""
        self._effects = {item.id: effect for item, effect in menu.entries}
        items = [*(item for item, _ in menu.entries), self.help]
        board = Board.filled(menu.id, menu.title, items, len(items) if menu.text else 0)
        return replace(board, text=menu.text)

    def choose(self, item: Item) -> Reply:
        """Do what the item meant on the last `board`, although a letter may have come since."""
        return self._effects[item.id]() or Reply(item, quiet=True)

    def open(self, make: Callable[[], Menu]) -> None:
        """Put a menu over the one that is up."""
        self._stack.append(make)

    def turn(self, make: Callable[[], Menu]) -> None:
        """Put a menu in place of the one that is up."""
        self._stack[-1] = make

    def back(self) -> None:
        """Close the menu that is up."""
        self._stack.pop()

    def close(self) -> None:
        """Close them all, and show the board beneath."""
        self._stack.clear()

    def item(self, name: str) -> Item:
        """A built-in item, which here does nothing but what its entry's effect does."""
        return replace(built_in(name, self.language), commands=())

    @property
    def go_back(self) -> Entry:
        """The way out of a menu."""
        return self.item("go-back"), self.back

    def yes_no(self, yes: Effect, no: Effect | None = None) -> list[Entry]:
        """The entries of a confirmation, which are not spoken. By default No goes back."""
        return [
            (replace(self.item("yes"), say=""), yes),
            (replace(self.item("no"), say=""), no or self.back),
        ]

    def confirm(self, title: str, yes: Effect, text: str = "") -> None:
        """Ask before something is done that cannot be taken back."""
        self.open(lambda: Menu("yes-no", title, self.yes_no(yes), text))

    def listed(self, entries: Sequence[Entry], start: int, make: Callable[[int], Menu]) -> list[Entry]:
        """A few entries from `start` on, with Next if there are others. After the last come the first."""
        shown = list(entries[start : start + LISTED])
        if len(entries) > LISTED:
            following = start + LISTED if start + LISTED < len(entries) else 0
            shown.append((self.item("next"), lambda: self.turn(lambda: make(following))))
        return [*shown, self.go_back]

    def told(self, name: str, key: str) -> Reply:
        """Show, with the picture of the item `name`, that something is done which Undo cannot reach."""
        return Reply(replace(self.item(name), label=self.language.text(key)), is_final=True)

    def written(self, spelt: str) -> str:
        """A text as it is shown, spoken and sent. The people who are listed keep their capitals too."""
        names = (*self.settings.words, *(person.name for person in self.mailbox.people))
        return capitalised(spelt, self.language, names)

    def person(self, address: str) -> Person:
        """A draft may outlast its person's place on the list."""
        people = (person for person in self.mailbox.people if person.address == address)
        return next(people, Person(address, address))

    def pages(self, text: str) -> list[str]:
        """All of a text, in parts that each fit the screen. The screen breaks their lines anew."""
        n_lines, width = LARGE_PAGE if self.settings.large_text else PAGE
        lines: list[str] = []
        for paragraph in filter(None, map(str.strip, text.splitlines())):
            lines += textwrap.wrap(paragraph, width, drop_whitespace=False, break_on_hyphens=False)
            lines[-1] += "\n"
        return ["".join(lines[i : i + n_lines]).strip() for i in range(0, len(lines), n_lines)] or [""]
