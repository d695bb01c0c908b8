"""Recordings in text, one sample a line. They are read in blocks, so a whole night needs no memory."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from acquisition.counters import lost_before
from acquisition.errors import SourceError
from acquisition.files.columns import DAY_S, Columns, Row, columns_of, number, seconds
from acquisition.files.recording import Recording
from acquisition.files.scratch import Scratch, Spool, new_scratch, plain_raw
from acquisition.files.stamps import Stamps
from acquisition.files.text import encoding_of
from acquisition.limits import check_shape
from acquisition.lsl.clock import SLIP_FOR_S, WRONG_SHARE
from acquisition.markers import cue_code

LONG_LOSS_S = 0.05  # a shorter one is counted, but is no gap
BLOCK_ROWS = 4096
MOST_HEADER_LINES, MOST_LINE_CHARACTERS = 200, 20_000
_NO_MARKER = frozenset(("", "0", "0.0", "0.000000"))


def read_table(path: Path) -> Recording:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4096))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, "replace") as text:
            return parse_table(iter(lambda: text.readline(MOST_LINE_CHARACTERS), ""), path)


def _separator(line: str) -> str:
    """With a decimal comma, only the space after a comma marks a new column."""
    return next((mark for mark in ("\t", ";", ", ") if mark in line.strip()), ",")


def _fields(line: str, separator: str) -> Row:
    line = line.strip("\r\n \ufeff\x1a\0")
    if '"' in line:
        quoted = next(csv.reader([line.replace("\0", "")], delimiter=separator[0], skipinitialspace=True))
        return [field.replace(",", ".") for field in quoted]
    if separator == ",":
        return line.split(",")
    return line.replace(separator, "\t").replace(",", ".").split("\t")


def _preamble(lines: Iterator[str]) -> tuple[str, Row, str]:
    """The comments, the header row if there is one, and the first line of samples."""
    comments, titles = "", list[str]()
    for line in islice(lines, MOST_HEADER_LINES):
        fields = [field.strip() for field in _fields(line, _separator(line))]
        if fields[0].startswith("%"):
            comments += line.strip() + "\n"
        elif np.isfinite(seconds(fields[0])) or np.isfinite([*map(number, fields)]).sum() > 2:
            return comments, titles, line
        elif any(fields):
            titles = fields
    return comments, titles, ""


def _numbers(rows: list[Row], picks: list[int]) -> np.ndarray:
    try:
        return np.array([[float(row[i]) for i in picks] for row in rows])
    except ValueError:
        return np.array([[number(row[i]) for i in picks] for row in rows])


class _Reading:
    """What has been read so far."""

    def __init__(self, columns: Columns, width: int, scratch: Scratch) -> None:
        """A row of fewer fields than `width` is cut short."""
        self.columns, self._width = columns, width
        self.spool, self.stamps = Spool(scratch), Stamps()
        self.cues: list[tuple[int, int]] = []
        self.breaks: list[int] = []
        self.damaged = self.lost = 0
        self._counts, self._stamp_s = np.empty(0), np.nan  # the last so far

    def take(self, block: list[Row]) -> None:
        columns, rows = self.columns, list[Row]()
        for row in block:
            if len(row) < self._width:
                self.damaged += any(row) and not row[0].startswith("%")
                continue
            for i in columns.markers:
                if i < len(row) and row[i] not in _NO_MARKER and (code := cue_code(row[i])):
                    self.cues.append((self.spool.n_samples + len(rows), code))
            if row[columns.channels[0]].strip():  # Mind Monitor gives each event a row with no samples
                rows.append(row)
        if not rows:
            return
        values = _numbers(rows, list(columns.channels))
        values[~(np.abs(values) < 1e30)] = np.nan
        self.damaged += int(np.isnan(values).all(axis=1).sum())
        if columns.counter is not None:
            self._count(_numbers(rows, [columns.counter])[:, 0])
        if columns.stamp is not None:
            self._stamp([row[columns.stamp] for row in rows])
        self.spool.add(values)

    def _count(self, counts: np.ndarray) -> None:
        """The radio drops packets, and the counter, which wraps round, shows how many."""
        both = np.concatenate([self._counts, np.where(np.abs(counts) < 2**31, counts, 0)])
        lost = lost_before(both, self.columns.board)[-len(counts) :]
        first = self.spool.n_samples + len(counts) - len(lost)
        self.breaks += (first + np.flatnonzero(lost > LONG_LOSS_S * self.columns.rate_hz)).tolist()
        self.lost, self._counts = self.lost + int(lost.sum()), both[-BLOCK_ROWS:]

    def _stamp(self, texts: list[str]) -> None:
        stamps_s = np.array([self._stamp_s, *map(seconds, texts)])
        if ":" in texts[0] and "-" not in texts[0]:  # a time of day begins again at midnight
            known = np.isfinite(stamps_s)
            stamps_s[known] = np.unwrap(stamps_s[known], period=DAY_S)
        self._stamp_s = stamps_s[-1]
        self.stamps.add(self.spool.n_samples, stamps_s[1:])


def parse_table(text: Iterable[str], path: Path) -> Recording:
    lines = iter(text)
    comments, titles, first = _preamble(lines)
    separator = _separator(first)
    rows = (_fields(line, separator) for line in chain([first], lines))
    head = [row for row in islice(rows, BLOCK_ROWS) if any(row)]
    columns = columns_of(str(path), comments, titles, head)
    check_shape(str(path), len(columns.channels), columns.rate_hz)
    width = max(int(np.median([len(row) for row in head])), max(columns.channels) + 1)
    scratch = new_scratch()
    reading = _Reading(columns, max(width, (columns.stamp or 0) + 1), scratch)
    for block in chain([head], iter(lambda: list(islice(rows, BLOCK_ROWS)), [])):
        reading.take(block)
    if reading.spool.n_samples <= reading.damaged:
        raise SourceError(f"{path} is not a table of {len(columns.channels)} channels. Export it again.")
    return _recording(path, reading, scratch)


def _recording(path: Path, reading: _Reading, scratch: Scratch) -> Recording:
    columns, n_channels = reading.columns, len(reading.columns.channels)
    # A headset's rate is its crystal's. Scattered losses make the stamps show a lower one.
    timing = reading.stamps.timing(columns.rate_hz, WRONG_SHARE + reading.lost / reading.spool.n_samples)
    counted, reach = np.array([-np.inf, *reading.breaks, np.inf]), SLIP_FOR_S * timing.rate_hz
    stamped = [
        sample
        for sample in timing.breaks
        if counted[counted.searchsorted(sample - reach)] > sample + reach  # else the counter knows better
    ]
    warnings = [
        f"{reading.damaged} rows of {path.name} are damaged or cut short." * bool(reading.damaged),
        f"The counter of {path.name} shows that {reading.lost} samples were lost." * bool(reading.lost),
        *timing.warnings(path.name, columns.rate_is_declared),
        columns.doubt,
    ]
    return Recording(
        path,
        plain_raw(reading.spool.finished(), n_channels, timing.rate_hz, scratch),
        columns.labels,
        np.full(n_channels, 1e6),
        reading.cues,
        reading.breaks + stamped,
        warnings=[warning for warning in warnings if warning],
        scratch=scratch,
    )
