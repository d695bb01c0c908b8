"""How many samples a radio has lost, from the counter that each headset sends in its own way."""

import numpy as np

GANGLION_PACKETS = 100  # A cycle is packet 0, with one sample, then 1 to 100, or 101 to 200, with two each.
MUSE_PACKET_SAMPLES = 12
MAX_COUNT = 2**31  # A counter beyond this is damaged.
# An unknown counter's usual step is this quantile of its steps. It lies above the median, because half of a
# Ganglion's steps are zero.
USUAL_STEP_QUANTILE = 0.6
GANGLION_STILL_SHARE = 1 / 3  # An unknown counter that stands still more often is taken for a Ganglion's.


def lost_before(counter: np.ndarray, board: str) -> np.ndarray:
    """For each sample after the first, how many are missing before it. `board` is its name, in any spelling.

    With no name, the counter's own steps tell how it counts. A loss that is longer than the counter's
    cycle shows only in the stamps.
    """
    counter = np.nan_to_num(counter)
    steps = np.diff(counter)
    board = board.lower()
    if "ganglion" in board:
        return _lost_by_ganglion(counter)
    if "muse" in board and "athena" not in board:
        return (MUSE_PACKET_SAMPLES * np.maximum(steps % 2**16 - 1, 0)).astype(int)
    if "cyton" in board:
        # By radio, a Daisy's sample is two packets.
        step = 2 if "daisy" in board and "wifi" not in board else 1
        return np.maximum(steps % 256 // step - 1, 0).astype(int)
    return np.zeros(len(steps), int) if board else _lost_by_pattern(counter)


def _lost_by_ganglion(counter: np.ndarray) -> np.ndarray:
    places = np.where(counter > 0, (counter - 1) % GANGLION_PACKETS + 1, 0)
    skipped = (np.diff(places) - 1) % (GANGLION_PACKETS + 1)
    skipped_zero = (np.diff(places) < 0) & (places[1:] > 0)
    same_packet = (np.diff(counter) == 0) | (skipped == GANGLION_PACKETS)
    # Firmware 3 counts from 0 to 99, and its packet 0 has two samples like any other.
    zero_is_single = np.append(counter[2:] != 0, False)[: len(skipped)]
    wraps = (counter[:-1] == GANGLION_PACKETS - 1) & (counter[1:] == 0) & ~zero_is_single
    lost = np.where(same_packet | wraps, 0, 2 * skipped - skipped_zero)
    return np.where(skipped_zero & (skipped == 1), 0, lost).astype(int)  # Some firmware sends no packet 0.


def _lost_by_pattern(counter: np.ndarray) -> np.ndarray:
    steps = np.diff(counter)
    usual = np.quantile(steps, USUAL_STEP_QUANTILE, method="lower") if len(steps) else 0
    if usual <= 0:
        return np.zeros(len(steps), int)
    if np.mean(steps == 0) > GANGLION_STILL_SHARE:
        return _lost_by_ganglion(counter)
    unwrapped = np.where(steps < 0, steps + np.ptp(counter) + usual, steps)
    return (unwrapped / usual - 1).clip(0, MAX_COUNT).astype(int)
