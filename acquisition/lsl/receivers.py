"""Threads that pull from LSL, and find their stream again when it goes away."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from acquisition.errors import SourceError
from acquisition.lsl import discovery
from acquisition.lsl.clock import JUMP_S
from acquisition.lsl.discovery import Description
from acquisition.markers import cue_codes

_SILENCE_S = 3.0  # then look for a restarted outlet
_FOREIGN_S = 60.0  # a stamp this far from now is on some other clock


@dataclass(frozen=True)
class Connected:
    """The EEG stream is open. After a restart it may differ from before."""

    description: Description


@dataclass(frozen=True)
class Chunk:
    samples: np.ndarray  # (channels, samples), in the stream's own units
    stamp_s: float  # of the last sample, on this machine's LSL clock


@dataclass(frozen=True)
class Marker:
    code: int
    stamp_s: float


@dataclass(frozen=True)
class MarkersEnded:
    pass


class _Receiver(threading.Thread):
    def __init__(self, info: pylsl.StreamInfo, deliver: Callable[[object], None]) -> None:
        super().__init__(daemon=True)
        self._deliver = deliver
        self._identity = (info.name(), info.source_id(), info.type())
        # A namesake that is here already is someone else's, and must not stand in for this stream.
        self._others = {other.uid() for other in discovery.look()} - {info.uid()}
        self._stopping = threading.Event()
        try:
            self._open(info)
        except (LostError, LslTimeoutError) as error:
            raise SourceError(f"The stream {info.name()} does not answer. Restart its connector.") from error

    def _open(self, info: pylsl.StreamInfo) -> None:
        # liblsl's own recovery would accept another rate or montage without a word.
        self._inlet = pylsl.StreamInlet(info, max_buflen=120, recover=False)
        self.description = discovery.describe(self._inlet)
        self._correction_s = self._inlet.time_correction(timeout=5.0)
        self._inlet.open_stream(timeout=3.0)
        self._shift_s: float | None = None
        self._heard_s = time.monotonic()

    def _local(self, stamps_s: np.ndarray) -> np.ndarray:
        """Stamps on this machine's LSL clock, whichever clock the sender used."""
        self._correction_s = self._inlet.time_correction(timeout=2.0)
        stamps_s = stamps_s + self._correction_s
        behind_s = pylsl.local_clock() - stamps_s[-1]
        if self._shift_s is None:
            self._shift_s = behind_s if abs(behind_s) > _FOREIGN_S else 0.0
        if self._shift_s:  # the quickest delivery so far shows the offset; let it creep, for drift
            self._shift_s = min(self._shift_s + 1e-5, behind_s)
        return stamps_s + self._shift_s

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._pull()
            except (LostError, LslTimeoutError):
                self._lost()
                self._reconnect()

    def _reconnect(self) -> None:
        name, source_id, kind = self._identity
        while not self._stopping.is_set():
            seen = [s for s in discovery.look() if s.name() == name and s.uid() not in self._others]
            same = [s for s in seen if source_id and s.source_id() == source_id]
            found = same or [s for s in seen if s.type() == kind]
            if same or len(found) == 1:
                try:
                    self._open(max(found, key=lambda s: s.created_at()))
                except (LostError, LslTimeoutError, SourceError):
                    continue
                self._back()
                return

    def stop(self) -> None:
        self._stopping.set()
        if self.is_alive():
            self.join(timeout=3.0)

    def _pull(self) -> None:
        raise NotImplementedError

    def _lost(self) -> None:
        pass

    def _back(self) -> None:
        pass


class SignalReceiver(_Receiver):
    """Delivers `Chunk`s, and a `Connected` before the first chunk of a stream that has come back."""

    def __init__(self, info: pylsl.StreamInfo, deliver: Callable[[object], None]) -> None:
        if not discovery.is_signal(info):
            raise SourceError(
                f"The stream {discovery.summary(info)} is not EEG at 100 Hz or more. "
                "Choose the amplifier's raw signal with --stream."
            )
        super().__init__(info, deliver)

    def _pull(self) -> None:
        samples, stamps_s = self._inlet.pull_chunk(0.1, max_samples=8192, min_samples=1, as_numpy=True)
        if not len(stamps_s):
            if time.monotonic() - self._heard_s > _SILENCE_S:
                raise LostError
            return
        self._heard_s = time.monotonic()
        stamps_s = self._local(stamps_s)
        start = 0
        for stop in (*(np.flatnonzero(np.diff(stamps_s) > JUMP_S) + 1), len(stamps_s)):
            self._deliver(Chunk(samples[start:stop].T, float(stamps_s[stop - 1])))
            start = stop

    def _back(self) -> None:
        self._deliver(Connected(self.description))


class MarkerReceiver(_Receiver):
    """Delivers another program's cues as `Marker`s, and `MarkersEnded` when its stream closes."""

    def _pull(self) -> None:
        sample, stamp_s = self._inlet.pull_sample(0.1)
        if sample is None:
            return
        local_s = float(self._local(np.array([stamp_s]))[0])
        for code in cue_codes(sample, self.description.labels):
            self._deliver(Marker(code, local_s))

    def _lost(self) -> None:
        self._deliver(MarkersEnded())
