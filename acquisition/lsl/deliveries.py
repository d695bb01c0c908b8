"""What the threads that pull from LSL, or read a device, hand on."""

from dataclasses import dataclass

import numpy as np

from acquisition.lsl.discovery import Description


@dataclass(frozen=True)
class Connected:
    """The EEG stream is open. After a restart it may differ from before."""

    description: Description


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples of the EEG stream, with no gap among them."""

    samples: np.ndarray  # (channels, samples), in the stream's own units
    stamp_s: float  # of the last sample, on this machine's LSL clock
    pause_s: float = 0.0  # how long the next may take, if this is one of a stream's large chunks


@dataclass(frozen=True)
class Marker:
    """Another program's cue, stamped on this machine's LSL clock."""

    code: int
    stamp_s: float


@dataclass(frozen=True)
class MarkersEnded:
    """The marker stream has closed, as it does at the end of a stimulus program's run."""


@dataclass(frozen=True)
class NameClash:
    """While the stream is away, another of its name is here. It may be another bed's, so it is left alone."""

    summary: str
    name: str  # by which the user can choose it


@dataclass(frozen=True)
class StreamWarning:
    """What the user should know about a stream that is used all the same."""

    text: str


Delivery = Connected | Chunk | Marker | MarkersEnded | NameClash | StreamWarning
