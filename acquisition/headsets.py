"""Headsets read directly, through BrainFlow. One is named NAME or NAME:ADDRESS, as in cyton:COM3."""

import difflib
import re
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.counters import lost_before
from acquisition.errors import DriverHung, SourceError
from acquisition.radio import bluetooth
from acquisition.radio.routes import Route, advice_among, route_to, sole_address

SEARCH_S = 12  # BrainFlow looks this long for a Bluetooth headset.
HUNG_S = 45.0  # This leaves a search time to end, and a slow connection to be made.
MAX_FILLED_S = 0.5  # A longer loss is left to the stamps, and is a gap.
BUFFER_S = 30  # BrainFlow keeps this much signal, in case it is not read for a while.
_DEFAULT_PRESET = 0  # BrainFlow keeps a board's rows in up to three tables, and this one has the EEG.
_ANCILLARY_PRESET = 2
# These boards report their battery in percent, and in this table.
_BATTERY_PRESETS = {
    "muse-s-athena": _ANCILLARY_PRESET,
    "brainbit": _DEFAULT_PRESET,
    "brainbit-bled": _DEFAULT_PRESET,
    "unicorn": _DEFAULT_PRESET,
}
# Of a charge that lasts five hours, these leave about 90, 45 and 15 minutes.
LOW_BATTERY_PERCENT = (30, 15, 5)
RECHARGED_PERCENT = 10  # A gauge wavers by less, so a rise of this much over a threshold is a new charge.
_ALIASES = {"muse": "muse-2", "daisy": "cyton-daisy", "athena": "muse-s-athena"}


@cache
def _brainflow() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise SourceError(
            f"BrainFlow cannot be loaded ({error}). On a Raspberry Pi it must be compiled; see its guide.",
            cause="not_installed",
        ) from error
    return board_shim


@cache
def boards() -> dict[str, dict[str, Any]]:
    """BrainFlow's description of each board that gives EEG, with its `id`, by name."""
    flow = _brainflow()
    found = {}
    for board in flow.BoardIds:
        with suppress(flow.BrainFlowError):
            facts = flow.BoardShim.get_board_descr(board.value)
            if facts.get("eeg_channels"):
                name = board.name.lower().replace("_board", "").replace("_", "-")
                found[name] = facts | {"id": board.value}
    return found


def board_named(name: str) -> str:
    """The key in `boards` for a name in any spelling, an alias, or BrainFlow's number."""

    def bare(text: str) -> str:
        return re.sub(r"board|openbci|[^a-z0-9]", "", text.lower())

    known = (
        {bare(each): each for each in boards()}
        | _ALIASES
        | {str(f["id"]): each for each, f in boards().items()}
    )
    if found := known.get(name.strip()) or known.get(bare(name)):
        return found
    nearest = difflib.get_close_matches(name.lower(), boards(), n=3, cutoff=0)
    raise SourceError(
        f"There is no headset {name!r}. The usual ones are muse-2, muse-s, cyton and ganglion; "
        f"the nearest of BrainFlow's are {', '.join(nearest)}.",
        cause="no_such_headset",
        facts={"name": name},
    )


def labels_of(board: str) -> list[str]:
    """A label for each EEG channel. They are empty where a board has none, and the user gives them."""
    facts = boards()[board]
    names = [name for name in facts.get("eeg_names", "").split(",") if name]
    return (names + [""] * len(facts["eeg_channels"]))[: len(facts["eeg_channels"])]


class Battery:
    """Warns once at each low level, and again only after the headset has been charged."""

    def __init__(self) -> None:
        self._passed: set[int] = set()

    def warning(self, readings_percent: np.ndarray) -> SourceError | None:
        """What to tell the carer after these readings (samples,), which is mostly nothing."""
        # BrainFlow gives 0 until the headset's first report.
        known = readings_percent[(readings_percent > 0) & (readings_percent <= 100)]
        if not known.size:
            return None
        percent = float(np.median(known))
        self._passed = {each for each in self._passed if percent < each + RECHARGED_PERCENT}
        reached = {each for each in LOW_BATTERY_PERCENT if percent <= each}
        if reached <= self._passed:
            return None
        self._passed |= reached
        return SourceError(
            f"The headset's battery is at {percent:.0f}%. Charge or change it soon: when it is empty, the "
            "patient cannot call.",
            cause="battery_low",
            facts={"percent": round(percent)},
        )


