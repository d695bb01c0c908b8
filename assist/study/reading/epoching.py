"""Cuts a recording's epochs with the engine's own filters, but without its blink detector, which is slow."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.recording import CHUNK_VALUES, Recording
from acquisition.quality import Contact, Monitor
from assist.engine.frontend import require_rate
from assist.study.reading.eye_channel import eye_names
from models.conditioning import FRAME_HZ, BandPass, Decimator
from models.features import Preprocessing

VERDICT_LAG_S = 1.0  # An electrode's state is known so long after it has changed.


@dataclass(frozen=True)
class CueEpochs:
    """The cues that a classifier would be given."""

    picks: list[int]  # the recording's channels
    cues: np.ndarray  # (cues, 2) the sample and the code of each
    epochs_uv: np.ndarray  # (cues, channels, frames)


def cue_epochs(recording: Recording, preprocessing: Preprocessing) -> CueEpochs:
    """The epoch of each cue that has a signal around it, whatever its code. Warns of those left out."""
    require_rate(recording.rate_hz, preprocessing)
    if not recording.cues:
        raise SourceError(
            f"{recording.path} has no cues. They are annotations such as 'Stimulus/S  4' or '4', "
            "or the codes on a trigger channel. For other markers, list them in order with --cue-codes."
        )
    picks = _picks(recording, preprocessing)
    cues = np.array(sorted(set(recording.cues)))
    epochs_uv = np.empty((len(cues), len(picks), preprocessing.n_frames))
    kept = np.zeros(len(cues), bool)
    for start, stop in pairwise([0, *recording.breaks, recording.n_samples]):
        inside = slice(*np.searchsorted(cues[:, 0], [start, stop]))
        if len(cues[inside]):
            cue_frames = np.rint((cues[inside, 0] - start) * FRAME_HZ / recording.rate_hz).astype(int)
            pieces = _filtered(recording, picks, start, stop, preprocessing)
            kept[inside] = _cut(pieces, cue_frames, preprocessing, epochs_uv[inside])
    if not kept.any():
        start_s, end_s = preprocessing.window_s
        raise SourceError(
            f"{recording.path} has no cue with a usable signal from {start_s:g} to {end_s:g} s around it."
        )
    if not kept.all():
        recording.warnings.append(
            f"{np.sum(~kept)} of the {len(cues)} cues are left out: "
            "the signal is lost around them, or they are too near a pause or an end."
        )
    return CueEpochs(picks, cues[kept], epochs_uv[kept])


def _picks(recording: Recording, preprocessing: Preprocessing) -> list[int]:
    """Those that are asked for, or else the standard montage's, or else any near the eyes."""
    wanted = list(preprocessing.picks) or [name for name in montage.MONTAGE if name in recording.names]
    if wanted:
        return montage.pick(recording.names, wanted, str(recording.path))
    recording.names = eye_names(recording, or_any=True)
    return sorted(montage.pick(recording.names, (), str(recording.path)))


def _filtered(
    recording: Recording, picks: list[int], start: int, stop: int, preprocessing: Preprocessing
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Piece by piece, an unbroken stretch's frames, and the times within it at which no electrode worked."""
    decimator = Decimator(len(picks), recording.rate_hz)
    band_pass = BandPass(len(picks), decimator.rate_hz, preprocessing.band_hz)
    monitor = Monitor(len(picks), decimator.rate_hz)
    n_windows = 0
    step = CHUNK_VALUES // len(picks)
    for first in range(start, stop, step):
        reduced_uv = decimator.feed(recording.read(picks, first, min(first + step, stop)))
        lost = monitor.feed(reduced_uv).min(axis=0) >= Contact.SWAMPED
        lost_s = (n_windows + 1 + np.flatnonzero(lost)) * monitor.window / decimator.rate_hz
        n_windows += len(lost)
        yield band_pass.feed(reduced_uv), lost_s


def _cut(
    pieces: Iterator[tuple[np.ndarray, np.ndarray]],
    cue_frames: np.ndarray,
    preprocessing: Preprocessing,
    epochs_uv: np.ndarray,
) -> np.ndarray:
    """Fill `epochs_uv` (cues, channels, frames), and say which of them are whole and have a signal."""
    whole = np.zeros(len(cue_frames), bool)
    held_uv = np.empty((epochs_uv.shape[1], 0))
    n_frames = 0
    lost_s: list[float] = []
    for frames_uv, newly_lost_s in pieces:
        held_uv = np.concatenate([held_uv[:, -preprocessing.n_frames :], frames_uv], axis=1)
        n_frames += frames_uv.shape[1]
        columns = cue_frames - (n_frames - held_uv.shape[1])
        due = (columns >= -preprocessing.start_frame) & (cue_frames + preprocessing.end_frame <= n_frames)
        epochs_uv[due] = preprocessing.without_baseline(preprocessing.windows(held_uv, columns[due]))
        whole |= due
        lost_s.extend(newly_lost_s)
    start_s, end_s = preprocessing.window_s
    spans_s = cue_frames[:, None] / FRAME_HZ + [start_s - VERDICT_LAG_S, end_s + VERDICT_LAG_S]
    n_lost_before, n_lost_after = np.searchsorted(lost_s, spans_s).T
    return whole & (n_lost_before == n_lost_after)
