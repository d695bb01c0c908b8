"""How good each electrode is, judged on half-second windows and on the last seconds."""

from enum import IntEnum
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

WINDOW_S = 0.5
FLAT_UV = 0.3  # from lowest to highest
RAIL_UV = 3000.0
AT_RAIL_SHARE = 0.3  # of a window's samples, at its very top or bottom
WILD_UV = 2500.0  # from lowest to highest
HUM_UV = 30.0
MAINS_HZ, MAINS_WIDTH_HZ = (50, 60), 4.1  # the taper spreads a tone over two bins each way
MUSCLE_HZ = (20, 95)
NOISE_UV = 25.0  # of muscle and noise. Blinks still show through it, but a trained scorer suffers
SWAMPED_UV = 60.0  # as in chewing; a tense forehead has half of it

# Skin gives far more power at low frequencies than at high ones. An open lead gives as much at all.
BRAIN_HZ, MIDDLE_HZ, HISS_HZ = (4, 8), (12, 18), (22, 42)
OPEN_WINDOWS = 16
EVEN_BRAIN = (0.55, 1.7)  # times the hiss; muscle gives less
STILL_TIMES = 1.5  # the limits widen once it is open, so that the verdict does not flicker
EVEN_DRIFT = 2.2  # times the hiss, from one window to the next
QUIET_HISS_UV = 1.0  # in each bin. One quiet channel may only be close to the reference
LEAST_BRAIN_UV = 0.1  # in each bin; under hum alone there is nothing
LONGEST_LOOP_S = 4.0  # of a driver that sends one buffer again and again
_MOST_UV = 1e6  # keeps the power of a wild window finite


class Contact(IntEnum):
    """An electrode's state, from best to worst."""

    GOOD = 0
    HUM = 1  # it is filtered out
    NOISY = 2
    SWAMPED = 3  # from here on it shows no blinks
    FLAT = 4
    RAILED = 5
    OFF = 6
    STUCK = 7

    def __str__(self) -> str:
        return "noisy" if self is Contact.SWAMPED else self.name.lower()


