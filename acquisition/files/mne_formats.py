"""Reads FIF and EEGLAB files, and takes the markers, pauses and start time from any MNE Raw."""

from datetime import datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from acquisition.markers import board_in
from acquisition.units import UV_PER_V

_PAUSES = ("bad boundary", "edge boundary", "boundary", "new segment", "bad_acq_skip")
UNKNOWN_YEAR = 1985  # EDF's first year. Writers that do not know the date put this one, or an earlier.


def read_fif(path: Path) -> Recording:
    """Open a FIF file, gzipped or not. Channels that are not in volts keep their own unit."""
    try:
        raw = mne.io.read_raw_fif(path, verbose="error")
    except ValueError as error:
        if mne.what(path) not in ("epochs", "evoked"):
            raise
        raise SourceError(f"{path} is cut into epochs. Give the continuous recording.") from error
    scale = np.array(
        [UV_PER_V if channel["unit"] == FIFF.FIFF_UNIT_V else 1.0 for channel in raw.info["chs"]]
    )
    not_volts = np.flatnonzero(scale == 1).tolist()
    recording = Recording(path, raw, list(raw.ch_names), scale, not_volts=not_volts)
    return _annotated(recording, raw, pauses_are_filled=True)


def read_raw(raw: mne.io.BaseRaw, name: str) -> Recording:
    """A Raw that is in memory already. Channels count as volts, since many are left without a type."""
    return _annotated(_in_volts(Path(name), raw), raw, pauses_are_filled=True)


def read_eeglab(path: Path) -> Recording:
    """Open a continuous EEGLAB data set."""
    try:
        raw = mne.io.read_raw_eeglab(path, verbose="error")
    except TypeError as error:
        if "trials" not in str(error):
            raise
        raise SourceError(f"{path} is cut into epochs. Give the continuous data set.") from error
    except NotImplementedError as error:  # SciPy, which MNE falls back on, says so of MATLAB 7.3.
        raise SourceError(
            f'{path} is in the format of MATLAB 7.3. To read it, install the extra: pip install ".[formats]".'
        ) from error
    except FileNotFoundError as error:
        raise SourceError(f"The samples of {path} are missing. Put its .fdt file beside it.") from error
    return _annotated(_in_volts(path, raw), raw, pauses_are_filled=False)


def _in_volts(path: Path, raw: mne.io.BaseRaw) -> Recording:
    return Recording(path, raw, list(raw.ch_names), np.full(len(raw.ch_names), UV_PER_V))


def _annotated(recording: Recording, raw: Any, pauses_are_filled: bool) -> Recording:
    """A pause in a FIF file is filled with samples. EEGLAB's boundary lasts as long as what was cut out."""
    recording.clock = local_start(raw)
    for note in raw.annotations:
        sample = round(note["onset"] * recording.rate_hz) - int(raw.first_samp)
        if note["description"].lower().startswith(_PAUSES):
            # This rounds to the pause's last sample, counted from its first.
            filled = int(note["duration"] * recording.rate_hz - 0.5) if pauses_are_filled else 0
            recording.breaks += [sample, sample + filled]
        else:
            recording.markers.append((sample, note["description"]))
    recording.board = board_in(raw.info["description"] or "")
    return recording


def local_start(raw: Any) -> dict[int, datetime]:
    """The local time at sample 0, as in `Recording.clock`. Empty if the writer did not know it."""
    date = raw.info["meas_date"]
    return {0: date.replace(tzinfo=None)} if date and date.year > UNKNOWN_YEAR else {}
