"""Opens all that a live session needs, and closes it again."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pylsl

from acquisition.lsl import discovery
from acquisition.lsl.receivers import MarkerReceiver, SignalReceiver
from assist.console import Console, say
from assist.conversation.stage import Stage
from assist.errors import UsageError
from assist.session.session import Session, Setup
from stimulus.language import Language
from stimulus.screens.plain import Screen, TerminalScreen
from stimulus.screens.window import Window, has_display


def find_stream(name: str) -> pylsl.StreamInfo:
    """With several candidates, ask whoever is at the terminal. Never guess."""
    try:
        return discovery.find(name)
    except discovery.SeveralStreams as several:
        if not sys.stdin or not sys.stdin.isatty():
            raise
        for number, info in enumerate(several.streams, 1):
            say(f"  {number}. {discovery.summary(info)}")
        say("Several streams are here. Type the number of the patient's EEG, then Enter:")
        answer = sys.stdin.readline().strip()
        if answer not in map(str, range(1, len(several.streams) + 1)):
            raise
        return several.streams[int(answer) - 1]


@contextmanager
def open_session(
    setup: Setup, console: Console, screen_kind: str, markers: str | None = None
) -> Iterator[Session]:
    """`screen_kind` is "window", "terminal" or "none"."""
    deliver, language = setup.inbox.put, Language(setup.settings.language)
    with ExitStack() as stack:
        screen: Screen
        if screen_kind == "window" and has_display():
            screen = Window(deliver, setup.settings.fullscreen)
        else:
            screen = (TerminalScreen if screen_kind == "terminal" else Screen)(deliver)
        stack.callback(screen.close)
        info = find_stream(setup.settings.stream)
        marker_info = discovery.find(markers) if markers else None
        if isinstance(screen, Window):
            screen.wait_until_open()
        # The markers come first: a player starts as soon as its signal has a listener.
        receivers: list[MarkerReceiver | SignalReceiver] = (
            [MarkerReceiver(marker_info, deliver)] if marker_info else []
        )
        receivers.append(SignalReceiver(info, deliver))
        session = Session(setup, receivers[-1].description, Stage(screen, language))
        if screen_kind == "window" and not has_display():
            raise UsageError("There is no display for the patient's window. Set DISPLAY, or add --headless.")
        session.outputs.append(console)
        for receiver in receivers:
            receiver.start()
            stack.callback(receiver.stop)
        say(f"Listening to {discovery.summary(info)}, channels {', '.join(session.amplifier.names)}.")
        yield session
