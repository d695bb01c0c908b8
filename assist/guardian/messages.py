"""What passes inside the guardian: the supervisor's inputs, and the orders that it gives back."""

from dataclasses import dataclass, field
from enum import StrEnum

from assist.events import Alarm, Event, Warned
from assist.guardian.questions import Question
from assist.messages import (
    AnswerAlarm,
    AskConsent,
    AskQuestion,
    Begin,
    Failed,
    ForgetMessage,
    Pause,
    SessionHeartbeat,
    Stop,
    ToSession,
)
from assist.settings import Settings
from assist.web.phone import Delivery

FromCarer = AnswerAlarm | AskQuestion | AskConsent | Pause | Warned | Stop | Alarm


@dataclass(frozen=True)
class Exited:
    """Input: the session's process has ended. `failure` is what the guardian itself found wrong with it."""

    status: int
    failure: Failed | None = None


@dataclass(frozen=True)
class SlowStart:
    """Input: the session is taking so long to start that a patient who is alone should not wait."""

    failure: Failed


@dataclass(frozen=True)
class StreamChosen:
    """Input: the position of the stream that was chosen at the terminal, or None if none was."""

    position: int | None


@dataclass(frozen=True)
class SleepChanged:
    """Input: the computer cannot be kept awake or, if `may_sleep` is false, is kept awake again."""

    may_sleep: bool


@dataclass(frozen=True)
class Spawn:
    """Order: start a session's process."""

    begin: Begin


@dataclass(frozen=True)
class Kill:
    """Order: end the session's process, if there is one, and ignore its later messages."""


@dataclass(frozen=True)
class Send:
    """Order: pass a message to the session, if there is one."""

    message: ToSession


@dataclass(frozen=True)
class Emit:
    """Order: put an event on standard output and, as far as it is shared, in the history and on the ward."""

    event: Event
    is_writing: bool = False  # It came while the patient was writing.


@dataclass(frozen=True)
class Announce:
    """Order: give the phone, the ward and the profile the gravest alarm that is on, or None for none."""

    alarm: Alarm | None
    time_s: float


@dataclass(frozen=True)
class Remind:
    """Order: ring the phone again."""

    alarm: Alarm


@dataclass(frozen=True)
class Connect:
    """Order: reach the carer as these settings say."""

    settings: Settings


@dataclass(frozen=True)
class PublishNotRunning:
    """Order: let the ward know that there is no session."""

    time_s: float


@dataclass(frozen=True)
class Print:
    """Order: print a line for whoever is at the terminal."""

    text: str
    redacted: str = ""  # What is printed in its place where output is kept, if it may quote something.


@dataclass(frozen=True)
class Log:
    """Order: write a line to the profile's log. It holds no words of the patient's, and no secret."""

    text: str


@dataclass(frozen=True)
class AskWhichStream:
    """Order: ask at the terminal, and report `StreamChosen`."""

    summaries: list[str]


@dataclass(frozen=True)
class Refuse:
    """Order: end the program with this failure's message and exit status."""

    failure: Failed


@dataclass(frozen=True)
class SayGoodbye:
    """Order: tell the open pages that the stop is deliberate, so that they do not ring."""

    questions: tuple[Question, ...]  # As the end has left them.


Order = (
    Spawn
    | Kill
    | Send
    | Emit
    | ForgetMessage
    | Announce
    | Remind
    | Connect
    | PublishNotRunning
    | Print
    | Log
    | AskWhichStream
    | Refuse
    | SayGoodbye
)


class PageState(StrEnum):
    """What the carer's page says of the session. Each is a key of [page] in the language files."""

    STARTING = "starting"
    SCANNING = "scanning"
    RESTING = "resting"
    NO_SIGNAL = "no_signal"
    DOWN = "down"
    ENDED = "ended"


@dataclass(frozen=True)
class BedsideStatus:
    """How things stand, for the bell and the carer's page."""

    state: PageState = PageState.STARTING
    alarm: Alarm | None = None  # The gravest that is on.
    trouble: Alarm | None = None  # What keeps the patient from calling, whether or not it rings.
    paused_s: float = 0.0  # How much of a pause is still to go.
    progress: SessionHeartbeat = field(default_factory=SessionHeartbeat)
    draft: str = ""  # What the patient is spelling, if they let the phones show it.
    brain_waves: bool = False  # The EEG is that of deep sleep or sedation, so only firm blinks count.
    may_sleep: bool = False  # The computer cannot be kept awake.
    # The screen is set to rest, but the patient has not shown that they can wake it.
    cannot_rest: bool = False
    questions: tuple[Question, ...] = ()  # The carer's last few, with the oldest first.
    is_private: bool = False  # The patient has turned private mode on.
    delivery: Delivery = Delivery.NONE  # What became of the last post to the phone's webhook.
