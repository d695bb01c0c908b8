"""The patient's mode: what their blinks can mean at this moment.

Four modes are activities. In SCANNING the board is cued, in ASKED the carer's yes/no question is, and in
RESTING nothing is. In WAKING the screen is still dark, and one small mark is cued, to learn whether a wake
gesture was meant. The other three interrupt an activity, which is taken up again afterwards: CALLING while
a call gesture is under way, CONFIRMING while the mark asks whether a slow run of blinks was a call, and
NO_SIGNAL while blinks cannot be heard.

Each mode that waits has a way out. CALLING ends when the blinks stop or the stream does. WAKING and
CONFIRMING end after a few marks. They, SCANNING and ASKED end by the session's clock, which runs on without a
signal. NO_SIGNAL rings the carer if it lasts.
"""

from dataclasses import dataclass
from enum import Enum, auto


class Mode(Enum):
    """See the top of this file."""

    SCANNING = auto()
    RESTING = auto()
    WAKING = auto()
    ASKED = auto()
    CALLING = auto()
    CONFIRMING = auto()
    NO_SIGNAL = auto()


class ModeNews(Enum):
    """All that can change the mode."""

    WAKE_GESTURE = auto()  # quick blinks, which may be an accident
    WAKE = auto()  # the mark was answered, or the patient did something that is surely meant
    REST = auto()  # also when the mark has gone unanswered
    QUESTION = auto()
    QUESTION_CLOSED = auto()  # answered, or lapsed
    CALL_BEGUN = auto()
    SLOW_CALL = auto()  # a run at the patient's own pace, which may be an accident
    CALL_ENDED = auto()  # completed, or given up
    SIGNAL_LOST = auto()  # samples still come, but blinks cannot be told in them
    STREAM_BROKE = auto()  # no samples come, so not even the engine's time passes
    SIGNAL_BACK = auto()


# News that a row does not list leaves that mode as it is. An activity moves on also while it is interrupted.
ACTIVITIES = {
    Mode.SCANNING: {ModeNews.REST: Mode.RESTING, ModeNews.QUESTION: Mode.ASKED},
    Mode.RESTING: {
        ModeNews.WAKE_GESTURE: Mode.WAKING,
        ModeNews.WAKE: Mode.SCANNING,
        ModeNews.QUESTION: Mode.ASKED,
    },
    Mode.WAKING: {ModeNews.WAKE: Mode.SCANNING, ModeNews.REST: Mode.RESTING, ModeNews.QUESTION: Mode.ASKED},
    Mode.ASKED: {ModeNews.QUESTION_CLOSED: Mode.SCANNING, ModeNews.REST: Mode.RESTING},
}
# None stands for no interruption. A call outlasts a lost signal, since hard blinking can itself be taken for
# movement, and a patient who is still heard must get through.
INTERRUPTIONS: dict[Mode | None, dict[ModeNews, Mode | None]] = {
    None: {
        ModeNews.SLOW_CALL: Mode.CONFIRMING,
        ModeNews.CALL_BEGUN: Mode.CALLING,
        ModeNews.SIGNAL_LOST: Mode.NO_SIGNAL,
        ModeNews.STREAM_BROKE: Mode.NO_SIGNAL,
    },
    Mode.CALLING: {ModeNews.CALL_ENDED: None, ModeNews.STREAM_BROKE: Mode.NO_SIGNAL},
    Mode.CONFIRMING: {
        ModeNews.CALL_BEGUN: Mode.CALLING,
        ModeNews.CALL_ENDED: None,
        ModeNews.SIGNAL_LOST: Mode.NO_SIGNAL,
        ModeNews.STREAM_BROKE: Mode.NO_SIGNAL,
    },
    Mode.NO_SIGNAL: {ModeNews.SIGNAL_BACK: None, ModeNews.CALL_BEGUN: Mode.CALLING},
}


@dataclass(frozen=True)
class ModeState:
    """An activity, and what interrupts it. A session begins by waiting for its signal."""

    activity: Mode = Mode.SCANNING
    interruption: Mode | None = Mode.NO_SIGNAL

    @property
    def mode(self) -> Mode:
        """The one that the patient is in."""
        return self.interruption or self.activity

    @property
    def resting(self) -> bool:
        """Whether the screen waits for a wake, whatever interrupts that."""
        return self.activity in (Mode.RESTING, Mode.WAKING)

    @property
    def waking(self) -> bool:
        """Whether it rests, but has heard a wake gesture, and waits for answers to the mark."""
        return self.activity is Mode.WAKING

    @property
    def calling(self) -> bool:
        """Whether a quick call has begun, and is not yet complete."""
        return self.interruption is Mode.CALLING

    @property
    def confirming(self) -> bool:
        """Whether the mark is to ask if a slow run of blinks was a call."""
        return self.interruption is Mode.CONFIRMING

    def after(self, news: ModeNews) -> "ModeState":
        """The state that follows this news."""
        activity = ACTIVITIES[self.activity].get(news, self.activity)
        interruption = INTERRUPTIONS[self.interruption].get(news, self.interruption)
        return ModeState(activity, interruption)
