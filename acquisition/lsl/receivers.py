"""Threads that pull from LSL, and find their stream again when it goes away."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from acquisition.errors import SourceError
from acquisition.lsl import discovery
from acquisition.lsl.clock import JUMP_S
from acquisition.lsl.discovery import Description
from acquisition.lsl.identity import Identity
from acquisition.markers import cue_codes

_SILENCE_S = 3.0  # then look for a restarted outlet
_OVERLAP_S = 3.0  # a connector may open its new stream just before it closes the old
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


@dataclass(frozen=True)
class Namesake:
    """While the stream is away, another of its name is here. It may be another bed's, so it is left alone."""

    summary: str


Delivery = Connected | Chunk | Marker | MarkersEnded | Namesake


class _Receiver(threading.Thread):
    def __init__(self, info: pylsl.StreamInfo, deliver: Callable[[Delivery], None]) -> None:
        super().__init__(daemon=True)
        self._deliver = deliver
        self.identity = Identity.of(info)
        self.turns = 0  # of its loop, with or without a stream: a count that stands still means a hang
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
        self._uid = info.uid()
        self._shift_s: float | None = None
        self._heard_s = pylsl.local_clock()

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
            self.turns += 1
            try:
                self._pull()
            except (LostError, LslTimeoutError):
                self._lost()
                self._reconnect()

    def _reconnect(self) -> None:
        told: set[str] = set()
        while not self._stopping.is_set():
            self.turns += 1
            seen = [info for info in discovery.look() if info.name() == self.identity.name]
            own = [info for info in seen if self._is_own(info)]
            if len(own) == 1:
                with suppress(LostError, LslTimeoutError, SourceError):
                    self._open(own[0])
                    self._back()
                    return
            for info in seen:
                if info not in own and info.uid() not in told:
                    told.add(info.uid())
                    self._deliver(Namesake(discovery.summary(info)))

    def _is_own(self, info: pylsl.StreamInfo) -> bool:
        if info.uid() == self._uid:
            return True
        # Some connectors give every amplifier one id. One that ran beside ours is not ours, restarted.
        # Only this machine's clock can tell, since another's begins again at a reboot.
        rival = info.hostname() == socket.gethostname() and info.created_at() < self._heard_s - _OVERLAP_S
        return Identity.of(info) == self.identity and not rival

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

    def __init__(self, info: pylsl.StreamInfo, deliver: Callable[[Delivery], None]) -> None:
        if not discovery.is_signal(info):
            raise SourceError(
                f"The stream {discovery.summary(info)} is not EEG at 100 Hz or more. "
                "Choose the amplifier's raw signal with --stream."
            )
        super().__init__(info, deliver)

    def _pull(self) -> None:
        samples, stamps_s = self._inlet.pull_chunk(0.1, max_samples=8192, min_samples=1, as_numpy=True)
        if not len(stamps_s):
            if pylsl.local_clock() - self._heard_s > _SILENCE_S:
                raise LostError
            return
        self._heard_s = pylsl.local_clock()
        stamps_s = self._local(stamps_s)
        start = 0
        for stop in (*(np.flatnonzero(np.diff(stamps_s) > JUMP_S) + 1), len(stamps_s)):
            self._deliver(Chunk(samples[start:stop].T, float(stamps_s[stop - 1])))
            start = stop

    def _back(self) -> None:
        self._deliver(Connected(self.description))


class MarkerReceiver(_Receiver):
    """Delivers another program's cues as `Marker`s, and `MarkersEnded` when its stream closes."""

    def __init__(self, info: pylsl.StreamInfo, deliver: Callable[[Delivery], None]) -> None:
        self._others = {other.uid() for other in discovery.look()} - {info.uid()}
        super().__init__(info, deliver)

    def _pull(self) -> None:
        sample, stamp_s = self._inlet.pull_sample(0.1)
        if sample is None:
            return
        local_s = float(self._local(np.array([stamp_s]))[0])
        for code in cue_codes(sample, self.description.labels):
            self._deliver(Marker(code, local_s))

    def _is_own(self, info: pylsl.StreamInfo) -> bool:
        """A stimulus program's stream often has a new id in each run, but stays on its computer."""
        fresh = replace(Identity.of(info), source_id=self.identity.source_id)
        return fresh == self.identity and info.uid() not in self._others

    def _lost(self) -> None:
        self._deliver(MarkersEnded())
