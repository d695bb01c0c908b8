"""Streams that Blinkspeak sends."""

import time
import uuid
from collections.abc import Callable, Sequence

import pylsl

from acquisition.files.recording import Recording
from acquisition.markers import cue_text

CHUNK_S = 0.02


def signal_outlet(name: str, labels: Sequence[str], rate_hz: float, source_id: str) -> pylsl.StreamOutlet:
    """A listener follows a restarted stream only if it has the same `source_id`."""
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, "float32", source_id)
    info.set_channel_labels(list(labels))
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


def marker_outlet(name: str, source_id: str = "") -> pylsl.StreamOutlet:
    source_id = source_id or uuid.uuid4().hex[:12]
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id))


def play(recording: Recording, name: str, speed: float, wait_s: float, say: Callable[[str], None]) -> None:
    """Send a recording as an amplifier would, with its cues on `name`-markers."""
    rate_hz = recording.rate_hz
    source_id = uuid.uuid5(uuid.NAMESPACE_URL, recording.path.resolve().as_uri()).hex[
        :12
    ]  # one for each file
    signal = signal_outlet(name, recording.names, rate_hz, source_id)
    markers = marker_outlet(f"{name}-markers")
    say(f"Offering {name} and {name}-markers. Playing starts with the first listener, or in {wait_s:g} s.")
    deadline_s = time.monotonic() + wait_s
    while not signal.have_consumers() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    markers.wait_for_consumers(min(wait_s, 2.0))
    say(f"Playing {recording.duration_s / speed:.0f} s.")
    cues, breaks = recording.cues[::-1], recording.breaks[::-1]
    start_s, paused_s, sent = pylsl.local_clock(), 0.0, 0
    step = max(1, round(CHUNK_S * rate_hz * speed))
    for block in recording.chunks(range(len(recording.names))):
        while block.size:
            if breaks and breaks[-1] == sent:  # a hole in the stamps tells the listener of a pause
                breaks.pop()
                paused_s += 0.8
            count = min(step, breaks[-1] - sent) if breaks else step
            piece, block = block[:, :count], block[:, count:]
            sent += piece.shape[1]
            time.sleep(max(0.0, start_s + (paused_s + sent / rate_hz) / speed - pylsl.local_clock()))
            signal.push_chunk(piece.T.copy(), start_s + paused_s + (sent - 1) / rate_hz)
            while cues and cues[-1][0] < sent:
                sample, code = cues.pop()
                markers.push_sample([cue_text(code)], start_s + paused_s + sample / rate_hz)
    time.sleep(0.5)  # closing an outlet drops what it has not sent
