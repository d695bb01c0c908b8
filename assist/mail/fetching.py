"""Reads what is new in the inbox. It changes nothing there, and downloads only headers and text."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from email.parser import HeaderParser
from typing import Any

from imapclient import SEEN, IMAPClient
from imapclient.exceptions import ProtocolError

from acquisition.files.text import decode
from assist.mail.connections import section_of
from assist.mail.outgoing import Stage
from assist.mail.plain_text import TextPart, decoded, visible
from assist.mail.quoting import own_words
from assist.mail.screening import is_automatic, is_distrusted, sender_of
from assist.mail.store import MOST_LETTERS, Bookmark, Contents, StoredLetter
from assist.settings import Settings
from stimulus.language import Language

LOOK_BACK = timedelta(days=30)  # For a new account or a person who is newly listed.
MOST_CHARACTERS = 4000  # About five minutes of speech.
MOST_TEXT_BYTES = 256 * 2**10  # Word's HTML takes 50 kB before its first word.
MOST_HEADER_BYTES = 64 * 2**10
MOST_PARTS = 10  # Apple Mail begins a new one after each photo.
BATCH = 500  # The senders of so many mails are asked for at once.
_BOUNCE = re.compile(rb"mailer-daemon|postmaster|delivery-status|x-failed-recipients")
_MESSAGE_ID = re.compile(r"<[!-;=?-~]{3,250}>")


@dataclass
class Fetched:
    """What one look at the inbox has found."""

    bookmark: Bookmark
    letters: list[StoredLetter] = field(default_factory=list)  # Oldest first.
    bounced_ids: list[str] = field(default_factory=list)
    has_distrusted: bool = False  # A listed address's mail was passed over.


def fetch(imap: IMAPClient, settings: Settings, stored: Contents, erased_at: float) -> Fetched:
    """The listed people's letters that `stored` does not know. No look back goes past the last erasure."""
    addresses = {person.address.lower() for person in settings.people.values()}
    folder = imap.select_folder("INBOX", readonly=True)
    inbox = f"{settings.mail.address} {settings.mail.imap_server} {folder[b'UIDVALIDITY']}"
    old = stored.bookmark if stored.bookmark.inbox == inbox else Bookmark()
    new_uids = set()
    last_uid = 0
    if folder[b"EXISTS"]:
        last_uid = max(imap.search("*"), default=0)
        if old.inbox and last_uid > old.last_uid:
            new_uids = set(imap.search(["UID", f"{old.last_uid + 1}:{last_uid}"]))
    newly_listed = addresses - set(old.addresses)
    recent_uids = imap.search(["SINCE", date.today() - LOOK_BACK]) if newly_listed else []

    found = Fetched(Bookmark(inbox=inbox, last_uid=max(last_uid, old.last_uid), addresses=sorted(addresses)))
    known_ids = stored.ids()
    counts = Counter[str]()
    for uid, glimpse in _glimpses(imap, sorted({*new_uids, *recent_uids}, reverse=True)):
        is_new = uid in new_uids
        wanted = {each for each in (addresses if is_new else newly_listed) if counts[each] < MOST_LETTERS}
        if (is_new or not old.inbox) and _BOUNCE.search(glimpse):
            found.bounced_ids += _bounced_ids(imap, uid, stored)
        if not any(address.encode() in glimpse for address in wanted):
            continue
        # A mail that cannot be understood must not hold up those after it.
        with suppress(RecursionError, KeyError):
            mail = _Mail(imap, uid)
            if (
                mail.sender not in wanted
                or is_automatic(mail.headers)
                or (not is_new and mail.at < erased_at)
            ):
                continue
            if is_distrusted(mail.headers, mail.flags, mail.sender):
                found.has_distrusted = True
                continue
            counts[mail.sender] += 1
            if mail.id not in known_ids:
                known_ids.add(mail.id)
                found.letters.append(
                    mail.letter(
                        stored, Language(settings.language), is_read=not is_new and SEEN in mail.flags
                    )
                )
    found.letters.reverse()
    return found


def _glimpses(imap: IMAPClient, uids: list[int]) -> Iterator[tuple[int, bytes]]:
    """A few headers of each mail, in small letters. A server's own search by sender may lag behind."""
    for start in range(0, len(uids), BATCH):
        batch = uids[start : start + BATCH]
        fetched = imap.fetch(
            batch, ["BODY.PEEK[HEADER.FIELDS (FROM CONTENT-TYPE X-FAILED-RECIPIENTS)]<0.2000>"]
        )
        yield from ((uid, section_of(fetched.get(uid, {})).lower()) for uid in batch)


def _section(imap: IMAPClient, uid: int, section: str, most_bytes: int) -> bytes:
    return section_of(imap.fetch([uid], [f"BODY.PEEK[{section}]<0.{most_bytes}>"]).get(uid, {}))


def _bounced_ids(imap: IMAPClient, uid: int, stored: Contents) -> list[str]:
    """The letters that this mail reports as undeliverable. One that is only delayed may yet arrive."""
    sent = stored.at_stage(Stage.SENT, Stage.UNSURE)
    report = _section(imap, uid, "", MOST_HEADER_BYTES) if sent else b""
    if not re.search(rb"(?im)^(action: *failed|x-failed-recipients:)|permanent (error|failure)", report):
        return []
    # A letter's headers, which the report quotes, also name the earlier letters of its thread.
    named = re.findall(rb"(?im)^(?:x-original-)?message-id:\s*(<\S+>)", report)
    return [letter.id for letter in sent if letter.message_id.encode() in named]


