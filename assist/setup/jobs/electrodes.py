"""Finds headsets, and follows the chosen one while its electrodes are placed."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any

from acquisition import device_reader, headsets, montage
from acquisition.errors import SourceError
from acquisition.lsl import discovery
from acquisition.lsl.identity import Identity
from acquisition.radio import bluetooth, dongles
from assist.errors import EXPECTED_ERRORS, problem_of
from assist.profile.profile import Profile
from assist.settings import Settings
from assist.source.signal_source import open_source
from assist.source.stream_watch import StreamWatch, pulse_of

POLL_S = 0.1  # The view is renewed more often than the page asks for it.
CONNECTING: dict[str, Any] = {"state": "connecting"}
_MODELS = {
    "muse-2": "Muse 2",
    "muse-2016": "Muse 2016",
    "muse-s": "Muse S",
    "muse-s-athena": "Muse S Athena",
    "ganglion-native": "OpenBCI Ganglion",
}

log = logging.getLogger(__name__)


def find_headsets() -> dict[str, Any]:
    """What is plugged in, in reach or streaming (`seen`), and the names of all BrainFlow's `boards`.

    Each headset's value names that very device, so that the setting never leads to another bed's.
    """
    with ThreadPoolExecutor() as pool:
        wireless = pool.submit(_in_reach)
        streams = _streams()
    try:
        boards = sorted(headsets.boards())
    except SourceError:
        return {"seen": streams, "boards": []}
    plugged_in = [
        {"headset": f"{each.board}:{each.address}", "title": f"OpenBCI {each.board.title()} ({each.port})"}
        for each in dongles.plugged_in()
    ]
    return {"seen": plugged_in + wireless.result() + streams, "boards": boards}


def _in_reach() -> list[dict[str, str]]:
    # Many users need no Bluetooth. Whoever chooses a headset that does is told what is wrong with it.
    with suppress(SourceError):
        return [
            {"headset": f"{board}:{heard.address}", "title": f"{_MODELS[board]} ({heard.address})"}
            for heard in bluetooth.in_reach()
            for board in heard.boards
        ]
    return []


def _streams() -> list[dict[str, str]]:
    infos = list(filter(discovery.could_be_eeg, discovery.list_streams()))
    source_ids = [info.source_id() for info in infos]
    names = [info.name() for info in infos]
    streams = []
    for info in infos:
        stream = Identity.of(info)
        has_namesake = names.count(stream.name) > 1
        # Two amplifiers of one make share a name, so an id is better wherever it is unique.
        if stream.source_id and source_ids.count(stream.source_id) == 1:
            value = stream.source_id
        else:
            value = stream.name_at_host if has_namesake else stream.name
        which = f", {value}" if has_namesake else ""
        streams.append({"stream": value, "title": f"{stream.name} ({info.nominal_srate():g} Hz{which})"})
    return streams


def probe_channels(profile: Profile, settings: Settings) -> str:
    """Connect once. Gives the setting `channels` that it needs: the first two, if it names no useful one."""
    with ExitStack() as stack:
        source = open_source(replace(settings, channels=""), profile.folder, stack, choosing=True)
        watch = StreamWatch(source, {}, lambda _: None)
        watch.close()
    if watch.engine:
        return ""
    return "Fp1=1,Fp2=2" if len(watch.survey.names) > 1 else "Fp1=1"


class ContactCheck:
    """Reads the headset on a thread until it is closed. `view` is the latest for the page to draw."""

    def __init__(self, profile: Profile, settings: Settings) -> None:
        self._profile = profile
        self._settings = settings
        self.view = CONNECTING
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def has_failed(self) -> bool:
        """Whether it has stopped reading without being closed."""
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            with ExitStack() as stack:
                source = open_source(self._settings, self._profile.folder, stack)
                mapping = montage.parse_mapping(self._settings.channels)
                self._follow(stack.enter_context(closing(StreamWatch(source, mapping, lambda _: None))))
        except EXPECTED_ERRORS as error:
            log.warning("The check of the electrodes failed with %s.", type(error).__name__)
            self.view = {"state": "failed", "problem": vars(problem_of(error))}

    def _follow(self, watch: StreamWatch) -> None:
        if not watch.engine:
            raise SourceError(
                "None of its channels is near the eyes. Choose the headset again.", cause="no_eye_channel"
            )
        while not self._closing.wait(POLL_S):
            watch.poll(POLL_S)
            if watch.silent:  # What was last seen of the electrodes says nothing of them now.
                self.view = {"state": "silent"}
                continue
            self.view = {
                **vars(pulse_of(watch.engine, watch.blinks_s)),
                "state": watch.engine.signal[0] or "connecting",
                "cause": watch.engine.cause,
                "blinks": watch.blinks,
            }

    def close(self) -> None:
        """Let go of the headset. A search for it that is under way has to end first."""
        self._closing.set()
        self._thread.join(
            bluetooth.SCAN_S + headsets.SEARCH_S + discovery.PATIENCE_S + device_reader.RELEASE_S
        )
