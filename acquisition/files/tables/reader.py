"""Recordings in text, one sample a line. They are read in blocks, so a whole night needs no memory."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from acquisition.counters import MAX_COUNT, lost_before
from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from acquisition.files.scratch import Scratch, Spool, new_scratch, plain_raw
from acquisition.files.stamps import Stamps
from acquisition.files.tables.columns import DAY_S, Columns, columns_of, number, seconds
from acquisition.files.tables.fields import Row, has_split_numbers, separator_of, split
from acquisition.files.text import encoding_of
from acquisition.limits import check_shape
from acquisition.lsl.clock import SLIP_FOR_S, WRONG_SHARE
from acquisition.units import UV_PER_V

MIN_GAP_S = 0.05  # A shorter loss is counted, but is no gap.
BLOCK_ROWS = 4096  # The first block must span some seconds, since the rate is told from it.
# These keep a file that is no table from being read whole.
MAX_HEADER_LINES = 200
MAX_LINE_CHARACTERS = 20_000
MIN_NUMBERS = 3  # A line with this many numbers holds samples, and is no header.
MAX_VALUE = 1e30  # A larger value is damage, and might not fit in a float32.
_NO_MARKER = frozenset(("", "0", "0.0", "0.000", "0.000000"))


def read_table(path: Path) -> Recording:
    """Open a text recording, in any encoding."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4096))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, "replace") as text:
            return parse_table(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), path)


def _has_stamp_title(titles: Row) -> bool:
    return any(title.lower() in ("timestamp", "timestamps") for title in titles)


def _preamble(lines: Iterator[str]) -> tuple[str, Row, str]:
    """The comments, the header row if there is one, and the first line of samples."""
    comments = ""
    titles: Row = []
    for line in islice(lines, MAX_HEADER_LINES):
        fields = [field.strip() for field in split(line, separator_of(line))]
        if not any(fields):
            continue
        if fields[0].startswith("%"):
            comments += line.strip() + "\n"
        elif np.isfinite(seconds(fields[0])) or np.isfinite([*map(number, fields)]).sum() >= MIN_NUMBERS:
            return comments, titles, line
        elif not _has_stamp_title(titles):  # A row of units may follow the titles.
            titles = fields
    return comments, titles, ""


def _numbers(rows: list[Row], picks: list[int]) -> np.ndarray:
    try:
        return np.array([[float(row[i]) for i in picks] for row in rows])
    except ValueError:
        return np.array([[number(row[i]) for i in picks] for row in rows])


class _Accumulator:
    """What has been read so far."""

    def __init__(self, columns: Columns, width: int, scratch: Scratch) -> None:
        """A row of fewer fields than `width` is cut short."""
        self.columns = columns
        self._width = width
        self.spool = Spool(scratch)
        self.stamps = Stamps()
        self.markers: list[tuple[int, str]] = []
        self.breaks: list[int] = []
        self.damaged = 0  # rows
        self.lost = 0  # samples, by the counter
        # The next block follows on from these last counts and this last stamp.
        self._counts = np.empty(0)
        self._stamp_s = np.nan

    def add(self, block: list[Row]) -> None:
        """Add a block of rows: their samples, cues, counts and stamps."""
        columns = self.columns
        rows: list[Row] = []
        for row in block:
            if len(row) < self._width:
                if any(row) and not row[0].startswith("%"):
                    self.damaged += 1
                continue
            self._add_markers(row, self.spool.n_samples + len(rows))
            # Mind Monitor gives each event a row with no samples.
            if any(row[i].strip() for i in columns.channels):
                rows.append(row)
        if not rows:
            return
        values = _numbers(rows, list(columns.channels))
        values[~(np.abs(values) < MAX_VALUE)] = np.nan
        self.damaged += int(np.isnan(values).all(axis=1).sum())
        if columns.counter is not None:
            self._add_counts(_numbers(rows, [columns.counter])[:, 0])
        if columns.stamp is not None:
            self._add_stamps([row[columns.stamp] for row in rows])
        self.spool.add(values)

    def _add_markers(self, row: Row, sample: int) -> None:
        texts = [row[i] for i in self.columns.markers if i < len(row)]
        if self.columns.untitled_markers is not None:
            texts += row[self.columns.untitled_markers :]
        if not _NO_MARKER.issuperset(texts):
            self.markers += [
                (sample, text) for text in dict.fromkeys(texts) if text.strip() not in _NO_MARKER
            ]

    def _add_counts(self, counts: np.ndarray) -> None:
        """The radio drops packets, and the counter, which wraps round, shows how many."""
        both = np.concatenate([self._counts, np.where(np.abs(counts) < MAX_COUNT, counts, 0)])
        lost = lost_before(both, self.columns.board)[-len(counts) :]
        first = self.spool.n_samples + len(counts) - len(lost)
        self.breaks += (first + np.flatnonzero(lost > MIN_GAP_S * self.columns.rate_hz)).tolist()
        self.lost += int(lost.sum())
        self._counts = both[-BLOCK_ROWS:]

    def _add_stamps(self, texts: list[str]) -> None:
        stamps_s = np.array([self._stamp_s, *map(seconds, texts)])
        if ":" in texts[0] and "-" not in texts[0]:  # A time of day begins again at midnight.
            known = np.isfinite(stamps_s)
            stamps_s[known] = np.unwrap(stamps_s[known], period=DAY_S)
        self._stamp_s = stamps_s[-1]
        self.stamps.add(self.spool.n_samples, stamps_s[1:])


