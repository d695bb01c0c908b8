"""The state machine of the guardian's child, which is the session's process. It does no I/O."""

from enum import Enum, auto


class ChildState(Enum):
    """Where the session's process stands."""

    WAITING = auto()  # There is no process, and one is spawned when the wait is over.
    STARTING = auto()  # It is spawned, and has not yet found its amplifier.
    FAILED = auto()  # It has said that it cannot start. It tries again by itself, or exits.
    RUNNING = auto()
    DYING = auto()  # It ran, and has said that it cannot go on.
    ASKING = auto()  # There is no process, and whoever is at the terminal is asked which stream is meant.
    STOPPING = auto()  # It has been told to stop, and is closing its recording.
    STOPPED = auto()  # The program ends.


class ChildTrigger(Enum):
    """What moves the child to another state."""

    TIME_UP = auto()  # The wait before a start is over, or a stop has timed out.
    STARTED = auto()
    FAILURE = auto()  # It reports a failure.
    LOST = auto()  # It has exited or hung, or could not be spawned, and another is to follow.
    REFUSED = auto()  # The same at a first, attended start, so the program ends with the reason.
    AMBIGUOUS = auto()  # The same, but only because it found several streams.
    CHOSEN = auto()  # One of those streams has been chosen.
    EDITED = auto()  # It has ended so that a new one can follow changed settings.
    STOP = auto()  # A person, the system or a limit ends the program.


# Only STOP and REFUSED lead towards STOPPED. A pair that is not listed is an error.
# The watchdogs in child.py bound STARTING, FAILED and DYING in time, and report LOST. Only ASKING has no
# bound: it comes before the first session, while a person is at the terminal.
TRANSITIONS = {
    (ChildState.WAITING, ChildTrigger.TIME_UP): ChildState.STARTING,
    (ChildState.WAITING, ChildTrigger.STOP): ChildState.STOPPED,
    (ChildState.STARTING, ChildTrigger.STARTED): ChildState.RUNNING,
    (ChildState.STARTING, ChildTrigger.FAILURE): ChildState.FAILED,
    (ChildState.STARTING, ChildTrigger.LOST): ChildState.WAITING,
    (ChildState.STARTING, ChildTrigger.REFUSED): ChildState.STOPPED,
    (ChildState.STARTING, ChildTrigger.STOP): ChildState.STOPPED,
    (ChildState.FAILED, ChildTrigger.STARTED): ChildState.RUNNING,
    (ChildState.FAILED, ChildTrigger.FAILURE): ChildState.FAILED,
    (ChildState.FAILED, ChildTrigger.LOST): ChildState.WAITING,
    (ChildState.FAILED, ChildTrigger.REFUSED): ChildState.STOPPED,
    (ChildState.FAILED, ChildTrigger.AMBIGUOUS): ChildState.ASKING,
    (ChildState.FAILED, ChildTrigger.STOP): ChildState.STOPPED,
    (ChildState.RUNNING, ChildTrigger.FAILURE): ChildState.DYING,
    (ChildState.RUNNING, ChildTrigger.LOST): ChildState.WAITING,
    (ChildState.RUNNING, ChildTrigger.EDITED): ChildState.WAITING,
    (ChildState.RUNNING, ChildTrigger.STOP): ChildState.STOPPING,
    (ChildState.DYING, ChildTrigger.FAILURE): ChildState.DYING,
    (ChildState.DYING, ChildTrigger.LOST): ChildState.WAITING,
    (ChildState.DYING, ChildTrigger.STOP): ChildState.STOPPING,
    (ChildState.ASKING, ChildTrigger.CHOSEN): ChildState.WAITING,
    (ChildState.ASKING, ChildTrigger.REFUSED): ChildState.STOPPED,
    (ChildState.ASKING, ChildTrigger.STOP): ChildState.STOPPED,
    (ChildState.STOPPING, ChildTrigger.FAILURE): ChildState.STOPPING,
    (ChildState.STOPPING, ChildTrigger.STOP): ChildState.STOPPING,
    (ChildState.STOPPING, ChildTrigger.LOST): ChildState.STOPPED,
    (ChildState.STOPPING, ChildTrigger.EDITED): ChildState.STOPPED,
    (ChildState.STOPPING, ChildTrigger.TIME_UP): ChildState.STOPPED,
}
