"""Cuts a signal into segments, and makes each a point in a space of features.

Segments are given by their edges (segments + 1,), in samples. `breaks` are samples that should be edges.
"""

import math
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
COMPONENTS = 12  # of the PCA; with fewer, distances are quicker to find and keep less detail
_BATCH = 300_000  # samples of each channel are described at once, which bounds the memory

# Segmentation. Lengths are in samples.
MIN_RUN = 10  # a break that would leave less is ignored
WINDOW = 30  # each of the two adjacent windows is about as long as a blink
MIN_LENGTH = 40  # changes that are closer give one edge, so that a blink is not cut in two
MAX_LENGTH = 200  # a longer stretch without a change is cut into equal parts
MIN_CHANGE = 0.7  # the sum of two log ratios, so about a doubling; with less there would be more edges
STEP_SMOOTHING = 5  # steepness is measured after a mean over so many samples, so that noise does not set it

# A "hump" is a template of one smooth rise and fall, which is fitted to each segment.
HUMP_WIDTHS = (16, 22, 30, 40, 52, 66, 80)  # samples, from a quick blink to a slow one
HUMP_TAPER = 0.7  # the share of its width that is edges; the rest is a flat top
MAX_HUMP_SHARE = 0.9  # of the segment; a wider one could not be told from the segment's mean


def constant(n_samples: int, length_s: float, breaks: Sequence[int] = ()) -> np.ndarray:
    """The edges of segments of one length. A remainder of under half a segment joins the one before."""
    length = round(length_s * RATE_HZ)
    stops = _stops(n_samples, breaks)
    runs = [np.arange(start, max(start + 1, stop - length // 2), length) for start, stop in pairwise(stops)]
    return np.append(np.concatenate(runs), n_samples)


def _stops(n_samples: int, breaks: Sequence[int]) -> list[int]:
    stops = [0]
    for at in breaks:
        if stops[-1] + MIN_RUN <= at <= n_samples - MIN_RUN:
            stops.append(int(at))
    return [*stops, n_samples]


def adaptive(signal_uv: np.ndarray, breaks: Sequence[int] = ()) -> np.ndarray:
    """Edges where adjacent windows of a signal (channels, samples) differ most, in size and steepness."""
    change = np.zeros(signal_uv.shape[1])
    for row in signal_uv:
        steps = np.diff(uniform_filter1d(row, STEP_SMOOTHING), prepend=row[:1])
        for measure in (np.abs(row), np.abs(steps)):
            level = np.log(uniform_filter1d(measure, WINDOW) + np.median(measure) + 1e-3)
            change[WINDOW // 2 : -WINDOW // 2] += np.abs(level[WINDOW:] - level[:-WINDOW]) / len(signal_uv)
    cuts = find_peaks(change, MIN_CHANGE, distance=MIN_LENGTH)[0]
    stops = _stops(len(change), sorted([*cuts, *breaks]))
    runs = [
        np.linspace(start, stop, math.ceil((stop - start) / MAX_LENGTH), endpoint=False, dtype=int)
        for start, stop in pairwise(stops)
    ]
    return np.append(np.concatenate(runs), len(change))


def _humps(centred: np.ndarray) -> list[np.ndarray]:
    """How well one hump, of any width and place, explains a segment; its height; and what it leaves over."""
    n = centred.shape[-1]
    power = (centred * centred).sum(axis=-1) + TINY
    up = np.zeros(power.shape)  # the best fit of an upward hump so far
    down = np.zeros(power.shape)
    height = np.zeros(power.shape)
    for width in HUMP_WIDTHS:
        if width >= MAX_HUMP_SHARE * n:
            break
        hump = tukey(width, HUMP_TAPER)
        norm = np.sqrt(hump @ hump - hump.sum() ** 2 / n)
        kernel = np.expand_dims(hump, tuple(range(power.ndim)))
        fits = oaconvolve(centred, kernel, "valid", axes=-1) / norm
        best = np.abs(fits).max(axis=-1)
        height = np.where(best > np.maximum(up, down), best / norm, height)
        up = np.maximum(up, fits.max(axis=-1))
        down = np.maximum(down, -fits.min(axis=-1))
    rest = np.sqrt(np.maximum(power - np.maximum(up, down) ** 2, 0) / n)
    return [up**2 / power, down**2 / power, height, rest]


def features_of(segments_uv: np.ndarray) -> np.ndarray:
    """(..., 30) from (..., samples). Sizes span decades, so they count by their logarithm."""
    centred = segments_uv - segments_uv.mean(axis=-1, keepdims=True)
    standard = centred / (centred.std(axis=-1, keepdims=True) + TINY)
    squares = standard * standard
    skewness = (squares * standard).mean(axis=-1)
    kurtosis = (squares * squares).mean(axis=-1)
    shape = np.stack([skewness, kurtosis, *_humps(centred)], axis=-1)
    return np.arcsinh(np.concatenate([describe(centred, RATE_HZ), shape], axis=-1))


def feature_table(signal_uv: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(segments, channels × 30) the features of a signal (channels, samples) between these edges."""
    lengths = np.diff(edges)
    table = np.zeros((len(lengths), len(signal_uv), len(FEATURES)), np.float32)
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        n_batches = min(len(alike), math.ceil(len(alike) * length / _BATCH))
        for batch in np.array_split(alike, n_batches):
            segments_uv = signal_uv[:, edges[batch, None] + np.arange(length)].astype(float)
            table[batch] = features_of(segments_uv).swapaxes(0, 1)
    return table.reshape(len(table), -1)


def principal_components(table: np.ndarray, weights: np.ndarray = WEIGHTS) -> np.ndarray:
    """(segments, components) the first principal components of the standardised, weighted features."""
    standard = (table - table.mean(axis=0, dtype=float)) / (table.std(axis=0, dtype=float) + 1e-6)
    standard *= np.resize(weights, table.shape[1])
    if not standard.any():
        return standard[:, :1]
    return PCA(min(COMPONENTS, *standard.shape), svd_solver="covariance_eigh").fit_transform(standard)
