"""Tolerant parsers for BrainVision's header and marker text."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from acquisition.errors import SourceError
from acquisition.limits import MAX_MARKERS, check_shape
from acquisition.markers import board_in

_LONGEST_ENTRY = 2000  # A marker's line is cut to this many characters, so that matching it stays quick.


@dataclass(frozen=True)
class Channel:
    """An entry of [Channel Infos]. A stored value times `resolution` is in `unit`."""

    label: str
    resolution: float
    unit: str


@dataclass(frozen=True)
class Header:
    """What a .vhdr file says."""

    settings: dict[str, str]  # by lower-case key
    rate_hz: float
    channels: list[Channel]
    impedances_kohm: dict[str, float]
    board: str

    def word(self, key: str, default: str) -> str:
        """A setting in upper case, or `default` if it is missing or empty."""
        return self.settings.get(key, "").upper() or default

    def count(self, key: str) -> int:
        """A setting that is a whole number, or 0 if it is missing or is none."""
        return _whole(self.settings.get(key, "")) or 0


@dataclass
class Markers:
    """What a .vmrk file says, as in `Recording`, and how many of its `entries` are `unreadable`."""

    texts: list[tuple[int, str]] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    clock: dict[int, datetime] = field(default_factory=dict)
    zero_sample: int | None = None
    entries: int = 0
    unreadable: int = 0


def _whole(text: str) -> int | None:
    return int(text) if re.fullmatch(r"\s*[0-9]{1,15}\s*", text) else None


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def parse_header(text: str, source: str) -> Header:
    """Read a header's text. `source` names the file in a refusal."""
    body, *comment = re.split(r"(?im)^[ \t]*\[comment\]", text, maxsplit=1)
    settings: dict[str, str] = {}
    section = ""
    for line in map(str.strip, body.split("\n")):
        key, equals, value = line.partition("=")
        if line.startswith("["):
            section = line.lower()
        elif equals and re.match(r"\[(common|binary|ascii|channel) infos", section):
            settings[key.strip().lower()] = value.strip()
    n_channels = _whole(settings.get("numberofchannels", ""))
    interval_us = _number(settings.get("samplinginterval", ""))
    if n_channels is None or not interval_us > 0:
        raise SourceError(
            f"{source} is no usable BrainVision header: it gives no valid "
            f"{'NumberOfChannels' if n_channels is None else 'SamplingInterval'}. "
            "Choose the recording's .vhdr file, or export it again."
        )
    rate_hz = 1e6 / interval_us
    check_shape(source, n_channels, rate_hz)
    listed = {key for key in settings if re.fullmatch(r"ch\d+", key)}
    if listed != {f"ch{i + 1}" for i in range(n_channels)}:
        raise SourceError(
            f"{source} declares {n_channels} channels but does not describe exactly Ch1 to Ch{n_channels}. "
            "Correct NumberOfChannels or [Channel Infos], or export it again."
        )
    channels = [_channel(settings[f"ch{i + 1}"], source) for i in range(n_channels)]
    return Header(settings, rate_hz, channels, _impedances("".join(comment)), board_in("".join(comment)))


def _channel(entry: str, source: str) -> Channel:
    fields = [part.strip() for part in entry.split(",")] + [""] * 4  # All but the label may be left out.
    label, _reference, resolution, unit, after = fields[:5]
    # A decimal comma splits the resolution over two fields.
    if re.fullmatch(r"-?\d+", resolution) and re.fullmatch(r"\d+([eE][-+]?\d+)?", unit):
        resolution = f"{resolution}.{unit}"
        unit = after
    value = _number(resolution or "1")
    if not 1e-15 < abs(value) < 1e15:
        raise SourceError(f"{source} gives {label} the resolution {resolution!r}. Correct it to a number.")
    return Channel(label.replace(r"\1", ","), value, unit or "µV")


def _impedances(comment: str) -> dict[str, float]:
    """The kΩ of each electrode, from the last table of impedances in [Comment]."""
    tables = re.split(r"(?im)^impedance \[kohm\].*\n", comment)
    if len(tables) == 1:
        return {}
    found: dict[str, float] = {}
    for line in tables[-1].split("\n"):
        name, _, value = line.partition(":")
        name = name.strip()
        value = value.strip()
        kohm = math.inf if re.match("(?i)out of range|disconnected", value) else _number(value)
        if not name or not value:
            break
        if not math.isnan(kohm):
            found[name] = kohm
    return found


# An entry is: kind, description, position from 1, length, channel and perhaps a date.
# It is matched from the right, so that a raw comma in the description cannot move the marker.
_ENTRY = re.compile(
    r"([^,]*),(.*),\s*(\d{1,15})\s*,\s*\d{0,15}\s*,\s*-?\d{1,5}\s*(?:,\s*(\d{14,})?\s*)?", re.ASCII
)


def parse_markers(text: str, source: str) -> Markers:
    """Read a marker file's text. A damaged entry is counted and left out."""
    markers = Markers()
    for line in re.finditer(r"(?im)^[ \t]*mk\d*(?:[ \t]*=(.*))?$", text):
        markers.entries += 1
        if markers.entries > MAX_MARKERS:
            raise SourceError(f"{source} has more than {MAX_MARKERS:,} markers. Split the recording.")
        entry = _ENTRY.fullmatch((line[1] or "")[:_LONGEST_ENTRY])
        if entry is None:
            markers.unreadable += 1
            continue
        kind = entry[1].strip().lower()
        sample = max(0, int(entry[3]) - 1)
        if kind == "new segment":
            _add_segment(markers, sample, entry[4] or "")
        elif kind == "time 0":
            markers.zero_sample = sample
        else:  # It is spelt as MNE spells it.
            text = entry[2].strip().replace(r"\1", ",")
            markers.texts.append((sample, f"{kind}/{text}" if kind else text))
    return markers


def _add_segment(markers: Markers, sample: int, date: str) -> None:
    if sample:
        markers.breaks.append(sample)
    with suppress(ValueError):  # Recorders write zeros, or nothing, when they have no date.
        markers.clock[sample] = datetime.strptime(date[:14], "%Y%m%d%H%M%S")


def header_text(data_file: str, rate_hz: float, channels: list[Channel], **common: str) -> str:
    """A plain header. `common` adds to or replaces the entries of [Common Infos]."""
    binary_format = common.pop("BinaryFormat", "IEEE_FLOAT_32")
    entries = {
        "Codepage": "UTF-8",
        "DataFile": data_file,
        "DataFormat": "BINARY",
        "DataOrientation": "MULTIPLEXED",
        "NumberOfChannels": len(channels),
        "SamplingInterval": repr(1e6 / rate_hz),
        **common,
    }
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "", "[Common Infos]"]
    lines += [f"{key}={value}" for key, value in entries.items()]
    lines += ["", "[Binary Infos]", f"BinaryFormat={binary_format}", "", "[Channel Infos]"]
    for i, channel in enumerate(channels, 1):
        label = channel.label.replace(",", r"\1")
        lines.append(f"Ch{i}={label},,{channel.resolution:g},{channel.unit}")
    return "\n".join(lines) + "\n"
