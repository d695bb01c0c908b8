"""Opens a session's signal and cues, and watches the threads that pull from them."""

from collections.abc import Callable

from acquisition.device_reader import DeviceReader
from acquisition.lsl import discovery
from acquisition.lsl.deliveries import Delivery
from acquisition.lsl.identity import Identity
from acquisition.lsl.receivers import MarkerReceiver, SignalReceiver, open_stream
from acquisition.markers import CueCodes
from assist.console import say
from assist.errors import SessionError
from assist.source.signal_source import Source
from assist.watchdog import Watchdog

STUCK_S = 20.0  # A receiver that is opening its stream may rightly stand still for 11 s.


class Streams:
    """The receivers of the signal and, if there are any, of another program's cues."""

    def __init__(
        self, source: Source, markers: str, deliver: Callable[[Delivery], None], cue_codes: str = ""
    ) -> None:
        """`markers` names another program's cues, or is empty."""
        self._deliver = deliver
        codes = CueCodes(cue_codes)
        self.markers: MarkerReceiver | None = None
        # Markers that are there come first, since a player starts as soon as its signal has a listener.
        # Those that are yet to open need the signal from before their first cue.
        found = discovery.first_seen(markers, discovery.LOOK_S) if markers else None
        marker_stream = open_stream(found) if found else None
        signal = source if isinstance(source, DeviceReader) else open_stream(source)
        if markers and not marker_stream:
            # If they never come, `find` raises the error that lists the streams that are here.
            marker_stream = open_stream(
                discovery.first_seen(markers, discovery.PATIENCE_S) or discovery.find(markers, 0)
            )
        self._receivers: list[MarkerReceiver | SignalReceiver | DeviceReader] = []
        if marker_stream:
            seen = discovery.list_streams()
            discovery.only_match(seen, markers)  # This refuses a name that several streams share.
            self.markers = MarkerReceiver(marker_stream, seen, codes)
            self._receivers.append(self.markers)
        self.signal: DeviceReader | SignalReceiver
        self.identity: Identity | None = None  # Only an LSL stream has one.
        if isinstance(signal, DeviceReader):
            self.signal = signal
            self._summary = f"{signal.device.name} ({signal.device.rate_hz:g} Hz)"
        else:
            self.signal = SignalReceiver(signal)
            self.identity = self.signal.identity
            self._summary = discovery.summary(signal.info)
        self._receivers.append(self.signal)
        # A headset may rightly take a minute to open, so its reader has a limit of its own.
        self._watched = [
            (each, Watchdog(STUCK_S)) for each in self._receivers if not isinstance(each, DeviceReader)
        ]

    def start(self, channels: tuple[str, ...]) -> None:
        """Begin to deliver, and tell the user which `channels` are decoded."""
        for receiver in self._receivers:
            receiver.start(self._deliver)
        say(f"Listening to {self._summary}, channels {', '.join(channels)}.")

    def require_alive(self) -> None:
        """Raises SessionError if a receiver has hung. Call it at least twice a second."""
        for receiver, watchdog in self._watched:
            watchdog.feed_if_changed(receiver.n_polls)
            if watchdog.expired():
                raise SessionError(
                    f"Reading the stream {receiver.identity.name} has hung.", cause="headset_hung"
                )

    def close(self) -> None:
        """Stop the receivers."""
        for receiver in self._receivers:
            receiver.close()
