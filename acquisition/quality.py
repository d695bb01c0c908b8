"""How good each electrode is, judged on half-second windows."""

from enum import IntEnum
from functools import cache

import numpy as np
from scipy import fft

WINDOW_S = 0.5
FLAT_UV = 0.3
RAIL_UV = 3000.0
WILD_UV = 2500.0
HUM_UV = 30.0
NOISE_UV = 25.0


class Contact(IntEnum):
    """An electrode's state, from best to worst. Hum is filtered out, so it still serves."""

    GOOD = 0
    HUM = 1
    NOISY = 2
    FLAT = 3
    RAILED = 4

    def __str__(self) -> str:
        return self.name.lower()


@cache
def _bands(n_samples: int, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """A taper, and weights that sum a power spectrum into (hum, muscle and noise) in µV²."""
    taper = np.hanning(n_samples + 1)[:-1]
    hz = fft.rfftfreq(n_samples, 1 / rate_hz)
    hum = (np.abs(hz - 50) <= 4.1) | (np.abs(hz - 60) <= 4.1)
    noise = (hz >= 20) & (hz <= 95) & ~hum
    weights = np.stack([hum, noise], axis=1) * 2 / (n_samples * np.sum(taper**2))
    return taper.astype(np.float32), weights.astype(np.float32)


def assess(windows_uv: np.ndarray, rate_hz: float) -> np.ndarray:
    """Contact codes (channels, windows) of unfiltered `windows_uv` (channels, windows, samples)."""
    high, low = windows_uv.max(axis=-1), windows_uv.min(axis=-1)
    absent = np.zeros(high.shape, bool)
    if not np.isfinite(high + low).all():
        known = np.isfinite(windows_uv)
        absent = known.mean(axis=-1) < 0.5
        level = np.where(known, windows_uv, 0).sum(axis=-1) / np.maximum(known.sum(axis=-1), 1)
        windows_uv = np.where(known, windows_uv, level[..., None])
        high, low = windows_uv.max(axis=-1), windows_uv.min(axis=-1)
    span = high - low
    taper, weights = _bands(windows_uv.shape[-1], rate_hz)
    centred = np.clip(windows_uv - ((high + low) / 2)[..., None], -1e6, 1e6).astype(np.float32)
    power = np.abs(fft.rfft(centred * taper)) ** 2 @ weights

    states = np.where(2 * power[..., 0] > HUM_UV**2, Contact.HUM, Contact.GOOD)
    states[(power[..., 1] > NOISE_UV**2) | (span > WILD_UV + 3 * np.sqrt(power[..., 0]))] = Contact.NOISY
    flat = span < FLAT_UV
    states[flat | absent] = Contact.FLAT
    states[flat & ~absent & (np.abs(high) > RAIL_UV)] = Contact.RAILED
    wide = span > RAIL_UV / 3
    if wide.any():
        at_edge = (windows_uv[wide] == high[wide][:, None]) | (windows_uv[wide] == low[wide][:, None])
        states[wide] = np.where(at_edge.mean(axis=-1) > 0.3, Contact.RAILED, states[wide])
    return states


class Monitor:
    """Follows a stream. A state counts once two of the last three windows show it."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self.window = max(2, round(WINDOW_S * rate_hz))
        self._rate_hz = rate_hz
        self._rest = np.empty((n_channels, 0))
        self._recent = np.zeros((n_channels, 2), int)

    def feed(self, samples_uv: np.ndarray) -> np.ndarray:
        """Contact codes (channels, windows) for each window that these samples complete."""
        samples_uv = np.concatenate([self._rest, samples_uv], axis=1)
        count = samples_uv.shape[1] // self.window
        whole, self._rest = samples_uv[:, : count * self.window], samples_uv[:, count * self.window :]
        if not count:
            return self._recent[:, :0]
        fresh = assess(whole.reshape(len(whole), count, self.window), self._rate_hz)
        states = np.concatenate([self._recent, fresh], axis=1)
        self._recent = states[:, -2:]
        a, b, c = states[:, :-2], states[:, 1:-1], states[:, 2:]
        return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def prevailing(counts: np.ndarray) -> Contact:
    """One verdict from how many windows had each code: the commonest fault, if faults fill a third."""
    faults = counts[1:]
    return Contact(1 + int(faults.argmax())) if 3 * faults.sum() > counts.sum() else Contact.GOOD
