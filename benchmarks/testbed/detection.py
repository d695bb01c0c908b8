"""Runs the product's blink detector over whole recordings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acquisition.files.reader import open_recording
from acquisition.files.recording import Recording
from assist.engine.frontend import FrontEnd, channels_for
from models.blinks.detector import Blink
from models.model import Model

# The data set `winks` asks for these in the order of its codes, with a cue every few seconds.
WINK_KINDS = ("left winks", "right winks", "blinks")
WINK_EVERY_S = 3.0


def blink_times_s(
    samples_uv: np.ndarray, names: Sequence[str], rate_hz: float, model: Model | None = None
) -> list[float]:
    """When each blink peaks in these samples (channels, samples). By default there is no calibration."""
    front_end = FrontEnd(names, rate_hz, model or Model())
    return [found.time_s for _, found in front_end.feed(samples_uv) if isinstance(found, Blink)]


def recorded_blinks_s(recording: Recording, only: str = "") -> list[float]:
    """When each blink peaks, on the channels that the product would take, or on the one named `only`."""
    picks = [recording.names.index(only)] if only else channels_for(recording.names, Model(), "")
    return blink_times_s(recording.read(picks), [recording.names[i] for i in picks], recording.rate_hz)


def winks_heard(folder: Path) -> dict[str, float]:
    """The share that is detected of each kind in the data set `winks`.

    Its codes 1 to 3 ask for one of each kind, 4 to 6 for two, and 7 to 9 for three.
    """
    heard = np.zeros(len(WINK_KINDS))
    asked = np.zeros(len(WINK_KINDS))
    for path in sorted(folder.glob("*.vhdr")):
        recording = open_recording(path)
        times_s = np.array(recorded_blinks_s(recording))
        for sample, code in recording.cues:
            repeats, kind = divmod(code - 1, len(WINK_KINDS))
            n_asked = 1 + repeats
            after_s = times_s - sample / recording.rate_hz
            n_found = np.sum((after_s > 0) & (after_s < WINK_EVERY_S))
            heard[kind] += min(n_asked, n_found)
            asked[kind] += n_asked
    return dict(zip(WINK_KINDS, (heard / np.maximum(asked, 1)).round(2), strict=True))
