"""LabRecorder's XDF. Its stamps are treated as a live stream's are."""

import logging
import logging.handlers
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from acquisition.errors import SourceError
from acquisition.files.recording import Recording, from_array
from acquisition.limits import check_shape
from acquisition.lsl.clock import JUMP_S, SLIP_FOR_S, SLIP_S, SampleClock
from acquisition.markers import cue_codes
from acquisition.units import to_uv

Stream = dict[str, Any]
_LOOK_S = 0.02


def _field(stream: Stream, name: str) -> str:
    return str((stream["info"].get(name) or [""])[0] or "")


def _channels(stream: Stream, key: str) -> list[str]:
    count = int(_field(stream, "channel_count"))
    try:
        listed = stream["info"]["desc"][0]["channels"][0]["channel"]
        found = [str((channel.get(key) or [""])[0] or "") for channel in listed]
    except (TypeError, KeyError, IndexError, AttributeError):
        found = []
    return (found + [""] * count)[:count]


def _one(path: Path, streams: list[Stream], wanted: Collection[str], what: str) -> list[Stream]:
    streams = [stream for stream in streams if _field(stream, "name") in wanted] or streams
    if len(streams) > 1:
        names = [_field(stream, "name") for stream in streams]
        raise SourceError(
            f"{path} has several {what} streams: {', '.join(names)}. "
            f'Name one after the file, as in "{path.name}#{",".join([*wanted, names[0]])}".'
        )
    return streams


def _load(path: Path) -> tuple[list[Stream], bool]:
    """The streams, and whether the file is damaged, which pyxdf tells only its log."""
    log, errors = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(10**6)
    errors.setLevel(logging.ERROR)
    log.addHandler(errors)
    try:
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    finally:
        log.removeHandler(errors)
    return [stream for stream in streams if len(stream["time_stamps"])], bool(errors.buffer)


def read_xdf(path: Path, wanted: Collection[str] = ()) -> Recording:
    streams, damaged = _load(path)
    names = [_field(stream, "name") for stream in streams]
    numeric = [
        s for s in streams if _field(s, "channel_format") != "string" and float(_field(s, "nominal_srate"))
    ]
    signals = [
        s
        for s in numeric
        if _field(s, "type").lower() in ("eeg", "exg", "eog", "") or _field(s, "name") in wanted
    ]
    fast = [stream for stream in signals if float(_field(stream, "nominal_srate")) >= 50]
    if not signals or not set(wanted) <= set(names):
        raise SourceError(
            f"{path}{', which is damaged or cut short,' * damaged} has no "
            f"{'such' if wanted else 'EEG'} stream. Its streams with data are: "
            f'{", ".join(names) or "none"}. To use one, name it after the file, as in "{path.name}#NAME".'
        )
    (eeg,) = _one(path, fast or signals, wanted, "EEG")
    rate_hz, labels = float(_field(eeg, "nominal_srate")), _channels(eeg, "label")
    check_shape(str(path), len(labels), rate_hz)
    scale = [to_uv(unit) or 1.0 for unit in _channels(eeg, "unit")]
    recording = from_array(path, eeg["time_series"].T, labels, rate_hz, scale)
    cueing = [s for s in streams if not any(s is other for other in numeric) and _cues(s)]
    _align(
        recording, eeg["time_stamps"], [cue for s in _one(path, cueing, wanted, "cue") for cue in _cues(s)]
    )
    if damaged:
        recording.warnings.append(
            f"{path.name} is damaged or cut short; {recording.duration_s:.1f} s of it are read."
        )
    return recording


def _cues(stream: Stream) -> list[tuple[float, int]]:
    labels, samples = (
        _channels(stream, "label"),
        zip(stream["time_stamps"], stream["time_series"], strict=False),
    )
    return [(float(stamp_s), code) for stamp_s, sample in samples for code in cue_codes(sample, labels)]


def _align(recording: Recording, stamps_s: np.ndarray, cues: Sequence[tuple[float, int]]) -> None:
    """Find the gaps, and each cue's sample. A cue in a gap has none."""
    clock, waiting = SampleClock(recording.rate_hz), sorted(cues, reverse=True)
    step = max(1, round(_LOOK_S * recording.rate_hz))
    on_time = 0
    for sample in range(0, len(stamps_s), step):
        late_s = clock.late_s(sample, float(stamps_s[sample]))
        if late_s >= JUMP_S or (late_s >= SLIP_S and sample - on_time >= SLIP_FOR_S * recording.rate_hz):
            recording.breaks.append(on_time + 1 + int(np.diff(stamps_s[on_time : sample + 1]).argmax()))
            clock.reset()
        elif late_s >= SLIP_S:
            continue
        on_time = sample
        clock.observe(sample, float(stamps_s[sample]))
        # The clock is surest a little after the cue, once it has seen more than one burst.
        while waiting and waiting[-1][0] < stamps_s[sample] - 0.3:
            _place(recording, clock, *waiting.pop())
    while waiting:
        _place(recording, clock, *waiting.pop())


def _place(recording: Recording, clock: SampleClock, stamp_s: float, code: int) -> None:
    sample = clock.sample_at(stamp_s)
    known = sample is not None and sample >= max(recording.breaks[-1:], default=0)
    recording.cues.append((sample if known and sample is not None else -1, code))
