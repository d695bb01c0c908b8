"""LabRecorder's XDF. pyxdf parses it and joins the streams' clocks; the samples go to disk as they come."""

import logging
import logging.handlers
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.recording import PROBES, Recording
from acquisition.files.scratch import Scratch, Spool, new_scratch, plain_raw
from acquisition.files.stamps import Timing, worth_keeping
from acquisition.limits import check_shape
from acquisition.markers import CueCodes, texts_of
from acquisition.triggers import as_lines, codes_of_levels
from acquisition.units import UV_PER_V, count_uv, is_counts, is_other_unit, to_uv

RATE_TOLERANCE = 0.005  # Crystals are a hundred times better, and cues are placed by their stamps anyway.
SLOWEST_EEG_HZ = 50  # A slower stream is taken for the EEG only if it is named, or there is no other.
SPARSE_HZ = 10  # A stream that sends less often than this holds markers, whatever rate it declares.
_MARKER_KINDS = re.compile("mark|trig|event|stim|annot", re.IGNORECASE)


@dataclass(frozen=True)
class _Stream:
    """One stream of the file. Its numbers are in `spool`; a stream of texts has none."""

    loaded: dict[str, Any]  # by pyxdf. With a spool, its "time_series" counts the samples whose stamps remain
    spool: Spool | None

    def field(self, name: str) -> str:
        """An entry of the stream's header, or an empty text."""
        return str((self.loaded["info"].get(name) or [""])[0] or "")

    def channels(self, *keys: str) -> list[str]:
        """Of each channel, the first of these entries that it has."""
        count = int(self.field("channel_count"))
        try:
            desc = self.loaded["info"]["desc"][0]
            listed = desc["channels"][0]["channel"]
            found = [next((str(c[k][0]) for k in keys if (c.get(k) or [""])[0]), "") for c in listed]
        except (TypeError, KeyError, IndexError, AttributeError):
            found = []
        return (found + [""] * count)[:count]

    @property
    def labels(self) -> list[str]:
        return self.channels("label", "name")

    @property
    def rate_hz(self) -> float:
        return float(self.field("nominal_srate"))

    @property
    def handles(self) -> tuple[str, str]:
        """What a user may call it: its name, or its number."""
        return self.field("name"), str(self.loaded["info"]["stream_id"])

    def is_among(self, wanted: Collection[str]) -> bool:
        return any(handle in wanted for handle in self.handles)

    @property
    def sites(self) -> int:
        """How many of its channels are named as electrodes on the head."""
        return sum(montage.is_site(label) for label in self.labels)

    @property
    def holds_markers(self) -> bool:
        """Whether it sends texts, has no rate, is typed as markers, or sends only now and then."""
        if not self.spool or not self.rate_hz or _MARKER_KINDS.search(self.field("type")):
            return True
        return self._is_sparse and len(self.labels) == 1 and self.rate_hz >= SLOWEST_EEG_HZ

    @property
    def _is_sparse(self) -> bool:
        assert self.spool
        return bool(
            self.spool.n_samples < min(SPARSE_HZ, self.rate_hz / 2) * np.ptp(self.loaded["time_stamps"])
        )

    @cached_property
    def markers(self) -> list[tuple[float, str]]:
        """(stamp_s, text), in the order in which they were sent."""
        stamps_s = self.loaded["time_stamps"]
        rows = self.loaded["time_series"]
        labels = self.labels
        if self.spool:
            values = np.memmap(self.spool.finished(), "<f4", "r").reshape(-1, len(labels))
            is_sampled = bool(self.rate_hz) and not self._is_sparse
            if (
                is_sampled and len(labels) == 1 and CueCodes().of(labels[0]) is None
            ):  # It is a trigger channel.
                found = codes_of_levels([as_lines(values[:, 0])], self.rate_hz)
                return [(float(np.interp(at, rows[:, 0], stamps_s)), str(code)) for at, code in found]
            sent = np.flatnonzero(values.any(axis=1)) if is_sampled else np.arange(len(values))
            stamps_s = np.interp(sent, rows[:, 0], stamps_s)
            rows = values[sent]
        pairs = zip(stamps_s, rows, strict=False)
        return [(float(stamp_s), text) for stamp_s, row in pairs for text in texts_of(row, labels)]


def _load(path: Path, scratch: Scratch) -> tuple[list[_Stream], bool]:
    """The streams with data, and whether the file is damaged, which pyxdf tells only its log."""
    spools: dict[int, Spool] = {}

    def on_chunk(values: Any, stamps_s: np.ndarray, header: Any, number: int) -> tuple[Any, np.ndarray, Any]:
        if not isinstance(values, np.ndarray):
            return values, stamps_s, header
        spool = spools.setdefault(number, Spool(scratch, str(number)))
        # Markers that follow each other closely must each keep their own stamp.
        regular = float(header["info"]["nominal_srate"][0])
        kept = worth_keeping(stamps_s) if regular else np.arange(len(stamps_s))
        samples = (spool.n_samples + kept[:, None]).astype(float)
        spool.add(values)
        return samples, stamps_s[kept], header

    log = logging.getLogger("pyxdf")
    errors = logging.handlers.BufferingHandler(10**6)  # It empties itself when full, so it is made ample.
    errors.setLevel(logging.ERROR)
    log.addHandler(errors)
    try:
        loaded, _ = pyxdf.load_xdf(path, on_chunk=on_chunk, dejitter_timestamps=False)
    finally:
        log.removeHandler(errors)
    streams = [_Stream(own, spools.get(own["info"]["stream_id"])) for own in loaded]
    return [stream for stream in streams if len(stream.loaded["time_stamps"])], bool(errors.buffer)


