"""BrainVision recordings. MNE reads the samples, through a plain header in place of the file's own.

Given the file's own, MNE misreads big-endian samples and a Greek mu, and fails on decimal commas and on
ordinary marker files.
"""

import re
from pathlib import Path, PureWindowsPath

import mne
import numpy as np

from acquisition.errors import SourceError
from acquisition.files.brainvision import vhdr
from acquisition.files.paths import find_file
from acquisition.files.recording import Recording
from acquisition.files.scratch import Scratch, Spool, new_scratch, plain_raw
from acquisition.files.text import as_typed, read_text
from acquisition.limits import MAX_MARKER_BYTES
from acquisition.units import UV_PER_V, is_other_unit, to_uv

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_DATA_SUFFIXES = (".eeg", ".dat", ".avg", ".seg")
_MAX_ASCII_BYTES = 2**30  # Samples in text are parsed in memory.


def read_brainvision(path: Path) -> Recording:
    """Open the recording whose header is at `path`."""
    header = vhdr.parse_header(read_text(path), str(path))
    if header.word("datatype", "TIMEDOMAIN") != "TIMEDOMAIN":
        raise SourceError(f"{path} holds spectra, not a signal in time. Export the raw data instead.")
    data = _companion(path, header.settings.get("datafile", ""), _DATA_SUFFIXES)
    if data is None:
        raise SourceError(
            f"The data file of {path} ({header.settings.get('datafile') or 'unnamed'}) is missing. "
            f"Put it beside the header, as {path.stem}.eeg."
        )
    warnings: list[str] = []
    scratch = new_scratch()
    raw = _open_samples(header, data, scratch, warnings)
    # Channels that are no voltage (an accelerometer, say) keep their own unit.
    scale = np.array([UV_PER_V * c.resolution * (to_uv(c.unit) or 1) for c in header.channels])
    markers = _read_markers(path, header, warnings)
    return Recording(
        path,
        raw,
        [channel.label for channel in header.channels],
        scale,
        markers=markers.texts,
        board=header.board,
        breaks=markers.breaks,
        clock=markers.clock,
        impedances_kohm=header.impedances_kohm,
        zero_sample=markers.zero_sample,
        warnings=warnings,
        not_volts=[i for i, channel in enumerate(header.channels) if is_other_unit(channel.unit)],
        scratch=scratch,
    )


def _companion(header_path: Path, declared: str, suffixes: tuple[str, ...]) -> Path | None:
    """The data or marker file. One with the header's name wins, since a renamed copy names the original."""
    named = PureWindowsPath(declared.replace("$b", header_path.stem))
    stem = header_path.stem
    names = (stem + (named.suffix or suffixes[0]), named.name, *(stem + suffix for suffix in suffixes))
    return next(filter(None, (find_file(header_path.parent, name) for name in names)), None)


def _read_markers(path: Path, header: vhdr.Header, warnings: list[str]) -> vhdr.Markers:
    file = _companion(path, header.settings.get("markerfile", ""), (".vmrk",))
    if file is None:
        warnings.append(f"The marker file of {path.name} is missing, so it has no cues. Put it beside it.")
        return vhdr.Markers()
    text = as_typed(read_text(file, MAX_MARKER_BYTES))
    markers = vhdr.parse_markers(text, str(file))
    if markers.unreadable:
        warnings.append(
            f"The marker file {file.name} is damaged or cut short: "
            f"{markers.unreadable} of its {markers.entries} markers cannot be read and are left out."
        )
    elif not markers.entries and "[marker infos]" not in text.lower():
        warnings.append(f"The marker file {file.name} is empty, so the recording has no cues.")
    return markers


