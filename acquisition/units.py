"""From whatever unit a source declares, or fails to, into microvolts."""

import numpy as np

MOST_SWING_UV = 5e5  # no electrode swings by half a volt
_TO_UV = {
    **dict.fromkeys(("uv", "microvolt", "microvolts", "-6"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts", "-9"), 1e-3),
    **dict.fromkeys(("mv", "millivolt", "millivolts", "-3"), 1e3),
    # mne-lsl writes a unit as its power of ten.
    **dict.fromkeys(("v", "volt", "volts", "0"), 1e6),
}


def to_uv(unit: str) -> float | None:
    """Microvolts in one `unit`, or None if it is no known voltage."""
    return _TO_UV.get(unit.strip().casefold().replace("μ", "u").replace("â", "").replace(" ", ""))


def looks_like_volts(samples: np.ndarray) -> bool:
    """Whether (channels, samples) of EEG moves far too little to be microvolts."""
    finite = samples[:, np.isfinite(samples).all(axis=0)]
    if not finite.size:
        return False
    spread = finite.std(axis=1, dtype=float)
    moving = spread > 0
    return bool(moving.any() and np.median(spread[moving]) < 0.005 and np.median(np.abs(finite[moving])) < 1)
