"""EDF and BDF. MNE reads the samples; units, pauses and a cut-off end are checked here."""

import re
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from acquisition.files.triggers import local_start, trigger_cues
from acquisition.limits import check_shape
from acquisition.markers import cue_code
from acquisition.units import to_uv

_MNE_VOLTS = {"µV": 1e-6, "\x83\xcaV": 1e-6, "uV": 1e-6, "mV": 1e-3}  # any other unit it takes for volts
_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\x00]*)")


@dataclass(frozen=True)
class _Header:
    labels: list[str]
    units: list[str]
    counts: list[int]  # samples in one record
    record_s: float
    n_records: int  # as declared; −1 if the recorder did not finish
    width: int  # bytes of a sample

    @property
    def signals(self) -> list[int]:
        return [i for i, label in enumerate(self.labels) if not label.endswith("DF Annotations")]


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        start = file.read(256).decode("latin-1")
        count = int(start[252:256].strip(" \0"))
        check_shape(str(path), count, 1)
        table = file.read(256 * count).decode("latin-1")

    def column(offset: int, size: int) -> list[str]:
        return [table[offset * count + size * i :][:size].strip(" \0") for i in range(count)]

    counts, width = [int(text) for text in column(216, 8)], 3 if start[0] == "\xff" else 2
    if min(counts) < 1 or (width == 3) != (path.suffix.lower() == ".bdf"):
        raise ValueError("its content does not match its name's ending")
    record_s, n_records = float(start[244:252].strip(" \0")), int(start[236:244].strip(" \0"))
    return _Header(column(0, 16), column(96, 8), counts, record_s, n_records, width)


def read_edf(path: Path) -> Recording:
    header, warnings = _read_header(path), []
    if not header.signals or not header.record_s > 0:
        raise SourceError(f"{path} holds annotations, and no signal. Give the recording that it belongs to.")
    sites = [i for i in header.signals if montage.standard_name(header.labels[i]) in montage.SITE_RANK]
    per_record = max(header.counts[i] for i in sites or header.signals)
    check_shape(str(path), len(header.signals), per_record / header.record_s)
    # MNE would resample the EEG to the fastest channel's rate, afresh for each piece read.
    faster = [header.labels[i] for i in header.signals if header.counts[i] > per_record]
    if faster:
        warnings.append(
            f"{', '.join(faster)} of {path.name} are sampled faster than its EEG, and are left out."
        )
    records = _records(path, header, warnings)
    read = mne.io.read_raw_bdf if header.width == 3 else mne.io.read_raw_edf
    raw = read(path, exclude=faster, encoding="latin-1", verbose="error")
    kept = [i for i in header.signals if header.labels[i] not in faster]
    scale = np.array([(to_uv(header.units[i]) or 1) / _MNE_VOLTS.get(header.units[i], 1) for i in kept])
    recording = Recording(
        path, raw, [header.labels[i] for i in kept], scale, clock=local_start(raw), warnings=warnings
    )
    _annotate(recording, header, records, per_record)
    recording.cues = recording.cues or trigger_cues(raw)
    return recording


def _records(path: Path, header: _Header, warnings: list[str]) -> np.ndarray:
    offset, size = 256 * (len(header.labels) + 1), header.width * sum(header.counts)
    count, spare = divmod(path.stat().st_size - offset, size)
    if count < 1:
        raise SourceError(f"{path} has no samples. Copy the recording again from where it was made.")
    if spare or count < header.n_records:
        warnings.append(f"{path.name} is cut short; its first {count * header.record_s:.1f} s are read.")
    return np.memmap(path, np.uint8, "r", offset, (count, size))


def _annotate(recording: Recording, header: _Header, records: np.ndarray, per_record: int) -> None:
    """Each record states its own start, which MNE ignores, although a paused file's cues depend on it."""
    edges = header.width * np.cumsum([0, *header.counts])
    parts = [slice(edges[i], edges[i + 1]) for i in range(len(header.labels)) if i not in header.signals]
    starts_s, marks = list[float](), []
    for record in records if parts else []:
        found = _ANNOTATION.findall(b"\0".join(record[part].tobytes() for part in parts))
        starts_s.append(float(found[0][0]) if found else len(starts_s) * header.record_s)
        marks += [(float(onset), text) for onset, texts in found for text in texts.split(b"\x14") if text]
    pauses = np.flatnonzero(np.diff(starts_s) > header.record_s + 0.01) + 1
    recording.breaks = [int(record) * per_record for record in pauses]
    times_s = np.array(starts_s)
    for onset_s, text in marks:
        if code := cue_code(text.decode("latin-1")):
            record = max(0, int(times_s.searchsorted(onset_s, "right")) - 1)
            within = round((onset_s - starts_s[record]) * recording.rate_hz)
            recording.cues.append((record * per_record + within if within <= per_record else -1, code))
