"""The patient's letters and the people whom they write to, as the conversation sees them."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The conversation reads no clock.
    from datetime import datetime


@dataclass(frozen=True)
class Person:
    """Somebody whom the carer has listed."""

    name: str
    address: str  # in lower case
    photo: bytes = field(default=b"", repr=False)


class LetterState(StrEnum):
    """Where a letter stands. After `letter_`, each is a key of [screen] in the language files."""

    NEW = "new"  # This and the next have come from a person, and the others are the patient's own.
    READ = "read"
    WAITING = "waiting"
    SENT = "sent"
    UNSURE = "unsure"  # The server may have taken it, so it is not tried again.
    REFUSED = "refused"


@dataclass(frozen=True)
class Letter:
    """A letter to or from the person at `address`."""

    id: str
    address: str
    text: str = field(repr=False)
    written_at: "datetime"  # in local time
    state: LetterState


@dataclass(frozen=True)
class Mailbox:
    """How the mail stands at one moment."""

    people: tuple[Person, ...] = ()
    letters: tuple[Letter, ...] = ()  # the oldest first
