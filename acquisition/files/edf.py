"""EDF and BDF. MNE reads the samples; units, pauses, annotations and a cut-off end are handled here.

edfio is no help: it loads a whole BDF file into memory, and refuses annotations that are not UTF-8.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np
from mne.io.edf.edf import RawBDF, RawEDF

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.mne_formats import UNKNOWN_YEAR, local_start
from acquisition.files.recording import PROBES, Recording
from acquisition.files.text import decode
from acquisition.limits import check_shape
from acquisition.units import is_other_unit, to_uv

_BLOCK_BYTES = 256  # The header has one block of this size for the file, and as much again for each channel.
_PADDING = " \0"
_MIN_PAUSE_S = 0.01  # A record that starts less late than this follows on from the last.
# An EDF+ annotation: its onset, perhaps a duration, and its texts.
_NOTE = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14([^\x00]*)")
_OPENBCI_RANGES_UV = (187500, 15686)  # of a Cyton and a Ganglion
Note = tuple[float, float, str]  # onset_s, duration_s, text


@dataclass(frozen=True)
class _Header:
    sample_bytes: int  # 2 in EDF, 3 in BDF
    kind: str  # `EDF+C` if continuous, `EDF+D` if it may have pauses, or `24BIT` for plain BDF
    n_records: int  # It is −1 if the recorder did not finish.
    record_s: float
    mne_labels: list[str]  # MNE strips spaces from a label, but not NULs.
    labels: list[str]
    units: list[str]
    physical_maxima: list[str]
    record_samples: list[int]

    @property
    def signals(self) -> list[int]:
        """The positions of the channels that hold samples, and not annotations."""
        return [i for i, label in enumerate(self.labels) if not label.endswith("DF Annotations")]


def is_edf(start: bytes) -> bool:
    """Whether a file's first bytes are those of EDF or BDF."""
    return bool(re.match(rb"(\xffBIOSEMI|0[ \0]{7}).{160}(\d\d\D){2}", start, re.DOTALL))


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        start = file.read(_BLOCK_BYTES).decode("latin-1")
        n_channels = int(start[252:256].strip(_PADDING))
        check_shape(str(path), n_channels, 1)
        table = file.read(_BLOCK_BYTES * n_channels).decode("latin-1")

    def column(offset: int, size: int, padding: str = _PADDING) -> list[str]:
        """One field of every channel. The fields before it take `offset` bytes for each channel."""
        return [table[offset * n_channels + size * i :][:size].strip(padding) for i in range(n_channels)]

    record_samples = [int(text) for text in column(offset=216, size=8)]
    if min(record_samples) < 1:
        raise ValueError("a channel has no samples")
    return _Header(
        sample_bytes=3 if start[0] == "\xff" else 2,
        kind=start[192:236].strip(_PADDING),
        n_records=int(start[236:244].strip(_PADDING)),
        record_s=float(start[244:252].strip(_PADDING)),
        mne_labels=column(offset=0, size=16, padding=" "),
        labels=column(offset=0, size=16),
        units=column(offset=96, size=8),
        physical_maxima=column(offset=112, size=8),
        record_samples=record_samples,
    )


def read_edf(path: Path) -> Recording:
    """Open an EDF or BDF file, at the rate of its EEG."""
    header = _read_header(path)
    warnings: list[str] = []
    labels = header.labels
    if not header.signals or not header.record_s > 0:
        raise SourceError(f"{path} holds annotations, and no signal. Give the recording that it belongs to.")
    eeg = [i for i in header.signals if montage.standard_name(labels[i]) in montage.SITE_RANK]
    per_record = max(header.record_samples[i] for i in eeg or header.signals)
    check_shape(str(path), len(header.signals), per_record / header.record_s)
    # MNE would resample the EEG to the fastest channel's rate, afresh for each piece read.
    kept = [i for i in header.signals if header.record_samples[i] <= per_record]
    if faster := [labels[i] for i in header.signals if i not in kept]:
        warnings.append(
            f"{', '.join(faster)} of {path.name} are sampled faster than its EEG, and are left out."
        )
    records = _records(path, header, warnings)
    status = [header.mne_labels[i] for i in kept if _is_biosemi_status(header, i)]
    # Unlike `read_raw_edf` and `read_raw_bdf`, these classes take a file with any ending.
    raw = (RawBDF if header.sample_bytes == 3 else RawEDF)(
        path,
        exclude=[label for i, label in enumerate(header.mne_labels) if i not in kept],
        stim_channel=status or None,
        encoding="latin-1",  # MNE parses the annotations too, and this encoding cannot fail.
        verbose="error",
    )
    # MNE takes a unit that it does not know, such as `UV`, for volts. So its own factors are undone.
    mne_factors = raw._raw_extras[0]["units"]
    recording = Recording(
        path,
        raw,
        [labels[i] for i in kept],
        np.array([to_uv(header.units[i]) or 1 for i in kept]) / mne_factors,
        clock=local_start(raw),
        warnings=warnings,
        not_volts=[at for at, i in enumerate(kept) if is_other_unit(header.units[i])],
    )
    _annotate(recording, header, records, per_record)
    _correct_openbci_scale(recording, header, kept)
    return recording


