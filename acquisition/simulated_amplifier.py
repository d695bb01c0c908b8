"""A simulated amplifier: background EEG, drift, mains hum, and blinks on request."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from acquisition.montage import MONTAGE

RATE_HZ = 250.0  # An OpenBCI Cyton has this rate.

# These sizes are chosen to look like a clean recording, and are fitted to nobody. Arrays follow `MONTAGE`.
_BLINK_SHARE = np.array([1.0, 0.95, 0.4, 0.2, 0.08])  # against an ear reference
_ALPHA_UV = np.array([2.0, 2.0, 3.0, 5.0, 8.0])  # Alpha is largest at the back of the head.
_ALPHA_HZ = 10.2
_MAX_OFFSET_UV = 20_000  # Real electrodes' DC offsets reach tens of millivolts.
_BACKGROUND_UV = 8  # RMS
_BACKGROUND_CORNER_HZ = 1.5  # The background is white noise, low-passed here.
_MIX = 0.7  # Shared noise and a channel's own are each weighted so, for a variance of about 1.
_HISS_UV = 1.5  # RMS
_HUM_UV = 8
_HUM_HZ = 50
_DRIFT_UV = 60
_DRIFT_HZ = 0.02
_CLOSING_SHARE = 0.4  # of a blink's width, before its peak
_OPENING_SHARE = 0.6  # after it
_REACH_WIDTHS = 3  # Further from its peak, nothing is left of a blink.


@dataclass(frozen=True)
class _Blink:
    peak_s: float
    amplitude_uv: float
    width_s: float


def blink_wave(times_s: np.ndarray, width_s: float) -> np.ndarray:
    """A blink of height 1 that peaks at time 0. The lid closes faster than it opens."""
    half_width_s = np.where(times_s < 0, _CLOSING_SHARE, _OPENING_SHARE) * width_s
    return np.exp(-np.log(2) * (times_s / half_width_s) ** 2)


class SimulatedAmplifier:
    """Gives the channels of `MONTAGE`. Its time starts at 0, and passes only as it is read."""

    names = MONTAGE

    def __init__(self, rate_hz: float = RATE_HZ, seed: int = 0) -> None:
        self.rate_hz = rate_hz
        self.n_samples = 0
        self._rng = np.random.default_rng(seed)
        self._offset_uv = self._rng.uniform(-_MAX_OFFSET_UV, _MAX_OFFSET_UV, (len(MONTAGE), 1))
        self._drift_phase = self._rng.uniform(0, 2 * np.pi, (len(MONTAGE), 1))
        self._pole = float(np.exp(-2 * np.pi * _BACKGROUND_CORNER_HZ / rate_hz))
        self._filter_state = np.zeros((len(MONTAGE), 1))
        self._blinks: list[_Blink] = []

    def blink(self, peak_s: float, amplitude_uv: float, width_s: float) -> None:
        """Add a blink to the samples still to be read. Its size is at Fp1, and its width at half height."""
        self._blinks.append(_Blink(peak_s, amplitude_uv, width_s))

    def read(self, n_samples: int) -> np.ndarray:
        """The next (channels, samples) in microvolts."""
        if n_samples <= 0:
            return np.empty((len(MONTAGE), 0), np.float32)
        times_s = (self.n_samples + np.arange(n_samples)) / self.rate_hz
        self.n_samples += n_samples
        white = self._rng.standard_normal((n_samples, len(MONTAGE) + 1)).T
        shared = white[0]
        own = white[1:]
        gain_uv = _BACKGROUND_UV * np.sqrt(1 - self._pole**2)
        background, self._filter_state = lfilter(
            [gain_uv], [1, -self._pole], _MIX * (own + shared), zi=self._filter_state
        )
        turn = 2 * np.pi * times_s
        hum = _HUM_UV * np.sin(_HUM_HZ * turn)
        alpha = _ALPHA_UV[:, None] * np.sin(_ALPHA_HZ * turn)
        drift = _DRIFT_UV * np.sin(_DRIFT_HZ * turn + self._drift_phase)
        signal = self._offset_uv + background + _HISS_UV * own + hum
        signal += alpha + drift
        self._blinks = [
            blink for blink in self._blinks if blink.peak_s + _REACH_WIDTHS * blink.width_s > times_s[0]
        ]
        for blink in self._blinks:
            if blink.peak_s - _REACH_WIDTHS * blink.width_s < times_s[-1]:
                wave = blink_wave(times_s - blink.peak_s, blink.width_s)
                signal += np.outer(blink.amplitude_uv * _BLINK_SHARE, wave)
        return signal.astype(np.float32)
