"""How many samples a radio has lost, from the counter that each headset sends in its own way."""

import numpy as np


def lost_before(counter: np.ndarray, board: str) -> np.ndarray:
    """For each sample after the first, how many are missing before it. `board` is its name, in any spelling.

    With no name, the counter's own steps tell how it counts. A loss that is longer than the counter's
    cycle shows only in the stamps.
    """
    steps, board = np.diff(np.nan_to_num(counter)), board.lower()
    if "ganglion" in board:  # 0 has one sample, and 1 to 100, or 101 to 200, two each
        places = np.where(counter > 0, (np.nan_to_num(counter) - 1) % 100 + 1, 0)
        skipped = (np.diff(places) - 1) % 101
        wrapped = (np.diff(places) < 0) & (places[1:] > 0)
        lost = np.where((steps == 0) | (skipped == 100), 0, 2 * skipped - wrapped)
        return np.where(wrapped & (skipped == 1), 0, lost).astype(int)  # some firmware sends no packet 0
    if "muse" in board and "athena" not in board:
        return (12 * np.maximum(steps % 2**16 - 1, 0)).astype(int)
    if "cyton" in board:
        step = 2 if "daisy" in board and "wifi" not in board else 1
        return np.maximum(steps % 256 // step - 1, 0).astype(int)
    return np.zeros(len(steps), int) if board else _lost_by_pattern(np.nan_to_num(counter))


def _lost_by_pattern(counter: np.ndarray) -> np.ndarray:
    steps = np.diff(counter)
    if not len(steps) or (usual := np.quantile(steps, 0.6, method="lower")) <= 0:
        return np.zeros(len(steps), int)
    if np.mean(steps == 0) > 1 / 3:
        return lost_before(counter, "ganglion")
    lost = np.where(steps < 0, steps + np.ptp(counter) + usual, steps) / usual - 1
    return lost.clip(0, 2**31).astype(int)
