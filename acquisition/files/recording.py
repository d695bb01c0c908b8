"""A continuous recording of any format, read in pieces."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import SourceError

CHUNK_VALUES = 300_000  # A chunk of this size stays in the processor's cache.
MIN_CHUNK_SAMPLES = 1000  # With many channels, shorter chunks would cost more in calls than they save.
WINDOW_S = 5
PROBES = 12  # So many windows tell the usual size. The first alone may be from before the electrodes were on.


@dataclass
class Recording:
    """What every reader returns. Samples count from 0, and stay on disk until they are read."""

    path: Path
    raw: Any  # an MNE Raw
    names: list[str]
    scale_uv: np.ndarray  # what one unit of each channel of `raw` is worth
    cues: list[tuple[int, int]] = field(default_factory=list)  # (sample, code)
    breaks: list[int] = field(default_factory=list)  # the first sample after each pause
    clock: dict[int, datetime] = field(default_factory=dict)  # local time at some samples
    impedances_kohm: dict[str, float] = field(default_factory=dict)  # inf: out of range
    zero_sample: int | None = None  # the cue's moment in an averaged response
    warnings: list[str] = field(default_factory=list)
    not_volts: list[int] = field(default_factory=list)  # channels with a unit of their own, such as g
    markers: list[tuple[int, str]] = field(default_factory=list)  # (sample, text); the cues come from them
    triggers: list[int] = field(default_factory=list)  # channels that hold codes, and are no electrodes
    n_listed_codes: int = 0  # how many markers --cue-codes gave
    board: str = ""  # the built-in board that it says was shown
    scratch: Any = None  # a temporary folder that must live as long as `raw`

    @property
    def rate_hz(self) -> float:
        return round(float(self.raw.info["sfreq"]), 9)  # BrainVision stores its inverse

    @property
    def n_samples(self) -> int:
        return int(self.raw.n_times)

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate_hz

    def read(self, picks: Sequence[int], start: int = 0, stop: int | None = None) -> np.ndarray:
        """Microvolts (channels, samples) as float32, which undoes MNE's rounding through volts."""
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        out = np.empty((len(picks), max(0, stop - start)), np.float32)
        if not out.size:
            return out
        with np.errstate(all="ignore"):
            try:
                data = self.raw.get_data(picks=np.array(picks), start=start, stop=stop, verbose="error")
            except (OSError, ValueError, RuntimeError) as error:
                raise SourceError(
                    f"{self.path} cannot be read past {start / self.rate_hz:.0f} s ({error}). Copy it again."
                ) from error
            return np.multiply(data, self.scale_uv[list(picks), None], out=out, casting="unsafe")

    def chunks(self, picks: Sequence[int]) -> Iterator[np.ndarray]:
        """The channels at `picks` from start to end, in pieces as `read` gives them."""
        step = max(MIN_CHUNK_SAMPLES, CHUNK_VALUES // len(picks))
        for start in range(0, self.n_samples, step):
            yield self.read(picks, start, start + step)

    def windows(self, picks: Sequence[int], most: int | None = None) -> Iterator[np.ndarray]:
        """Stretches by which to judge the signal's size: all, or at `most` so many from start to end."""
        length = math.ceil(WINDOW_S * self.rate_hz)
        starts = range(0, self.n_samples, length)
        for start in starts[:: math.ceil(len(starts) / most) if most and starts else 1]:
            yield self.read(picks, start, start + length)
