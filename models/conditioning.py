"""From an amplifier's samples to frames: band-passed, at 100 Hz. Causal, and the same for any chunk size."""

import numpy as np
from scipy.signal import butter, lfilter

FRAME_HZ = 100  # a frame is one sample of the filtered signal, whatever the amplifier's rate
HIGH_PASS_HZ = 0.1  # as in the original study; a higher edge would make a held closure sag sooner
LOW_PASS_HZ = 30.0  # as in the original study; it removes mains hum and most muscle
BAND_HZ = (HIGH_PASS_HZ, LOW_PASS_HZ)
JUMP_UV = 400.0  # no eyelid moves the signal this far between two samples
JUMP_TIMES = 8  # a jump is also so many times the recent steps, so that strong hum is not a run of jumps
_JUMP_CONTEXT = 15  # samples whose median step is "recent"


class Decimator:
    """Averages whole groups of samples, down to between 200 and 400 Hz, well above the band that is kept."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self.factor = max(1, int(rate_hz // 200))
        self.rate_hz = rate_hz / self.factor
        self._rest = np.empty((n_channels, 0), np.float32)

    def feed(self, samples_uv: np.ndarray) -> np.ndarray:
        """The means (channels, groups) of the groups that these samples (channels, samples) complete."""
        if self._rest.size:
            samples_uv = np.concatenate([self._rest, samples_uv], axis=1)
        whole = samples_uv.shape[1] // self.factor * self.factor
        self._rest = samples_uv[:, whole:]
        total = samples_uv[:, : whole : self.factor].astype(float)
        with np.errstate(invalid="ignore"):
            for phase in range(1, self.factor):
                total += samples_uv[:, phase : whole : self.factor]
        total /= self.factor
        return total


class BandPass:
    """Filters the steps between samples rather than the samples.

    So the filter starts from the first sample's level, and a missing sample or a sudden jump
    is taken out by zeroing one step, instead of ringing for ten seconds.
    """

    def __init__(self, n_channels: int, rate_hz: float, band_hz: tuple[float, float] = BAND_HZ) -> None:
        high_pass_hz, low_pass_hz = band_hz
        self._b, low_a = butter(4, low_pass_hz, fs=rate_hz)
        # This pole is a leaky sum. It turns the steps back into levels, and so is the high-pass.
        self._a = np.convolve(low_a, [1, -np.exp(-2 * np.pi * high_pass_hz / rate_hz)])
        self._state = np.zeros((n_channels, len(self._a) - 1))
        self._last = np.full((n_channels, 1), np.nan)
        self._recent_steps = np.zeros((n_channels, _JUMP_CONTEXT))
        self._tail = np.zeros((n_channels, 1))
        self._per_frame = rate_hz / FRAME_HZ
        self._n_samples = 0
        self._n_frames = 0

    def samples_for(self, frame: int) -> int:
        """How many samples must be in before this frame comes out."""
        return int(frame * self._per_frame) + 2

    def feed(self, samples_uv: np.ndarray) -> np.ndarray:
        """The frames (channels, frames) that these samples complete."""
        if not samples_uv.shape[1]:
            return samples_uv
        filtered, self._state = lfilter(self._b, self._a, self._steps(samples_uv), zi=self._state)
        filtered = np.concatenate([self._tail, filtered], axis=1)
        self._tail = filtered[:, -1:]

        # Each frame is interpolated between the two samples around it.
        first = self._n_samples - 1  # the sample in column 0
        self._n_samples += samples_uv.shape[1]
        position = np.arange(self._n_frames, self._n_samples / self._per_frame + 1) * self._per_frame
        position = position[position < self._n_samples - 1]
        self._n_frames += len(position)
        index = position.astype(int)
        before = filtered[:, index - first]
        return before + (filtered[:, index - first + 1] - before) * (position - index)

    def _steps(self, samples_uv: np.ndarray) -> np.ndarray:
        """(channels, samples) each sample less the one before; 0 for a missing sample or a jump."""
        known = np.concatenate([self._last, samples_uv], axis=1)
        missing = ~np.isfinite(known)
        if missing.any():
            # A missing sample holds the last known level.
            latest = np.maximum.accumulate(np.where(missing, 0, np.arange(known.shape[1])), axis=1)
            known = np.take_along_axis(known, latest, axis=1)
        self._last = known[:, -1:]
        steps = known[:, 1:] - known[:, :-1]
        if missing[:, 0].any():
            steps[np.isnan(steps)] = 0.0
        sizes = np.concatenate([self._recent_steps, np.abs(steps)], axis=1)
        self._recent_steps = sizes[:, -_JUMP_CONTEXT:]
        if sizes.max() > JUMP_UV:
            channel, at = np.nonzero(sizes[:, _JUMP_CONTEXT:] > JUMP_UV)
            usual = np.median(sizes[channel[:, None], at[:, None] + np.arange(_JUMP_CONTEXT)], axis=1)
            jump = sizes[channel, at + _JUMP_CONTEXT] > JUMP_TIMES * usual
            steps[channel[jump], at[jump]] = 0.0
        return steps


def to_frames(samples_uv: np.ndarray, rate_hz: float, band_hz: tuple[float, float] = BAND_HZ) -> np.ndarray:
    """Frames of a whole short signal (channels, samples), to its very end."""
    decimator = Decimator(len(samples_uv), rate_hz)
    # The padding lets the last frame come out of the decimator and the interpolation.
    padded = np.pad(samples_uv, ((0, 0), (0, round(0.03 * rate_hz))), mode="edge")
    return BandPass(len(samples_uv), decimator.rate_hz, band_hz).feed(decimator.feed(padded))
