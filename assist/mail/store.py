"""The profile's letters.json. It is changed only under a lock, so that processes can share it."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import filelock
from pydantic import BaseModel

from assist.mail.outgoing import News, Stage, next_stage
from assist.mail.providers import MailError
from assist.profile.atomic_write import write_atomically
from assist.profile.profile import unused
from assist.profile.stored_files import read_stored

VERSION = 1
MOST_LETTERS = 100  # To and from each person. Older ones are still in the mail account.
MOST_REMOVED = 5000  # Far more than a month's letters, which is as far as a fetch looks back.
LOCK_WAIT_S = 10.0


class StoredLetter(BaseModel):
    """One to the patient or, if it has a `stage`, from them. `at` is Unix time."""

    id: str
    address: str  # The other person's, in small letters.
    text: str
    at: float
    subject: str
    message_id: str
    references: list[str] = []
    stage: Stage | None = None
    is_read: bool = False


class Bookmark(BaseModel):
    """How far an inbox has been read, and for whom."""

    inbox: str = ""  # Its account and its UIDVALIDITY, without which a UID means nothing.
    last_uid: int = 0
    addresses: list[str] = []


class Contents(BaseModel):
    """All that the file holds."""

    version: int = VERSION
    letters: list[StoredLetter] = []  # Oldest first.
    removed: list[str] = []  # The ids of letters that have gone, which must not be sent or fetched again.
    bookmark: Bookmark = Bookmark()
    trouble: str = ""  # The cause of what the carer was last warned of, while it lasts.

    def ids(self) -> set[str]:
        """Of every letter that has been here."""
        return {*self.removed, *(letter.id for letter in self.letters)}

    def at_stage(self, *stages: Stage) -> list[StoredLetter]:
        """The patient's letters that have come so far."""
        return [letter for letter in self.letters if letter.stage in stages]

    def add(self, new: StoredLetter) -> None:
        """Unless it has been here before. The person's oldest may go, but none that has yet to be sent."""
        if new.id in self.ids():
            return
        self.letters.append(new)
        theirs = [letter for letter in self.letters if letter.address == new.address]
        self.remove(
            [old for old in theirs[:-MOST_LETTERS] if old.stage not in (Stage.WAITING, Stage.LEAVING)]
        )

    def remove(self, letters: list[StoredLetter]) -> None:
        """Only their ids stay."""
        ids = [letter.id for letter in letters]
        self.letters = [letter for letter in self.letters if letter.id not in ids]
        self.removed = [*self.removed, *ids][-MOST_REMOVED:]

    def advance(self, letter_id: str, news: News) -> Stage | None:
        """Gives the letter's new stage, or None if the news changes nothing."""
        for letter in self.letters:
            if letter.id == letter_id and letter.stage and next_stage(letter.stage, news) != letter.stage:
                letter.stage = next_stage(letter.stage, news)
                return letter.stage
        return None


@dataclass(frozen=True)
class MailStatus:
    """What set-up shows: the cause of any trouble that a session has met, and how many letters wait."""

    cause: str
    waiting: int


class LetterStore:
    """Any thread may use it. Trouble with the file raises MailError, and leaves the file as it was."""

    def __init__(self, profile_folder: Path, on_damage: Callable[[Path], None] = lambda _: None) -> None:
        """A damaged file is set aside at the next change, and `on_damage` is told where."""
        self.path = profile_folder / "letters.json"
        self._on_damage = on_damage

    def read(self) -> Contents:
        """As they are now."""
        with _explained():
            return self._parsed() or Contents()

    @contextmanager
    def changing(self) -> Iterator[Contents]:
        """What the block changes is on the disk when it ends, even if the power fails then."""
        with _explained(), filelock.FileLock(self.path.with_suffix(".lock"), LOCK_WAIT_S, mode=0o600):
            contents = self._parsed()
            if contents is None:
                self._on_damage(self.path.replace(unused(self.path.with_suffix(".damaged"))))
                contents = Contents()
            before = contents.model_dump_json(indent=1)
            yield contents
            if (after := contents.model_dump_json(indent=1)) != before:
                write_atomically(self.path, after.encode())
                self._flush_folder()

    @contextmanager
    def sole_sender(self) -> Iterator[bool]:
        """False if another process is sending. Otherwise a letter that is LEAVING was left by a crash."""
        lock = filelock.FileLock(self.path.with_suffix(".sending.lock"), mode=0o600)
        with _explained(), suppress(filelock.Timeout):
            lock.acquire(timeout=0)
        try:
            yield lock.is_locked
        finally:
            lock.release()

    def _parsed(self) -> Contents | None:
        """None if the file is damaged."""
        data = read_stored(self.path)
        if data is None:
            return Contents()
        try:
            stored = json.loads(data)
            if stored["version"] > VERSION:
                raise MailError(
                    f"{self.path} is from a newer version of Blinkspeak. Update this one.",
                    cause="letters_unstored",
                )
            return Contents.model_validate(stored)
        except (ValueError, KeyError, TypeError, RecursionError):
            return None

    def _flush_folder(self) -> None:
        """Until then, a power cut could bring the old file back. Windows cannot open a folder."""
        with suppress(OSError):
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def status(self) -> MailStatus:
        """It needs no session, and never raises."""
        try:
            contents = self.read()
        except MailError as error:
            return MailStatus(error.cause, 0)
        return MailStatus(contents.trouble, len(contents.at_stage(Stage.WAITING)))

    def note_trouble(self, cause: str) -> None:
        """For `status`. No cause means that all is well again."""
        with suppress(MailError):
            if self.read().trouble != cause:
                with self.changing() as contents:
                    contents.trouble = cause

    def erase(self) -> int:
        """Removes every letter, also those that wait, and gives their number. Raises OSError if any stays."""
        count = 0
        try:
            if self.path.exists():
                with self.changing() as contents:
                    count = len(contents.letters)
                    contents.remove(contents.letters)
        except MailError:  # On a full disk, or from a newer version, the file goes whole.
            self.path.unlink()
        for damaged in self.path.parent.glob("letters.damaged*"):
            damaged.unlink()
        return count


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (OSError, NotImplementedError) as error:  # Some file systems have no locks.
        raise MailError(
            f"The letters cannot be read or saved ({error}). Check the disk.", cause="letters_unstored"
        ) from error
