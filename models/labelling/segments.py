"""Cuts a signal into segments, and makes each a point."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, oaconvolve
from scipy.signal.windows import tukey
from sklearn.decomposition import PCA

from models.conditioning import FRAME_HZ
from models.descriptors import NAMES, TINY, describe

RATE_HZ = FRAME_HZ
FEATURES = (*NAMES, "skewness", "kurtosis", "hump_up", "hump_down", "hump_height", "hump_rest")
# Most of the 24 say how large a segment is, and would drown the few that say what it looks like.
WEIGHTS = np.array([2.0 if name.startswith("hump") else 1.0 for name in FEATURES])
WINDOW, SHORTEST, LONGEST = 30, 40, 200  # samples of adaptive segmentation
LEAST_CHANGE = 0.7
HUMP_WIDTHS = (16, 22, 30, 40, 52, 66, 80)
COMPONENTS = 12
_BATCH = 300_000


def constant(n_samples: int, length_s: float, breaks: Sequence[int] = ()) -> np.ndarray:
    """The edges. A remainder of under half a segment joins the one before."""
    length, stops = round(length_s * RATE_HZ), _stops(n_samples, breaks)
    runs = [np.arange(start, max(start + 1, stop - length // 2), length) for start, stop in pairwise(stops)]
    return np.append(np.concatenate(runs), n_samples)


def _stops(n_samples: int, breaks: Sequence[int]) -> list[int]:
    stops = [0]
    for at in breaks:
        if stops[-1] + 10 <= at <= n_samples - 10:
            stops.append(int(at))
    return [*stops, n_samples]


def adaptive(signal_uv: np.ndarray, breaks: Sequence[int] = ()) -> np.ndarray:
    """Edges where two adjacent windows differ most, in amplitude and in steepness."""
    change = np.zeros(signal_uv.shape[1])
    for row in signal_uv:
        steps = np.diff(uniform_filter1d(row, 5), prepend=row[:1])
        for measure in (np.abs(row), np.abs(steps)):
            level = np.log(uniform_filter1d(measure, WINDOW) + np.median(measure) + 1e-3)
            change[WINDOW // 2 : -WINDOW // 2] += np.abs(level[WINDOW:] - level[:-WINDOW]) / len(signal_uv)
    cuts = find_peaks(change, LEAST_CHANGE, distance=SHORTEST)[0]
    stops = _stops(len(change), sorted([*cuts, *breaks]))
    runs = [np.linspace(a, b, -(-(b - a) // LONGEST), endpoint=False, dtype=int) for a, b in pairwise(stops)]
    return np.append(np.concatenate(runs), len(change))


def _humps(centred: np.ndarray) -> list[np.ndarray]:
    """How well one hump, of any width and place, explains a segment; its height; and what it leaves over."""
    n = centred.shape[-1]
    power = (centred * centred).sum(axis=-1) + TINY
    up, down, height = np.zeros((3, *power.shape))
    for width in (width for width in HUMP_WIDTHS if width < 0.9 * n):
        hump = tukey(width, 0.7)
        norm = np.sqrt(hump @ hump - hump.sum() ** 2 / n)
        fits = oaconvolve(centred, hump.reshape(*[1] * power.ndim, -1), "valid", axes=-1) / norm
        height = np.where(
            np.abs(fits).max(axis=-1) > np.maximum(up, down), np.abs(fits).max(axis=-1) / norm, height
        )
        up, down = np.maximum(up, fits.max(axis=-1)), np.maximum(down, -fits.min(axis=-1))
    rest = np.sqrt(np.maximum(power - np.maximum(up, down) ** 2, 0) / n)
    return [up**2 / power, down**2 / power, height, rest]


def features_of(segments_uv: np.ndarray) -> np.ndarray:
    """(..., 30) from (..., samples). Sizes span decades, so they count by their logarithm."""
    centred = segments_uv - segments_uv.mean(axis=-1, keepdims=True)
    standard = centred / (centred.std(axis=-1, keepdims=True) + TINY)
    squares = standard * standard
    shape = np.stack(
        [(squares * standard).mean(axis=-1), (squares * squares).mean(axis=-1), *_humps(centred)], axis=-1
    )
    return np.arcsinh(np.concatenate([describe(centred, RATE_HZ), shape], axis=-1))


def feature_table(signal_uv: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(segments, channels × 30)"""
    lengths, table = np.diff(edges), np.zeros((len(edges) - 1, len(signal_uv), len(FEATURES)), np.float32)
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        for batch in np.array_split(alike, min(len(alike), -(-len(alike) * length // _BATCH))):
            table[batch] = features_of(
                signal_uv[:, edges[batch, None] + np.arange(length)].astype(float)
            ).swapaxes(0, 1)
    return table.reshape(len(table), -1)


def reduced(table: np.ndarray, weights: np.ndarray = WEIGHTS) -> np.ndarray:
    """The first principal components of the standardised features."""
    standard = (table - table.mean(axis=0, dtype=float)) / (table.std(axis=0, dtype=float) + 1e-6)
    standard *= np.resize(weights, table.shape[1])
    if not standard.any():
        return standard[:, :1]
    return PCA(min(COMPONENTS, *standard.shape), svd_solver="covariance_eigh").fit_transform(standard)
