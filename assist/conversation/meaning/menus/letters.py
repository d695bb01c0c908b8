"""The people, the letters to and from each, and reading a letter through before it is sent.

A letter's words are only ever a menu's `text`. They are in no item, so they can set nothing off.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from assist.conversation.mailbox import Letter, LetterState, Person
from assist.conversation.meaning.drafts import Draft
from assist.conversation.meaning.menus.stack import Entry, Menu, Menus
from assist.conversation.meaning.menus.writing import take_up
from assist.conversation.meaning.reply import Reply
from assist.conversation.orders import MarkRead, Post
from stimulus.boards.board import Item

_PICTURES = {
    LetterState.NEW: "📩",
    LetterState.READ: "📖",
    LetterState.WAITING: "⏳",
    LetterState.SENT: "✅",
    LetterState.UNSURE: "❓",
    LetterState.REFUSED: "❌",
}
_NO_PHOTO = "🙂"
_THEIRS = (LetterState.NEW, LetterState.READ)
_UNDELIVERED = (LetterState.UNSURE, LetterState.REFUSED)
RECENT_LETTERS = 10  # One that has gone astray is offered until the patient has written so many others.


def with_news(menus: Menus, label: str, people: Iterable[Person]) -> str:
    """A label, with the number of these people's unread letters. Nothing else tells that one has come."""
    addresses = {person.address for person in people}
    letters = menus.mailbox.letters
    count = sum(letter.state is LetterState.NEW and letter.address in addresses for letter in letters)
    return menus.language.text("with_new", name=label, count=count) if count else label


def post(draft: Draft) -> Post:
    """The order to send a confirmed draft."""
    return Post(draft.id, draft.to, draft.text)


def people_menu(menus: Menus, start: int = 0) -> Menu:
    """Everybody whom the carer has listed, in that order.

    After them come the letters that did not reach an address which has been corrected since.
    """
    entries = _people(menus, lambda address: menus.open(partial(_person_menu, menus, address, 0)))
    own = [letter for letter in menus.mailbox.letters if letter.state not in _THEIRS][-RECENT_LETTERS:]
    stranded = [
        letter
        for letter in own
        if letter.state in _UNDELIVERED
        and not _is_listed(menus, letter.address)
        and not any(later.text == letter.text and _is_listed(menus, later.address) for later in own)
    ]
    listed = menus.listed([*entries, *_letters(menus, stranded)], start, partial(people_menu, menus))
    return Menu("letters", menus.item("letters").label, listed, is_private=True)


def _is_listed(menus: Menus, address: str) -> bool:
    return any(person.address == address for person in menus.mailbox.people)


def _people(menus: Menus, choose: Callable[[str], None]) -> list[Entry]:
    entries: list[Entry] = []
    for number, person in enumerate(menus.mailbox.people, 1):
        label = with_news(menus, person.name, [person])
        item = Item(f"person-{number}", label, emoji=_NO_PHOTO, image=person.photo)
        entries.append((item, partial(choose, person.address)))
    return entries


def _letters(menus: Menus, letters: Sequence[Letter]) -> list[Entry]:
    """The newest comes first, and each says what has become of it."""
    entries: list[Entry] = []
    for number, letter in enumerate(reversed(letters), 1):
        item = Item(f"{letter.state}-{number}", _state_and_date(menus, letter), emoji=_PICTURES[letter.state])
        entries.append((item, partial(_open_letter, menus, item, letter)))
    return entries


def _person_menu(menus: Menus, address: str, start: int) -> Menu:
    entries: list[Entry] = [
        (Item(f"leaving-{draft.id}", menus.language.text("letter_leaving"), emoji="⏳"), lambda: None)
        for draft in menus.desk.confirmed
        if draft.to == address
    ]
    entries += _letters(menus, [letter for letter in menus.mailbox.letters if letter.address == address])
    listed = menus.listed(entries, start, partial(_person_menu, menus, address))
    write = (menus.item("write"), partial(_write_to, menus, address))
    return Menu("person", menus.person(address).name, [write, *listed], is_private=True)


