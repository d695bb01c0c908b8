"""Reads a headset or a switch on a thread, and delivers as an LSL receiver does.

The samples stay in this process, since an LSL outlet would offer them to the whole network.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np
from pylsl import local_clock

from acquisition.errors import DriverHung, SourceError
from acquisition.limits import MIN_BLINK_RATE_HZ
from acquisition.lsl.deliveries import Chunk, Connected, Delivery
from acquisition.lsl.discovery import Description
from acquisition.lsl.receivers import MIN_CHUNK_S, pause_after

SILENCE_S = 3.0  # A device that sends nothing for this long is closed and opened again.
RETRY_S = 2.0  # The pause before each try to open it.
# Closing waits this long for the device. BrainFlow takes 4 s to let go of a Muse, and a Muse that is not let
# go stays linked to the computer, where nothing else can find it.
RELEASE_S = 8.0


class Device(Protocol):
    """A source of samples that is no LSL stream: a headset, or a switch."""

    name: str
    labels: list[str]
    rate_hz: float

    def open(self) -> None:
        """Connect, or raise `SourceError`. It may be called again after `close`."""

    def read(self) -> np.ndarray:
        """The microvolts (channels, samples) since the last call, without waiting."""

    def close(self) -> None:
        """Let go of the device, whether or not it is open."""


class DeviceReader:
    """Holds a device until it is closed, and opens it again whenever it drops out."""

    def __init__(self, device: Device, warn: Callable[[SourceError], None] = lambda _: None) -> None:
        """Raises if the device cannot be opened now. After `start`, it is tried for as long as it takes.

        `warn` is told why it does not come back, once for each reason, on another thread.
        """
        self.device = device
        self._warn = warn
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        try:
            device.open()
            if device.rate_hz < MIN_BLINK_RATE_HZ:
                raise SourceError(
                    f"{device.name} is too slow to show blinks. Choose one of 100 Hz or more.",
                    cause="stream_unfit",
                    facts={"name": device.name},
                )
        except BaseException:
            device.close()
            raise

    @property
    def description(self) -> Description:
        """What the device was when it last opened. A Cyton may come back with a Daisy, or without one."""
        device = self.device
        labels = tuple(label or str(i) for i, label in enumerate(device.labels, 1))
        return Description(device.name, device.rate_hz, labels, ("microvolts",) * len(labels))

    def start(self, deliver: Callable[[Delivery], None]) -> None:
        """Deliver `Chunk`s, first of what the device has kept, and a `Connected` whenever it is back."""
        self._thread = threading.Thread(target=self._run, args=(deliver,), daemon=True)
        self._thread.start()

    def _run(self, deliver: Callable[[Delivery], None]) -> None:
        try:
            while True:
                with suppress(SourceError):
                    self._pass_on(deliver)
                self.device.close()
                if not self._reopen():
                    return
                deliver(Connected(self.description))
        finally:
            self.device.close()

    def _reopen(self) -> bool:
        """Try until the device opens. Gives False if the reader is closed first."""
        told = set()
        while not self._closing.wait(RETRY_S):
            try:
                self.device.open()
                return True
            except DriverHung:
                raise  # The thread's death ends the session, and the guardian starts another.
            except SourceError as error:
                if str(error) not in told:
                    told.add(str(error))
                    self._warn(error)
        return False

    def _pass_on(self, deliver: Callable[[Delivery], None]) -> None:
        received_s = local_clock()
        while not self._closing.wait(MIN_CHUNK_S) and local_clock() < received_s + SILENCE_S:
            samples_uv = self.device.read()
            if samples_uv.size:
                received_s = local_clock()
                deliver(Chunk(samples_uv, received_s, pause_after(samples_uv.shape[1] / self.device.rate_hz)))

    def close(self) -> None:
        """Stop delivering, and let go of the device. Only the first call waits for that."""
        if self._closing.is_set():
            return
        self._closing.set()
        if self._thread:
            self._thread.join(RELEASE_S)
        else:
            self.device.close()
