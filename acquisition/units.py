"""From whatever unit a source declares, or fails to, into microvolts."""

import numpy as np

UV_PER_V = 1e6
UV_PER_MV = 1e3
MAX_SWING_UV = 5e5  # No electrode swings by half a volt.
# EEG moves by 1 µV at the least, and with mains hum by 1000 µV. So its spread tells volts from mV from µV.
MAX_SPREAD_V = 0.005
MIN_SPREAD_MV = 0.001
MAX_SPREAD_MV = 0.5
USUAL_STEP_UV = 6.0  # from one tenth of a second's mean to the next, at the forehead
MEAN_OVER_S = 0.1  # whole cycles of both 50 and 60 Hz
_TO_UV = {
    **dict.fromkeys(("uv", "microvolt", "microvolts", "-6"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts", "-9"), 1e-3),
    **dict.fromkeys(("mv", "millivolt", "millivolts", "-3"), UV_PER_MV),
    # mne-lsl writes a unit as its power of ten.
    **dict.fromkeys(("v", "volt", "volts", "0"), UV_PER_V),
}


def to_uv(unit: str) -> float | None:
    """Microvolts in one `unit`, or None if it is no known voltage."""
    bare = unit.strip(" []()\0\t\n").casefold().replace(" ", "")
    # Case folding makes the micro sign a Greek mu. An "Â" comes before it when UTF-8 is read as Latin-1.
    return _TO_UV.get(bare.replace("μ", "u").replace("â", ""))


def is_counts(unit: str) -> bool:
    """Whether it names the converter's own steps, which may be of any size."""
    return any(word in unit.lower() for word in ("count", "adc", "adu", "lsb", "raw", "arbitrary", "a.u"))


def is_other_unit(unit: str) -> bool:
    """Whether it measures something else than a voltage. EEG often comes with no unit, or in counts."""
    return bool(unit.strip()) and to_uv(unit) is None and not is_counts(unit)


def spread(samples: np.ndarray) -> float:
    """The median standard deviation of those channels of (channels, samples) that move, or NaN."""
    finite = samples[:, np.isfinite(samples).all(axis=0)]
    spreads = finite.std(axis=1, dtype=float)[np.ptp(finite, axis=1) > 0] if finite.size else np.empty(0)
    return float(np.median(spreads)) if len(spreads) else np.nan


def looks_like_volts(samples: np.ndarray) -> bool:
    """Whether EEG moves far too little to be microvolts. Where it may be millivolts, ask that first."""
    return spread(samples) < MAX_SPREAD_V and bool(np.nanmedian(np.abs(samples)) < 1)


def looks_like_mv(samples: np.ndarray) -> bool:
    """Whether (channels, samples) move as much as EEG does in millivolts."""
    return MIN_SPREAD_MV <= spread(samples) < MAX_SPREAD_MV


def count_uv(samples: np.ndarray, rate_hz: float) -> float:
    """The size of a count that makes the quiet part of (channels, samples) as large as usual EEG."""
    width = max(1, round(MEAN_OVER_S * rate_hz))
    means = samples[:, : samples.shape[1] // width * width].reshape(len(samples), -1, width).mean(axis=2)
    steps = np.diff(means)
    if steps.size:  # The median step is drift, and no part of the EEG.
        steps = np.abs(steps - np.median(steps, axis=1, keepdims=True))
    moving = steps[steps > 0]
    return float(f"{USUAL_STEP_UV / np.median(moving):.2g}") if len(moving) else 1.0
