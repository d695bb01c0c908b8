"""The rounds to the mail servers: it sends what waits, fetches what is new, and says when that fails."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from smtplib import SMTP

from imapclient import IMAPClient
from imapclient.exceptions import IMAPClientError
from imapclient.imapclient import SENT

from assist.events import Warned
from assist.mail.connections import busy, imap_connection, is_among_newest, smtp_connection
from assist.mail.fetching import fetch
from assist.mail.outgoing import LONGEST_WAIT_S, News, Stage, news_of
from assist.mail.providers import MailError
from assist.mail.sending import compose, hand_over
from assist.mail.store import LetterStore, StoredLetter
from assist.profile.stored_files import last_erasure_at
from assist.settings import Settings

BLIP_S = 600.0  # The carer is not told of trouble that passes within this time.
PASSWORD_PAUSE_S = 1800.0  # Providers lock an account at which a wrong password is tried often.
RETRY_S = (5.0, 300.0)  # Otherwise the pause is as long as the trouble has lasted, within these limits.
_REFUSED_LOGINS = ("mail_password", "mail_imap_off", "mail_sender_refused")
_PASSING = ("mail_unreachable", "mail_busy", "mail_certificate")  # The last comes of a Wi-Fi's sign-in page.


@dataclass(frozen=True)
class _Trouble:
    """Why sending or fetching has failed ever since `since_s`."""

    error: MailError
    since_s: float
    retry_s: float


class _Withdrawn(Exception):
    """The letter has been erased, or the session is ending, so the final dot is not sent."""


class Courier:
    """Serves one account and one list of people, on its caller's thread."""

    def __init__(
        self,
        store: LetterStore,
        settings: Settings,
        warn: Callable[[Warned], None],
        changed: Callable[[], None],
    ) -> None:
        """`changed` is called when a letter has come or has moved on."""
        self._store = store
        self._settings = settings
        self._names = {person.address.lower(): name for name, person in settings.people.items()}
        self._warn = warn
        self._changed = changed
        self._troubles: dict[Callable[[], None], _Trouble] = {}
        self._warned_causes: set[str] = set()
        self._has_told_of_distrust = False
        self._in_doubt: set[str] = set()  # The carer has yet to be told of these letters.
        self._is_dismissed = False
        self._no_dot_is_out = threading.Event()
        self._no_dot_is_out.set()

    def dismiss(self, patience_s: float) -> None:
        """From another thread: let no more letters leave, and wait for the verdict on one that has."""
        self._is_dismissed = True
        self._no_dot_is_out.wait(patience_s)

    def go_round(self, now_s: float) -> None:
        """Each errand is left out while it pauses after a failure. `now_s` is on any steady clock."""
        for errand in (self._send, self._fetch):
            trouble = self._troubles.get(errand)
            if self._is_dismissed or (trouble and now_s < trouble.retry_s):
                continue
            try:
                errand()
                self._troubles.pop(errand, None)
            except Exception as error:
                since_s = trouble.since_s if trouble else now_s
                error = as_mail_error(error)
                pause_s = min(max(now_s - since_s, RETRY_S[0]), RETRY_S[1])
                retry_s = now_s + (PASSWORD_PAUSE_S if error.cause in _REFUSED_LOGINS else pause_s)
                self._troubles[errand] = _Trouble(error, since_s, retry_s)
        if not self._is_dismissed:
            self._tell_of_troubles(now_s)
        if self._in_doubt:
            self._in_doubt.clear()
            message = "A letter broke off as it left, and may not have arrived. It is not sent again."
            self._warn(Warned(message, cause="letter_unsure"))

    def _tell_of_troubles(self, now_s: float) -> None:
        """Of each cause once, until all is well again."""
        for trouble in self._troubles.values():
            cause = trouble.error.cause
            if cause not in self._warned_causes and (
                cause not in _PASSING or now_s - trouble.since_s >= BLIP_S
            ):
                self._warned_causes.add(cause)
                self._warn(Warned(str(trouble.error), cause=cause))
                self._store.note_trouble(cause)
        if not self._troubles:
            self._warned_causes.clear()
            self._store.note_trouble("")

    def _advance(self, letter_id: str, news: News) -> Stage | None:
        with self._store.changing() as contents:
            stage = contents.advance(letter_id, news)
        if stage:
            self._changed()
            self._in_doubt.discard(letter_id)
        if stage is Stage.UNSURE:
            self._in_doubt.add(letter_id)
        if stage is Stage.REFUSED:
            message = "A letter could not be delivered. Check the addresses under [people]."
            self._warn(Warned(message, cause="letter_refused"))
        return stage

    def _send(self) -> None:
        if not self._store.read().at_stage(Stage.WAITING, Stage.LEAVING):
            return
        with self._store.sole_sender() as is_sole:
            if not is_sole:
                return
            for letter in self._store.read().at_stage(Stage.WAITING, Stage.LEAVING):
                self._advance(letter.id, News.INTERRUPTED)
                if letter.address not in self._names:
                    self._advance(letter.id, News.UNLISTED)
            waiting = self._store.read().at_stage(Stage.WAITING)
            try:
                self._send_all(waiting)
            except _Withdrawn:
                pass
            except MailError:
                for letter in waiting:
                    if time.time() - letter.at > LONGEST_WAIT_S:
                        self._advance(letter.id, News.OVERDUE)
                raise

    def _send_all(self, waiting: list[StoredLetter]) -> None:
        """A letter that the server puts off holds up only the later ones to the same person."""
        put_off = set[str]()
        for letter in waiting:
            if letter.address in self._names.keys() - put_off:
                with smtp_connection(self._settings.mail) as smtp:
                    if self._send_one(smtp, letter) is News.DEFERRED:
                        put_off.add(letter.address)
        if put_off:
            raise busy()

    def _send_one(self, smtp: SMTP, letter: StoredLetter) -> News:
        def commit() -> None:
            self._no_dot_is_out.clear()
            if self._is_dismissed or not self._advance(letter.id, News.COMMITTED):
                raise _Withdrawn

        sender = (self._settings.name, self._settings.mail.address)
        recipient = (self._names[letter.address], self._settings.people[self._names[letter.address]].address)
        data = compose(sender, recipient, letter.subject, letter.text, letter.message_id, letter.references)
        news = News.INTERRUPTED
        try:
            news = news_of(hand_over(smtp, sender[1], recipient[1], data, commit))
        finally:
            try:
                self._advance(letter.id, news)
            finally:
                self._no_dot_is_out.set()
        return news

    def _fetch(self) -> None:
        stored = self._store.read()
        with imap_connection(self._settings.mail) as imap:
            found = fetch(imap, self._settings, stored, last_erasure_at(self._store.path.parent))
            unsure = stored.at_stage(Stage.UNSURE)
            traced_ids = _filed_as_sent(imap, unsure)
        answered = {reference for letter in found.letters for reference in letter.references}
        for letter_id in (*traced_ids, *(letter.id for letter in unsure if letter.message_id in answered)):
            self._advance(letter_id, News.TRACED)
        for letter_id in found.bounced_ids:
            self._advance(letter_id, News.REJECTED)
        # The bookmark moves last, so that after a crash nothing is missed.
        with self._store.changing() as contents:
            contents.bookmark = found.bookmark
            for letter in found.letters:
                contents.add(letter)
        self._changed()
        if found.has_distrusted and not self._has_told_of_distrust:
            self._has_told_of_distrust = True
            message = "A listed address's letter is not shown: the server marks it as forged or spam."
            self._warn(Warned(message, cause="letter_distrusted"))


def _filed_as_sent(imap: IMAPClient, unsure: list[StoredLetter]) -> list[str]:
    """Gmail files there what it has sent. Many providers do not, so absence proves nothing."""
    recent = [letter for letter in unsure if time.time() - letter.at < 2 * LONGEST_WAIT_S]
    with suppress(IMAPClientError):
        if recent and (folder := imap.find_special_folder(SENT)):
            return [letter.id for letter in recent if is_among_newest(imap, folder, letter.message_id)]
    return []


def as_mail_error(error: Exception) -> MailError:
    """Of a fault in the program only the kind is told, since its message may quote a letter."""
    if isinstance(error, MailError):
        return error
    return MailError(f"The letters failed unexpectedly ({type(error).__name__}).", cause="mail_failed")
