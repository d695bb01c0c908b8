"""Cues and the start time, from what MNE has read."""

from datetime import datetime
from typing import Any

import mne
import numpy as np

_STEP = 2**20
_UPPER, _LOWER = 0xFF00, 0x00FF  # above them, BioSemi keeps the amplifier's own state
RESTING_SHARE = 0.99  # upper inputs that are high for so much of the time are unconnected


def trigger_cues(raw: Any) -> list[tuple[int, int]]:
    """(sample, code) wherever the first trigger channel turns to a code."""
    picks = mne.pick_types(raw.info, stim=True)[:1]
    if not len(picks):
        return []
    starts, levels = list[int](), [-1]
    for start in range(0, raw.n_times, _STEP):
        values = np.nan_to_num(raw.get_data(picks, start, min(start + _STEP, raw.n_times))[0])
        lines = values.round().astype(np.int64) & (_UPPER | _LOWER)
        turns = np.flatnonzero(np.diff(lines, prepend=levels[-1]))
        starts += (start + turns).tolist()
        levels += lines[turns].tolist()
    codes = np.array(levels[1:])
    shares = np.bincount(codes & _UPPER, np.diff(starts, append=raw.n_times)) / raw.n_times
    codes ^= shares.argmax() if 1 - shares[0] >= RESTING_SHARE else 0
    # A button on an upper input may be let go while a cue's code still stands.
    repeated = (np.diff(codes & _LOWER) == 0) & (codes[1:] & _UPPER == 0)
    return [(starts[i], int(codes[i])) for i in np.flatnonzero((codes[1:] > 0) & ~repeated) + 1]


def local_start(raw: Any) -> dict[int, datetime]:
    """Writers that do not know the date put a year long past."""
    date = raw.info["meas_date"]
    return {0: date.replace(tzinfo=None)} if date and date.year > 1985 else {}
