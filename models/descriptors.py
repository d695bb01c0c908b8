"""Twenty-four numbers that describe a stretch of signal. Sleep staging and labelling share them."""

import numpy as np
from scipy.signal import welch

BANDS_HZ = ((0.5, 2), (2, 4), (4, 6), (6, 8), (8, 10.5), (10.5, 13), (13, 18), (18, 29))
NAMES = (
    *("sd", "maximum", "minimum"),
    *(f"density_{low}_{high}_hz" for low, high in BANDS_HZ),
    *("slope_maximum", "slope_mean", "curvature_maximum", "curvature_mean", "mean_hz", "peak_hz"),
    *(
        "activity",
        "mobility",
        "complexity",
        "line_length",
        "nonlinear_energy",
        "zero_crossings",
        "inflections",
    ),
)
TINY = 1e-12


def spectrum(segments_uv: np.ndarray, rate_hz: float, window_s: float = 4.0) -> tuple[np.ndarray, np.ndarray]:
    """Welch's frequencies, and densities (..., frequencies) in µV²/Hz."""
    length = round(window_s * rate_hz)
    return welch(segments_uv, rate_hz, nperseg=min(length, segments_uv.shape[-1]), nfft=length)


def band_power(hz: np.ndarray, density: np.ndarray, bands_hz: tuple[tuple[float, float], ...]) -> np.ndarray:
    """(..., bands) in µV². A band holds its lower edge, and not its upper."""
    return density @ np.array([(low <= hz) & (hz < high) for low, high in bands_hz]).T * (hz[1] - hz[0])


def describe(segments_uv: np.ndarray, rate_hz: float) -> np.ndarray:
    """(..., 24) from (..., samples). Derivatives, lengths and counts are for one second."""
    x = segments_uv
    slope, curvature = np.diff(x) * rate_hz, np.diff(x, 2) * rate_hz**2
    hz, density = spectrum(x, rate_hz, 4.0 if x.shape[-1] > 4 * rate_hz else 2.0)
    widths_hz = np.diff(BANDS_HZ).ravel()
    activity, slope_power, curvature_power = (each.var(axis=-1) + TINY for each in (x, slope, curvature))
    mobility = np.sqrt(slope_power / activity)
    columns = (
        *(np.sqrt(activity), x.max(axis=-1), x.min(axis=-1)),
        *np.moveaxis(np.sqrt(band_power(hz, density, BANDS_HZ) / widths_hz), -1, 0),
        *(measure(np.abs(each), axis=-1) for each in (slope, curvature) for measure in (np.max, np.mean)),
        density @ hz / (density.sum(axis=-1) + TINY),
        hz[density.argmax(axis=-1)],
        *(activity, mobility, np.sqrt(curvature_power / slope_power) / mobility),
        np.abs(slope).sum(axis=-1) / x.shape[-1],
        (x[..., 1:-1] ** 2 - x[..., 2:] * x[..., :-2]).mean(axis=-1),
        *(
            np.diff(each > 0).mean(axis=-1) * rate_hz
            for each in (x - x.mean(axis=-1, keepdims=True), curvature)
        ),
    )
    return np.stack(columns, axis=-1)
