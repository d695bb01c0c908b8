"""Threads that pull from LSL, and find their stream again when it goes away."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from acquisition.errors import SourceError
from acquisition.lsl import discovery
from acquisition.lsl.clock import JUMP_S, SenderClock
from acquisition.lsl.deliveries import (
    Chunk,
    Connected,
    Delivery,
    Marker,
    MarkersEnded,
    NameClash,
    StreamWarning,
)
from acquisition.lsl.identity import Identity
from acquisition.lsl.outlets import PLAYED
from acquisition.markers import HELD_S, CueCodes, Repeats, cue_code, texts_of
from acquisition.triggers import TriggerLine, as_lines, is_trigger

_SILENCE_S = 3.0  # After this long without samples, a restarted outlet is looked for.
_OVERLAP_S = 3.0  # A connector may open its new stream just before it closes the old.
LONGEST_CHUNK_S = 15.0  # No more time than this is allowed for a connector that sends large chunks.
_PAUSE_S = 0.3  # What comes after such a pause is a large chunk, which arrives in pieces.
_GATHER_S = 0.05  # Each further piece is given this long to arrive.
_WARN_AFTER_CHUNKS = 5  # So many large chunks in a row are the connector's habit, and no hiccup.
_MAX_SAMPLES = 8192  # in one pull
_BUFFER_S = 120  # An inlet keeps this much, so that nothing is lost while a session starts up.
_FIRST_SYNC_S = 5.0  # The first measure of the sender's clock can take two seconds.
_SYNC_S = 2.0  # Later ones come at once, unless the sender has gone.
UNKNOWN_MARKERS = 4  # So many kinds of marker before any cue are more than remarks on the start.
_MARKER_WAIT_S = 0.1  # With no marker for this long, none is left waiting.
# The engine's work is by the chunk, and some connectors send each sample by itself. Gathering for longer
# would hold a selection more than 50 ms behind the sample that decides it.
MIN_CHUNK_S = 0.04


@dataclass(frozen=True)
class OpenStream:
    """A stream whose samples are being buffered. LSL keeps none from before, so open it before all else."""

    info: pylsl.StreamInfo
    inlet: pylsl.StreamInlet


def open_stream(info: pylsl.StreamInfo) -> OpenStream:
    """Start buffering a stream's samples."""
    # liblsl's own recovery would accept another rate or montage without a word.
    inlet = pylsl.StreamInlet(info, max_buflen=_BUFFER_S, recover=False)
    with _answering(info):
        inlet.open_stream(timeout=discovery.ANSWER_S)
    return OpenStream(info, inlet)


def pause_after(chunk_s: float) -> float:
    """The pause to allow after a chunk of this length."""
    return min(chunk_s, LONGEST_CHUNK_S) if chunk_s > JUMP_S else 0.0


@contextmanager
def _answering(info: pylsl.StreamInfo) -> Iterator[None]:
    try:
        yield
    except (LostError, LslTimeoutError) as error:
        raise SourceError(
            f"The stream {info.name()} does not answer. Restart its connector.",
            cause="stream_silent",
            facts={"name": info.name()},
        ) from error


