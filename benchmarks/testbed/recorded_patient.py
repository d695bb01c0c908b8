"""A patient who is one real recording, played once from its start, and the blinks that can be lent to one."""

from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from acquisition.files.reader import open_recording
from assist.engine.frontend import channels_for
from models.model import Model
from testbed.donors import Donor, Graft
from testbed.grafted_patient import GraftedPatient, Manner

# The single channel of the sedated and the sleeping people has this name.
FOREHEAD = "Fp1"
# A recording that is slower than this is resampled to it, since the engine takes no less.
MIN_RATE_HZ = 100.0
# Blinks are pasted in at the size at which they were recorded.
REAL_SIZE = Manner(sizes=(1.0, 1.0))


class RecordedPatient(GraftedPatient):
    """The signal is the recording's own, in order, with nothing added unless the patient is told to blink."""

    def __init__(self, path: Path, rng: np.random.Generator, forehead_only: bool = False) -> None:
        recording = open_recording(path)
        if forehead_only:
            picks = [recording.names.index(FOREHEAD)]
        else:
            picks = channels_for(recording.names, Model(), str(path))
        names = [recording.names[i] for i in picks]
        rate_hz = max(recording.rate_hz, MIN_RATE_HZ)
        samples_uv = _resampled(recording.read(picks).astype(float), recording.rate_hz, rate_hz)
        donor = Donor(path.stem, names, rate_hz, samples_uv, blinks=[], seams=np.array([]), latency_s=0.0)
        super().__init__(donor, REAL_SIZE, rng)
        self.duration_s = samples_uv.shape[1] / rate_hz
        self._ahead_uv = samples_uv.copy()

    def borrow_blinks(self, lender: Donor) -> None:
        """Blink from now on with another person's forehead blinks, turned so that they are positive."""
        channel = lender.names.index(FOREHEAD)
        sign = np.sign(np.median([graft.wave_uv[channel, graft.peak] for graft in lender.blinks]))
        stretch = self.donor.rate_hz / lender.rate_hz
        self.repertoire = []
        for graft in lender.blinks:
            wave_uv = _resampled(sign * graft.wave_uv[[channel]], lender.rate_hz, self.donor.rate_hz)
            shut = (round(graft.shut[0] * stretch), round(graft.shut[1] * stretch))
            self.repertoire.append(Graft(wave_uv, round(graft.peak * stretch), shut, start=0))

    def _extend(self, count: int) -> None:
        """Past the recording's end, its last sample is held."""
        missing = count - self._ahead_uv.shape[1]
        if missing > 0:
            self._ahead_uv = np.pad(self._ahead_uv, ((0, 0), (0, missing)), "edge")


def _resampled(samples_uv: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
    """(channels, samples) at another rate. At the same rate they are unchanged."""
    ratio = Fraction(to_hz / from_hz).limit_denominator(1000)
    return resample_poly(samples_uv, ratio.numerator, ratio.denominator, axis=1, padtype="edge")
