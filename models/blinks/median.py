"""The median of short stretches, which the detector takes many times for each blink."""

import numpy as np


def median(values: np.ndarray) -> np.ndarray:
    """Along the last axis, of finite values. `np.median` gives the same, in five times as long."""
    ordered = np.sort(values)
    count = values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