def _at_most_one(path: Path, streams: list[_Stream], wanted: Collection[str], what: str) -> list[_Stream]:
    """The stream that is meant, in a list, if any. Two that could each be are left to the user."""
    streams = [stream for stream in streams if stream.is_among(wanted)] or streams
    if any(stream.sites for stream in streams):  # A motion sensor's stream may be typed EEG too.
        streams = [stream for stream in streams if stream.sites or not all(stream.labels)]
    if len(streams) < 2:
        return streams
    names = [stream.field("name") for stream in streams]
    plain = len(set(names)) == len(names) and not re.search(r"[,/\\]", "".join(names))
    listed = [f"{s.handles[1]} ({s.handles[0]}, {len(s.labels)} channels, {s.rate_hz:g} Hz)" for s in streams]
    likeliest = max(streams, key=lambda stream: (stream.sites, stream.rate_hz, len(stream.labels)))
    its_name, its_number = likeliest.handles
    chosen = [name for name in wanted if name not in names]
    chosen.append(its_name if plain else its_number)
    raise SourceError(
        f"{path} has several {what} streams: {', '.join(names if plain else listed)}. "
        f'Name one after the file, as in "{path.name}#{",".join(chosen)}".'
    )


def _eeg_stream(path: Path, streams: list[_Stream], wanted: Collection[str], damaged: bool) -> _Stream:
    signals = [
        stream
        for stream in streams
        if not stream.holds_markers
        and (stream.field("type").lower() in montage.EEG_STREAM_TYPES or stream.is_among(wanted))
    ]
    handles = {handle for stream in streams for handle in stream.handles}
    if not signals or not set(wanted) <= handles:
        subject = f"{path}, which is damaged or cut short," if damaged else str(path)
        names = ", ".join(stream.field("name") for stream in streams)
        raise SourceError(
            f"{subject} has no {'such' if wanted else 'EEG'} "
            f"stream. Its streams with data are: {names or 'none'}. "
            f'To use one, name it after the file, as in "{path.name}#NAME".'
        )
    fast = [stream for stream in signals if stream.rate_hz >= SLOWEST_EEG_HZ or stream.is_among(wanted)]
    return _at_most_one(path, fast or signals, wanted, "EEG")[0]


def _markers(
    path: Path, streams: list[_Stream], wanted: Collection[str], codes: CueCodes
) -> list[tuple[float, str]]:
    """Those of the stream that has the cues or, if none has, all of them, to be listed."""
    marking = [stream for stream in streams if stream.holds_markers]
    cueing = [stream for stream in marking if any(codes.of(text) for _, text in stream.markers)]
    return [
        marker for stream in _at_most_one(path, cueing, wanted, "cue") or marking for marker in stream.markers
    ]


def read_xdf(path: Path, wanted: Collection[str] = (), cue_codes: str = "") -> Recording:
    """Open a file's EEG stream, with its cues. `wanted` has the names or numbers of the streams to use."""
    scratch = new_scratch()
    streams, damaged = _load(path, scratch)
    eeg = _eeg_stream(path, streams, wanted, damaged)
    check_shape(str(path), len(eeg.labels), eeg.rate_hz)
    timing = Timing(eeg.loaded["time_series"][:, 0], eeg.loaded["time_stamps"], eeg.rate_hz, RATE_TOLERANCE)
    codes = CueCodes(cue_codes)
    markers = _markers(path, streams, wanted, codes)
    cues, unplaced = timing.place([each for each in markers if codes.of(each[1]) is not None], path.name)
    # A remark is often sent before the signal starts, which is worth no warning.
    remarks, _ = timing.place([each for each in markers if codes.of(each[1]) is None], path.name)
    assert eeg.spool
    recording = Recording(
        path,
        plain_raw(eeg.spool.finished(), len(eeg.labels), timing.rate_hz, scratch),
        eeg.labels,
        np.array([UV_PER_V * (to_uv(unit) or 1.0) for unit in eeg.channels("unit")]),
        markers=cues + remarks,
        breaks=timing.breaks,
        warnings=timing.warnings(path.name) + unplaced,
        not_volts=[i for i, unit in enumerate(eeg.channels("unit")) if is_other_unit(unit)],
        scratch=scratch,
    )
    kinds = dict(zip(recording.raw.ch_names, eeg.channels("type"), strict=True))
    recording.raw.set_channel_types(
        {name: "eog" for name in kinds if "eog" in kinds[name].lower()}, verbose="error"
    )
    if picks := [i for i, unit in enumerate(eeg.channels("unit")) if is_counts(unit)]:
        probes = np.hstack(list(recording.windows(picks, PROBES)))
        size_uv = count_uv(np.nan_to_num(probes), timing.rate_hz)
        recording.scale_uv[picks] *= size_uv
        recording.warnings.append(
            f"{path.name} is in counts; one is taken as {size_uv:g} µV, so sizes are only rough."
        )
    if damaged:
        recording.warnings.append(
            f"{path.name} is damaged or cut short; {recording.duration_s:.1f} s of it are read."
        )
    return recording
