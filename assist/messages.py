"""What the guardian and the session tell each other, besides events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any

from acquisition.lsl.identity import Identity
from assist.errors import Problem
from assist.events import Event
from assist.settings import Settings


@dataclass(frozen=True)
class Request:
    """The session that the user has asked for."""

    profile: Path
    given: dict[str, object] = field(default_factory=dict)  # The settings that options overrule.
    screen: str = "window"  # Or "terminal", or "none", which is silent too.
    model: Path | None = None
    out: Path | None = None
    markers: str | None = None  # The name of the stream of another program's cues.
    cues: int | None = None  # How many of those cues make one vote.
    cue_codes: str = ""  # Which of its markers are those cues, as typed.
    selections: int | None = None
    duration_s: float | None = None
    practice: bool = False
    asks_consent: bool = False  # A practice that only asks whether phones may show drafts.
    lan: bool = False
    unattended: bool = False
    seed: int | None = None
    demo_id: str = ""  # In a demo, the id of its marker stream. A demo teaches the profile nothing.


@dataclass(frozen=True)
class Begin:
    """The guardian's first message, which tells a new session what to do."""

    request: Request
    settings: Settings  # The carer is rung through these, should the profile's be unusable.
    in_terminal: bool
    resuming: bool = False  # Whether an earlier session of this guardian had started.
    amplifier: Identity | None = None  # That session's, since no other may stand in for it.


@dataclass(frozen=True)
class GuardianHeartbeat:
    """The guardian's heartbeat."""

    alarm: str  # The reason of the gravest alarm that is on, or nothing.


@dataclass(frozen=True)
class AskQuestion:
    """The carer's question. One that has no `choices` and is not open is answered by yes or no."""

    text: str
    choices: tuple[str, ...] = ()
    is_open: bool = False


@dataclass(frozen=True)
class AskConsent:
    """Set-up wants the patient asked whether phones may show their drafts."""


@dataclass(frozen=True)
class SelectionConcealed:
    """The patient has made a selection that is private, and so has no event."""


@dataclass(frozen=True)
class ForgetMessage:
    """The patient wants the last message with this text forgotten. It is no event, since those are kept."""

    text: str

    def among(self, events: Sequence[Mapping[str, Any]]) -> list[int]:
        """Its index among these events, oldest first, and that of each time that it was said again."""
        found: list[int] = []
        said = [index for index, event in enumerate(events) if event.get("event") == "message"]
        for index in reversed(said):
            if str(events[index].get("text")).casefold() == self.text.casefold():
                found.append(index)
                if events[index].get("question"):
                    break  # An answer repeats nothing, even if the one before had the same words.
            elif found and events[found[-1]].get("item") != "again":  # That item reaches past other messages.
                break
        return found


@dataclass(frozen=True)
class AnswerAlarm:
    """The carer is coming."""


@dataclass(frozen=True)
class Pause:
    """The carer has taken the electrodes off. A duration of 0 ends the pause."""

    duration_s: float


class StopCause(Enum):
    """Who or what ends the program. That decides whether an alarm counts as answered."""

    PERSON = auto()  # Ctrl-C, Escape, or the button on the family's pages.
    LIMIT = auto()  # --duration or --selections is reached, or another program's cues have ended.
    SYSTEM = auto()  # The service is stopped, as at a reboot.


@dataclass(frozen=True)
class Stop:
    """The session is to close its recording and end."""

    cause: StopCause = StopCause.PERSON


@dataclass(frozen=True)
class Started:
    """The session has read these settings, has found this amplifier, and is running."""

    settings: Settings
    amplifier: Identity | None  # A headset or a switch has none.
    is_played: bool = False  # Its signal and cues come from a recording, so no patient relies on it.


@dataclass(frozen=True)
class Changed:
    """The settings have been edited. With `restart` the session ends, for a new one to follow them."""

    settings: Settings
    restart: bool


@dataclass(frozen=True)
class SessionHeartbeat:
    """The session's heartbeat: how far it has come, and what the carer's page shows."""

    time_s: float = 0.0  # How much of the signal has been decoded.
    frames: int | None = None  # How many have been drawn, or None without a window.
    speaking: bool = False
    mute: bool = False
    is_writing: bool = False  # Selections now add to words that are not yet spoken.
    is_spelling_answer: bool = False  # The patient is spelling a reply to the carer's question.
    can_wake: bool = True  # Whether the patient has shown that they can wake a resting screen.
    electrodes: tuple[tuple[str, str], ...] = ()  # The name and the contact of each.
    trace_uv: tuple[float, ...] = ()
    blinks_ago_s: tuple[float, ...] = ()


@dataclass(frozen=True)
class Failed:
    """The session cannot start, or cannot go on."""

    cause: str  # Which advice fits: a key of [advice] in the language files.
    message: str  # For the carer. It may quote a board or the settings.
    status: int = 1  # The program's exit status, should it end for this.
    streams: tuple[tuple[str, str], ...] = ()  # The summary and id of each, if several could be meant.
    for_log: str = ""  # What can be said of it without the patient's words or a secret.
    problem: Problem | None = None  # How a page words it, if an error lies behind it.

    @classmethod
    def quoting_nothing(cls, cause: str, message: str) -> "Failed":
        """A failure whose message is all the program's own, so that the log may hold it."""
        return cls(cause, message, for_log=message)


@dataclass(frozen=True)
class Finished:
    """The conversation has come to its end."""


@dataclass(frozen=True)
class Printed:
    """For standard error."""

    text: str


@dataclass(frozen=True)
class Disconnected:
    """The other process has closed the link, or died."""


@dataclass(frozen=True)
class ThreadDied:
    """One of this process's threads has died."""

    error: BaseException


@dataclass(frozen=True)
class SoundChanged:
    """The loudspeaker has failed or, if `trouble` is empty, works again."""

    trouble: str


ToSession = Begin | GuardianHeartbeat | AskQuestion | AskConsent | Stop | Event
ToGuardian = (
    Started
    | Changed
    | SessionHeartbeat
    | Failed
    | Finished
    | ForgetMessage
    | SelectionConcealed
    | Printed
    | AnswerAlarm
    | Pause
    | Stop
    | Event
)
