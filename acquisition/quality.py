"""How good each electrode is, judged on half-second windows and on the last seconds."""

from enum import IntEnum
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

WINDOW_S = 0.5

# One window tells these faults. A span is the distance from its lowest sample to its highest.
FLAT_UV = 0.3  # A smaller span is less than any electrode on skin gives.
RAIL_UV = 3000.0  # A flat signal this far from zero sits at the end of the amplifier's range.
CLIPPED_SPAN_UV = RAIL_UV / 3  # Only a window with a larger span is searched for clipping.
AT_RAIL_SHARE = 0.3  # It is clipped if more of its samples than this lie at its very top or bottom.
WILD_UV = 2500.0  # No blink has such a span.
HUM_SPAN_PER_RMS = 3  # A sine spans 2.83 times its RMS, and that much of a span is put down to hum.
HUM_UV = 30.0  # Mains hum of a larger amplitude is reported.
MAINS_HZ = (50, 60)
MAINS_WIDTH_HZ = 4.1  # The taper spreads a tone over two bins each way.
MUSCLE_HZ = (20, 95)
NOISE_UV = 25.0  # Blinks still show through this RMS of muscle and noise, but a trained scorer suffers.
SWAMPED_UV = 60.0  # Chewing gives this RMS; a tense forehead has half of it.
_MAX_UV = 1e6  # Clipping here keeps the power of a wild window finite.

# Chewing comes in bites, and the windows between them are only noisy. Blinks are lost there all the same.
BITE_UV = 50.0  # A window with this RMS of muscle holds a bite. A tense forehead stays well below it.
BITES = 3  # So many make a spell of chewing, since one swallow may show in two windows.
CHEWING_WINDOWS = 6  # They must lie within this many windows.

# An open lead takes several seconds to tell. Skin gives far more power at low frequencies than at high
# ones, and an open lead gives as much at all of them: its spectrum is even. Muscle on top of brain
# waves can look even too, but it waxes and wanes, as with each breath, and an open lead's hiss is steady.
BRAIN_HZ = (4, 8)
MIDDLE_HZ = (12, 18)
HISS_HZ = (22, 42)
OPEN_WINDOWS = 16  # The powers are averaged over this many windows.
EVEN_LEAST = 0.55  # In an even spectrum both lower bands have this many times the hiss. Muscle gives less.
EVEN_MOST = 1.7  # Neither has more than this many times the hiss. Skin gives more.
EVEN_DRIFT = 2.2  # Nor is the squared step of the level, from window to window, more times the hiss.
STEADY_TIMES = 5.0  # White noise keeps its windows' hiss within this factor, 98 times in 100.
STILL_TIMES = 1.5  # The limits widen by this once a lead is open, so that the verdict does not flicker.
QUIET_HISS_UV = 1.0  # One channel with less in each bin may only be close to the reference.
MIN_BRAIN_UV = 0.1  # With less in each bin there is nothing under the hum.

LONGEST_LOOP_S = 4.0  # A driver that sends one buffer again and again is noticed if it is no longer.
FAULTY_ONE_IN = 3  # An electrode counts as faulty over a stretch if more than one window in so many is.


class Contact(IntEnum):
    """An electrode's state, from best to worst."""

    GOOD = 0
    HUM = 1  # Mains hum is strong, but it is filtered out.
    NOISY = 2
    SWAMPED = 3  # From here on it shows no blinks.
    FLAT = 4
    RAILED = 5  # It is at the end of the amplifier's range.
    OFF = 6  # The lead is open, and picks up only hum and hiss.
    STUCK = 7  # The driver repeats old samples.

    def __str__(self) -> str:
        return "noisy" if self is Contact.SWAMPED else self.name.lower()


