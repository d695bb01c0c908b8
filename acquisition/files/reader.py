"""Opens a recording of any supported format, and checks what all formats share."""

import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.brainvision.reader import read_brainvision
from acquisition.files.cues import find_cues
from acquisition.files.edf import is_edf, read_edf
from acquisition.files.mne_formats import read_eeglab, read_fif
from acquisition.files.paths import find_file
from acquisition.files.recording import PROBES, Recording
from acquisition.files.tables.reader import read_table
from acquisition.files.xdf import read_xdf
from acquisition.limits import check_shape
from acquisition.markers import CueCodes
from acquisition.units import MAX_SPREAD_V, MAX_SWING_UV, UV_PER_V, looks_like_volts, spread

# A user may name a data or marker file in place of the header that belongs to it.
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".avg": ".vhdr", ".fdt": ".set"}
Reader = Callable[[Path], Recording]


def _reader(path: Path) -> Reader:
    """By the file's first bytes. Its ending counts only where those are damaged."""
    with path.open("rb") as file:
        start = file.read(4096)
    text = start.replace(b"\0", b"").decode("ascii", "ignore")  # The signs are ASCII, in any encoding.
    suffix = path.suffix.lower()
    # For each reader: whether the first bytes are of its format, and the endings that it goes by.
    signs: dict[Reader, tuple[object, tuple[str, ...]]] = {
        read_edf: (is_edf(start), (".edf", ".bdf")),
        read_xdf: (start.startswith(b"XDF:"), (".xdf", ".xdfz")),
        read_fif: (start.startswith(b"\0\0\0\x64\0\0\0\x1f"), (".fif", ".gz")),
        read_eeglab: (start.startswith(b"MATLAB"), (".set",)),
        read_brainvision: (re.search(r"(?i)brain ?vision.*header|\[common infos]", text), (".vhdr",)),
        read_table: (re.match(r"(?i)\W*(openbci|timestamps?\W)|(-?[\d.]+[\t,;]){5}", text), (".txt", ".csv")),
    }
    found = [reader for reader, (shown, _) in signs.items() if shown]
    found += [reader for reader, (_, suffixes) in signs.items() if suffix in suffixes]
    if not found:
        raise SourceError(
            f"{path} is of no known format. "
            "Give a .vhdr, .edf, .bdf, .fif, .xdf, .set, .txt or .csv recording."
        )
    return found[0]


def open_recording(
    path: Path, mapping: Mapping[str, str] | None = None, trusts_units: bool = False, cue_codes: str = ""
) -> Recording:
    """Open a file, with standard channel names and `mapping` (see `montage.rename`) applied.

    With `trusts_units` its scale is never doubted, however flat it is. `cue_codes` is for `CueCodes`.
    """
    streams: list[str] = []
    if named := re.fullmatch(r"(?i)(.*\.xdf)#(.+)", path.name):
        path = path.with_name(named[1])
        streams = named[2].split(",")
    if not path.is_file():
        raise SourceError(f"There is no file {path}. Check the path.")
    if ending := _HEADERS.get(path.suffix.lower()):
        path = find_file(path.parent, path.stem + ending) or path
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = read_xdf if streams else _reader(path)
            recording = read_xdf(path, streams, cue_codes) if reader is read_xdf else reader(path)
    except SourceError:
        raise
    except OSError as error:
        raise SourceError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error
    except Exception as error:  # The libraries fail in every way on a damaged file.
        raise SourceError(
            f"{path} is damaged, or is no {path.suffix} recording ({str(error)[:100]}). "
            "Copy or export it again."
        ) from error
    return checked(recording, mapping or {}, trusts_units, cue_codes)


def checked(
    recording: Recording, mapping: Mapping[str, str], trusts_units: bool = False, cue_codes: str = ""
) -> Recording:
    """The same recording within the limits, with standard names, its cues inside it and a likely scale."""
    path = recording.path
    check_shape(str(path), len(recording.names), recording.rate_hz)
    if not recording.n_samples:
        raise SourceError(f"{path} has no samples. Copy the recording again from where it was made.")
    _name_channels(recording, mapping)
    find_cues(recording, CueCodes(cue_codes))
    _trim_markers(recording)
    if not trusts_units:
        _check_scale(recording)
    return recording


def _name_channels(recording: Recording, mapping: Mapping[str, str]) -> None:
    names = montage.rename(recording.names, mapping, str(recording.path))
    renamed = dict(zip(map(montage.standard_name, recording.names), names, strict=True))
    recording.impedances_kohm = {
        renamed.get(montage.standard_name(label), label): kohm
        for label, kohm in recording.impedances_kohm.items()
    }
    recording.names = names
    if twice := sorted({name for name in names if names.count(name) > 1}):
        recording.warnings.append(
            f"Several channels are named {', '.join(twice)}. Say which is which with --channels."
        )


def _trim_markers(recording: Recording) -> None:
    n_samples = recording.n_samples
    inside = sorted(cue for cue in recording.cues if 0 <= cue[0] < n_samples)
    if outside := len(recording.cues) - len(inside):
        recording.warnings.append(
            f"{outside} of the {len(recording.cues)} cues lie outside the signal, which ends at "
            f"{recording.duration_s:.1f} s. They are left out; the data may be cut short."
        )
    recording.cues = inside
    recording.breaks = sorted({sample for sample in recording.breaks if 0 < sample < n_samples})


def _check_scale(recording: Recording) -> None:
    """Rescale a file whose values are µV but declared as volts, or the other way round."""
    picks = [i for i, name in enumerate(recording.names) if name in montage.SITE_RANK]
    picks = picks or [i for i in range(len(recording.names)) if i not in recording.triggers]
    if not picks:
        return
    spreads_uv = [each for each in map(spread, recording.windows(picks, PROBES)) if each > 0]
    swing_uv = np.median(spreads_uv or [0])
    if swing_uv > MAX_SWING_UV and recording.scale_uv[picks].min() >= UV_PER_V:
        recording.scale_uv = recording.scale_uv / UV_PER_V
        recording.warnings.append(
            f"The values in {recording.path.name} are a million times too large for EEG, so they are "
            "taken to be µV."
        )
    elif swing_uv < MAX_SPREAD_V and _is_in_volts(recording, picks):
        recording.scale_uv = recording.scale_uv * UV_PER_V
        recording.warnings.append(
            f"The values in {recording.path.name} are a million times too small for EEG, "
            "so they are taken to be volts."
        )


def _is_in_volts(recording: Recording, picks: list[int]) -> bool:
    """Nearly flat µV look like volts too, so the whole file is searched for a swing too large for volts."""
    # A channel that is no known site may be a counter, and proves nothing by itself.
    are_sites = recording.names[picks[0]] in montage.SITE_RANK
    votes = []
    for window in recording.windows(picks):
        if any(
            spread(rows) * UV_PER_V > MAX_SWING_UV for rows in (window[:, None] if are_sites else [window])
        ):
            return False
        if spread(window) > 0:
            votes.append(looks_like_volts(window))
    return 2 * sum(votes) > len(votes)
