"""What a carer watches while placing the electrodes."""

import contextlib
import math
import os
import queue
import sys
import time
from dataclasses import replace

import pylsl

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.lsl.amplifier import Amplifier
from acquisition.lsl.config import configure
from acquisition.lsl.receivers import Chunk, Connected, Delivery, SignalReceiver
from assist.console import Console, printable, say, table
from assist.engine.channels import channels_for
from assist.engine.engine import Engine
from assist.engine.survey import Survey, describe, file_rows
from assist.profile.options import Options
from assist.session.listening import SILENCE_S
from assist.session.opening import find_stream
from models.model import Model
from stimulus.language import Language

MOST_ROWS = 16
UNWATCHED_S = 10.0


def check_stream(options: Options, duration_s: float | None, lan: bool) -> None:
    """In a terminal it goes on until Ctrl-C, unless it is given a duration."""
    configure(lan)
    console, watched = options.console, sys.stdout.isatty() and not options.console.as_json
    checking = Checking(find_stream(options.settings.stream), options.mapping, console, options.language)
    checking.watch(duration_s or (math.inf if watched else UNWATCHED_S))
    say("Over the whole check:")
    text = table(file_rows(checking.survey, {}, options.language))
    console.result(
        f"{text}\nBlinks: {checking.blinks}", [replace(checking.survey.event(), blinks=checking.blinks)]
    )


class Checking:
    def __init__(
        self, info: pylsl.StreamInfo, mapping: dict[str, str], console: Console, language: Language
    ) -> None:
        self._inbox: queue.SimpleQueue[Delivery] = queue.SimpleQueue()
        self._receiver = SignalReceiver(info, self._inbox.put)
        self._console, self._language = console, language
        description = self._receiver.description
        self._amplifier = Amplifier(
            description, mapping, lambda names, _: list(range(len(names))), console.warn
        )
        names, rate_hz = self._amplifier.names, description.rate_hz
        self.survey = Survey(names, rate_hz)
        self._picks: list[int] = []
        try:
            self._picks = channels_for(names, Model(), f"The stream {description.name}")
        except SourceError as error:
            console.warn(f"Blinks cannot be counted. {error}")
        self._engine = Engine([names[i] for i in self._picks], rate_hz, Model()) if self._picks else None
        self.blinks = 0
        self._heard_s, self._shown = time.monotonic(), ""

    def watch(self, duration_s: float) -> None:
        """For so long, or until Ctrl-C."""
        self._receiver.start()
        if sys.platform == "win32":
            os.system("")  # turns on the console's escape codes
        deadline_s = time.monotonic() + duration_s
        with contextlib.suppress(KeyboardInterrupt):
            while time.monotonic() < deadline_s:
                with contextlib.suppress(queue.Empty):
                    self._handle(self._inbox.get(timeout=0.2))
                if self.survey.n_samples > 1.5 * self.survey.rate_hz or self._silent:
                    self._draw()
        self._receiver.stop()
        if not self.survey.n_samples:
            raise SourceError("The stream is there, but sends no samples. Start the amplifier's acquisition.")

    @property
    def _silent(self) -> bool:
        return time.monotonic() > self._heard_s + SILENCE_S

    def _handle(self, message: Delivery) -> None:
        if isinstance(message, Connected) and message.description != self._amplifier.description:
            raise SourceError("The stream came back with another rate or other channels. Run check again.")
        if isinstance(message, Chunk):
            self._heard_s = time.monotonic()
            samples_uv, _ = self._amplifier.accept(message)
            if samples_uv.size:
                self.survey.feed(samples_uv)
            for event in self._engine.feed(samples_uv[self._picks]) if self._engine else []:
                self.blinks += event.kind == "blink"
                self._console(event)

    def _draw(self) -> None:
        names, states = self.survey.names, self.survey.latest
        shown = [i for i, name in enumerate(names) if name in montage.SITE_RANK] or range(len(names))
        text = table([[names[i], *describe(states[i], self._language)] for i in shown[:MOST_ROWS]])
        text = self._language.text("lost") if self._silent else text
        text = printable(f"{text}\n{self._language.text('test_blinks', count=self.blinks)}")
        if text == self._shown:
            return
        if sys.stderr.isatty():
            print("\x1b[H\x1b[J" + text, file=sys.stderr, flush=True)
        else:
            say(text + "\n")
        self._shown = text
