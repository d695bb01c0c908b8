"""Follows a stream while its electrodes are being placed: their state, the trace, and the blinks."""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np

from acquisition.device_reader import DeviceReader
from acquisition.errors import SourceError
from acquisition.lsl.amplifier import Amplifier
from acquisition.lsl.deliveries import Chunk, Connected, Delivery, StreamWarning
from acquisition.lsl.receivers import SignalReceiver, open_stream
from acquisition.quality import Contact
from acquisition.triggers import is_trigger
from assist.engine.engine import Engine
from assist.engine.frontend import channels_for
from assist.engine.survey import Survey
from assist.events import BlinkFound, Event, Warned
from assist.messages import SessionHeartbeat
from assist.settings import SWITCH
from assist.source.signal_source import Source
from models.conditioning import FRAME_HZ
from models.model import Model

SILENCE_S = 1.2  # A stream has stopped if it pauses this much longer than its last chunk's size explains.
TRACE_S = 8  # The pages draw this much of the signal.
TRACE_BLINKS = 5 * TRACE_S  # Nobody blinks more than five times a second, so this many cover the trace.


def pulse_of(engine: Engine, blinks_s: Iterable[float]) -> SessionHeartbeat:
    """What a page draws: the electrodes, the trace, and those of `blinks_s` that lie within the trace."""
    contacts = [Contact(code) for code in engine.contacts]
    ago_s = (round(engine.time_s - at_s, 2) for at_s in blinks_s)
    return SessionHeartbeat(
        engine.time_s,
        can_wake=engine.can_wake or engine.starting_model.trained_on == (SWITCH,),
        electrodes=tuple(zip(engine.names, map(str, contacts), strict=False)),
        trace_uv=_trace_uv(engine, contacts),
        blinks_ago_s=tuple(each for each in ago_s if 0 <= each < TRACE_S),
    )


def _trace_uv(engine: Engine, contacts: list[Contact]) -> tuple[float, ...]:
    """The last TRACE_S of the lead channel with the best contact, at half of FRAME_HZ."""
    if not contacts or not engine.blink_channels:
        return ()
    best = min(engine.blink_channels, key=lambda channel: contacts[channel])
    frames_uv = engine.front.frames[best, -TRACE_S * FRAME_HZ :]
    # Every other frame is taken from the end backwards, so that the newest is always among them.
    halved_uv = frames_uv[::-2][::-1]
    return tuple(np.nan_to_num(halved_uv).round().tolist())


class StreamWatch:
    """Listens to a stream from the moment that it is made, with no cues and no model.

    `survey` judges all the electrodes. `engine` finds blinks, and is None if no channel can show them.
    `blinks` counts those, and `blinks_s` has the times of the latest.
    """

    def __init__(self, source: Source, mapping: Mapping[str, str], report: Callable[[Event], None]) -> None:
        self._inbox: queue.SimpleQueue[Delivery] = queue.SimpleQueue()
        self._receiver = source if isinstance(source, DeviceReader) else SignalReceiver(open_stream(source))
        self._report = report
        description = self._receiver.description
        self._amplifier = Amplifier(
            description,
            mapping,
            lambda names, _: [i for i, name in enumerate(names) if not is_trigger(name)],
            lambda text: report(Warned(text)),
        )
        names = self._amplifier.names
        rate_hz = description.rate_hz
        self.survey = Survey(names, rate_hz)
        self._picks: list[int] = []
        try:
            self._picks = channels_for(names, Model(), f"The stream {description.name}")
        except SourceError as error:
            report(Warned(f"Blinks cannot be counted. {error}"))
        self.engine = Engine([names[i] for i in self._picks], rate_hz, Model()) if self._picks else None
        self.blinks = 0
        self.blinks_s: deque[float] = deque(maxlen=TRACE_BLINKS)
        self._next_chunk_due_s = time.monotonic()
        self._receiver.start(self._inbox.put)

    @property
    def silent(self) -> bool:
        """Whether the stream has stopped sending."""
        return time.monotonic() > self._next_chunk_due_s + SILENCE_S

    def poll(self, timeout_s: float) -> None:
        """Take all that has come, or wait so long for it."""
        with suppress(queue.Empty):
            self._handle(self._inbox.get(timeout=timeout_s))
            for _ in range(self._inbox.qsize()):
                self._handle(self._inbox.get())

    def _handle(self, message: Delivery) -> None:
        if isinstance(message, Connected) and message.description != self._amplifier.description:
            raise SourceError("The stream came back with another rate or other channels. Check it again.")
        if isinstance(message, StreamWarning):
            self._report(Warned(message.text))
        if isinstance(message, Chunk):
            self._take_chunk(message)

    def _take_chunk(self, chunk: Chunk) -> None:
        self._next_chunk_due_s = time.monotonic() + chunk.pause_s
        samples_uv, _ = self._amplifier.accept(chunk)
        if samples_uv.size:
            self.survey.feed(samples_uv)
        if not self.engine:
            return
        for event in self.engine.feed(samples_uv[self._picks]):
            if isinstance(event, BlinkFound):
                self.blinks += 1
                self.blinks_s.append(event.time_s)
            self._report(event)

    def close(self) -> None:
        """Stop listening."""
        self._receiver.close()
