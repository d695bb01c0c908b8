"""Which column of a text recording is which: the OpenBCI GUI, muse-lsl, Mind Monitor or BrainFlow."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile

import numpy as np

from acquisition import headsets
from acquisition.errors import SourceError
from acquisition.files.stamps import rough_rate_hz
from acquisition.files.tables.fields import Row
from acquisition.limits import MAX_STAMP_S, MIN_BLINK_RATE_HZ

MUSE_HZ = 256.0
# A number between these, the years 2001 and 2286, is taken for a Unix time in seconds.
MIN_UNIX_S = 1e9
MAX_UNIX_S = 1e10
OPENBCI_CHANNELS = (4, 8, 16)  # of a Ganglion, a Cyton, and a Cyton with a Daisy
ACCELEROMETER_COLUMNS = 3
DAY_S = 86400.0
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Columns:
    """The positions, from 0, of a table's channels, time stamp, packet counter and markers."""

    channels: Sequence[int]
    labels: list[str]
    rate_hz: float
    rate_is_declared: bool = True
    stamp: int | None = None
    counter: int | None = None
    board: str = ""  # which tells how the counter counts
    markers: Sequence[int] = ()
    untitled_markers: int | None = None  # Any field from here on is a marker, though a row need have none.
    warning: str = ""  # It is given if the table could be read another way.


def number(text: str) -> float:
    """The number in a field, or NaN."""
    try:
        return float(text)
    except ValueError:
        return np.nan


def seconds(text: str) -> float:
    """A stamp in seconds or in Unix milliseconds, a date with its time, or a time of day."""
    if ":" not in text:
        value = number(text)
        return value / 1000 if value > MAX_UNIX_S else value
    try:
        text = text.strip()
        moment = datetime.fromisoformat(text if "-" in text else f"1970-01-01 {text}")
    except ValueError:
        return np.nan
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds()


def _measured_hz(rows: list[Row], stamp: int) -> float:
    stamps_s = np.array([seconds(row[stamp]) for row in rows if len(row) > stamp])
    stamps_s = stamps_s[np.abs(stamps_s) < MAX_STAMP_S]
    if len(stamps_s) < 2 or stamps_s[-1] <= stamps_s[0]:
        return 0.0
    overall_hz = (len(stamps_s) - 1) / (stamps_s[-1] - stamps_s[0])
    return rough_rate_hz(np.arange(len(stamps_s)), stamps_s) or overall_hz


def _titled(titles: Row, pattern: str) -> list[int]:
    return [i for i, title in enumerate(titles) if re.fullmatch(pattern, title, re.IGNORECASE)]


def _openbci_channel_count(comments: str, first: Row) -> int:
    if declared := re.search(r"(?i)number of channels\s*=\s*(\d{1,4})", comments):
        return int(declared[1])
    # Early exports do not count their channels. Their numbers run on to the stamp, with the accelerometer's.
    numeric = len(list(takewhile(lambda field: abs(number(field)) < MIN_UNIX_S, first[1:])))
    without_motion = numeric - ACCELEROMETER_COLUMNS
    return without_motion if without_motion in OPENBCI_CHANNELS else numeric


def _openbci(rate_hz: float, comments: str, titles: Row, first: Row) -> Columns:
    """The channels have no labels. Unless titles say otherwise, they follow the counter, which is first."""
    numbered = sorted(_titled(titles, ".*exg.*"), key=lambda i: (len(titles[i]), titles[i].lower()))
    channels = numbered or range(1, _openbci_channel_count(comments, first) + 1)
    counters = _titled(titles, "sample.?index")
    stamps = _titled(titles, "timestamp") or [i for i, field in enumerate(first) if ":" in field]
    return Columns(
        channels,
        [""] * len(channels),
        rate_hz,
        stamp=stamps[0] if stamps else None,
        counter=counters[0] if counters else 0,
        markers=_titled(titles, "marker.*")[:1],
    )


def _holds_remarks(rows: list[Row], column: int) -> bool:
    """Whether a column has words and no numbers. A dead channel's "nan" counts as a number."""
    fields = {row[column].strip() for row in rows if column < len(row)} - {""}
    return bool(fields) and all(np.isnan(number(field)) and field.lower() != "nan" for field in fields)


