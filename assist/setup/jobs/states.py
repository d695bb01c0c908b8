"""What set-up is doing with the patient's headset, as a state machine with no I/O.

Four rules shape the table in `transition`:

- Only the carer's own STOP ends a real session.
- Practice and pairing speak nothing, so they last only while somebody is at their steps.
- A phone that is being paired is handed over to the real session, and is not told of an end in between.
- A call that the patient makes in practice is not cut off by a page that closes, or by time.

The machine never trusts its memory of which session runs. It is told what is seen before every
request, because another set-up, the system or a terminal may have started or stopped one.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

from assist.errors import UsageError


def still_busy() -> UsageError:
    """The refusal of a job while another is under way."""
    return UsageError("Something else is still under way. Wait for it to end.", cause="still_busy")


class Job(Enum):
    """The states."""

    NONE = auto()
    CHECKING = auto()  # The headset is read, to show how the electrodes sit.
    CALIBRATING = auto()
    PRACTISING = auto()  # The patient makes a few choices in their window, and nothing is spoken.
    PAIRING = auto()  # A practice with no window runs, so that a phone has a page and the codes stay in view.
    TESTING = auto()  # A test call rings in pairing.
    CALLED = auto()  # The patient's own call rings in practice or pairing.
    IN_USE = auto()  # A real session runs, whoever started it.


class PageRequest(Enum):
    """What the pages ask for."""

    CHECK = auto()  # Show the electrodes, or go on showing them.
    CALIBRATE = auto()
    CANCEL = auto()  # Break off the calibration.
    PRACTISE = auto()
    ASK_CONSENT = auto()  # Ask the patient whether phones may show their drafts.
    PAIR = auto()  # The phone's step is opened.
    WATCH = auto()  # A screen that practice or pairing may be serving is still open.
    MAKE_WAY = auto()  # Another session is about to be started, with other settings.
    FREE_HEADSET = auto()  # A step is about to use the headset by itself.
    START = auto()
    STOP = auto()
    LEAVE = auto()  # A step, or the whole page, is left.
    CLOSE = auto()  # The set-up's process is ending.


class Observed(Enum):
    """What is seen to run on the profile."""

    NOTHING = auto()  # Practice that another process started counts as nothing, since it is not ours to time.
    CALIBRATION = auto()
    PRACTICE = auto()
    PAIRING = auto()
    TEST_CALL = auto()
    PATIENTS_CALL = auto()
    REAL_SESSION = auto()


class Timer(Enum):
    """What the clock says."""

    EXPIRED = auto()


class Order(Enum):
    """What the driver is to do."""

    START_CHECK = auto()
    END_CHECK = auto()
    START_CALIBRATION = auto()
    END_CALIBRATION = auto()
    START_PRACTICE = auto()
    START_ASKING = auto()  # A practice that puts the question of consent, and then ends.
    ASK_IN_SESSION = auto()
    START_PAIRING = auto()
    END_PRACTICE = auto()  # It ends anybody's practice or pairing, if there is any, and never a real session.
    HAND_OVER = auto()  # The same, but the phones are not told of an end. They ring if no session follows.
    START_SESSION = auto()
    END_SESSION = auto()


Trigger = PageRequest | Observed | Timer

# How long a job outlasts the last request of its page.
UNWATCHED_S = {
    Job.CHECKING: 10.0,  # The page asks twice a second, and a session may be waiting for the headset.
    Job.PRACTISING: 120.0,  # A browser lets a hidden tab ask only once a minute.
    Job.PAIRING: 120.0,  # The same.
}
# How long a job lasts at most, even if its page is left open.
LONGEST_S = {
    Job.CALIBRATING: 1800.0,  # It takes a few minutes, so by now it hangs, and keeps sessions out.
    Job.PRACTISING: 1800.0,  # Three choices take a beginner a few minutes.
    Job.PAIRING: 1800.0,  # This leaves time to install an app on the phone.
    Job.TESTING: 300.0,  # This leaves time to walk through the house with the phone.
}

_JOB_OBSERVED = {
    Observed.NOTHING: Job.NONE,
    Observed.CALIBRATION: Job.CALIBRATING,
    Observed.PRACTICE: Job.PRACTISING,
    Observed.PAIRING: Job.PAIRING,
    Observed.TEST_CALL: Job.TESTING,
    Observed.PATIENTS_CALL: Job.CALLED,
    Observed.REAL_SESSION: Job.IN_USE,
}


def transition(job: Job, trigger: Trigger) -> tuple[Job, list[Order]]:
    """The next job, and the orders that lead to it. Raises UsageError for a request that must be refused."""
    match job, trigger:
        # What is seen overrules what was believed. A check is our own thread, and so is not seen.
        case Job.CHECKING, Observed.NOTHING:
            return job, []
        case Job.CHECKING, Observed() as observed:
            return _JOB_OBSERVED[observed], [Order.END_CHECK]
        case _, Observed() as observed:
            return _JOB_OBSERVED[observed], []

        # A real session gives way to nothing but STOP.
        case Job.IN_USE, PageRequest.STOP:
            return Job.NONE, [Order.END_SESSION]
        case Job.IN_USE, PageRequest.ASK_CONSENT:
            return job, [Order.ASK_IN_SESSION]
        case Job.IN_USE, PageRequest.CALIBRATE | PageRequest.PRACTISE | PageRequest.FREE_HEADSET:
            raise UsageError(
                "A session is running, and has the headset. Stop it first, on the overview.",
                cause="session_has_headset",
            )
        case Job.IN_USE, _:
            return job, []

        # A calibration goes on when its page is left.
        case Job.CALIBRATING, PageRequest.CANCEL | PageRequest.CLOSE | Timer.EXPIRED:
            return Job.NONE, [Order.END_CALIBRATION]
        case Job.CALIBRATING, PageRequest.WATCH | PageRequest.LEAVE | PageRequest.STOP:
            return job, []
        case Job.CALIBRATING, _:
            raise still_busy()

        # What is requested is under way already.
        case (Job.CHECKING, PageRequest.CHECK) | (Job.PRACTISING, PageRequest.PRACTISE):
            return job, []
        case Job.PAIRING | Job.TESTING | Job.CALLED, PageRequest.PAIR:
            return job, []

        # The carer is at the bedside and wants something else, to which a check or practice gives way.
        case _, PageRequest.CHECK:
            return Job.CHECKING, [*_giving_way(job), Order.START_CHECK]
        case _, PageRequest.CALIBRATE:
            return Job.CALIBRATING, [*_giving_way(job), Order.START_CALIBRATION]
        case _, PageRequest.PRACTISE:
            return Job.PRACTISING, [*_giving_way(job), Order.START_PRACTICE]
        case _, PageRequest.ASK_CONSENT:
            return Job.PRACTISING, [*_giving_way(job), Order.START_ASKING]
        case _, PageRequest.PAIR:
            return Job.PAIRING, [*_giving_way(job, Order.HAND_OVER), Order.START_PAIRING]
        case _, PageRequest.START:
            return Job.IN_USE, [*_giving_way(job, Order.HAND_OVER), Order.START_SESSION]
        case _, PageRequest.MAKE_WAY:
            return Job.NONE, _giving_way(job, Order.HAND_OVER)
        case _, PageRequest.FREE_HEADSET | PageRequest.STOP:
            return Job.NONE, _giving_way(job)

        # The carer has gone. CALLED is missing here, since it waits for a person's answer.
        case Job.CHECKING, PageRequest.LEAVE | PageRequest.CLOSE | Timer.EXPIRED:
            return Job.NONE, [Order.END_CHECK]
        case (
            Job.PRACTISING | Job.PAIRING | Job.TESTING,
            PageRequest.LEAVE | PageRequest.CLOSE | Timer.EXPIRED,
        ):
            return Job.NONE, [Order.END_PRACTICE]

        case _:
            return job, []


def _giving_way(job: Job, ending: Order = Order.END_PRACTICE) -> list[Order]:
    # Whatever our own job is, another set-up's practice may have the headset.
    if job is Job.CHECKING:
        return [Order.END_CHECK, ending]
    return [ending]


@dataclass(frozen=True)
class JobState:
    """A job and its timers, in seconds of a monotonic clock."""

    job: Job = Job.NONE
    began_s: float = 0.0
    watched_s: float = 0.0  # This is when a page last asked for anything.

    @property
    def deadline_s(self) -> float:
        """When the job's timer expires, which is never for one that has none."""
        return min(
            self.watched_s + UNWATCHED_S.get(self.job, math.inf),
            self.began_s + LONGEST_S.get(self.job, math.inf),
        )

    def after(self, trigger: Trigger, job: Job, now_s: float) -> "JobState":
        """The state once `trigger` has led to `job`. A new job starts both timers; a request renews one."""
        if job is not self.job:
            return JobState(job, now_s, now_s)
        if isinstance(trigger, PageRequest):
            return JobState(job, self.began_s, now_s)
        return self
