"""Knows a recording by its content, whatever its name or its format.

Another format rounds the samples, pads the end or reorders the channels, and any of these would change a
hash. So a fingerprint is each channel's standard deviation in stretches that lengthen from the start, and
two are compared with a tolerance. A copy that was filtered, or cut at its start, is not recognised.
"""

import base64
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from acquisition.files.recording import Recording
from assist.errors import UsageError

EDGES_S = 0.125 * 2 ** np.arange(0, 19, 0.25)  # of the stretches, from an eighth of a second to 15 hours
MAX_STRETCH_S = 60  # Reading no more of each keeps a whole night quick.
TOLERANCE = 0.01  # Unrelated signals differ by ten times this share in most of the short stretches.
ROUNDING_UV = 0.15  # A coarse format, with steps of 0.5 µV, changes a standard deviation by less.


def fingerprint(recording: Recording) -> str:
    """Text that `is_among` can compare, and that a model can keep. The signal cannot be had from it."""
    picks = [i for i in range(len(recording.names)) if i not in recording.not_volts]
    picks = picks or recording.not_volts
    return _of(lambda start, stop: recording.read(picks, start, stop), recording.n_samples, recording.rate_hz)


def fingerprint_of_samples(samples_uv: np.ndarray, rate_hz: float) -> str:
    """The same, of (channels, samples) that are in memory."""
    return _of(lambda start, stop: samples_uv[:, start:stop], samples_uv.shape[1], rate_hz)


def _of(read: Callable[[int, int], np.ndarray], n_samples: int, rate_hz: float) -> str:
    edges = np.unique(np.round(EDGES_S * rate_hz).astype(int))
    with np.errstate(all="ignore"):
        stretches = [
            read(start, min(stop, start + round(MAX_STRETCH_S * rate_hz))).std(axis=1, dtype=float)
            for start, stop in pairwise(edges[edges <= n_samples].tolist())
        ]
        deviations_uv = np.nan_to_num(np.array(stretches, "<f2")).T
    moving = [row for row in deviations_uv if row.max() > ROUNDING_UV]
    return " ".join(base64.b64encode(row.tobytes()).decode() for row in moving)


def _is_same(first: str, second: str) -> bool:
    """Whether each channel of the one with fewer is in the other, for as long as both last."""
    if not first or not second:
        return False
    fewer, more = sorted((_deviations_uv(first), _deviations_uv(second)), key=len)
    n = min(fewer.shape[1], more.shape[1])
    close = np.isclose(fewer[:, None, :n], more[None, :, :n], rtol=TOLERANCE, atol=ROUNDING_UV)
    return all(np.all(channel, axis=1).any() for channel in close)


def _deviations_uv(text: str) -> np.ndarray:
    return np.array([np.frombuffer(base64.b64decode(row), "<f2") for row in text.split()], float)


def is_among(one: str, others: Iterable[str]) -> bool:
    """Whether a fingerprint is of the same recording as any of the others."""
    return any(_is_same(one, other) for other in others)


class DistinctRecordings:
    """Refuses a recording that has been given before."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}  # by fingerprint

    def add(self, name: str, new: str) -> None:
        """`new` is the fingerprint of the recording that the user knows as `name`."""
        for known, earlier in self._names.items():
            if _is_same(new, known):
                raise UsageError(
                    f"{name} is the same recording as {earlier}. Given twice, it would be scored by a model "
                    "that was trained on it. Leave one out."
                )
        self._names[new] = name
