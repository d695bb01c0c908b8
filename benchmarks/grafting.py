"""Grafted patients: a person's real EEG, natural blinks and all, with their own blinks pasted in."""

from bisect import insort
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import harness
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample

from acquisition.files.reader import open_recording
from assist.engine.channels import channels_for
from assist.simulation.responder import Responder
from models.model import Model

SHUT_SHARE = 0.3  # the eyes count as shut while a blink is above this share of its height
MARGIN_S = 0.08


@dataclass(frozen=True)
class Graft:
    wave_uv: np.ndarray  # (channels, samples), from zero to zero
    peak: int
    shut: tuple[int, int]
    start: int  # where it was in the recording


@dataclass(frozen=True)
class Donor:
    name: str
    names: list[str]
    rate_hz: float
    samples_uv: np.ndarray
    blinks: list[Graft]
    seams: np.ndarray  # samples at which a cut splits no blink
    latency_s: float

    @property
    def minutes(self) -> float:
        return self.samples_uv.shape[1] / self.rate_hz / 60


@cache
def donors(folder: Path) -> list[Donor]:
    """Each person who blinks, with reaction times spread evenly from 0.45 to 0.85 s."""
    paths = [path for path in sorted(harness.require(folder).glob("*.vhdr")) if harness.read_labels(path)]
    latencies_s = np.random.default_rng(0).permutation(np.linspace(0.45, 0.85, len(paths)))
    return [donor for donor in map(_donor, paths, latencies_s) if donor.blinks]


def _donor(path: Path, latency_s: float) -> Donor:
    recording = open_recording(path)
    picks = channels_for(recording.names, Model(), str(path))[:3]
    samples_uv, rate_hz = recording.read(picks).astype(float), recording.rate_hz
    free, cuts = np.ones(samples_uv.shape[1], bool), []
    for start_s, end_s, label in harness.read_labels(path):
        free[max(0, int((start_s - 0.5) * rate_hz)) : int((end_s + 0.5) * rate_hz)] = False
        start, stop = int((start_s - MARGIN_S) * rate_hz), int((end_s + MARGIN_S) * rate_hz)
        if label in ("natural", "deliberate") and start > 0 and stop < len(free):
            # Smoothed, or the graft would add a second helping of background noise.
            wave_uv = gaussian_filter1d(samples_uv[:, start:stop], 0.008 * rate_hz)
            ends = wave_uv[:, :3].mean(axis=1), wave_uv[:, -3:].mean(axis=1)
            cuts.append((wave_uv - np.linspace(*ends, stop - start).T, start))
    sign = np.sign(sum((wave_uv[0] ** 3).sum() for wave_uv, _ in cuts))
    blinks = []
    for wave_uv, start in cuts:
        trace = sign * wave_uv[:2].mean(axis=0)
        shut = np.flatnonzero(trace >= SHUT_SHARE * trace.max())
        if len(shut):
            blinks.append(Graft(wave_uv, int(trace.argmax()), (shut[0], shut[-1]), start))
    names = [recording.names[i] for i in picks]
    return Donor(path.stem, names, rate_hz, samples_uv, blinks, np.flatnonzero(free), float(latency_s))


@dataclass(frozen=True)
class Manner:
    """How the patient answers."""

    sizes: tuple[float, float] = (1.1, 1.5)
    jitter_s: float = 0.08
    missed: float = 0.05
    latency_s: float = 0.0  # 0: the donor's
    slowness: float = 1.0


class GraftedPatient:
    """Knows only the cues that it is shown."""

    def __init__(self, donor: Donor, manner: Manner, rng: np.random.Generator) -> None:
        self.donor, self.manner, self._rng = donor, manner, rng
        self.responder = Responder(rng, manner.latency_s or donor.latency_s, manner.jitter_s, manner.missed)
        self.repertoire = donor.blinks
        self.n_samples = 0
        self.n_blinks = 0
        self._ahead = donor.samples_uv[:, :1].copy()
        self._shut_s: list[tuple[float, float]] = []

    def _extend(self, count: int) -> None:
        """Join on further stretches of the recording, each from where the signal stands."""
        donor = self.donor
        while self._ahead.shape[1] < count:
            start = int(self._rng.choice(donor.seams))
            start = start if donor.seams[-1] - start > 20 * donor.rate_hz else donor.seams[0]
            stretch = donor.samples_uv[:, start : donor.seams[-1]]
            offset = self.n_samples + self._ahead.shape[1] - start
            for blink in donor.blinks:
                if start <= blink.start < donor.seams[-1]:
                    self._close(offset + blink.start, blink.shut)
            level = self._ahead[:, -20:].mean(axis=1) - stretch[:, :20].mean(axis=1)
            # The offset fades, so that hours of joins do not wander off.
            fading = np.outer(level, np.linspace(1, 0, stretch.shape[1]))
            self._ahead = np.hstack([self._ahead, stretch + fading])

    def _close(self, start: int, shut: tuple[float, float]) -> None:
        insort(self._shut_s, ((start + shut[0]) / self.donor.rate_hz, (start + shut[1]) / self.donor.rate_hz))

    def read(self, until_sample: int) -> np.ndarray:
        count = max(0, until_sample - self.n_samples)
        self._extend(count + 1)
        samples_uv, self._ahead = self._ahead[:, :count], self._ahead[:, count:]
        self.n_samples += count
        while self._shut_s and self._shut_s[0][1] < self.n_samples / self.donor.rate_hz - 1:
            del self._shut_s[0]
        return samples_uv.astype(np.float32)

    def see_wanted(self, cue_s: float, lasts_s: float) -> None:
        self._extend(round(3 * self.donor.rate_hz))
        if any(start_s <= cue_s and cue_s + lasts_s <= end_s for start_s, end_s in self._shut_s[:8]):
            return
        if peak_s := self.responder.answer(cue_s):
            self.blink(peak_s)

    def blink(self, peak_s: float) -> None:
        graft, slowness = self.repertoire[self._rng.integers(len(self.repertoire))], self.manner.slowness
        wave_uv = graft.wave_uv * self._rng.uniform(*self.manner.sizes)
        if slowness != 1:
            wave_uv = resample(wave_uv, round(wave_uv.shape[1] * slowness), axis=1)
        start = round(peak_s * self.donor.rate_hz - graft.peak * slowness)
        self._close(start, (graft.shut[0] * slowness, graft.shut[1] * slowness))
        self.paste(wave_uv, start)
        self.n_blinks += 1

    def gesture(self, start_s: float, count: int) -> float:
        """Quick blinks, 0.3 to 0.48 s apart, which only this person's quicker blinks can be. Gives the
        last.
        """
        usual, widths = self.repertoire, [graft.shut[1] - graft.shut[0] for graft in self.repertoire]
        self.repertoire = [
            graft for graft, width in zip(usual, widths, strict=True) if width <= np.median(widths)
        ]
        peaks_s = start_s + np.cumsum(self._rng.uniform(0.3, 0.48, count))
        for peak_s in peaks_s:
            self.blink(peak_s)
        self.repertoire = usual
        return float(peaks_s[-1])

    def paste(self, wave_uv: np.ndarray, start: int) -> None:
        """Whatever part of it lies in the past is lost."""
        start -= self.n_samples
        self._extend(start + wave_uv.shape[1])
        self._ahead[:, max(0, start) : max(0, start + wave_uv.shape[1])] += wave_uv[:, max(0, -start) :]
