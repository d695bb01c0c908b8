"""One trace for each channel group, and its background.

Both are causal, and the same for any chunk size.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.blinks.detection.deflections import HISTORY_FRAMES
from models.conditioning import FRAME_HZ

SMOOTHING = np.convolve(np.ones(5), [1, 2, 1]) / 20  # about 8 Hz, with nulls at mains' aliases
LOW_PASS_DELAY_FRAMES = 1.4  # of the 30 Hz filter that the frames have been through
DELAY_FRAMES = len(SMOOTHING) // 2 + LOW_PASS_DELAY_FRAMES

# The background, or noise, is how much a channel moves between blinks. It is measured block by block.
LAG_FRAMES = 10  # a block's activity is its mean change over this lag, which is about one edge of a blink
BLOCK_FRAMES = FRAME_HZ // 4  # short enough that some blocks fall between blinks
NOISE_BLOCKS = 64  # 16 s are kept, so that a call does not pass for background
QUIET_PART = 4  # the background is the top of the quietest quarter of them, which blinks do not reach
NOISE_RISES_S = NOISE_BLOCKS * (1 - 1 / QUIET_PART) * BLOCK_FRAMES / FRAME_HZ  # until a rise shows in it
FIRST_BLOCKS = 6  # fewer blocks may be quiet by chance,
FIRST_MARGIN = 1.5  # so their level is multiplied by this,
FIRST_NOISE_UV = 8.0  # and taken to be at least this
MIN_NOISE_UV = 0.5  # keeps ratios finite on a flat channel
MAX_NOISE_UV = 1e9  # keeps them finite before the first block is whole

# A group's trace is a weighted mean of its electrodes.
NOISIER = 2.0  # electrodes count equally until one is so many times noisier than the quietest
MIN_WEIGHT = 0.1  # an electrode with less is too noisy to have a say in where a deflection comes from


class Traces:
    """The last few seconds of signal. Every buffer ends at the latest frame; column 0 is frame `first`."""

    def __init__(self, groups: Sequence[Sequence[int]], n_channels: int, origin_s: float) -> None:
        """`groups` has each group's channels, and `origin_s` is the time of frame 0."""
        self.groups = [list(group) for group in groups]
        self._origin_s = origin_s
        # The buffers begin with whole blocks of zeros, so that looking back never runs off their start.
        n_columns = (HISTORY_FRAMES // BLOCK_FRAMES + 1) * BLOCK_FRAMES
        self.first = -n_columns
        self.frames_uv = np.zeros((n_channels, n_columns))
        self.smooth_uv = np.zeros((n_channels, n_columns))
        self.weights = np.zeros((n_channels, n_columns))  # each channel's share of its group's trace
        self.mixed_uv = np.zeros((len(groups), n_columns))  # each group's trace
        self.noise_uv = np.full_like(self.mixed_uv, np.inf)  # infinite where a group has no usable electrode
        self._levels_uv = np.empty((n_channels, 0))  # the background during the latest blocks
        self._activity_uv = np.full((n_channels, NOISE_BLOCKS), np.inf)

    def __len__(self) -> int:
        return self.mixed_uv.shape[1]

    def time_s(self, column: float) -> float:
        """When the eyes did what shows at this column, which allows for the filters' delay."""
        return self._origin_s + (self.first + column - DELAY_FRAMES) / FRAME_HZ

    def rises_uv(self, group: int, foot: int, peak: int, sign: int) -> dict[int, float]:
        """How far each of a group's electrodes rose between two columns, by channel."""
        return {
            channel: sign * float(self.smooth_uv[channel, peak] - self.smooth_uv[channel, foot])
            for channel in self.groups[group]
            if self.weights[channel, peak] > MIN_WEIGHT
        }

    def extend(self, frames_uv: np.ndarray, usable: np.ndarray) -> None:
        """Add frames (channels, frames). `usable`, of the same shape, marks good contact."""
        old = len(self)
        count = frames_uv.shape[1]
        self.frames_uv = np.concatenate([self.frames_uv, frames_uv], axis=1)
        smooth_uv = SMOOTHING[0] * frames_uv
        for lag in range(1, len(SMOOTHING)):
            smooth_uv += SMOOTHING[lag] * self.frames_uv[:, old - lag : old - lag + count]
        self.smooth_uv = np.concatenate([self.smooth_uv, smooth_uv], axis=1)
        # Mixing steps, not levels, keeps a trace whole when the weights change.
        steps_uv = smooth_uv - self.smooth_uv[:, old - 1 : -1]
        noise_uv = self._background(old, count)
        weights = np.zeros_like(noise_uv)
        mixed_uv = np.empty((len(self.groups), count))
        mixed_noise_uv = np.empty_like(mixed_uv)
        for i, group in enumerate(self.groups):
            quietest_uv = np.where(usable[group], noise_uv[group], np.inf).min(axis=0)
            own = usable[group] * np.minimum(1, NOISIER * quietest_uv / noise_uv[group]) ** 2
            own = own / np.maximum(own.sum(axis=0), 1)
            weights[group] = own
            mixed_uv[i] = (own * steps_uv[group]).sum(axis=0)
            mixed_noise_uv[i] = np.where(own.any(axis=0), (own * noise_uv[group]).sum(axis=0), np.inf)
        mixed_uv[:, 0] += self.mixed_uv[:, -1]
        self.mixed_uv = np.concatenate([self.mixed_uv, mixed_uv.cumsum(axis=1)], axis=1)
        self.weights = np.concatenate([self.weights, weights], axis=1)
        self.noise_uv = np.concatenate([self.noise_uv, mixed_noise_uv], axis=1)

    def _background(self, old: int, count: int) -> np.ndarray:
        """Each channel's noise (channels, frames), from the blocks that were whole before each frame."""
        start = old // BLOCK_FRAMES * BLOCK_FRAMES
        stop = (old + count) // BLOCK_FRAMES * BLOCK_FRAMES
        if stop == start and start + self.first > 0:
            return np.repeat(self._levels_uv[:, -1:], count, axis=1)
        change_uv = self.smooth_uv[:, start:stop] - self.smooth_uv[:, start - LAG_FRAMES : stop - LAG_FRAMES]
        fresh_uv = np.abs(change_uv).reshape(len(change_uv), -1, BLOCK_FRAMES).mean(axis=2)
        activity_uv = np.concatenate([self._activity_uv, fresh_uv], axis=1)
        self._activity_uv = activity_uv[:, -NOISE_BLOCKS:]
        recent_uv = np.sort(sliding_window_view(activity_uv, NOISE_BLOCKS, axis=1), axis=2)
        seen = np.isfinite(recent_uv).sum(axis=2, keepdims=True)
        levels_uv = np.take_along_axis(recent_uv, seen // QUIET_PART, axis=2)[..., 0]
        wary_uv = np.maximum(FIRST_MARGIN * levels_uv, FIRST_NOISE_UV)
        levels_uv = np.where(seen[..., 0] < FIRST_BLOCKS, wary_uv, levels_uv)
        self._levels_uv = levels_uv.clip(MIN_NOISE_UV, MAX_NOISE_UV)
        return self._levels_uv[:, (np.arange(old, old + count) - start) // BLOCK_FRAMES]

    def trim(self) -> None:
        """Drop what no deflection can reach back to."""
        spare = (len(self) - HISTORY_FRAMES) // BLOCK_FRAMES * BLOCK_FRAMES
        if spare > 0:
            self.first += spare
            self.frames_uv = self.frames_uv[:, spare:]
            self.smooth_uv = self.smooth_uv[:, spare:]
            self.mixed_uv = self.mixed_uv[:, spare:]
            self.noise_uv = self.noise_uv[:, spare:]
            self.weights = self.weights[:, spare:]
