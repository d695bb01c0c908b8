"""Streams that Blinkspeak sends."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Sequence

import pylsl

from acquisition.files.recording import Recording
from acquisition.markers import cue_text

CHUNK_S = 0.02  # Samples are sent this often, as a quick amplifier sends them.
PAUSE_S = 0.8  # A pause is played as a hole in the stamps, longer than the `JUMP_S` that a listener bridges.
MARKER_LISTENER_S = 2.0  # A listener has this much longer to open the marker stream too.
PLAYED = "recording"  # A marker stream with this element in its description is played from a file.
DRAIN_S = 0.5  # Closing an outlet drops what it has not sent, so it stays open this much longer.


def signal_outlet(name: str, labels: Sequence[str], rate_hz: float, source_id: str) -> pylsl.StreamOutlet:
    """An EEG stream in µV. A listener follows a restart only if it has the same `source_id`."""
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, "float32", source_id)
    info.set_channel_labels(list(labels))
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


def marker_outlet(name: str, source_id: str = "", played: Recording | None = None) -> pylsl.StreamOutlet:
    """A stream of texts, sent at any moment. Given no `source_id`, it gets a random one."""
    source_id = source_id or uuid.uuid4().hex[:12]
    info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id)
    if played:
        info.desc().append_child(PLAYED).append_child_value("board", played.board)
    return pylsl.StreamOutlet(info)


def play(recording: Recording, name: str, speed: float, wait_s: float, say: Callable[[str], None]) -> None:
    """Send a recording as an amplifier would, with its cues on `name`-markers."""
    rate_hz = recording.rate_hz
    # Each file has an id of its own, which stays the same when it is played again.
    source_id = uuid.uuid5(uuid.NAMESPACE_URL, recording.path.resolve().as_uri()).hex[:12]
    signal = signal_outlet(name, recording.names, rate_hz, source_id)
    markers = marker_outlet(f"{name}-markers", played=recording)
    say(f"Offering {name} and {name}-markers. Playing starts with the first listener, or in {wait_s:g} s.")
    deadline_s = time.monotonic() + wait_s
    while not signal.have_consumers() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    markers.wait_for_consumers(min(wait_s, MARKER_LISTENER_S))
    say(f"Playing {recording.duration_s / speed:.0f} s.")
    # With no cues its markers are sent as they are, and the listener's --cue-codes may know them.
    cues = deque([(sample, cue_text(code)) for sample, code in recording.cues] or sorted(recording.markers))
    breaks = deque(recording.breaks)
    start_s = pylsl.local_clock()
    paused_s = 0.0
    sent = 0
    step = max(1, round(CHUNK_S * rate_hz * speed))
    for block in recording.chunks(range(len(recording.names))):
        while block.size:
            if breaks and breaks[0] == sent:
                breaks.popleft()
                paused_s += PAUSE_S
            count = min(step, breaks[0] - sent) if breaks else step
            piece = block[:, :count]
            block = block[:, count:]
            sent += piece.shape[1]
            time.sleep(max(0.0, start_s + (paused_s + sent / rate_hz) / speed - pylsl.local_clock()))
            signal.push_chunk(piece.T.copy(), start_s + paused_s + (sent - 1) / rate_hz)
            while cues and cues[0][0] < sent:
                sample, text = cues.popleft()
                markers.push_sample([text], start_s + paused_s + sample / rate_hz)
    time.sleep(DRAIN_S)
