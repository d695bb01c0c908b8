"""The OpenBCI GUI's text export."""

import io
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from acquisition.errors import SourceError
from acquisition.files.recording import Recording, from_array
from acquisition.files.text import encoding_of
from acquisition.limits import check_shape

LONG_LOSS_S = 0.05
_MOST_HEADER_LINES = 200


def read_openbci(path: Path) -> Recording:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4096))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, "replace") as text:
            return parse_openbci(iter(lambda: text.readline(100_000), ""), path)


def _fields(line: str) -> list[str]:
    line = line.strip().lstrip("\ufeff")
    # With a decimal comma, only the space after a comma marks a new column.
    separator = next((mark for mark in ("\t", ";", ", ") if mark in line), ",")
    return [field.strip(' "').replace(",", ".") for field in line.split(separator)]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _preamble(lines: Iterator[str]) -> tuple[str, list[str], str]:
    """The comments, the header row if there is one, and the first row of samples."""
    comments, titles = "", list[str]()
    for _, line in zip(range(_MOST_HEADER_LINES), lines, strict=False):
        fields = _fields(line)
        if fields[0].startswith("%"):
            comments += line.strip() + "\n"
        elif np.isfinite(_number(fields[0])):
            return comments, titles, line
        elif any(fields):
            titles = [field.lower() for field in fields]
    return comments, titles, ""


def parse_openbci(text: Iterable[str], path: Path) -> Recording:
    lines = iter(text)
    comments, titles, first = _preamble(lines)
    rate = re.search(r"(?i)sample rate\s*=\s*(\d{1,9}(?:[.,]\d+)?)", comments)
    if not rate or not first:
        lack = "no samples" if rate else "no line such as %Sample Rate = 250 Hz"
        raise SourceError(
            f"{path} is no usable OpenBCI export: it has {lack}. Give the GUI's OpenBCI-RAW file."
        )
    declared = re.search(r"(?i)number of channels\s*=\s*(\d{1,9})", comments)
    numeric = [np.isfinite(_number(field)) for field in _fields(first)[1:]]
    count = sum("exg" in title for title in titles) or (
        int(declared[1]) if declared else [*numeric, False].index(False)
    )
    rate_hz = _number(rate[1].replace(",", "."))
    check_shape(str(path), count, rate_hz)
    marker = next((i for i, title in enumerate(titles) if title.startswith("marker")), None)

    values, cues, damaged, width = array("f"), [], 0, max(len(_fields(first)), count + 1)
    for fields in map(_fields, chain([first], lines)):
        if not any(fields) or fields[0].startswith("%"):
            continue
        row = [_number(field) for field in fields[: count + 1]]
        if len(fields) < width or not abs(sum(row)) < 1e30:
            damaged += 1
            continue
        if marker and marker < len(fields) and 1 <= (code := _number(fields[marker])) < 1e6:
            cues.append((len(values) // (count + 1), int(code)))
        values.extend(row)
    table = np.frombuffer(values, np.float32).reshape(-1, count + 1)
    if len(table) <= damaged:
        raise SourceError(f"{path} is not a table of a counter and {count} channels. Export it again.")
    recording = from_array(path, table[:, 1:].T, [""] * count, rate_hz, [1.0] * count)
    recording.cues = cues
    if damaged:
        recording.warnings.append(
            f"{damaged} rows of {path.name} are damaged or cut short, and are left out."
        )
    _find_losses(recording, table[:, 0])
    return recording


def _find_losses(recording: Recording, counter: np.ndarray) -> None:
    """The radio drops packets, and only the counter, which wraps round, shows it."""
    steps = np.diff(counter)
    if not len(steps) or (usual := np.median(steps)) <= 0:
        return
    lost = np.where(steps < 0, steps + np.ptp(counter) + usual, steps) / usual - 1
    recording.breaks = (np.flatnonzero(lost > LONG_LOSS_S * recording.rate_hz) + 1).tolist()
    if missing := int(lost[lost >= 1].sum()):
        recording.warnings.append(
            f"The counter of {recording.path.name} shows that {missing} samples were lost."
        )
