"""Sends a device's samples over LSL, so that all beyond it is one path. It reconnects after a drop."""

import threading
from contextlib import suppress
from typing import Protocol

import numpy as np
import pylsl

from acquisition.errors import SourceError
from acquisition.lsl.outlets import CHUNK_S, signal_outlet

NAME = "blinkspeak-headset"
SILENCE_S, RETRY_S = 3.0, 2.0


class Device(Protocol):
    name: str
    labels: list[str]
    rate_hz: float

    def open(self) -> None: ...

    def read(self) -> np.ndarray: ...

    def close(self) -> None: ...


class Bridge:
    def __init__(self, device: Device, source_id: str) -> None:
        """Raises if the device cannot be opened now. After that, it is tried for as long as it takes."""
        device.open()
        self.device, self._closing = device, threading.Event()
        labels = [label or str(i) for i, label in enumerate(device.labels, 1)]
        self._outlet = signal_outlet(NAME, labels, device.rate_hz, source_id)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._closing.is_set():
            with suppress(SourceError):
                self._pass_on()
            self.device.close()
            while not self._closing.wait(RETRY_S):
                with suppress(SourceError):
                    self.device.open()
                    break
        self.device.close()
        del self._outlet

    def _pass_on(self) -> None:
        heard_s = pylsl.local_clock()
        while not self._closing.wait(CHUNK_S) and pylsl.local_clock() < heard_s + SILENCE_S:
            if (samples_uv := self.device.read()).size:
                heard_s = pylsl.local_clock()
                self._outlet.push_chunk(samples_uv.T.astype(np.float32, order="C"), heard_s)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(SILENCE_S)
