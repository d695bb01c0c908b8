"""MNE's own format."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from acquisition.files.recording import Recording
from acquisition.files.triggers import local_start, trigger_cues
from acquisition.markers import cue_code

_PAUSES = ("bad boundary", "edge boundary", "boundary", "new segment", "bad_acq_skip")


def read_fif(path: Path) -> Recording:
    raw = mne.io.read_raw_fif(path, verbose="error")
    scale = np.array([1e6 if channel["unit"] == FIFF.FIFF_UNIT_V else 1.0 for channel in raw.info["chs"]])
    recording = Recording(path, raw, list(raw.ch_names), scale, clock=local_start(raw))
    for note in raw.annotations:
        sample = round(note["onset"] * recording.rate_hz) - int(raw.first_samp)
        if note["description"].lower().startswith(_PAUSES):
            recording.breaks += [sample, sample + int(note["duration"] * recording.rate_hz - 0.5)]
        elif code := cue_code(note["description"]):
            recording.cues.append((sample, code))
    recording.cues = recording.cues or trigger_cues(raw)
    return recording
