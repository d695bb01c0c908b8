"""A session's mail. One thread stores and shows the letters, and another waits on the servers."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.files.text import read_bytes
from assist.conversation.mailbox import Letter, LetterState, Mailbox, Person
from assist.conversation.orders import ForMail, Post
from assist.events import Warned
from assist.mail.courier import Courier, as_mail_error
from assist.mail.outgoing import Stage
from assist.mail.sending import new_message_id
from assist.mail.store import Contents, LetterStore, StoredLetter
from assist.outbox import Outbox
from assist.settings import Settings
from stimulus.language import Language
from stimulus.screens.images.pictures import portable

# Rounds are this far apart: close after the start or a letter, when a bounce may come, and then ever less so.
ROUND_S = (2.0, 60.0)
CLOSE_S = 1.0  # The session's end waits so long for the disk, and as long for a letter that is just leaving.
MOST_PHOTO_BYTES = 30 * 2**20


class PostOffice:
    """No method waits for the network, and no failure reaches the caller. With no account it is idle."""

    def __init__(self, folder: Path, settings: Settings, deliver: Callable[[Mailbox | Warned], None]) -> None:
        """`folder` is the profile's. `deliver` gets the mailbox at the start and at each change."""
        self._folder = folder
        self._deliver = deliver
        self._store = LetterStore(folder, self._tell_of_damage)
        self._stirred = threading.Event()
        self._is_closed = False
        # Only the clerk's thread uses these.
        self._unstored: list[ForMail] = []
        self._people: tuple[Person, ...] = ()
        self._shown: Mailbox | None = None
        self._clerks_trouble = ""
        self._settings: Settings | None = None

        self._courier: Courier | None = None
        self._clerk = Outbox[ForMail | Settings | None](self._attend)
        self.apply(settings)
        threading.Thread(target=self._go_rounds, daemon=True).start()

    def take(self, order: ForMail) -> None:
        """A letter shows in the mailbox once it is on the disk, and is not tried before."""
        self._clerk.put(order)

    def apply(self, settings: Settings) -> None:
        """Follow a change of the account or of the people."""
        self._clerk.put(settings)

    def close(self) -> None:
        """A letter that has not left waits for the next session."""
        self._is_closed = True
        self._stirred.set()
        self._clerk.close(CLOSE_S)
        if self._courier:
            self._courier.dismiss(CLOSE_S)

    def _go_rounds(self) -> None:
        stirred_s = time.monotonic()
        while not self._is_closed:
            if self._stirred.wait(min(max(time.monotonic() - stirred_s, ROUND_S[0]), ROUND_S[1])):
                self._stirred.clear()
                stirred_s = time.monotonic()
            if self._courier and not self._is_closed:
                self._courier.go_round(time.monotonic())
                self._look_again()  # The disk may work again, or another process may have written.

    def _look_again(self) -> None:
        self._clerk.put(None)

    def _attend(self, news: ForMail | Settings | None) -> None:
        try:
            if isinstance(news, Settings):
                self._follow(news)
            elif news and news not in self._unstored:
                self._unstored.append(news)
            self._store_orders()
            self._show()
            self._clerks_trouble = ""
        except Exception as error:  # A thread that died would end the session.
            trouble = as_mail_error(error)
            if trouble.cause != self._clerks_trouble:
                self._clerks_trouble = trouble.cause
                self._deliver(Warned(str(trouble), cause=trouble.cause))

    def _follow(self, settings: Settings) -> None:
        old, self._settings = self._settings, settings
        if old and (old.mail, old.people, old.name) == (settings.mail, settings.people, settings.name):
            return
        if self._courier:
            self._courier.dismiss(0)
        is_in_use = bool(settings.mail.address)
        self._courier = Courier(self._store, settings, self._deliver, self._look_again) if is_in_use else None
        self._stirred.set()
        self._people = tuple(
            Person(name, person.address.lower(), self._photo(person.photo))
            for name, person in settings.people.items()
            if is_in_use
        )

    def _photo(self, name: str) -> bytes:
        """A person whose photo is missing is shown by name."""
        with suppress(SourceError, ValueError):
            if name:
                return portable(read_bytes(self._folder / name, MOST_PHOTO_BYTES))
        return b""

    def _store_orders(self) -> None:
        if not self._unstored:
            return
        assert self._settings
        with self._store.changing() as contents:
            for order in self._unstored:
                if isinstance(order, Post):
                    contents.add(outgoing_letter(order, contents, self._settings))
                else:
                    for letter in contents.letters:
                        letter.is_read |= letter.id == order.id
        if any(isinstance(order, Post) for order in self._unstored):
            self._stirred.set()
        self._unstored.clear()

    def _show(self) -> None:
        """The patient's own letters show even if their person is unlisted, so that none is posted anew."""
        listed = {person.address for person in self._people}
        stored = [each for each in self._store.read().letters if each.stage or each.address in listed]
        mailbox = Mailbox(self._people, tuple(map(_as_shown, stored)))
        if mailbox != self._shown:
            self._shown = mailbox
            self._deliver(mailbox)

    def _tell_of_damage(self, aside: Path) -> None:
        message = f"The file of letters was damaged, and is set aside as {aside.name}. None in it is sent."
        self._deliver(Warned(message, cause="letters_damaged"))


def outgoing_letter(post: Post, contents: Contents, settings: Settings) -> StoredLetter:
    """If the person has had the last word, it answers that letter."""
    address = post.address.lower()
    theirs = [
        each for each in contents.letters if each.address == address and each.stage is not Stage.REFUSED
    ]
    subject = Language(settings.language).text("letter_subject")
    references = []
    if theirs and not (last := theirs[-1]).stage and last.message_id:
        subject = last.subject if last.subject.lower().startswith("re:") else f"Re: {last.subject or subject}"
        references = [*last.references, last.message_id]
    return StoredLetter(
        id=post.id,
        address=address,
        text=post.text,
        at=time.time(),
        subject=subject,
        message_id=new_message_id(settings.mail.address),
        references=references,
        stage=Stage.WAITING,
    )


def _as_shown(letter: StoredLetter) -> Letter:
    match letter.stage:
        case None:
            state = LetterState.READ if letter.is_read else LetterState.NEW
        case Stage.LEAVING:
            state = LetterState.WAITING
        case stage:
            state = LetterState(stage)
    return Letter(letter.id, letter.address, letter.text, datetime.fromtimestamp(letter.at), state)
