"""Cues and the start time, from what MNE has read."""

from datetime import datetime
from typing import Any

import mne
import numpy as np

_STEP = 2**20


def trigger_cues(raw: Any) -> list[tuple[int, int]]:
    """(sample, code) wherever the first trigger channel turns to a code."""
    picks = mne.pick_types(raw.info, stim=True)[:1]
    cues: list[tuple[int, int]] = []
    last = 0
    for start in range(0, raw.n_times if len(picks) else 0, _STEP):
        # BioSemi keeps the amplifier's own state in the upper bits.
        codes = (
            np.nan_to_num(raw.get_data(picks, start, min(start + _STEP, raw.n_times))[0]).astype(int) & 0xFF
        )
        turns = np.flatnonzero((np.diff(codes, prepend=last if start else codes[0]) != 0) & (codes > 0))
        cues += [(start + int(at), int(codes[at])) for at in turns]
        last = codes[-1]
    return cues


def local_start(raw: Any) -> dict[int, datetime]:
    """Writers that do not know the date put a year long past."""
    date = raw.info["meas_date"]
    return {0: date.replace(tzinfo=None)} if date and date.year > 1985 else {}
