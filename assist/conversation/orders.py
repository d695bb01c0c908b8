"""What a conversation asks of whoever drives it."""

from dataclasses import dataclass, field

import numpy as np

from assist.conversation.habits import Habits
from assist.conversation.meaning.drafts import Draft
from assist.conversation.privacy import Privacy
from assist.engine.inputs import Input
from assist.events import Event, Message
from models.spelling.language import Context
from stimulus.scene import Order


@dataclass(frozen=True)
class Say:
    """Speak this, after whatever is being said."""

    text: str
    language: str = ""  # the one that its board states; empty: the patient's own
    sound: bytes = field(default=b"", repr=False)  # a recording's file, which is played in place of the voice


@dataclass(frozen=True)
class Mention:
    """Say it only if nothing else is being said, and give way to whatever comes next."""

    text: str
    language: str = ""


@dataclass(frozen=True)
class Volume:
    """From now on, speak with so many times the usual amplitude. The alarm and the tones stay as they are."""

    times: float


@dataclass(frozen=True)
class Chime:
    """A soft tone, which interrupts nothing."""


@dataclass(frozen=True)
class Pip:
    """A short and softer tone, which is the mark for a patient who goes by spoken cues."""


@dataclass(frozen=True)
class Prepare:
    """These may soon be said."""

    speeches: tuple[Say, ...]


@dataclass(frozen=True)
class Predict:
    """Ask the language model, and give its forecast to the conversation if one comes."""

    context: Context


@dataclass(frozen=True)
class Act:
    """Set off an action, such as switching a lamp, for this message."""

    name: str  # of an action in the settings
    message: Message


@dataclass(frozen=True)
class Keep:
    """Store these, and what the engine has learnt."""

    habits: Habits
    drafts: tuple[Draft, ...]
    privacy: Privacy


@dataclass(frozen=True)
class Conceal:
    """From now on, or no longer, rounds, cues and selections would betray what is written in private."""

    is_on: bool


@dataclass(frozen=True)
class Forget:
    """Take the last message, which had this text, out of the recordings."""

    text: str = field(repr=False)


@dataclass(frozen=True)
class Post:
    """Send a letter that the patient has confirmed. The same id may come again, and is the same letter."""

    id: str
    address: str
    text: str = field(repr=False)


@dataclass(frozen=True)
class MarkRead:
    """The patient has opened this letter."""

    id: str


@dataclass(frozen=True)
class Fed:
    """The engine was given these samples."""

    samples_uv: np.ndarray


@dataclass(frozen=True)
class Submitted:
    """The engine was given this input."""

    at_sample: int
    item: Input
    stamp_s: float = 0.0  # of a cue: when it was shown


@dataclass(frozen=True)
class Restarted:
    """There is a new engine, whose samples count from 0."""


Sound = Say | Mention | Chime | Pip
ForMail = Post | MarkRead
ForStore = Keep | Conceal | Forget | Fed | Submitted | Restarted
Output = Event | Order | Sound | Volume | Prepare | Predict | Act | ForMail | ForStore