@cache
def _bands(n_samples: int, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """A taper, and weights that give, in µV², all the hum and the muscle, and a bin of each band."""
    taper = np.hanning(n_samples + 1)[:-1]
    hz = fft.rfftfreq(n_samples, 1 / rate_hz)
    hum = (np.abs(hz[:, None] - MAINS_HZ) <= MAINS_WIDTH_HZ).any(axis=1)
    limits_hz = (MUSCLE_HZ, BRAIN_HZ, MIDDLE_HZ, HISS_HZ)
    muscle, *others = ((hz.round() >= low) & (hz.round() <= high) for low, high in limits_hz)
    bands = [hum, muscle & ~hum, *(band / max(band.sum(), 1) for band in others)]
    weights = np.stack(bands, axis=1) * 2 / (n_samples * np.sum(taper**2))
    return taper.astype(np.float32), weights.astype(np.float32)


def _measure(windows_uv: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Contact codes (channels, windows), and each window's level and bands (4, channels, windows)."""
    level_uv = windows_uv.mean(axis=-1)
    absent = np.zeros(level_uv.shape, bool)
    if not np.isfinite(level_uv).all():
        known = np.isfinite(windows_uv)
        absent = 2 * known.sum(axis=-1) < known.shape[-1]
        level_uv = np.where(known, windows_uv, 0).sum(axis=-1) / np.maximum(known.sum(axis=-1), 1)
        windows_uv = np.where(known, windows_uv, level_uv[..., None])
    high, low = windows_uv.max(axis=-1), windows_uv.min(axis=-1)
    span = high - low
    taper, weights = _bands(windows_uv.shape[-1], rate_hz)
    centred = np.clip(windows_uv - level_uv[..., None], -_MOST_UV, _MOST_UV).astype(np.float32)
    hum, muscle, *bands = np.moveaxis(np.abs(fft.rfft(centred * taper)) ** 2 @ weights, -1, 0)

    states = np.where(2 * hum > HUM_UV**2, Contact.HUM, Contact.GOOD)
    states[muscle > NOISE_UV**2] = Contact.NOISY
    states[(muscle > SWAMPED_UV**2) | (span > WILD_UV + 3 * np.sqrt(hum))] = Contact.SWAMPED
    flat = span < FLAT_UV
    states[flat | absent] = Contact.FLAT
    states[flat & ~absent & (np.abs(high) > RAIL_UV)] = Contact.RAILED
    wide = span > RAIL_UV / 3
    if wide.any():
        at_edge = (windows_uv[wide] == high[wide][:, None]) | (windows_uv[wide] == low[wide][:, None])
        states[wide] = np.where(at_edge.mean(axis=-1) > AT_RAIL_SHARE, Contact.RAILED, states[wide])
    return states, np.array([level_uv, *bands])


def assess(windows_uv: np.ndarray, rate_hz: float) -> np.ndarray:
    """Contact codes (channels, windows) of unfiltered `windows_uv` (channels, windows, samples)."""
    return _measure(windows_uv, rate_hz)[0]


class Monitor:
    """Follows a stream. A state counts once two of the last three windows show it."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self.window = max(2, round(WINDOW_S * rate_hz))
        self._rate_hz = rate_hz
        self._rest = np.empty((n_channels, 0))
        self._recent = np.zeros((n_channels, 2), int)
        self._measures = np.full((4, n_channels, OPEN_WINDOWS - 1), np.nan)
        self._evens = np.zeros((n_channels, OPEN_WINDOWS - 1), bool)
        self._past_uv = np.full(round(LONGEST_LOOP_S / WINDOW_S) * self.window, np.nan)

    def feed(self, samples_uv: np.ndarray) -> np.ndarray:
        """Contact codes (channels, windows) for each window that these samples complete."""
        samples_uv = np.concatenate([self._rest, samples_uv], axis=1)
        count = samples_uv.shape[1] // self.window
        whole, self._rest = samples_uv[:, : count * self.window], samples_uv[:, count * self.window :]
        if not count:
            return self._recent[:, :0]
        with np.errstate(all="ignore"):
            fresh, measures = _measure(whole.reshape(len(whole), count, self.window), self._rate_hz)
            moving = fresh < Contact.FLAT
            fresh[moving & self._repeats(np.nansum(whole, axis=0))] = Contact.STUCK
            fresh[moving & self._open(measures)] = Contact.OFF
        states = np.concatenate([self._recent, fresh], axis=1)
        self._recent = states[:, -2:]
        a, b, c = states[:, :-2], states[:, 1:-1], states[:, 2:]
        return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))

    def _open(self, measures: np.ndarray) -> np.ndarray:
        """(channels, windows): whether the last seconds held only hum and hiss."""
        measures = np.concatenate([self._measures, measures], axis=2)
        self._measures = measures[..., 1 - OPEN_WINDOWS :]
        recent = sliding_window_view(measures, OPEN_WINDOWS, axis=2)
        drift, (brain, middle, hiss) = (np.diff(recent[0]) ** 2).mean(axis=2), recent[1:].mean(axis=3)
        least, most = np.minimum(brain, middle) / EVEN_BRAIN[0], np.maximum(brain, middle) / EVEN_BRAIN[1]
        most = np.maximum(most, drift / EVEN_DRIFT)
        even = (most < hiss) & (hiss < least)
        even &= (hiss > QUIET_HISS_UV**2) | even.all(axis=0)
        evens = np.concatenate([self._evens, even], axis=1)
        self._evens = evens[:, 1 - OPEN_WINDOWS :]
        lately = sliding_window_view(evens, OPEN_WINDOWS, axis=1).any(axis=2)
        still = lately & (most < STILL_TIMES * hiss) & (hiss < STILL_TIMES * least)
        return still | (brain < LEAST_BRAIN_UV**2)

    def _repeats(self, total_uv: np.ndarray) -> np.ndarray:
        """(windows,): whether each is, to the last bit, a stretch that has come before."""
        reach, window = len(self._past_uv), self.window
        series_uv = np.concatenate([self._past_uv, total_uv])
        self._past_uv = series_uv[-reach:]
        stretches_uv = sliding_window_view(series_uv, reach + window)[::window]
        # Three samples narrow it down, so that whole windows are seldom compared.
        same = np.ones((len(stretches_uv), reach), bool)
        for i in (0, window // 2, window - 1):
            same &= stretches_uv[:, i : i + reach] == stretches_uv[:, reach + i, None]
        repeated = np.zeros(len(same), bool)
        for row in np.flatnonzero(same.any(axis=1)):
            own_uv, starts = stretches_uv[row], np.flatnonzero(same[row])
            repeated[row] = any(np.array_equal(own_uv[at : at + window], own_uv[reach:]) for at in starts)
        return repeated


def prevailing(counts: np.ndarray) -> Contact:
    """One verdict from how many windows had each code: the commonest fault, if faults fill a third."""
    faults = counts[1:]
    return Contact(1 + int(faults.argmax())) if 3 * faults.sum() > counts.sum() else Contact.GOOD
