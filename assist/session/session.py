"""The loop of a live session. Everything slow runs elsewhere, and reports here through one inbox."""

import queue
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from pylsl import local_clock

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.lsl.amplifier import Amplifier
from acquisition.lsl.discovery import Description
from acquisition.lsl.outlets import marker_outlet
from acquisition.lsl.receivers import Chunk, Connected
from assist.conversation.stage import Stage
from assist.engine.channels import channels_for
from assist.engine.engine import Engine
from assist.engine.inputs import Cue, Gap, Input, Rest
from assist.events import KINDS, Event, Practice, Selection, Warned
from assist.profile.profile import Profile
from assist.profile.recordings import Tape
from assist.settings import Settings
from models.model import Model
from stimulus.scene import Died, Pressed, Shown

MARKER_STREAM = "blinkspeak-markers"
SILENCE_S = 1.2
STARTING_S = 3.0  # a connector may take a moment to begin
TURN_S = 0.005
Script = Iterator[None]  # yields whenever it waits


@dataclass
class Setup:
    settings: Settings
    model: Model
    profile: Profile
    folder: Path | None  # None: nothing is recorded
    announce: Callable[[str], None]
    marker_id: str = ""
    practice: bool = False
    inbox: "queue.SimpleQueue[object]" = field(default_factory=queue.SimpleQueue)


class Session:
    def __init__(self, setup: Setup, description: Description, stage: Stage) -> None:
        self.setup, self.stage = setup, stage
        self.outputs: list[Callable[[Event], None]] = []
        self.handlers: list[Callable[[object], None]] = []  # see every message
        self.watchers: list[Callable[[], None]] = []  # run at every turn
        self.stopping = False
        self.terminated = False  # by the system, as at a reboot
        self._markers = marker_outlet(MARKER_STREAM, setup.marker_id)
        self._tape = Tape(self.warn)
        self._parts = 0
        self._silent = self._refused = False
        self._heard_s = local_clock()
        self.amplifier = self._amplifier(description)
        self.engine = Engine(self.amplifier.names, self.amplifier.rate_hz, setup.model)

    @property
    def has_signal(self) -> bool:
        return self.engine.signal[0] in ("ok", "poor")

    def warn(self, message: str) -> None:
        self.emit(Warned(message, self.engine.time_s))

    def warn_soon(self, message: str) -> None:
        """For other threads."""
        self.setup.inbox.put(Warned(message))

    def tell(self, kind: str, **fields: object) -> None:
        self.emit(
            KINDS[kind](time_s=self.engine.time_s, **fields)  # type: ignore[call-arg]
        )

    def emit(self, event: Event, stamp_s: float = 0.0) -> None:
        if self.setup.practice and isinstance(event, Selection):  # no listener may take it for a need
            event = Practice(**vars(event))
        self._tape.event(event)
        self._markers.push_sample([event.to_json()], stamp_s or local_clock())
        self.stage.follow(event, self.engine)
        for output in self.outputs:
            output(event)

    def submit(self, item: Input, stamp_s: float = 0.0) -> None:
        self._tape.input(self.engine.n_samples, item)
        for event in self.engine.apply(item):
            self.emit(event, stamp_s if event.kind == "cue" else 0.0)

    def cue(self, code: int, stamp_s: float) -> None:
        sample = self.amplifier.sample_at(stamp_s)
        if sample is not None and sample >= 0:
            self.submit(Cue(sample, code), stamp_s)

    def run(self, script: Script, duration_s: float | None = None) -> None:
        """Until the script ends, the time is up, or the user stops it."""
        ours = (signal.SIGINT, signal.SIGTERM) * (threading.current_thread() is threading.main_thread())
        before = {number: signal.signal(number, self._stop) for number in ours}
        deadline_s = local_clock() + (duration_s or np.inf)
        self._heard_s = local_clock() + STARTING_S
        self._record()
        try:
            self.tell("state", state="scanning")
            for _ in script:
                self._turn()
                if self.stopping or local_clock() > deadline_s:
                    break
            self.submit(Gap())
        finally:
            self._tape.close()
            del self._markers  # or its stream would outlive the session, and listeners would wait on it
            for number, handler in before.items():
                signal.signal(number, handler)

    def _stop(self, number: int, _: object) -> None:
        self.stopping, self.terminated = True, number == signal.SIGTERM

    def _turn(self) -> None:
        try:
            self._handle(self.setup.inbox.get(timeout=TURN_S))
            for _ in range(self.setup.inbox.qsize()):
                self._handle(self.setup.inbox.get())
        except queue.Empty:
            if local_clock() - self._heard_s > SILENCE_S:
                self._interrupt("the stream has stopped")
        if trouble := self.stage.watch():
            self.warn(trouble)
        for watcher in self.watchers:
            watcher()

    def _handle(self, message: object) -> None:
        match message:
            case Chunk() if not self._refused:
                self._chunk(message)
            case Connected():
                self._reconnect(message.description)
            case Shown():
                self.stage.shown(message)
                self.cue(message.flash.code, message.stamp_s)
            case Pressed(key="escape"):
                self.stopping = True
            case Died():
                self.stage.died(message.reason)
            case Warned():  # from another thread
                self.warn(message.message)
        for handler in self.handlers:
            handler(message)

    def _chunk(self, chunk: Chunk) -> None:
        self._heard_s = local_clock()
        samples_uv, unbroken = self.amplifier.accept(chunk)
        if not unbroken:
            self.submit(Gap("samples are missing"))
        self._silent = False
        if samples_uv.size:
            self._tape.samples(samples_uv)
            for event in self.engine.feed(samples_uv):
                self.emit(event)

    def _interrupt(self, reason: str) -> None:
        if not self._silent:
            self._silent = True
            self.amplifier.interrupt()
            self.submit(Gap(reason))

    def _amplifier(self, description: Description) -> Amplifier:
        mapping = montage.parse_mapping(self.setup.settings.channels)
        return Amplifier(
            description, mapping, lambda n, source: channels_for(n, self.setup.model, source), self.warn
        )

    def _reconnect(self, description: Description) -> None:
        self._interrupt("the stream has restarted")
        self._refused = False
        if description == self.amplifier.description:
            return
        try:
            amplifier = self._amplifier(description)
            engine = Engine(amplifier.names, amplifier.rate_hz, self.engine.model)
        except SourceError as error:
            self._refused = True
            self.warn(f"The stream came back changed, and cannot be used. {error}")
            return
        self.warn("The stream came back with another rate or other channels, so a new recording begins.")
        self._tape.close()
        self.setup = replace(self.setup, model=engine.model)
        resting, self.amplifier, self.engine = self.engine.resting, amplifier, engine
        self._record()
        self.submit(Rest(resting))

    def _record(self) -> None:
        setup, self._parts = self.setup, self._parts + 1
        if setup.folder:
            folder = setup.folder if self._parts == 1 else setup.folder / f"part-{self._parts}"
            room_bytes = (setup.settings.record_limit_gb * 1e9 or np.inf) - setup.profile.recorded_bytes()
            setup.announce(f"Recording to {folder}")
            self._tape.start(
                folder, self.amplifier.names, self.amplifier.rate_hz, setup.model, setup.settings, room_bytes
            )


def pause(seconds: float) -> Script:
    until_s = local_clock() + seconds
    while local_clock() < until_s:
        yield