class _Receiver:
    """Pulls from one stream on a thread, until it is closed."""

    def __init__(self, stream: OpenStream) -> None:
        self._thread = threading.Thread(target=self._run, daemon=True)
        self.identity = Identity.of(stream.info)
        self.n_polls = 0  # of its loop, with or without a stream: a count that stands still means a hang
        self._stopping = threading.Event()
        self._open(stream)

    def _open(self, stream: OpenStream) -> None:
        self._inlet = stream.inlet
        self._uid = stream.info.uid()
        self._clock = SenderClock()
        with _answering(stream.info):
            self.description = discovery.describe(self._inlet)
            self._inlet.time_correction(timeout=_FIRST_SYNC_S)
        self._received_s = pylsl.local_clock()

    def _local_s(self, stamps_s: np.ndarray, fresh: bool = False) -> float:
        """The last of these stamps on this machine's LSL clock, whichever clock the sender used."""
        corrected_s = stamps_s + self._inlet.time_correction(timeout=_SYNC_S)
        return self._clock.local_s(corrected_s, pylsl.local_clock(), fresh)

    def start(self, deliver: Callable[[Delivery], None]) -> None:
        """Begin to call `deliver`, on the receiver's own thread."""
        self._deliver = deliver
        self._thread.start()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self.n_polls += 1
            try:
                self._pull()
            except (LostError, LslTimeoutError):
                self._on_loss()
                self._reconnect()

    def _reconnect(self) -> None:
        """Wait for the stream to come back, and report each other stream of its name once."""
        told: set[str] = set()
        looks = self._looks()
        while not self._stopping.is_set():
            self.n_polls += 1
            seen = [info for info in next(looks) if info.name() == self.identity.name]
            own = [info for info in seen if self._is_own(info)]
            if len(own) == 1:
                with suppress(SourceError):
                    self._open(open_stream(own[0]))
                    self._on_reconnect()
                    return
            for info in seen:
                if info not in own and info.uid() not in told:
                    told.add(info.uid())
                    self._deliver(
                        NameClash(discovery.summary(info), self.identity.name_for(Identity.of(info)))
                    )

    def _looks(self) -> Iterator[list[pylsl.StreamInfo]]:
        while True:
            yield discovery.list_streams()

    def _is_own(self, info: pylsl.StreamInfo) -> bool:
        if info.uid() == self._uid:
            return True
        # Some connectors give every amplifier one id. One that ran beside ours is not ours, restarted.
        # Only this machine's clock can tell, since another's begins again at a reboot.
        rival = info.hostname() == socket.gethostname() and info.created_at() < self._received_s - _OVERLAP_S
        return Identity.of(info) == self.identity and not rival

    def close(self) -> None:
        """End the thread. It may never have been started."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout=3.0)

    def _pull(self) -> None:
        """Wait briefly, and deliver what has come. Raises `LostError` if the stream has gone."""
        raise NotImplementedError

    def _on_loss(self) -> None:
        """Called when the stream has gone."""

    def _on_reconnect(self) -> None:
        """Called when the stream is open again, before anything is pulled from it."""


class _StaleStamps:
    """BrainFlow's LSL example sends once a second, and stamps as new what is a second old.

    The first chunks of a stream that looks like the example are held back, until their pace tells.
    """

    def __init__(self, info: pylsl.StreamInfo, description: discovery.Description) -> None:
        alike = info.type() == "EXG" and info.channel_format() == pylsl.cf_double64
        self._held: list[list[Chunk]] | None = [] if alike and not any(description.labels) else None
        self.found = False

    def corrected(self, chunks: list[Chunk], waited_s: float) -> list[Chunk]:
        """The chunks that can be passed on after this pull, with their true stamps."""
        if self._held is not None:
            self._held.append(chunks)
            if len(self._held) < 3:  # The first pull is a backlog, and the second came after part of a wait.
                return []
            self.found = 0.8 < waited_s < 1.3
            chunks = [chunk for pulled in self._held for chunk in pulled]
            self._held = None
        return [replace(chunk, stamp_s=chunk.stamp_s - 1.0) for chunk in chunks] if self.found else chunks


class SignalReceiver(_Receiver):
    """Delivers `Chunk`s, and a `Connected` before the first chunk of a stream that has come back."""

    def __init__(self, stream: OpenStream) -> None:
        if not discovery.is_signal(stream.info):
            raise SourceError(
                f"The stream {discovery.summary(stream.info)} is not EEG at 100 Hz or more. "
                "Choose the amplifier's raw signal with --stream.",
                cause="stream_unfit",
                facts={"name": stream.info.name()},
            )
        self._large_chunks = 0
        super().__init__(stream)

    def _open(self, stream: OpenStream) -> None:
        super()._open(stream)
        self._pause_s = LONGEST_CHUNK_S  # Until a chunk has come, it may be one of the longest.
        self._stale_stamps = _StaleStamps(stream.info, self.description)

    def _gathered(self) -> tuple[np.ndarray, np.ndarray]:
        """All that has come, as (samples, channels) and their stamps."""
        least = min(round(MIN_CHUNK_S * self.description.rate_hz), _MAX_SAMPLES)
        pulls = [self._inlet.pull_chunk(2 * MIN_CHUNK_S, _MAX_SAMPLES, min_samples=least, as_numpy=True)]
        large = pylsl.local_clock() > self._received_s + _PAUSE_S
        while len(pulls[-1][1]) >= (1 if large else _MAX_SAMPLES):
            time.sleep(_GATHER_S if large else 0)
            pulls.append(self._inlet.pull_chunk(0.0, max_samples=_MAX_SAMPLES, as_numpy=True))
            # It goes on while samples come at over twice the stream's rate.
            large = large and len(pulls[-1][1]) > 2 * _GATHER_S * self.description.rate_hz
        pulls = [pull for pull in pulls if len(pull[1])] or pulls
        return np.concatenate([rows for rows, _ in pulls]), np.concatenate([stamps for _, stamps in pulls])

    def _pull(self) -> None:
        samples, stamps_s = self._gathered()
        waited_s = pylsl.local_clock() - self._received_s
        if not len(stamps_s):
            if waited_s > _SILENCE_S + self._pause_s:
                raise LostError
            return
        self._received_s += waited_s
        lasts_s = len(stamps_s) / self.description.rate_hz
        self._pause_s = pause_after(lasts_s)
        # A pull is cut wherever its stamps jump, so that no chunk spans a gap.
        edges = [0, *(np.flatnonzero(np.diff(stamps_s) > JUMP_S) + 1), len(stamps_s)]
        chunks = [
            Chunk(samples[a:b].T, self._local_s(stamps_s[a:b]), self._pause_s) for a, b in pairwise(edges)
        ]
        known_stale = self._stale_stamps.found
        for chunk in self._stale_stamps.corrected(chunks, waited_s):
            self._deliver(chunk)
        self._large_chunks = self._large_chunks + 1 if self._pause_s else 0
        if self._stale_stamps.found and not known_stale:
            self._warn(
                "looks like BrainFlow's LSL example, whose samples are a second older than their stamps. "
                "That is allowed for, but cannot be checked"
            )
        elif self._large_chunks == _WARN_AFTER_CHUNKS and not known_stale:
            self._warn(f"sends {lasts_s:.1f} s of signal at a time, so each choice comes that much later")

    def _warn(self, what: str) -> None:
        advice = "Have its connector send smaller chunks, or read the headset directly with --headset."
        self._deliver(StreamWarning(f"The stream {self.description.name} {what}. {advice}"))

    def _on_reconnect(self) -> None:
        self._deliver(Connected(self.description))


class MarkerReceiver(_Receiver):
    """Delivers another program's cues as `Marker`s, and `MarkersEnded` when its stream closes."""

    def __init__(self, stream: OpenStream, seen: list[pylsl.StreamInfo], codes: CueCodes) -> None:
        """None of the other streams that are `seen` now will be taken for this one's next run."""
        self._codes = codes
        self._others = {other.uid() for other in seen} - {stream.info.uid()}
        super().__init__(stream)

    def _open(self, stream: OpenStream) -> None:
        super()._open(stream)
        self._caught_up = False  # No marker waits in the buffer, so the next one is fresh.
        self._repeats = Repeats()
        self._unknown: set[str] = set()  # markers that are no cues, kept only until a cue comes
        self._has_cued = False
        labels = self.description.labels
        is_sampled = self.description.rate_hz and stream.info.channel_format() != pylsl.cf_string
        alone = [0] if len(labels) == 1 and cue_code(labels[0]) is None else []
        triggers = alone or [i for i, label in enumerate(labels) if is_trigger(label)]
        self._trigger = triggers[-1] if is_sampled and triggers else None  # A sum follows its single lines.
        self._line = TriggerLine(self.description.rate_hz or 1)
        self._stuck: int | None = None  # the lines that have been high in every sample
        self._sampled_s = -np.inf
        self._held: list[tuple[float, str]] = []
        with _answering(stream.info):
            own = self._inlet.info(discovery.ANSWER_S).desc().child(PLAYED)
        self.board = own.child_value("board")  # which the recording names, if one is being played
        # mne-lsl's player gives its markers this type.
        self.is_played = not own.empty() or stream.info.type() == "annotations"
        if stream.info.hostname() == socket.gethostname():
            self._clock.expect(pylsl.local_clock() - time.time())

    def start(self, deliver: Callable[[Delivery], None]) -> None:
        """Those that have waited are delivered first, so that none comes long after its samples."""
        self._deliver = deliver
        with suppress(LostError, LslTimeoutError):
            for _ in range(self._inlet.samples_available()):
                self._pull()
        super().start(deliver)

    def _pull(self) -> None:
        sample, stamp_s = self._inlet.pull_sample(_MARKER_WAIT_S)
        if sample is None:
            self._caught_up = True
            return
        for time_s, text in self._markers(sample, self._local_s(np.array([stamp_s]), self._caught_up)):
            code = self._codes.of(text)
            if code is None:
                self._note_unknown(text)
            elif self._repeats.is_new(time_s, code):
                self._has_cued = True
                self._deliver(Marker(code, time_s))

    def _markers(self, sample: list[object], local_s: float) -> list[tuple[float, str]]:
        if self._trigger is None:
            return [(local_s, text) for text in texts_of(sample, self.description.labels)]
        level = int(as_lines(np.array(sample[self._trigger])))
        pause_s = local_s - self._sampled_s
        self._sampled_s = local_s
        # Some streams declare a rate, and send only their codes. That shows only at the second sample.
        if self._stuck is None and pause_s > max(HELD_S, 2 / self.description.rate_hz):
            self._held.append((local_s, str(level)))
            if np.isinf(pause_s):
                return []
            held, self._held = self._held, []
            return held
        self._stuck = level if self._stuck is None else self._stuck & level
        return [(onset_s, str(code)) for onset_s, code in self._line.feed(local_s, level & ~self._stuck)]

    def _note_unknown(self, text: str) -> None:
        if self._has_cued or text in self._unknown or len(self._unknown) == UNKNOWN_MARKERS:
            return
        self._unknown.add(text)
        if len(self._unknown) == UNKNOWN_MARKERS:
            found = ", ".join(sorted(each[:40] for each in self._unknown))
            self._deliver(
                StreamWarning(
                    f"The stream {self.description.name} sends {found}, and no cue so far. "
                    "If these are cues, list them in the board's order with --cue-codes."
                )
            )

    def _looks(self) -> Iterator[list[pylsl.StreamInfo]]:
        """Its next run may send a cue as soon as it opens."""
        return discovery.watch_streams()

    def _is_own(self, info: pylsl.StreamInfo) -> bool:
        """A stimulus program's stream often has a new id in each run, but stays on its computer."""
        fresh = replace(Identity.of(info), source_id=self.identity.source_id)
        return fresh == self.identity and info.uid() not in self._others

    def _on_loss(self) -> None:
        self._deliver(MarkersEnded())
