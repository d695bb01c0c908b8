"""Epochs and their features: the means of bins, channel by channel. The defaults are the original study's."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.conditioning import BAND_HZ, FRAME_HZ
from models.errors import ModelError

FRAME_MS = 1000 / FRAME_HZ
WIDEST_WINDOW_S = (-2.0, 3.0)  # the engine keeps ten seconds, and a cue's marker may come six seconds late


@dataclass(frozen=True)
class Preprocessing:
    """What a trained classifier sees of the signal. The blink detector has its own filter and channels.

    The part of the window before the cue, if any, is the baseline. The bins cover the rest.
    """

    window_s: tuple[float, float] = (-0.1, 1.0)
    bin_ms: float = 50.0
    band_hz: tuple[float, float] = BAND_HZ
    picks: tuple[str, ...] = ()  # with none, training takes the working channels of the standard montage

    def __post_init__(self) -> None:
        """Raise a `ModelError` for an impossible value."""
        start_s, end_s = self.window_s
        earliest_s, latest_s = WIDEST_WINDOW_S
        if not (earliest_s <= start_s < end_s <= latest_s and self._binned_frames > 0):
            raise ModelError(
                f"The window {start_s:g} to {end_s:g} s is impossible. Give a start and a later end, in "
                f"seconds from {earliest_s:g} to {latest_s:g}, with the end after the cue, as in -0.1,1.0."
            )
        binned_ms = self._binned_frames * FRAME_MS
        if not FRAME_MS <= self.bin_ms <= binned_ms:
            raise ModelError(
                f"Bins of {self.bin_ms:g} ms are impossible. Give from {FRAME_MS:g} ms, which is one sample "
                f"of an epoch, to {binned_ms:g} ms, which is all of the window after the cue."
            )
        low_hz, high_hz = self.band_hz
        if not 0 <= low_hz < high_hz < FRAME_HZ / 2:
            raise ModelError(
                f"The band {low_hz:g} to {high_hz:g} Hz is impossible. Give a lower and a higher edge, from "
                f"0 to under {FRAME_HZ / 2:g} Hz since epochs are at {FRAME_HZ} Hz, as in 0.1,30."
            )
        if not all(self.picks) or len(set(self.picks)) < len(self.picks):
            raise ModelError(
                f"The picked channels {','.join(self.picks)!r} have an empty or a repeated name. "
                "Name each once, as in Fp1,Fp2."
            )

    def __str__(self) -> str:
        return (
            f"window {self.window_s[0]:g} to {self.window_s[1]:g} s, bins of {self.bin_ms:g} ms, "
            f"band {self.band_hz[0]:g} to {self.band_hz[1]:g} Hz"
            + (f", channels {', '.join(self.picks)}" if self.picks else "")
        )

    @property
    def start_frame(self) -> int:
        """An epoch's first frame, counted from the cue."""
        return round(self.window_s[0] * FRAME_HZ)

    @property
    def end_frame(self) -> int:
        """The frame after an epoch's last, counted from the cue."""
        return round(self.window_s[1] * FRAME_HZ)

    @property
    def n_frames(self) -> int:
        """The length of an epoch."""
        return self.end_frame - self.start_frame

    @property
    def times_s(self) -> np.ndarray:
        """(frames,) the time of each of an epoch's frames, from the cue."""
        return np.arange(self.start_frame, self.end_frame) / FRAME_HZ

    @property
    def _baseline_frames(self) -> int:
        return max(0, -self.start_frame)

    @property
    def _binned_frames(self) -> int:
        return self.n_frames - self._baseline_frames

    @property
    def bin_edges(self) -> np.ndarray:
        """(bins + 1,) the epoch's column at which each bin starts, and its length. The last may be short."""
        starts = np.arange(math.ceil(self._binned_frames * FRAME_MS / self.bin_ms)) * self.bin_ms / FRAME_MS
        columns = self._baseline_frames + np.ceil(starts.round(6)).astype(int)
        return np.append(columns[columns < self.n_frames], self.n_frames)

    def column_at(self, time_s: float) -> int:
        """The column of an epoch that lies so long after the cue."""
        return round(time_s * FRAME_HZ) - self.start_frame

    def fits(self, cue_frame: int, n_frames: int) -> bool:
        """Whether this cue's epoch lies wholly inside a signal of so many frames."""
        return -self.start_frame <= cue_frame <= n_frames - self.end_frame

    def windows(self, values: np.ndarray, cue_frames: np.ndarray) -> np.ndarray:
        """(cues, channels, frames) of `values` (channels, frames), round each cue."""
        return values[:, cue_frames[:, None] + np.arange(self.start_frame, self.end_frame)].transpose(1, 0, 2)

    def without_baseline(self, epochs: np.ndarray) -> np.ndarray:
        """(..., frames) epochs, each less its mean before the cue."""
        if not self._baseline_frames:
            return epochs
        return epochs - epochs[..., : self._baseline_frames].mean(axis=-1, keepdims=True)

    def cut_epoch(self, frames: np.ndarray, cue_frame: int) -> np.ndarray | None:
        """One cue's (channels, frames), less its baseline; None if it runs past an end."""
        if not self.fits(cue_frame, frames.shape[1]):
            return None
        return self.without_baseline(frames[:, cue_frame + self.start_frame : cue_frame + self.end_frame])

    def shifted(self, epochs: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """(epochs, channels, frames), each so many frames later, with its baseline taken afresh."""
        source = np.clip(np.arange(self.n_frames) - shifts[:, None], 0, self.n_frames - 1)
        return self.without_baseline(np.take_along_axis(epochs, source[:, None, :], axis=2))

    def bin_means(self, epochs: np.ndarray) -> np.ndarray:
        """(..., channels × bins) features of (..., channels, frames) epochs."""
        assert epochs.shape[-1] == self.n_frames, "the epochs were cut with another window"
        edges = self.bin_edges
        means = np.stack([epochs[..., start:end].mean(axis=-1) for start, end in pairwise(edges)], axis=-1)
        return means.reshape(*epochs.shape[:-2], epochs.shape[-2] * (len(edges) - 1))


STUDY = Preprocessing()
