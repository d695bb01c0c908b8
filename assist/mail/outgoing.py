"""The states of a letter that the patient has confirmed. It has no I/O, and `courier.py` drives it.

SMTP delivers at the final dot, and cannot be asked afterwards. So LEAVING is on the disk before the dot is
sent, and only the server's own "not now" leads from there back to WAITING.
"""

from enum import Enum, StrEnum, auto

# A letter whose try fails after so long is given up. The patient has had time to say it in another way.
LONGEST_WAIT_S = 14 * 24 * 3600.0


class Stage(StrEnum):
    """How far a letter has come."""

    WAITING = auto()
    LEAVING = auto()  # The final dot may have been sent.
    SENT = auto()
    UNSURE = auto()
    REFUSED = auto()


class News(Enum):
    """What can happen to it."""

    COMMITTED = auto()  # All but the final dot has been sent.
    TAKEN = auto()  # 2xx
    DEFERRED = auto()  # 4xx
    REJECTED = auto()  # 5xx, or a bounce
    INTERRUPTED = auto()  # The connection broke or timed out, or the process died.
    TRACED = auto()  # It is in the Sent folder, or has been answered.
    UNLISTED = auto()
    OVERDUE = auto()


def news_of(code: int) -> News:
    """What an SMTP server's code means. One that is garbled leaves the outcome unknown."""
    return {2: News.TAKEN, 4: News.DEFERRED, 5: News.REJECTED}.get(code // 100, News.INTERRUPTED)


def next_stage(stage: Stage, news: News) -> Stage:
    """News that does not concern a stage leaves it as it is."""
    match stage, news:
        case Stage.WAITING, News.COMMITTED:
            return Stage.LEAVING
        case Stage.WAITING, News.UNLISTED | News.OVERDUE:
            return Stage.REFUSED
        case Stage.LEAVING, News.TAKEN:
            return Stage.SENT
        case Stage.LEAVING, News.DEFERRED:
            return Stage.WAITING
        case Stage.LEAVING, News.INTERRUPTED:
            return Stage.UNSURE
        case Stage.UNSURE, News.TRACED:
            return Stage.SENT
        case _, News.REJECTED:
            return Stage.REFUSED
        case _:
            return stage
