"""Donors: people's real EEG, with copies of their own blinks cut out, ready to be grafted."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from acquisition.files.reader import open_recording
from assist.engine.frontend import channels_for
from models.model import Model
from testbed import harness
from testbed.harness import Span

# The eyes count as shut while a blink is above this share of its height.
SHUT_SHARE = 0.3
# A cut reaches this far beyond the blink's label, so that both of its ends lie on the baseline.
MARGIN_S = 0.08
# A seam stays this far from every labelled span, so that a join splits no blink.
CLEAR_S = 0.5
# A cut is smoothed by this much, or pasting it would add a second helping of background noise.
SMOOTHING_S = 0.008
# The donors' median reaction times are spread evenly over this range.
LATENCIES_S = (0.45, 0.85)
# A blink's shape is read from this many channels, as it usually is from Fp1 and Fp2.
SHAPE_CHANNELS = 2


@dataclass(frozen=True)
class Graft:
    """One real blink, cut out so that it can be added to the signal elsewhere."""

    wave_uv: np.ndarray  # (channels, samples), beginning and ending at zero
    peak: int  # the sample of the wave at which it is highest
    shut: tuple[int, int]  # the first and last sample of the wave at which the eyes are shut
    start: int  # the sample of the recording at which the wave began


@dataclass(frozen=True)
class Donor:
    """One person's EEG, and the blinks in it."""

    name: str
    names: list[str]  # of the channels
    rate_hz: float
    samples_uv: np.ndarray  # (channels, samples)
    blinks: list[Graft]
    seams: np.ndarray  # the samples at which the signal can be cut without splitting a blink
    latency_s: float  # the median time from a cue to the peak of the answer, as a patient

    @property
    def minutes(self) -> float:
        """How much distinct EEG there is."""
        return self.samples_uv.shape[1] / self.rate_hz / 60


def everyone(root: Path, half: str) -> list[Donor]:
    """The benchmarks' donors: half of the people in headbands, and the few with forehead electrodes."""
    folders = [(root / "everyday", half), (root / "natural", "all")]
    found = [donor for folder, part in folders if folder.is_dir() for donor in donors(folder, part)]
    # With neither folder there, asking for one ends the run with a message that names it.
    return found or donors(root / "natural")


@cache
def donors(folder: Path, half: str = "all") -> list[Donor]:
    """Each person in a data set who has labelled blinks."""
    labelled = {}
    for name, paths in harness.people(folder, half).items():
        with_labels = [path for path in paths if harness.is_labelled(path)]
        if with_labels:
            labelled[name] = with_labels
    latencies_s = np.random.default_rng(0).permutation(np.linspace(*LATENCIES_S, len(labelled)))
    found = [
        _donor(name, paths, latency_s)
        for (name, paths), latency_s in zip(labelled.items(), latencies_s, strict=True)
    ]
    return [donor for donor in found if donor.blinks]


def _donor(name: str, paths: list[Path], latency_s: float) -> Donor:
    names, rate_hz, samples_uv, spans = _joined(paths)
    n_samples = samples_uv.shape[1]
    is_seam = np.ones(n_samples, bool)
    cuts = []
    for start_s, end_s, label in spans:
        is_seam[max(0, int((start_s - CLEAR_S) * rate_hz)) : int((end_s + CLEAR_S) * rate_hz)] = False
        start = int((start_s - MARGIN_S) * rate_hz)
        stop = int((end_s + MARGIN_S) * rate_hz)
        if label in harness.BLINK_LABELS and start > 0 and stop < n_samples:
            cuts.append((_levelled(samples_uv[:, start:stop], rate_hz), start))
    return Donor(name, names, rate_hz, samples_uv, _grafts(cuts), np.flatnonzero(is_seam), float(latency_s))


def _joined(paths: list[Path]) -> tuple[list[str], float, np.ndarray, list[Span]]:
    """One person's files end to end: the channels' names, the rate, the samples in µV, and the labels."""
    pieces_uv: list[np.ndarray] = []
    spans = []
    for path in paths:
        recording = open_recording(path)
        picks = channels_for(recording.names, Model(), str(path))
        piece_uv = recording.read(picks).astype(float)
        offset_s = sum(earlier.shape[1] for earlier in pieces_uv) / recording.rate_hz
        if pieces_uv:
            # Each file goes on from the level at which the last one ended, so that the join is no step.
            piece_uv += pieces_uv[-1][:, -1:] - piece_uv[:, :1]
        pieces_uv.append(piece_uv)
        for span in harness.read_labels(path):
            spans.append(Span(offset_s + span.start_s, offset_s + span.end_s, span.label))
    return [recording.names[i] for i in picks], recording.rate_hz, np.hstack(pieces_uv), spans


def _levelled(cut_uv: np.ndarray, rate_hz: float) -> np.ndarray:
    """A cut (channels, samples), smoothed, less the straight line between its ends."""
    wave_uv = gaussian_filter1d(cut_uv, SMOOTHING_S * rate_hz)
    first_uv = wave_uv[:, :3].mean(axis=1)
    last_uv = wave_uv[:, -3:].mean(axis=1)
    return wave_uv - np.linspace(first_uv, last_uv, wave_uv.shape[1]).T


def _grafts(cuts: list[tuple[np.ndarray, int]]) -> list[Graft]:
    """Finds the peak of each (wave, start), and when its eyes are shut."""
    if not cuts:
        return []
    channels, signs = _blink_channels([wave_uv for wave_uv, _ in cuts])
    grafts = []
    for wave_uv, start in cuts:
        trace_uv = signs @ wave_uv[channels]
        shut = np.flatnonzero(trace_uv >= SHUT_SHARE * trace_uv.max())
        if len(shut):
            grafts.append(Graft(wave_uv, int(trace_uv.argmax()), (shut[0], shut[-1]), start))
    return grafts


def _blink_channels(waves_uv: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the channels that show blinks best, and the sign of a blink on each.

    They are those whose cuts are most alike. Size alone would mislead, as a bad electrode's may be larger.
    """
    length = min(wave_uv.shape[1] for wave_uv in waves_uv)
    stacked_uv = np.array([wave_uv[:, :length] for wave_uv in waves_uv])  # (cuts, channels, samples)
    median_uv = np.median(stacked_uv, axis=0)
    peaks_uv = median_uv[np.arange(len(median_uv)), np.abs(median_uv).argmax(axis=1)]
    # The added microvolt keeps a flat channel from dividing by zero.
    scatter_uv = np.abs(stacked_uv - median_uv).mean(axis=(0, 2)) + 1
    best = np.argsort(-np.abs(peaks_uv) / scatter_uv)[:SHAPE_CHANNELS]
    return best, np.sign(peaks_uv[best])
