"""Takes the samples and markers that arrive to the conversation, and tells it when nothing does."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from pylsl import local_clock

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.lsl.amplifier import Amplifier
from acquisition.lsl.deliveries import (
    Chunk,
    Connected,
    Delivery,
    Marker,
    MarkersEnded,
    NameClash,
    StreamWarning,
)
from acquisition.lsl.discovery import Description
from acquisition.lsl.receivers import LONGEST_CHUNK_S
from assist.conversation.conversation import Conversation
from assist.conversation.external_cues import ExternalCues
from assist.engine.engine import Engine
from assist.engine.frontend import channels_for
from assist.engine.inputs import Gap
from assist.settings import Settings
from assist.source.stream_watch import SILENCE_S
from assist.watchdog import Watchdog
from models.model import Model

STARTING_S = 3.0  # A connector may take this much longer over its first chunk.
PIECE_S = 2.0  # At most this much of a backlog is decoded in one pass of the session's loop.
OVERDUE_S = 2.5  # A marker waits for its samples this much longer than the stream's usual pause.


class _Flow(Enum):
    """What becomes of the stream's samples."""

    UNBROKEN = auto()  # They are expected to follow on from the last.
    INTERRUPTED = auto()  # The engine has been told of a gap, and the next chunk ends it.
    REFUSED = auto()  # The stream has changed and cannot be used, until it connects again.


