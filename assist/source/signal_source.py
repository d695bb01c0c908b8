"""Opens the signal that the settings name: a headset, a switch, or another program's stream."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pylsl

from acquisition.device_reader import DeviceReader
from acquisition.errors import SourceError
from acquisition.headsets import Headset
from acquisition.lsl import discovery
from acquisition.lsl.identity import Identity
from acquisition.switch import Switch
from assist.console import say
from assist.settings import SWITCH, Settings
from assist.source import known_sources
from assist.source.stream_question import ask_which_stream

Source: TypeAlias = DeviceReader | pylsl.StreamInfo


def open_source(
    settings: Settings,
    folder: Path,
    stack: ExitStack,
    known: Identity | None = None,
    switch: Switch | None = None,
    warn: Callable[[SourceError], None] = lambda _: None,
    choosing: bool = False,
    borrowing: bool = False,
) -> Source:
    """Open a headset or a switch until `stack` is left, or find the stream, for the profile in `folder`.

    The profile keeps to the headset or the stream that it has used, unless another is named or the user is
    `choosing`. If it is only `borrowing` a stream, that does not become its own. `known` is the stream of the
    session that this one replaces. `warn` is told of a headset's troubles, on another thread.
    """
    if settings.headset == SWITCH:
        return stack.enter_context(closing(DeviceReader(switch or Switch())))
    if settings.headset:
        headset = Headset(settings.headset, warn)
        is_unnamed = not headset.address
        if is_unnamed and not choosing:
            headset.address = known_sources.headset_address(folder, headset.named_board)
        reader = stack.enter_context(closing(DeviceReader(headset, warn)))
        if is_unnamed:
            known_sources.remember_headset(folder, headset.named_board, headset.address)
        return reader
    if not (known or choosing or borrowing):
        known = known_sources.stream_named(folder, settings.stream)
    stream = discovery.find(known or settings.stream)
    if discovery.is_signal(stream) and not borrowing:
        known_sources.remember_stream(folder, Identity.of(stream))
    return stream


def open_or_ask(settings: Settings, folder: Path, stack: ExitStack, borrowing: bool) -> Source:
    """As `open_source`, but with several candidates it asks whoever is at the terminal. It never guesses."""
    try:
        return open_source(settings, folder, stack, warn=lambda error: say(str(error)), borrowing=borrowing)
    except discovery.SeveralStreams as several:
        chosen = ask_which_stream([discovery.summary(info) for info in several.streams])
        if chosen is None:
            raise
        named = replace(settings, stream=several.streams[chosen].uid())
        return open_source(named, folder, stack, borrowing=borrowing)
