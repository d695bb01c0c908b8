"""A causal blink detector that needs no calibration.

It averages the best electrodes, finds humps that stand clear of the background, and keeps those
that have a blink's edges, show on both sides of the forehead, and match this person's sign and size.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import find_peaks

from models.blinks.humps import EDGE_FRAMES, LOOK_BACK, RISE_FRAMES, SMOOTHING, Hump, find_humps
from models.blinks.lookalikes import Look, Lookalikes, look_of
from models.conditioning import FRAME_HZ

DELAY_FRAMES = len(SMOOTHING) // 2 + 1.4  # of the smoothing and the 30 Hz low-pass
BLOCK = FRAME_HZ // 4
NOISE_BLOCKS = 48
LAG = 10  # background is measured as the change over about one edge of a blink

LEAST_UV = 30.0
MOST_UV = 2000.0
LEAST_SNR = 4.0
FIRST_SNR = 5.5  # until this person's sign and size are known
LEAST_SHARE_OF_USUAL = 0.45
NARROWEST_S = 0.06
USUAL_WIDTH_S = 0.2
QUICK_WIDTH_S = 0.35
MOST_WIDENESS = 3.0
STEEPEST = 0.75  # of the height in 20 ms; an electrode pop is steeper
MOST_MUSCLE = 0.18
FORGET_S = 60.0
CLOSING_FRAMES = 15
SHUT_FRAMES = 12
SURE_POLARITY = 3.0
WIDE_POWER = 0.4
PEAK_FRAMES, PEAK_APART, PEAK_WINDOW = 350, 14, 51
PEAK_SNR, PEAK_SHARE = 3.5, 0.25
_MUSCLE_BAND = np.array([-1, 0, 2, 0, -1]) / 4  # about 25 Hz


@dataclass(frozen=True)
class Blink:
    time_s: float  # midway between the half-height crossings
    shut_s: float  # when the lids had closed: this times an answer, however long it is held
    amplitude_uv: float
    width_s: float  # at half height
    snr: float
    known_frame: int  # the frame that settled it
    peaks_s: tuple[float, ...] = ()  # of the last seconds, blinks or not: quick ones run together
    look: Look = ()


class BlinkDetector:
    def __init__(self, ranks: Sequence[int], lookalikes: Lookalikes, answer_width_s: float = 0.0) -> None:
        """`ranks`: for each channel, 0 for the sites that show blinks best, and upwards."""
        self._ranks = np.array(ranks)[:, None]
        self._lookalikes = lookalikes
        self._usual_width_s = max(USUAL_WIDTH_S, answer_width_s)
        self._polarity = 0.0
        self._last_uv = 0.0
        self._sizes: deque[tuple[float, float]] = deque(maxlen=15)  # (time_s, amplitude_uv)
        self._presence = np.full(len(ranks), 0.8)  # how often each channel has shown a blink of late
        self.restart(0.0)

    def restart(self, origin_s: float) -> None:
        """Begin an unbroken run of frames. What was learnt of the person stays."""
        n_channels = len(self._ranks)
        self._origin_s = origin_s
        self._first = -(LOOK_BACK // BLOCK + 1) * BLOCK  # the frame in column 0 of the buffers
        self._frames = np.zeros((n_channels, -self._first))
        self._smooth = np.zeros((n_channels, -self._first))
        self._weights = np.zeros((n_channels, -self._first))
        self._trace = np.zeros(-self._first)
        self._noise_uv = np.full(-self._first, np.inf)
        self._activity_uv = np.full((n_channels, NOISE_BLOCKS), np.inf)
        self._resume = 1
        self._judged = 0
        self._ends = {1: -np.inf, -1: -np.inf}  # of the last well-formed hump of each sign

    def feed(self, frames: np.ndarray, usable: np.ndarray) -> list[Blink]:
        """Blinks settled by these `frames` (channels, frames). `usable` has the same shape."""
        if not frames.shape[1]:
            return []
        self._extend(frames, usable)
        least_uv = np.maximum(LEAST_UV, LEAST_SNR * self._noise_uv)
        humps, resume = find_humps(self._trace, least_uv, self._resume - self._first)
        self._resume = resume + self._first
        fresh = [hump for hump in humps if hump.known_at + self._first >= self._judged]
        blinks = [self._judge(hump) for hump in sorted(fresh, key=lambda h: (h.known_at, h.foot))]
        self._judged = self._first + len(self._trace)
        self._trim()
        return [blink for blink in blinks if blink]

    def _extend(self, frames: np.ndarray, usable: np.ndarray) -> None:
        old, count = len(self._trace), frames.shape[1]
        self._frames = np.concatenate([self._frames, frames], axis=1)
        smooth = SMOOTHING[0] * frames
        for lag in range(1, len(SMOOTHING)):
            smooth += SMOOTHING[lag] * self._frames[:, old - lag : old - lag + count]
        self._smooth = np.concatenate([self._smooth, smooth], axis=1)

        noise_uv = self._background(old, count)
        best = np.where(usable, self._ranks, np.inf).min(axis=0)
        leads = usable & (self._ranks == best)
        quietest = np.where(leads, noise_uv, np.inf).min(axis=0)
        # Leads count equally until one is twice as noisy as the quietest.
        weights = leads * np.minimum(1, 2 * quietest / noise_uv) ** 2
        weights /= np.maximum(weights.sum(axis=0), 1e-9)
        # Mixing steps, not levels, keeps the trace whole when the weights change.
        steps = (weights * (smooth - self._smooth[:, old - 1 : -1])).sum(axis=0)
        self._trace = np.concatenate([self._trace[:-1], np.cumsum(np.concatenate([self._trace[-1:], steps]))])
        self._weights = np.concatenate([self._weights, weights], axis=1)
        mixed_uv = np.where(np.isfinite(best), (weights * noise_uv).sum(axis=0), np.inf)
        self._noise_uv = np.concatenate([self._noise_uv, mixed_uv])

    def _background(self, old: int, count: int) -> np.ndarray:
        """Noise (channels, frames): a low quantile of the last blocks, which blinks do not reach."""
        start, stop = old // BLOCK * BLOCK, (old + count) // BLOCK * BLOCK
        if stop > start:
            change = np.abs(self._smooth[:, start:stop] - self._smooth[:, start - LAG : stop - LAG])
            fresh = change.reshape(len(change), -1, BLOCK).mean(axis=2)
            self._activity_uv = np.concatenate([self._activity_uv, fresh], axis=1)
        if stop > start or start + self._first == 0:
            recent = np.sort(sliding_window_view(self._activity_uv, NOISE_BLOCKS, axis=1), axis=2)
            seen = np.isfinite(recent).sum(axis=2, keepdims=True)
            levels = np.take_along_axis(recent, seen // 4, axis=2)[..., 0]
            # The first few blocks may be quiet by chance.
            self._levels_uv = np.where(seen[..., 0] < 6, np.maximum(1.5 * levels, 8), levels).clip(1.0, 1e9)
            self._activity_uv = self._activity_uv[:, -NOISE_BLOCKS:]
            return self._levels_uv[:, (np.arange(old, old + count) - start) // BLOCK]
        return np.repeat(self._levels_uv[:, -1:], count, axis=1)

    def _trim(self) -> None:
        spare = (len(self._trace) - LOOK_BACK) // BLOCK * BLOCK
        if spare > 0:
            self._first += spare
            self._trace, self._noise_uv = self._trace[spare:], self._noise_uv[spare:]
            self._frames, self._smooth = self._frames[:, spare:], self._smooth[:, spare:]
            self._weights = self._weights[:, spare:]

    def _judge(self, hump: Hump) -> Blink | None:
        start, end = hump.start + self._first, hump.end + self._first
        if start < self._ends[hump.sign] + 2:  # the same blink, seen from another of its ripples
            return None
        rebound = start < self._ends[-hump.sign] + 20 and hump.height_uv < 1.5 * self._last_uv
        if rebound and hump.sign * self._polarity <= 0:  # the trough between two blinks, or an overshoot
            return None
        if hump.sign * self._polarity < -SURE_POLARITY and hump.height_uv < self._last_uv / 2:
            return None
        width_s = (end - start) / FRAME_HZ
        time_s = self._time_s((start + end) / 2)
        closing_uv = self._closing_uv(hump)
        # In quick blinking the lids do not open fully, so the later blinks are smaller.
        quick = start < self._ends[hump.sign] + 0.4 * FRAME_HZ and width_s < USUAL_WIDTH_S
        share = LEAST_SHARE_OF_USUAL * (0.65 if quick else 1)
        known = len(self._sizes) >= 3 and hump.sign * self._polarity > 0
        least_uv = (LEAST_SNR if known else FIRST_SNR) * self._noise_uv[hump.peak]
        least_uv = max(least_uv, share * self._usual_uv(time_s))
        # Drift and eye movements make low, wide humps, so a wide one must close more decidedly.
        wideness = min(max(width_s / self._usual_width_s, 1), MOST_WIDENESS)
        if closing_uv < least_uv * wideness**WIDE_POWER or hump.height_uv < LEAST_UV * wideness:
            return None
        if (
            not self._well_formed(hump)
            or (muscle := self._muscle(hump)) > MOST_MUSCLE
            or not self._on_both_sides(hump)
        ):
            return None
        look = look_of(hump, self._trace, self._shares(hump)[1], muscle)
        if self._lookalikes.is_artefact(look):
            self._ends[hump.sign], self._last_uv = end, hump.height_uv
            return None
        snr = closing_uv / float(self._noise_uv[hump.peak])
        self._ends[hump.sign], self._last_uv = end, hump.height_uv
        self._polarity = 0.95 * self._polarity + hump.sign * min(snr / 25, 1.5) ** 2 / wideness
        if hump.sign * self._polarity < 0:
            return None
        self._sizes.append((time_s, closing_uv))
        shut_s = self._time_s(min(hump.peak + self._first, start + SHUT_FRAMES))
        return Blink(
            time_s,
            shut_s,
            hump.height_uv,
            width_s,
            snr,
            hump.known_at + self._first,
            self._peaks_s(hump),
            look,
        )

    def _peaks_s(self, hump: Hump) -> tuple[float, ...]:
        first = hump.known_at - PEAK_FRAMES
        least_uv = max(
            PEAK_SNR * self._noise_uv[hump.peak], PEAK_SHARE * median_low(size for _, size in self._sizes)
        )
        trace = hump.sign * self._trace[first : hump.known_at + 1]
        peaks, _ = find_peaks(trace, distance=PEAK_APART, prominence=least_uv, wlen=PEAK_WINDOW)
        return tuple(self._time_s(first + self._first + int(peak)) for peak in peaks)

    def _time_s(self, frame: float) -> float:
        return self._origin_s + (frame - DELAY_FRAMES) / FRAME_HZ

    def _closing_uv(self, hump: Hump) -> float:
        """How far the signal moves in the quickest part of the closing."""
        middle, frames = int(hump.start), round(CLOSING_FRAMES * min(2, self._usual_width_s / USUAL_WIDTH_S))
        first, last = max(hump.foot, middle - frames), min(hump.peak, middle + frames)
        edge = hump.sign * self._trace[first : last + 1]
        lag = min(frames, len(edge) - 1)
        return float((edge[lag:] - edge[:-lag]).max())

    def _usual_uv(self, now_s: float) -> float:
        """This person's usual closing. It fades, so that large artefacts cannot deafen for good."""
        if len(self._sizes) < 2:
            return 0.0
        unheard_s = max(0.0, now_s - self._sizes[-1][0] - FORGET_S / 4)
        return median_low(size for _, size in self._sizes) * 0.5 ** (unheard_s / FORGET_S)

    def _well_formed(self, hump: Hump) -> bool:
        if hump.end - hump.start < NARROWEST_S * FRAME_HZ or hump.height_uv > MOST_UV:
            return False
        # Lids shut in one movement. A slow wave was rising long before, and goes on after.
        shut = min(int(hump.start) + EDGE_FRAMES, hump.peak)
        rise_uv = hump.sign * (self._trace[shut] - self._trace[hump.foot])
        run_up_uv = hump.sign * (self._trace[hump.foot] - self._trace[hump.foot - EDGE_FRAMES])
        slow = hump.peak - hump.foot > RISE_FRAMES - 5
        wide = hump.end - hump.start > max(QUICK_WIDTH_S, 1.5 * self._usual_width_s) * FRAME_HZ
        if wide and (rise_uv < 0.75 * hump.height_uv or (slow and run_up_uv > 0.25 * hump.height_uv)):
            return False
        closing = self._unsmoothed(hump)[: hump.peak - hump.foot + 5]
        return bool((closing[2:] - closing[:-2]).max() <= STEEPEST * (closing.max() - closing.min()))

    def _unsmoothed(self, hump: Hump) -> np.ndarray:
        return hump.sign * self._weights[:, hump.peak] @ self._frames[:, hump.foot - 5 : hump.known_at + 1]

    def _muscle(self, hump: Hump) -> float:
        ripple = np.convolve(self._unsmoothed(hump), _MUSCLE_BAND, "valid")
        return float(np.sqrt(ripple @ ripple / len(ripple)) / hump.height_uv)

    def _shares(self, hump: Hump) -> tuple[np.ndarray, np.ndarray]:
        """The leading electrodes, and the hump's height at each against its mean height."""
        leads = np.flatnonzero(self._weights[:, hump.peak] > 0.1)
        rise_uv = self._smooth[leads, hump.peak] - self._smooth[leads, hump.foot]
        return leads, hump.sign * rise_uv / hump.height_uv

    def _on_both_sides(self, hump: Hump) -> bool:
        """A pop or a loose lead moves one electrode, and a glance moves the two apart."""
        leads, share = self._shares(hump)
        if len(leads) < 2:
            return len(leads) == 1
        if share.min() < -0.4:
            return False
        present = share > 0.3 * share.max()
        expected = self._presence[leads] > 0.4
        if hump.sign * self._polarity >= 0 and hump.end - hump.start < 0.4 * FRAME_HZ:
            self._presence[leads] += np.where(present, 0.5, 0.2) * (present - self._presence[leads])
        return bool((present | ~expected).all())