class SampleFeed:
    """Makes the conversation, and gives it samples and markers in their order.

    If the stream comes back changed, the conversation gets a new engine.
    """

    def __init__(
        self,
        description: Description,
        settings: Settings,
        model: Model,
        make_conversation: Callable[[Engine], Conversation],
    ) -> None:
        """`make_conversation` is called once the engine's channels are known."""
        self._mapping = montage.parse_mapping(settings.channels)
        self._model = model
        self.amplifier = self._amplifier(description)
        self.conversation = make_conversation(Engine(self.amplifier.names, self.amplifier.rate_hz, model))
        self._silence = Watchdog(SILENCE_S, STARTING_S)
        self._flow = _Flow.UNBROKEN
        # This is the pause to expect between chunks. It is the longest until the stream shows its own.
        self._pause_s = LONGEST_CHUNK_S
        self._backlog: deque[Chunk | Connected] = deque()
        # Each marker waits here with the time at which it came.
        self._markers: deque[tuple[float, Marker | MarkersEnded]] = deque()

    def _amplifier(self, description: Description, rate_hz: float = 0.0) -> Amplifier:
        return Amplifier(
            description,
            self._mapping,
            lambda names, source: channels_for(names, self._model, source),
            lambda message: self.conversation.warn(message, cause="stream_scaled"),
            rate_hz,
        )

    def take(self, delivery: Delivery) -> None:
        """Accept what a receiver has delivered. Samples and markers wait for the next `poll`."""
        match delivery:
            case Chunk() | Connected():
                self._backlog.append(delivery)
            case Marker() | MarkersEnded():
                self._markers.append((local_clock(), delivery))
            case StreamWarning():
                self.conversation.warn(delivery.text, cause="stream_uneven")
            case NameClash():
                self.conversation.warn(
                    f"The stream {delivery.summary} has the same name, but may be another patient's, and is "
                    "not used. If it is this patient's, end the session, and choose it in the set-up or name "
                    f'it with --stream "{delivery.name}".',
                    cause="stream_namesake",
                )

    def poll(self) -> None:
        """Pass on what is due, and notice a silence. Call it after each batch of deliveries, even of none."""
        self._decode_backlog()
        if self._silence.expired():
            self.interrupt("the stream has stopped")
        while self._markers and self._is_due(*self._markers[0]):
            _, marker = self._markers.popleft()
            if isinstance(marker, Marker):
                self.conversation.cue(marker.code, self.amplifier.sample_at(marker.stamp_s), marker.stamp_s)
            elif isinstance(self.conversation, ExternalCues):
                self.conversation.cues_ended()

    def _decode_backlog(self) -> None:
        """A piece at a time, so that each cue meets the engine while its samples are recent."""
        room = round(PIECE_S * self.amplifier.rate_hz)  # It counts samples.
        while self._backlog and room > 0:
            delivery = self._backlog.popleft()
            if isinstance(delivery, Connected):
                self._reconnect(delivery.description)
            elif self._flow is not _Flow.REFUSED:
                piece = self._cut_to(room, delivery)
                room -= piece.samples.shape[1]
                self._decode(piece)

    def _cut_to(self, room: int, chunk: Chunk) -> Chunk:
        """The first `room` samples of a chunk. The rest goes back to the head of the backlog."""
        spare = chunk.samples.shape[1] - room
        if spare <= 0:
            return chunk
        self._backlog.appendleft(replace(chunk, samples=chunk.samples[:, room:]))
        stamp_s = chunk.stamp_s - spare / self.amplifier.rate_hz  # A chunk's stamp is its last sample's.
        return replace(chunk, samples=chunk.samples[:, :room], stamp_s=stamp_s)

    def _is_due(self, came_s: float, marker: Marker | MarkersEnded) -> bool:
        """A marker waits for the samples around it, since only they can show a gap before it."""
        covered = not isinstance(marker, Marker) or self.amplifier.covers(marker.stamp_s)
        return covered or (not self._backlog and local_clock() > came_s + OVERDUE_S + self._pause_s)

    def _decode(self, chunk: Chunk) -> None:
        self._silence.feed(chunk.pause_s)
        self._pause_s = chunk.pause_s
        samples_uv, unbroken = self.amplifier.accept(chunk)
        if not unbroken:
            self.conversation.submit(Gap("samples are missing"))
        self._flow = _Flow.UNBROKEN
        if samples_uv.size:
            self.conversation.feed(samples_uv)
        rate_hz = self.amplifier.meter.other_hz
        if rate_hz:
            self.interrupt("the stream has another rate than it declares")
            change = f"sends {rate_hz:g} samples a second, and not {self.amplifier.rate_hz:g}"
            self._change_engine(self.amplifier.description, change, rate_hz)

    def interrupt(self, reason: str) -> None:
        """Tell the engine, once, that the next samples will not follow on from the last."""
        if self._flow is _Flow.UNBROKEN:
            self._flow = _Flow.INTERRUPTED
            self.amplifier.interrupt()
            self.conversation.submit(Gap(reason))

    def drop_classifier(self) -> None:
        """Go on with the blink detector, in a new part of the recording, which a replay decodes likewise."""
        model = self.conversation.engine.model
        if model.network:
            self._model = model.detector_only
            self.conversation.submit(Gap())
            rate_hz = self.amplifier.rate_hz
            self.amplifier = self._amplifier(self.amplifier.description, rate_hz)
            self.conversation.use(Engine(self.amplifier.names, rate_hz, self._model))

    def _reconnect(self, description: Description) -> None:
        self.interrupt("the stream has restarted")
        self._flow = _Flow.INTERRUPTED
        if description != self.amplifier.description:
            self._change_engine(description, "came back changed, with another rate or other channels")

    def _change_engine(self, description: Description, change: str, rate_hz: float = 0.0) -> None:
        """`change` says what the stream did. A `rate_hz` is the measured one, and overrules the declared."""
        conversation = self.conversation
        try:
            amplifier = self._amplifier(description, rate_hz)
            engine = Engine(amplifier.names, amplifier.rate_hz, conversation.engine.model)
        except SourceError as error:
            self._flow = _Flow.REFUSED
            conversation.warn(f"The stream {change}, and cannot be used. {error}", cause="stream_refused")
            return
        conversation.warn(f"The stream {change}, so a new recording begins.", cause="stream_changed")
        self.amplifier = amplifier
        conversation.use(engine)
