"""What is to be labelled: the segments of a recording, or the rows of an ARFF table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from acquisition import montage
from acquisition.files.recording import Recording
from acquisition.files.text import read_text
from assist.errors import UsageError
from assist.study.reading.fingerprints import fingerprint, fingerprint_of_samples
from assist.study.reading.playback import open_signal
from assist.study.reading.resampled_channel import blocks
from models.labelling import segments
from models.labelling.segments import FEATURES, RATE_HZ

MAX_CHANNELS = 5  # Without --channel, no more are drawn and described.
MAX_ARFF_BYTES = 2**28  # A table is parsed in memory, so a larger file is refused.
MIN_SEGMENTS = 3  # With fewer there is nothing to cluster.
BAND_HZ = (0.2, 40)  # It takes out drift and mains, and leaves blinks, movement and sleep rhythms.
FILTER_PADDING = 20  # The filter pads each end, so a stretch must have more samples than this.


class LabelSource(StrEnum):
    """Where a segment's label came from. The text is written in exports."""

    GIVEN = "given"
    PREDICTED = "predicted"


@dataclass(frozen=True)
class Material:
    """The segments: a signal to draw them by, and features to classify them by."""

    names: list[str]  # of the channels
    signal: np.ndarray  # (channels, samples) in µV at 100 Hz. A table's row is drawn as one second.
    edges: np.ndarray  # (segments + 1,) in samples of `signal`
    feature_names: list[str]
    table: np.ndarray  # (segments, features)
    fingerprint: str  # of the whole recording or table
    is_table: bool = False  # whether it came from ARFF, and so has no real signal
    classes: list[str] = field(default_factory=list)  # those that a table declares
    given: list[tuple[int, str]] = field(default_factory=list)  # (row, class) that a person gave in a table
    warnings: list[str] = field(default_factory=list)  # of what could not be read


def read_material(
    path: Path, length_s: float, mapping: Mapping[str, str], wanted: Sequence[str] = ()
) -> Material:
    """Read an ARFF table, or cut a recording into segments of `length_s`, or adaptively if that is 0.

    `mapping` renames the channels, and `wanted` chooses among them.
    """
    if path.suffix.lower() == ".arff":
        return _read_arff(path)
    recording = open_signal(path, mapping)
    names = recording.names
    if recording.duration_s < MIN_SEGMENTS * (length_s or 1):
        raise UsageError(
            f"{path} lasts {recording.duration_s:.1f} s, too short to label. "
            "Give a longer one, or shorter segments."
        )
    picks = [montage.position(names, name, str(path)) for name in wanted] or _default_picks(names)
    breaks = [round(sample * RATE_HZ / recording.rate_hz) for sample in recording.breaks]
    signal_uv = np.array([_filtered_channel(recording, pick, breaks) for pick in picks])
    if length_s:
        edges = segments.constant(signal_uv.shape[1], length_s, breaks)
    else:
        edges = segments.adaptive(signal_uv, breaks)
    return Material(
        names=[names[pick] for pick in picks],
        signal=signal_uv,
        edges=edges,
        feature_names=[f"{names[pick]}_{feature}" for pick in picks for feature in FEATURES],
        table=segments.feature_table(signal_uv, edges),
        fingerprint=fingerprint(recording),
        warnings=recording.warnings,
    )


def _default_picks(names: list[str]) -> list[int]:
    """The known electrodes from the forehead backwards or, if there are none, the first channels."""
    electrodes = [names.index(site) for site in montage.SITE_RANK if site in names]
    picks = electrodes or list(range(len(names)))
    return picks[:MAX_CHANNELS]


def _filtered_channel(recording: Recording, pick: int, breaks: Sequence[int]) -> np.ndarray:
    """(samples,) in µV at 100 Hz. Each stretch between pauses is filtered apart, so that no step rings."""
    channel_uv = np.concatenate([resampled_uv for _, resampled_uv in blocks(recording, pick)])
    band = butter(2, BAND_HZ, "band", fs=RATE_HZ, output="sos")
    stretches_uv = [
        sosfiltfilt(band, stretch_uv) if len(stretch_uv) > FILTER_PADDING else np.zeros_like(stretch_uv)
        for stretch_uv in np.split(channel_uv, breaks)
    ]
    return np.concatenate(stretches_uv).astype(np.float32)


def _rows_as_signal(table: np.ndarray) -> np.ndarray:
    """(1, samples), in which each row of (rows, features) is a second of steps, one for each feature."""
    standard = ((table - table.mean(axis=0)) / (table.std(axis=0) + 1e-9)).astype(np.float32)
    feature_at_sample = np.arange(RATE_HZ) * table.shape[1] // RATE_HZ
    return standard[:, feature_at_sample].reshape(1, -1)


def _read_arff(path: Path) -> Material:
    """Each row is a segment, and its numeric attributes are the features. A gap gets its column's median."""
    import arff

    text = read_text(path, MAX_ARFF_BYTES)
    try:
        content = arff.loads(text)
    except (arff.ArffException, ValueError, IndexError) as error:
        raise UsageError(
            f"{path} is not a valid ARFF table (line {getattr(error, 'line', '?')}). "
            "Mend it, or export it again."
        ) from error
    attributes = content["attributes"]  # (name, type), where the type of a nominal one is its list of values
    rows = content["data"]
    numeric = [
        i
        for i, (name, kind) in enumerate(attributes)
        if kind in ("NUMERIC", "REAL", "INTEGER") and name not in ("start_s", "end_s")
    ]
    if not numeric or len(rows) < MIN_SEGMENTS:
        raise UsageError(f"{path} needs a numeric attribute and at least three rows. Add them.")
    known = np.ma.masked_invalid(np.array([[row[i] for i in numeric] for row in rows], float))
    table = np.where(known.mask, np.ma.median(known, axis=0).filled(0), known.data)
    _, last_type = attributes[-1]
    classes = last_type if isinstance(last_type, list) else []
    given = []
    is_our_export = len(attributes) > 2 and attributes[-2][0] == "source"
    if is_our_export:
        for i, (*_, source, label) in enumerate(rows):
            if source == LabelSource.GIVEN and label in classes:
                given.append((i, label))
    signal = _rows_as_signal(table)
    return Material(
        names=["features"],
        signal=signal,
        edges=np.arange(len(rows) + 1) * RATE_HZ,
        feature_names=[attributes[i][0] for i in numeric],
        table=table,
        # A fingerprint overlooks small differences in µV, so the steps are given the size of EEG.
        fingerprint=fingerprint_of_samples(100 * signal, RATE_HZ),
        is_table=True,
        classes=classes,
        given=given,
    )
