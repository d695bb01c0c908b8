"""Epochs and the original study's features: means of 50 ms bins, channel by channel."""

import numpy as np

from models.conditioning import FRAME_HZ

BEFORE = FRAME_HZ // 10  # frames of baseline before the cue
AFTER = FRAME_HZ
BINS = 20


def cut_epoch(frames: np.ndarray, cue_frame: int) -> np.ndarray | None:
    """(channels, 110) from −100 to 1000 ms, less its baseline; None if it runs past an end."""
    if cue_frame < BEFORE or cue_frame + AFTER > frames.shape[1]:
        return None
    epoch = frames[:, cue_frame - BEFORE : cue_frame + AFTER]
    return epoch - epoch[:, :BEFORE].mean(axis=1, keepdims=True)


def shifted(epochs: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """(epochs, channels, frames), each so many frames later, with its baseline taken afresh."""
    n_frames = epochs.shape[2]
    source = np.clip(np.arange(n_frames) - shifts[:, None], 0, n_frames - 1)
    moved = np.take_along_axis(epochs, source[:, None, :], axis=2)
    return moved - moved[:, :, :BEFORE].mean(axis=2, keepdims=True)


def bin_means(epochs: np.ndarray) -> np.ndarray:
    """(..., channels × 20) features of (..., channels, 110) epochs."""
    *leading, n_channels, _ = epochs.shape
    return epochs[..., BEFORE:].reshape(*leading, n_channels * BINS, AFTER // BINS).mean(axis=-1)