def _open_samples(header: vhdr.Header, data: Path, scratch: Scratch, warnings: list[str]) -> mne.io.BaseRaw:
    orientation = header.word("dataorientation", "MULTIPLEXED")
    kind = header.word("binaryformat", "INT_16")
    form = header.word("dataformat", "BINARY")
    if (
        orientation not in ("MULTIPLEXED", "VECTORIZED")
        or kind not in _TYPES
        or form not in ("BINARY", "ASCII")
    ):
        raise SourceError(
            f"{data} is declared as {form}, {kind}, {orientation}, which cannot be read. "
            "Export it as binary, multiplexed IEEE_FLOAT_32."
        )
    n_channels = len(header.channels)
    spool = Spool(scratch)
    if form == "ASCII":
        spool.add(_ascii_samples(header, data, orientation, warnings))
        return plain_raw(spool.finished(), n_channels, header.rate_hz, scratch)
    byte_order = ">" if header.word("usebigendianorder", "NO") == "YES" else "<"
    values = _binary_samples(header, data, np.dtype(byte_order + _TYPES[kind]), orientation, warnings)
    if kind == "UINT_16" or byte_order == ">":  # MNE refuses the one and misreads the other.
        zero = 2**15 if kind == "UINT_16" else 0
        for block in np.array_split(values, len(values) // 2**20 + 1):
            spool.add(block.astype("<f4") - zero)
        data = spool.finished()
        kind = "IEEE_FLOAT_32"
    layout = {"BinaryFormat": kind, "DataOrientation": orientation}
    return plain_raw(data, n_channels, header.rate_hz, scratch, **layout)


def _binary_samples(
    header: vhdr.Header, data: Path, dtype: np.dtype, orientation: str, warnings: list[str]
) -> np.ndarray:
    """All the whole samples, flat and mapped from the file, once it has passed its checks."""
    n_channels = len(header.channels)
    n_samples, spare = divmod(data.stat().st_size, n_channels * dtype.itemsize)
    if not n_samples:
        raise SourceError(f"The data file {data} is empty. Copy the recording again from where it was made.")
    if header.count("dataoffset") or header.count("segmentheadersize") or header.count("trailersize"):
        raise SourceError(f"{data} has foreign blocks among its samples. Export it as plain BrainVision.")
    values = np.memmap(data, dtype, "r", shape=(n_samples * n_channels,))
    step = n_channels if orientation == "MULTIPLEXED" else 1
    if fault := _misdeclared(np.array(values[: 4000 * n_channels]), step):
        raise SourceError(
            f"The samples in {data} {fault}. "
            "Correct BinaryFormat or UseBigEndianOrder in the header, or export the recording again."
        )
    declared = header.count("datapoints") or n_samples
    if orientation == "VECTORIZED" and (spare or declared != n_samples):
        raise SourceError(
            f"The data file {data} is not of its full length, and it stores one channel after another, "
            "so they cannot be told apart. Copy it again."
        )
    if spare or declared > n_samples:
        warnings.append(
            f"The data file {data.name} is cut short; its first {n_samples / header.rate_hz:.1f} s are read."
        )
    return values


def _misdeclared(values: np.ndarray, step: int) -> str:
    """What is wrong with the declared number format, in words that follow "The samples". Empty if nothing.

    `values` is flat and of the declared type, and one channel's samples lie `step` apart in it.
    """
    if len(values) < 20 * step:  # So few samples tell nothing.
        return ""
    with np.errstate(all="ignore"):
        if values.dtype.kind == "f":
            is_wrong = _plausible_share(values[~np.isnan(values)]) < 0.7
            return "are not floating-point numbers in the declared byte order" if is_wrong else ""
        # EEG is smooth, and misread bytes are not.
        mean_step = _mean_step(values, step)
        if mean_step <= 1000:
            return ""
        floats = values[: len(values) // 2 * 2].view(values.dtype.str[0] + "f4")
        # 32-bit counts can be far finer than 16-bit ones, so their steps must be larger to be doubted.
        if (values.dtype.itemsize == 2 or mean_step > 1e5) and _plausible_share(floats) > 0.99:
            return "look like floating-point numbers (IEEE_FLOAT_32), not the declared integers"
        if _mean_step(values.byteswap(), step) < mean_step / 8:
            return "look as if their byte order were the opposite of the declared one"
    return ""


def _mean_step(values: np.ndarray, step: int) -> float:
    return float(np.mean(np.abs(values[step:].astype(float) - values[:-step])))


def _plausible_share(floats: np.ndarray) -> float:
    """The share that could be EEG in some unit. Other bytes, read as floats, spread over 76 powers of ten."""
    size = np.abs(floats[floats.view(np.uint32) != 0])  # Zeros read the same in every type.
    return float(np.mean((size > 1e-12) & (size < 1e10))) if size.size else 1.0


def _ascii_samples(header: vhdr.Header, data: Path, orientation: str, warnings: list[str]) -> np.ndarray:
    """The float32 (samples, channels) of a data file in text."""
    lines = read_text(data, _MAX_ASCII_BYTES).split("\n")[header.count("skiplines") :]
    if header.settings.get("decimalsymbol") == ",":
        lines = [line.replace(",", ".") for line in lines]
    rows = [re.findall(r"[^\s,;]+", line)[header.count("skipcolumns") :] for line in lines if line.strip()]
    if orientation == "MULTIPLEXED" and len(rows) > 1 and len(rows[-1]) < len(rows[0]):
        warnings.append(f"The data file {data.name} is cut short; its last line is left out.")
        rows.pop()
    try:
        table = np.array(rows, "<f4", ndmin=2)
    except ValueError:
        table = np.empty((0, 0), "<f4")
    table = table if orientation == "MULTIPLEXED" else table.T
    if table.shape[1] != len(header.channels) or not table.size:
        raise SourceError(
            f"{data} is not a table of numbers for {len(header.channels)} channels. "
            "Check DecimalSymbol, SkipLines and SkipColumns in the header, or export it as binary."
        )
    return table
