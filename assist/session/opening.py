"""Opens a session's LSL streams, and keeps an eye on the threads that pull from them."""

from collections.abc import Callable

import pylsl

from acquisition.lsl import discovery
from acquisition.lsl.receivers import Delivery, MarkerReceiver, SignalReceiver
from assist.console import say
from assist.errors import SessionError
from assist.watchdog import Watchdog

STUCK_S = 20.0  # opening a stream may take 11 s


class Streams:
    def __init__(
        self, signal: pylsl.StreamInfo, markers: pylsl.StreamInfo | None, deliver: Callable[[Delivery], None]
    ) -> None:
        self._summary = discovery.summary(signal)
        # The markers come first: a player starts as soon as its signal has a listener.
        first = [MarkerReceiver(markers, deliver)] if markers else []
        self.signal = SignalReceiver(signal, deliver)
        self._watched = [(receiver, Watchdog(STUCK_S)) for receiver in (*first, self.signal)]

    def start(self, channels: tuple[str, ...]) -> None:
        for receiver, _ in self._watched:
            receiver.start()
        say(f"Listening to {self._summary}, channels {', '.join(channels)}.")

    def require_alive(self) -> None:
        for receiver, watchdog in self._watched:
            watchdog.feed_if_changed(receiver.turns)
            if watchdog.expired():
                raise SessionError(f"Reading the stream {receiver.identity.name} has hung.")

    def close(self) -> None:
        for receiver, _ in self._watched:
            receiver.stop()