def _state_and_date(menus: Menus, letter: Letter) -> str:
    language = menus.language
    month = language.table("screen")["months"][letter.written_at.month - 1]
    date = language.text("date", day=letter.written_at.day, month=month)
    return language.text(f"letter_{letter.state}", date=date)


def _write_to(menus: Menus, address: str) -> None:
    """A letter to them that was begun goes on."""
    begun = (draft for draft in menus.desk.shelved if draft.to == address)
    take_up(menus, next(begun, None) or Draft.letter(address))


def _open_letter(menus: Menus, item: Item, letter: Letter) -> Reply:
    is_theirs = letter.state in _THEIRS
    name = menus.person(letter.address).name
    title = menus.language.text("letter_from" if is_theirs else "letter_to", name=name)
    ending = [menus.go_back]
    if is_theirs:
        ending.insert(0, (menus.item("write"), partial(_write_to, menus, letter.address)))
    elif letter.state in _UNDELIVERED:
        again = Draft.letter(letter.address, letter.text)
        ending.insert(0, (menus.item("write-again"), partial(take_up, menus, again)))
    _read(menus, letter.text, title, title, ending)
    return Reply(item, quiet=True, orders=[MarkRead(letter.id)] if letter.state is LetterState.NEW else [])


def read_through(menus: Menus) -> None:
    """Show the letter in hand. Only its last page asks whether to send it, so all of it has been seen."""
    draft = menus.desk.draft
    text = menus.written(draft.whole).strip()
    name = menus.person(draft.to).name
    title = menus.language.text("letter_to", name=name)
    question = menus.language.text("confirm_send", name=name)
    if text and not _is_listed(menus, draft.to):
        menus.open(partial(_recipient_menu, menus, 0))
    elif text:
        _read(menus, text, title, question, menus.yes_no(partial(_send, menus, replace(draft, text=text))))


def _recipient_menu(menus: Menus, start: int) -> Menu:
    """The letter's address has been corrected, or taken off the list, since it was begun."""

    def readdress(address: str) -> None:
        menus.desk.draft = replace(menus.desk.draft, to=address)
        menus.close()
        read_through(menus)

    listed = menus.listed(_people(menus, readdress), start, partial(_recipient_menu, menus))
    return Menu("recipient", menus.language.text("to_whom"), listed, is_private=True)


def _send(menus: Menus, draft: Draft) -> Reply:
    """The person's letters come up next, where the patient sees this one go."""
    menus.desk.confirmed += (replace(draft, is_confirmed=True),)
    menus.desk.draft = Draft()
    menus.trail.home()
    menus.close()
    menus.open(partial(_person_menu, menus, draft.to, 0))
    return replace(menus.told("send", "letter_leaving"), orders=[post(draft)])


def _read(menus: Menus, text: str, title: str, last_title: str, ending: Sequence[Entry]) -> None:
    """Open a text on its first page. Once the patient has had a page read aloud, so are the next."""
    pages = menus.pages(text)

    def page(index: int, is_aloud: bool) -> Menu:
        def turn_to(index: int, is_aloud: bool) -> Callable[[], None]:
            return partial(menus.turn, partial(page, index, is_aloud))

        is_last = index == len(pages) - 1
        heading = last_title if is_last else title
        if pages[1:]:
            heading = menus.language.text("page", title=heading, number=index + 1, count=len(pages))
        onward = ending if is_last else [(menus.item("next"), turn_to(index + 1, is_aloud)), menus.go_back]
        previous = [(menus.item("previous"), turn_to(index - 1, is_aloud))] if index else []
        entries = [(menus.item("hear"), turn_to(index, True)), *previous, *onward]
        return Menu("page", heading, entries, pages[index], is_aloud, is_private=True)

    menus.open(partial(page, 0, False))