class Headset:
    """A `device_reader.Device`. `playback:BOARD:FILE` plays a file that BrainFlow wrote from that board.

    With no address it takes the only such headset here, and from then on no other.
    """

    def __init__(self, name: str, warn: Callable[[SourceError], None] = lambda _: None) -> None:
        """`warn` is told of a low battery, on the thread that reads."""
        self.name = name
        self._warn = warn
        kind, _, self.address = name.strip().partition(":")
        self._playback = kind.lower() in ("playback", "playback-file")
        if self._playback:
            kind, _, self.address = self.address.partition(":")
            if not Path(self.address).is_file():
                raise SourceError(
                    f"{name} names no file. Write it as playback:cyton:FILE.", cause="headset_address"
                )
        self.named_board = board_named(kind)
        self._set_board(self.named_board)
        self._battery = Battery()
        self._shim: Any = None
        self._claim: bluetooth.Claim | None = None

    def _set_board(self, board: str) -> None:
        self._board = board
        self._facts = boards()[board]
        self.labels = labels_of(board)
        self.rate_hz = float(self._facts["sampling_rate"])
        self._last_count = np.empty(0)

    def _route(self) -> Route:
        if not self._playback:
            self.address = self.address or sole_address(self.named_board)
            return route_to(self.named_board, self.address)
        params: dict[str, str | int] = {"file": self.address, "master_board": self._facts["id"]}
        if Path(f"{self.address}.ancillary").is_file():
            params["file_anc"] = f"{self.address}.ancillary"
        return Route(self.named_board, params)

    def open(self) -> None:
        """Connect. `labels` and `rate_hz` are then those of the board that it has turned out to be."""
        flow = _brainflow()
        route = self._route()
        self._set_board(route.board)
        params = flow.BrainFlowInputParams()
        params.timeout = SEARCH_S
        for field, value in route.params.items():
            setattr(params, field, value)
        if route.bluetooth_device:
            bluetooth.require_usable()
            self._claim = bluetooth.Claim(route.bluetooth_device)
        board_id = flow.BoardIds.PLAYBACK_FILE_BOARD.value if self._playback else self._facts["id"]
        self._shim = flow.BoardShim(board_id, params)
        if code := self._start(self._shim):
            self.close()
            advice = "Switch it on, bring it close, check its dongle or Bluetooth, and close its own program."
            if route.bluetooth_device:
                advice = advice_among(bluetooth.in_reach())
            raise SourceError(
                f"The headset {self.name} cannot be reached ({code}). {advice}", cause="headset_unreachable"
            )

    def _start(self, shim: Any) -> str:
        """Gives the name of BrainFlow's error, if there is one.

        It does not wait for ever, since BrainFlow can deadlock if it hears a device as its search ends.
        """
        outcome: Future[str] = Future()

        def start() -> None:
            try:
                shim.prepare_session()
                shim.start_stream(round(BUFFER_S * self.rate_hz))
                outcome.set_result("")
            except _brainflow().BrainFlowError as error:
                outcome.set_result(str(error).split(":")[0])
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=start, daemon=True).start()
        try:
            return outcome.result(HUNG_S)
        except TimeoutError:
            # Closing would hang too. The claim is kept, so that the next process ends any link that was made.
            self._shim = None
            self._claim = None
            raise DriverHung(
                f"The driver of {self.name} has hung. Start Blinkspeak again.", cause="headset_hung"
            ) from None

    def read(self) -> np.ndarray:
        """The microvolts (channels, samples) since the last call. Lost samples are NaN."""
        try:
            rows = self._shim.get_board_data()
        except _brainflow().BrainFlowError as error:
            raise SourceError(f"The headset {self.name} has stopped.", cause="headset_unreachable") from error
        self._watch_battery(rows)
        samples_uv = rows[self._facts["eeg_channels"]]
        counter = np.concatenate([self._last_count, rows[self._facts.get("package_num_channel", 0)]])
        lost = lost_before(counter, self._board)
        lost[lost > MAX_FILLED_S * self.rate_hz] = 0
        # `lost` starts at the first new sample if there is an earlier count, and otherwise at the second.
        places = np.repeat(np.arange(len(lost)) + 1 - len(self._last_count), lost)
        self._last_count = counter[-1:]
        return np.insert(samples_uv, places, np.nan, axis=1)

    def _watch_battery(self, rows: np.ndarray) -> None:
        preset = _BATTERY_PRESETS.get(self._board)
        if preset is None:
            return
        flow = _brainflow()
        with suppress(flow.BrainFlowError):  # The signal goes on without the gauge.
            table = rows if preset == _DEFAULT_PRESET else self._shim.get_board_data(preset=preset)
            row = flow.BoardShim.get_battery_channel(self._facts["id"], preset)
            if warning := self._battery.warning(table[row]):
                self._warn(warning)

    def close(self) -> None:
        """Let go of it, which takes a Muse about four seconds."""
        shim = self._shim
        self._shim = None
        with suppress(_brainflow().BrainFlowError):
            if shim and shim.is_prepared():
                shim.release_session()
        if self._claim:
            self._claim.release()
            self._claim = None
