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


def bin_means(epochs: np.ndarray) -> np.ndarray:
    """(..., channels × 20) features of (..., channels, 110) epochs."""
    *leading, n_channels, _ = epochs.shape
    return epochs[..., BEFORE:].reshape(*leading, n_channels * BINS, AFTER // BINS).mean(axis=-1)