@cache
def _bands(n_samples: int, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """A taper (samples,), and weights (bins, 5) that turn a tapered window's spectrum into powers in µV².

    The five are all the hum, all the muscle, and the mean bin of the brain, middle and hiss bands.
    """
    taper = np.hanning(n_samples + 1)[:-1]
    hz = fft.rfftfreq(n_samples, 1 / rate_hz)

    def within(limits_hz: tuple[int, int]) -> np.ndarray:
        return (hz.round() >= limits_hz[0]) & (hz.round() <= limits_hz[1])

    hum = (np.abs(hz[:, None] - MAINS_HZ) <= MAINS_WIDTH_HZ).any(axis=1)
    bands = [hum, within(MUSCLE_HZ) & ~hum]
    for band in map(within, (BRAIN_HZ, MIDDLE_HZ, HISS_HZ)):
        bands.append(band / max(band.sum(), 1))
    weights = np.stack(bands, axis=1) * 2 / (n_samples * np.sum(taper**2))
    return taper.astype(np.float32), weights.astype(np.float32)


def _powers(centred_uv: np.ndarray, rate_hz: float) -> np.ndarray:
    """The five powers of `_bands` (5, ...) in µV², of windows (..., samples) whose mean is zero."""
    taper, weights = _bands(centred_uv.shape[-1], rate_hz)
    tapered_uv = centred_uv.astype(np.float32)
    tapered_uv.clip(-_MAX_UV, _MAX_UV, out=tapered_uv)
    tapered_uv *= taper
    return np.moveaxis(np.abs(fft.rfft(tapered_uv)) ** 2 @ weights, -1, 0)


def _measure(windows_uv: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Contact codes and muscle (channels, windows) as one window tells, and measures (4, channels, windows).

    The muscle is a power in µV², or NaN where a sample is lost. The measures are the level in µV, and the
    power of the brain, middle and hiss bands in µV² a bin.
    """
    level_uv = windows_uv.mean(axis=-1)
    absent = np.zeros(level_uv.shape, bool)
    complete = np.isfinite(level_uv)
    if not complete.all():
        # Lost samples take their window's level. A window that has lost most of them counts as flat.
        known = np.isfinite(windows_uv)
        absent = 2 * known.sum(axis=-1) < known.shape[-1]
        level_uv = np.where(known, windows_uv, 0).sum(axis=-1) / np.maximum(known.sum(axis=-1), 1)
        windows_uv = np.where(known, windows_uv, level_uv[..., None])
    high = windows_uv.max(axis=-1)
    low = windows_uv.min(axis=-1)
    span = high - low
    hum, muscle, *bands = _powers(windows_uv - level_uv[..., None], rate_hz)

    # Each fault overwrites the milder ones. A sine's squared amplitude is twice its power.
    states = np.where(2 * hum > HUM_UV**2, Contact.HUM, Contact.GOOD)
    states[muscle > NOISE_UV**2] = Contact.NOISY
    states[(muscle > SWAMPED_UV**2) | (span > WILD_UV + HUM_SPAN_PER_RMS * np.sqrt(hum))] = Contact.SWAMPED
    flat = span < FLAT_UV
    states[flat | absent] = Contact.FLAT
    states[flat & ~absent & (np.abs(high) > RAIL_UV)] = Contact.RAILED
    wide = span > CLIPPED_SPAN_UV
    if wide.any():
        at_edge = (windows_uv[wide] == high[wide][:, None]) | (windows_uv[wide] == low[wide][:, None])
        states[wide] = np.where(at_edge.mean(axis=-1) > AT_RAIL_SHARE, Contact.RAILED, states[wide])
    return states, np.where(complete, muscle, np.nan), np.array([level_uv, *bands])


def assess(windows_uv: np.ndarray, rate_hz: float) -> np.ndarray:
    """Contact codes (channels, windows) of unfiltered `windows_uv` (channels, windows, samples)."""
    with np.errstate(over="ignore"):
        return _measure(windows_uv, rate_hz)[0]


class Monitor:
    """Follows a stream. A state counts once two of the last three windows show it."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self.window = max(2, round(WINDOW_S * rate_hz))  # in samples
        self._rate_hz = rate_hz
        self._unfinished_uv = np.empty((n_channels, 0))
        # The rest is the history that the next window's verdict needs, with time along the last axis.
        self._recent = np.zeros((n_channels, 2), int)
        self._measures = np.full((4, n_channels, OPEN_WINDOWS - 1), np.nan)
        self._was_even = np.zeros((n_channels, OPEN_WINDOWS - 1), bool)
        self._last_half_uv = np.full((n_channels, self.window // 2), np.nan)
        self._had_bite = np.zeros((n_channels, CHEWING_WINDOWS - 1), bool)
        self._past_uv = np.full(round(LONGEST_LOOP_S / WINDOW_S) * self.window, np.nan)

    def feed(self, samples_uv: np.ndarray) -> np.ndarray:
        """Contact codes (channels, windows) of the windows that (channels, samples) complete."""
        samples_uv = np.concatenate([self._unfinished_uv, samples_uv], axis=1)
        count = samples_uv.shape[1] // self.window
        whole = samples_uv[:, : count * self.window]
        self._unfinished_uv = samples_uv[:, count * self.window :]
        if not count:
            return self._recent[:, :0]
        with np.errstate(all="ignore"):
            windows_uv = whole.reshape(len(whole), count, self.window)
            fresh, muscle, measures = _measure(windows_uv, self._rate_hz)
            fresh[(fresh < Contact.SWAMPED) & self._chewing(whole, muscle)] = Contact.SWAMPED
            moving = fresh < Contact.FLAT
            fresh[moving & self._repeats(np.nansum(whole, axis=0))] = Contact.STUCK
            fresh[moving & self._open_leads(measures)] = Contact.OFF
        states = np.concatenate([self._recent, fresh], axis=1)
        self._recent = states[:, -2:]
        # The median of three windows is the worst state that two of them reach.
        return np.sort(sliding_window_view(states, 3, axis=1), axis=2)[..., 1]

    def _chewing(self, whole_uv: np.ndarray, own_muscle: np.ndarray) -> np.ndarray:
        """(channels, windows): whether each window of (channels, samples) is noisy in a spell of bites."""
        half = self._last_half_uv.shape[1]
        early_uv = np.concatenate([self._last_half_uv, whole_uv[:, :-half]], axis=1)
        self._last_half_uv = whole_uv[:, -half:]
        # The taper hides a bite at a window's edge, so each window is also measured half a window earlier.
        windows_uv = early_uv.reshape(len(early_uv), -1, self.window)
        centred_uv = windows_uv - windows_uv.mean(axis=-1, keepdims=True)
        muscle = np.fmax(own_muscle, _powers(centred_uv, self._rate_hz)[1])
        bites = np.concatenate([self._had_bite, muscle > BITE_UV**2], axis=1)
        self._had_bite = bites[:, 1 - CHEWING_WINDOWS :]
        in_spell = sliding_window_view(bites, CHEWING_WINDOWS, axis=1).sum(axis=2) >= BITES
        return in_spell & (muscle > NOISE_UV**2)

    def _open_leads(self, measures: np.ndarray) -> np.ndarray:
        """(channels, windows): whether the last seconds held only hum and hiss."""
        measures = np.concatenate([self._measures, measures], axis=2)
        self._measures = measures[..., 1 - OPEN_WINDOWS :]
        recent = sliding_window_view(measures, OPEN_WINDOWS, axis=2)
        drift = (np.diff(recent[0]) ** 2).mean(axis=2)
        brain, middle, hiss = recent[1:].mean(axis=3)
        # The spectrum is even if the hiss lies between these two.
        ceiling = np.minimum(brain, middle) / EVEN_LEAST
        floor = np.maximum(np.maximum(brain, middle) / EVEN_MOST, drift / EVEN_DRIFT)
        even = (floor < hiss) & (hiss < ceiling)
        even &= (hiss > QUIET_HISS_UV**2) | even.all(axis=0)
        # The loudest window and the quietest are left out, since an open lead may crackle.
        ranked_hiss = np.sort(recent[-1], axis=2)
        even &= ranked_hiss[..., -2] < STEADY_TIMES * ranked_hiss[..., 1]
        evens = np.concatenate([self._was_even, even], axis=1)
        self._was_even = evens[:, 1 - OPEN_WINDOWS :]
        lately = sliding_window_view(evens, OPEN_WINDOWS, axis=1).any(axis=2)
        still = lately & (floor < STILL_TIMES * hiss) & (hiss < STILL_TIMES * ceiling)
        return still | (brain < MIN_BRAIN_UV**2)

    def _repeats(self, total_uv: np.ndarray) -> np.ndarray:
        """(windows,): whether each is, to the last bit, a stretch that has come before."""
        reach = len(self._past_uv)
        window = self.window
        series_uv = np.concatenate([self._past_uv, total_uv])
        self._past_uv = series_uv[-reach:]
        # Each row ends in one new window, and starts with the `reach` samples before it.
        stretches_uv = sliding_window_view(series_uv, reach + window)[::window]
        # Three samples narrow it down, so that whole windows are seldom compared.
        same = np.ones((len(stretches_uv), reach), bool)
        for i in (0, window // 2, window - 1):
            same &= stretches_uv[:, i : i + reach] == stretches_uv[:, reach + i, None]
        repeated = np.zeros(len(same), bool)
        for row in np.flatnonzero(same.any(axis=1)):
            own_uv = stretches_uv[row]
            starts = np.flatnonzero(same[row])
            repeated[row] = any(np.array_equal(own_uv[at : at + window], own_uv[reach:]) for at in starts)
        return repeated


def prevailing(counts: np.ndarray) -> Contact:
    """One verdict from how many windows had each code: the commonest fault, if faults fill a third."""
    faults = counts[1:]
    if FAULTY_ONE_IN * faults.sum() > counts.sum():
        return Contact(1 + int(faults.argmax()))
    return Contact.GOOD