def parse_table(text: Iterable[str], path: Path) -> Recording:
    """The recording in these lines. `path` only names it in messages."""
    lines = iter(text)
    comments, titles, first = _preamble(lines)
    separator = separator_of(first)
    rows = (split(line, separator) for line in chain([first], lines))
    rows = (row for row in rows if row != titles)  # Files that were joined repeat their titles.
    head = [row for row in islice(rows, BLOCK_ROWS) if any(row)]
    if separator == "," and has_split_numbers(head, len(titles)):
        raise SourceError(
            f"{path} has commas both between its numbers and within them, and it cannot be told "
            "which are which. Save it again with decimal points, or with semicolons between columns."
        )
    columns = columns_of(str(path), comments, titles, head)
    check_shape(str(path), len(columns.channels), columns.rate_hz)
    usual_width = int(np.median([len(row) for row in head]))
    width = max(min(usual_width, columns.untitled_markers or usual_width), max(columns.channels) + 1)
    scratch = new_scratch()
    table = _Accumulator(columns, max(width, (columns.stamp or 0) + 1), scratch)
    block = head
    while block:
        table.add(block)
        block = list(islice(rows, BLOCK_ROWS))
    if table.spool.n_samples <= table.damaged:
        raise SourceError(f"{path} is not a table of {len(columns.channels)} channels. Export it again.")
    return _recording(path, table, scratch)


def _recording(path: Path, table: _Accumulator, scratch: Scratch) -> Recording:
    columns = table.columns
    n_channels = len(columns.channels)
    # A headset's rate is its crystal's. Scattered losses make the stamps show a lower one.
    timing = table.stamps.timing(columns.rate_hz, WRONG_SHARE + table.lost / table.spool.n_samples)
    # Where the counter shows a gap near one that the stamps show, the counter knows its place better.
    counted = np.array([-np.inf, *table.breaks, np.inf])
    reach = SLIP_FOR_S * timing.rate_hz
    stamped = [at for at in timing.breaks if counted[counted.searchsorted(at - reach)] > at + reach]
    warnings = []
    if table.damaged:
        warnings.append(f"{table.damaged} rows of {path.name} are damaged or cut short.")
    if table.lost:
        warnings.append(f"The counter of {path.name} shows that {table.lost} samples were lost.")
    warnings += timing.warnings(path.name, columns.rate_is_declared)
    if columns.warning:
        warnings.append(columns.warning)
    return Recording(
        path,
        plain_raw(table.spool.finished(), n_channels, timing.rate_hz, scratch),
        columns.labels,
        np.full(n_channels, UV_PER_V),
        markers=table.markers,
        breaks=table.breaks + stamped,
        warnings=warnings,
        scratch=scratch,
    )