def _muse(name: str, titles: Row, rows: list[Row], stamp: int) -> Columns:
    """Mind Monitor also has band powers and sensors; muse-lsl has only channels and markers.

    muse-lsl adds its marker columns once the first marker has come. If it has saved some rows by then, the
    columns get no titles, and those rows lack them.
    """
    titles = [re.sub(r"(?i)^unnamed: \d+$", "", title) for title in titles]  # So pandas writes no title.
    last_titled = max(i for i, title in enumerate(titles) if title)
    markers = _titled(titles, r"markers?[ _]?\d*|stim|elements")
    raw = _titled(titles, "(raw|aux)_.+")
    if not raw and _titled(titles, "(delta|alpha)_.+"):
        raise SourceError(f"{name} has band powers, but no RAW columns. Record it again with raw EEG.")
    others = [i for i, title in enumerate(titles) if title and i not in (stamp, *markers)]
    channels = raw or [i for i in others if not _holds_remarks(rows, i)]
    rate_hz = _measured_hz(rows, stamp)
    if not rate_hz:
        raise SourceError(
            f"The time stamps of {name} cannot be read, so its rate is unknown. A spreadsheet rounds them "
            "when it saves: give the file as it was recorded."
        )
    if raw and rate_hz < MIN_BLINK_RATE_HZ:
        raise SourceError(
            f"{name} has {rate_hz:.2g} samples a second, too few to be EEG. In Mind Monitor's settings, set "
            "the Recording Interval to Constant, and record again."
        )
    labels = [re.sub("(?i)^raw_", "", titles[i]) for i in channels]
    guess_hz = MUSE_HZ if MUSE_HZ / 2 < rate_hz < MUSE_HZ * 2 else max(1, round(rate_hz))
    return Columns(
        channels,
        labels,
        guess_hz,
        rate_is_declared=False,
        stamp=stamp,
        markers=markers,
        untitled_markers=last_titled + 1,
    )


def _brainflow(name: str, rows: list[Row]) -> Columns | None:
    """It has no header, so the board is told by the number of columns, the stamps' place, and the rate."""
    width = max(i for i, field in enumerate(rows[0], 1) if field)  # A line may end in a separator.
    stamps = [i for i, field in enumerate(rows[0]) if MIN_UNIX_S < number(field) < MAX_UNIX_S]
    if not stamps:
        return None
    candidates = {
        board: description
        for board, description in headsets.boards().items()
        if description.get("timestamp_channel") in stamps
        and width
        in (description["num_rows"], description.get("marker_channel"))  # Early files lack the marker.
    }
    if not candidates:
        return None
    rate_hz = _measured_hz(rows, next(iter(candidates.values()))["timestamp_channel"]) or MUSE_HZ

    def rate_error(board: str) -> tuple[float, int]:
        """How far its rate is from the measured one. In a tie, the lower of BrainFlow's numbers wins."""
        return abs(np.log(candidates[board]["sampling_rate"] / rate_hz)), candidates[board]["id"]

    board = min(candidates, key=rate_error)
    description = candidates[board]
    labels = headsets.labels_of(board)
    others = [
        other
        for other, own in candidates.items()
        if own["sampling_rate"] == description["sampling_rate"]
        and (own["eeg_channels"], headsets.labels_of(other)) != (description["eeg_channels"], labels)
    ]
    warning = ""
    if others:
        warning = f"{name} is read as from a {board}, but a {others[0]} writes the same. Check its channels."
    return Columns(
        description["eeg_channels"],
        labels,
        float(description["sampling_rate"]),
        stamp=description["timestamp_channel"],
        counter=description.get("package_num_channel"),
        board=board,
        markers=[description["marker_channel"]] if description.get("marker_channel", width) < width else [],
        warning=warning,
    )


def columns_of(name: str, comments: str, titles: Row, rows: list[Row]) -> Columns:
    """From the lines that start with %, the header row, and the first rows of samples."""
    rate = re.search(r"(?i)sample rate\s*=\s*(\d{1,9}(?:[.,]\d+)?)", comments)
    if not rows:
        raise SourceError(f"{name} has no samples. Give a recording, or copy this one again.")
    if rate:
        return _openbci(number(rate[1].replace(",", ".")), comments, titles, rows[0])
    if comments or _titled(titles, ".*exg.*"):
        raise SourceError(
            f"{name} has no line such as %Sample Rate = 250 Hz. Give the OpenBCI GUI's OpenBCI-RAW file."
        )
    if stamps := _titled(titles, "timestamps?"):
        return _muse(name, titles, rows, stamps[0])
    if columns := _brainflow(name, rows):
        return columns
    raise SourceError(
        f"{name} is no table of the OpenBCI GUI, muse-lsl, Mind Monitor or BrainFlow. "
        "Give the file as one of them wrote it, or export it as EDF."
    )