def _is_biosemi_status(header: _Header, i: int) -> bool:
    """Its range means nothing, and MNE ignores that of a BDF's stim channel. Any other's is needed."""
    is_wide = bool(re.match(r"\d{6}", header.physical_maxima[i]))
    is_status = header.sample_bytes == 3 and header.labels[i].lower() in ("status", "trigger")
    return is_status and (is_wide or header.units[i].lower() == "boolean")


def _records(path: Path, header: _Header, warnings: list[str]) -> np.ndarray:
    """The whole data records as (records, bytes), mapped from the file."""
    offset = _BLOCK_BYTES * (len(header.labels) + 1)
    size = header.sample_bytes * sum(header.record_samples)
    count, spare = divmod(path.stat().st_size - offset, size)
    if count < 1:
        raise SourceError(f"{path} has no samples. Copy the recording again from where it was made.")
    if spare or count < header.n_records:
        warnings.append(f"{path.name} is cut short; its first {count * header.record_s:.1f} s are read.")
    return np.memmap(path, np.uint8, "r", offset, (count, size))


def _notes(header: _Header, records: np.ndarray) -> Iterator[list[tuple[float, float, bytes]]]:
    """The annotations of each record. The first has no text, and gives the record's own start."""
    edges = header.sample_bytes * np.cumsum([0, *header.record_samples])
    signals = header.signals
    parts = [slice(edges[i], edges[i + 1]) for i in range(len(header.record_samples)) if i not in signals]
    if not parts:
        return
    for record in records:
        yield [
            (float(onset), float(duration or 0), text)
            for onset, duration, texts in _NOTE.findall(b"\0".join(record[part].tobytes() for part in parts))
            for text in texts.split(b"\x14")
        ]


def _annotate(recording: Recording, header: _Header, records: np.ndarray, per_record: int) -> None:
    """Each record states its own start, which MNE ignores, although a paused file's cues depend on it."""
    stated_s: list[float] = []
    marks = []
    for notes in _notes(header, records):
        stated_s.append(notes[0][0] if notes else len(stated_s) * header.record_s)
        marks += [(onset_s, text.decode(errors="replace")) for onset_s, _, text in notes if text]
    starts_s = np.array(stated_s)
    if "+D" not in header.kind:  # The OpenBCI GUI's stamps skip and repeat, and mean no pause.
        starts_s = starts_s[:1] + header.record_s * np.arange(len(starts_s))
    pauses = np.flatnonzero(np.diff(starts_s) > header.record_s + _MIN_PAUSE_S) + 1
    recording.breaks = [int(record) * per_record for record in pauses]
    for onset_s, marker in marks:
        record = max(0, int(starts_s.searchsorted(onset_s, "right")) - 1)
        within = round((onset_s - starts_s[record]) * recording.rate_hz)
        # A cue within a pause is put outside the signal, where the reader counts it and leaves it out.
        recording.markers.append((record * per_record + within if within <= per_record else -1, marker))


def _correct_openbci_scale(recording: Recording, header: _Header, kept: list[int]) -> None:
    """From its version 5, the OpenBCI GUI stores whole µV where its header promises counts."""
    for range_uv in _OPENBCI_RANGES_UV:
        picks = [at for at, i in enumerate(kept) if header.physical_maxima[i] == str(range_uv)]
        if not picks or header.kind != "24BIT" or len(header.signals) == len(header.record_samples):
            continue
        factor = 2**23 / range_uv  # The converter has 24 bits.
        stored = np.hstack(list(recording.windows(picks, PROBES))) * factor
        if np.abs(stored).max() <= range_uv + 1:  # True counts pass this with any electrode's offset.
            recording.scale_uv[picks] *= factor
            recording.warnings.append(
                f"{recording.path.name} is the OpenBCI GUI's, whose header makes it {factor:.1f} times too "
                "small. That is corrected. The GUI's text file is more exact."
            )


def read_notes(path: Path) -> list[Note]:
    """The annotations of any EDF+ or BDF+ file, in seconds from `start_of` it."""
    header = _read_header(path)
    notes = chain.from_iterable(_notes(header, _records(path, header, [])))
    return [(onset_s, duration_s, decode(text)) for onset_s, duration_s, text in notes if text]


def start_of(path: Path) -> datetime | None:
    """As the header has it, which for a hidden date is in 1985. None if it gives no time, or is no EDF."""
    with path.open("rb") as file:
        start = file.read(_BLOCK_BYTES)
    try:
        moment = datetime.strptime(re.sub(r"\D", "", start[168:184].decode("latin-1")), "%d%m%y%H%M%S")
    except ValueError:
        return None
    return moment if is_edf(start) and moment != datetime(UNKNOWN_YEAR, 1, 1) else None