class _Mail:
    """One mail's headers. Its text is downloaded only when it is asked for."""

    def __init__(self, imap: IMAPClient, uid: int) -> None:
        self._imap = imap
        self._uid = uid
        wanted = ["FLAGS", "INTERNALDATE", f"BODY.PEEK[HEADER]<0.{MOST_HEADER_BYTES}>"]
        fetched = imap.fetch([uid], wanted)[uid]
        data = section_of(fetched)
        self.headers: Message = HeaderParser().parsestr(data.decode() if data.isascii() else decode(data))
        self.flags: tuple[bytes, ...] = tuple(flag for flag in fetched[b"FLAGS"] if isinstance(flag, bytes))
        self.at: float = (fetched[b"INTERNALDATE"] or datetime.now()).timestamp()
        # Beyond the limit there might be a second From, or the server's verdict.
        self.sender = sender_of(self.headers) if len(data) < MOST_HEADER_BYTES else ""
        self._message_id = "".join(self._ids_in("Message-ID")[:1])
        identity = self._message_id.encode() or data
        self.id = hashlib.sha256(self.sender.encode() + identity).hexdigest()[:16]

    def _ids_in(self, name: str) -> list[str]:
        return _MESSAGE_ID.findall(self.headers.get(name, ""))

    def letter(self, stored: Contents, language: Language, is_read: bool) -> StoredLetter:
        subject = self._subject()
        references = list(dict.fromkeys([*self._ids_in("References"), *self._ids_in("In-Reply-To")]))
        answered = [
            each.text for each in stored.letters if each.stage and [each.message_id] == references[-1:]
        ]
        # Some people write all that they have to say as the subject.
        is_reply = references or re.match(r"(?i)(re|aw|odp)\b ?:", subject)
        return StoredLetter(
            id=self.id,
            address=self.sender,
            text=self._text("" if is_reply else subject, "".join(answered), language),
            at=self.at,
            subject=subject,
            message_id=self._message_id,
            references=references[-20:],
            is_read=is_read,
        )

    def _subject(self) -> str:
        subject = " ".join(self.headers.get("Subject", "")[:2000].split())
        if subject.isascii() and "=?" in subject:
            with suppress(HeaderParseError):
                subject = "".join(
                    piece if isinstance(piece, str) else decoded(piece, charset or "utf-8")
                    for piece, charset in decode_header(subject)
                )
        return " ".join(visible(subject).split())[:200]

    def _words(self, answered: str, prefers_html: bool) -> tuple[str, bool, bool]:
        """The sender's own words, whether any text was left unread, and whether there is an attachment."""
        try:
            structure = self._imap.fetch([self._uid], ["BODYSTRUCTURE"])[self._uid][b"BODYSTRUCTURE"]
            parts, has_attachment = _text_parts(structure, "", prefers_html)
        except (ProtocolError, LookupError, TypeError, ValueError, AttributeError, RecursionError):
            parts, has_attachment = [], False
        texts = []
        room_bytes = MOST_TEXT_BYTES
        for part in parts[:MOST_PARTS]:
            if room_bytes > 0:
                texts.append(part.text(_section(self._imap, self._uid, part.section, room_bytes)))
            room_bytes -= part.size_bytes
        is_cut = room_bytes < 0 or len(parts) > MOST_PARTS
        return own_words("\n\n".join(texts), answered), is_cut, has_attachment

    def _text(self, heading: str, answered: str, language: Language) -> str:
        # HTML comes first, since plain text often loses the marks of quoting and the paragraphs.
        for prefers_html in (True, False):
            words, is_cut, has_attachment = self._words(answered, prefers_html)
            if words and not is_cut:
                break
        if heading and not words.startswith(heading):
            words = f"{heading}\n\n{words}".strip()
        notes = []
        if len(words) > MOST_CHARACTERS or is_cut:
            notes.append(language.text("letter_cut"))
        if has_attachment:
            notes.append(language.text("letter_attachment"))
        return "\n\n".join(filter(None, [_shortened(words), *notes])) or language.text("letter_empty")


def _shortened(words: str) -> str:
    """It ends with a whole word, unless the script has no spaces."""
    if len(words) <= MOST_CHARACTERS:
        return words
    return re.sub(r"\s+\S{0,40}\Z", "", words[: MOST_CHARACTERS + 1])[:MOST_CHARACTERS] + "…"


def _text_parts(structure: Any, section: str, prefers_html: bool) -> tuple[list[TextPart], bool]:
    """The parts to show of a BODYSTRUCTURE (RFC 3501), and whether it has an attachment or a picture."""
    if isinstance(structure[0], list):
        inner = [
            _text_parts(part, f"{section}.{at}".lstrip("."), prefers_html)
            for at, part in enumerate(structure[0], 1)
        ]
        has_attachment = any(has for _, has in inner)
        if _lower(structure[1]) == "alternative":
            forms = [parts for parts, _ in inner if any(part.size_bytes for part in parts)]
            preferred = [parts for parts in forms if any(part.is_html for part in parts) == prefers_html]
            return (preferred or forms or [[]])[0], has_attachment
        return [part for parts, _ in inner for part in parts], has_attachment
    kind, subtype, listed, _, _, encoding, size_bytes, *more = structure
    words = [_lower(word) for word in listed or ()]
    parameters = dict(zip(words[::2], words[1::2], strict=False))
    is_file = any(name.startswith("name") for name in parameters) or any(
        isinstance(each, tuple) and _lower(each[0]) == "attachment" for each in more
    )
    if _lower(kind) == "text" and _lower(subtype) in ("plain", "html") and not is_file:
        is_html = _lower(subtype) == "html"
        return [TextPart(section or "1", is_html, parameters, _lower(encoding), size_bytes)], False
    return [], not re.search("signature$|^(watch|x-amp)-html$", _lower(subtype))


def _lower(word: object) -> str:
    return word.decode("ascii", "replace").lower() if isinstance(word, bytes) else ""
