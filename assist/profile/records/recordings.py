"""The folder that a live command writes. Whenever the program dies, it opens and replays."""

import errno
import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import SourceError
from acquisition.files.brainvision.recorder import PrivateFile, Recorder
from acquisition.files.text import read_text
from assist.conversation.orders import Fed, Submitted
from assist.engine import inputs
from assist.engine.inputs import Cue, Gap, Input
from assist.engine.version import ENGINE_VERSION
from assist.errors import UsageError
from assist.events import Alarm, Event, from_dict
from assist.settings import Settings
from models.model import Model

# This is the folder's format. Since 2, inputs may hold the brief call and cues with items. Since 3, they may
# hold checkpoints, and the facts may say that a message was forgotten.
VERSION = 3
FACTS = "recording.json"
SIGNAL = "eeg.vhdr"
INPUTS = "inputs.jsonl"
JOURNAL = "journal.jsonl"
MARKERS = "eeg.vmrk"
MODEL = "starting-model"
_SAMPLES = "eeg.eeg"
_FILES = (FACTS, SIGNAL, _SAMPLES, MARKERS, INPUTS, JOURNAL, MODEL)
SPARE_BYTES = 50 * 2**20  # So much is left free, so that the rest of the computer keeps working.
CHECK_EVERY_BYTES = 2**20  # The free space is looked up this often, which is a small part of the spare.
_AT_LIMIT = "the recordings have reached record_limit_gb. Delete old ones, or raise it"
_REPLAYED_KINDS = ("prompt", "cue", "blink", "votes", "selection", "state", "signal")
_KEPT_SETTINGS = ("language", "board", "rule", "paradigm", "preset", "pace_s", "repetitions", "caution")


def is_used(folder: Path) -> bool:
    """Whether recording there would overwrite something."""
    return folder.is_file() or any((folder / name).exists() for name in _FILES)


def require_unused(folder: Path) -> None:
    """Raises UsageError if recording there would overwrite something."""
    if is_used(folder):
        raise UsageError(f"{folder} is in use already, and nothing is overwritten. Give --out a new folder.")


def stop_warning(reason: str) -> str:
    """What the carer is told when a recording stops. `reason` gives the cause, and then the remedy."""
    return f"Recording has stopped: {reason}, then restart. The patient can still speak."


class RecordingWriter:
    """Writes one recording at a time. If it cannot, it stops, warns once, and ignores what follows.

    Each call waits for the disk, so a live session calls it from a thread of its own.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._files = ExitStack()
        self._is_open = False

    def start(
        self,
        folder: Path,
        names: Sequence[str],
        rate_hz: float,
        model: Model,
        settings: Settings,
        room_bytes: float,
    ) -> None:
        """Begin a recording in `folder`. It stops once its samples fill `room_bytes`."""
        self._folder = folder
        self._room_bytes = room_bytes
        self._bytes_until_check = 0
        self._is_empty = False
        if room_bytes <= 0:
            self._stop(_AT_LIMIT)
            return
        facts = {
            "format": "blinkspeak recording",
            "version": VERSION,
            "engine": ENGINE_VERSION,
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "channels": list(names),
            "rate_hz": rate_hz,
            "settings": {name: value for name, value in asdict(settings).items() if name in _KEPT_SETTINGS},
        }
        with self._stopping_on_error():
            self._is_new_folder = not folder.exists()
            self._is_empty = not is_used(folder)
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name, content in ((MODEL, model.to_bytes()), (FACTS, json.dumps(facts, indent=1))):
                with PrivateFile(folder / name) as file:
                    file.append(content)
            self._inputs = self._files.enter_context(PrivateFile(folder / INPUTS))
            self._journal = self._files.enter_context(PrivateFile(folder / JOURNAL))
            self._signal = self._files.enter_context(closing(Recorder(folder / SIGNAL, names, rate_hz)))
            self._is_open = True

    def write(self, entry: Fed | Submitted | Event) -> None:
        """Append samples, an input of the engine or an event, as the conversation gives them."""
        match entry:
            case Fed():
                self.samples(entry.samples_uv)
            case Submitted():
                self.input(entry.at_sample, entry.item)
            case Event():
                self.event(entry)

    def samples(self, samples_uv: np.ndarray) -> None:
        """Append (channels, samples), in microvolts."""
        if not self._is_open:
            return
        self._room_bytes -= samples_uv.size * 4  # Samples are stored as float32.
        if self._room_bytes < 0:
            self._stop(_AT_LIMIT)
            return
        with self._stopping_on_error():
            self._require_spare_space(samples_uv.nbytes)
            self._signal.write(samples_uv)
            self._is_empty = False

    def _require_spare_space(self, coming_bytes: int) -> None:
        self._bytes_until_check -= coming_bytes
        if self._bytes_until_check < 0:
            self._bytes_until_check = CHECK_EVERY_BYTES
            if shutil.disk_usage(self._folder).free < SPARE_BYTES:
                raise OSError(errno.ENOSPC, "the disk is full")

    def input(self, at_sample: int, item: Input) -> None:
        """Append what the engine was given once it had `at_sample` samples. Cues and gaps are marked too."""
        if not self._is_open:
            return
        if isinstance(item, Cue):
            self._signal.cue(item.sample, item.code)
        elif isinstance(item, Gap):
            self._signal.gap()
        with self._stopping_on_error():
            self._inputs.append(inputs.to_line(at_sample, item))

    def event(self, event: Event) -> None:
        """Append an event to the journal."""
        if self._is_open:
            with self._stopping_on_error():
                self._journal.append(event.to_json() + "\n")

    @contextmanager
    def released(self) -> Iterator[None]:
        """Within the block, which must raise no OSError, the files of events may be replaced."""
        with self._stopping_on_error(), ExitStack() as files:
            if self._is_open:
                files.enter_context(self._inputs.released())
                files.enter_context(self._journal.released())
                files.enter_context(self._signal.markers_released())
            yield

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._stop(f"{error.strerror}. Free some space in {self._folder.parent}")

    def _stop(self, reason: str) -> None:
        self.close()
        if self._is_empty:  # Otherwise every later session would leave a folder with no signal.
            with suppress(OSError):
                for name in _FILES:
                    (self._folder / name).unlink(missing_ok=True)
                if self._is_new_folder:
                    self._folder.rmdir()
        self._warn(stop_warning(reason))

    def close(self) -> None:
        """End the recording, if one is open."""
        self._is_open = False
        self._files.close()


def is_session(path: Path) -> bool:
    """Whether it is a folder that a live command wrote."""
    return (path / FACTS).is_file()


def _parts(path: Path) -> list[Path]:
    later = [part for part in path.glob("part-*") if part.name[5:].isdecimal() and is_session(part)]
    return [path, *sorted(later, key=lambda part: int(part.name[5:]))] if is_session(path) else []


def parts(path: Path) -> list[Path]:
    """A session's folder, and then each `part-N` that it gained at a restart. Any other path is one part.

    A part that ended before its first sample holds nothing, and is left out unless all did.
    """
    found = _parts(path)
    empty = [part for part in found if (part / _SAMPLES).is_file() and not (part / _SAMPLES).stat().st_size]
    return [part for part in found if part not in empty] or [path]


def all_parts(recordings_folder: Path, latest: Path | None) -> list[Path]:
    """Of all sessions in a profile, and then of the `latest`, wherever that is. They are in order of time."""
    folders = sorted(path.parent for path in recordings_folder.glob(f"*/{FACTS}") if path.parent != latest)
    return [part for folder in (*folders, latest) if folder for part in _parts(folder)]


def read_facts(folder: Path) -> dict[str, Any]:
    """What a recording says of itself: its version, engine, channels and settings."""
    try:
        facts = json.loads(read_text(folder / FACTS))
        newer = facts["version"] > VERSION
        facts["rate_hz"] = float(facts["rate_hz"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise SourceError(
            f"{folder / FACTS} is damaged. Give {folder / SIGNAL} to read the signal alone."
        ) from error
    if newer:
        raise SourceError(f"{folder} was recorded by a newer version of Blinkspeak. Update this one.")
    return facts


def is_of_this_engine(folder: Path) -> bool:
    """Whether decoding the samples again must give the session's own selections."""
    return read_facts(folder).get("engine") == ENGINE_VERSION


def has_forgotten(folder: Path) -> bool:
    """Whether a message was taken out. What its rounds taught is then missing, so a replay may differ."""
    return bool(read_facts(folder).get("forgotten"))


def _lines(path: Path) -> Iterator[str]:
    """Whole lines only: the last may have been cut off by a crash."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            yield from (line for line in file if line.endswith("\n") and line.strip())
    except OSError as error:
        raise SourceError(f"Cannot read {path}: {error.strerror}. Copy the whole folder again.") from error


def read_inputs(folder: Path) -> Iterator[tuple[int, Input]]:
    """All that the engine was given besides samples, each with the count of samples at the time."""
    for number, line in enumerate(_lines(folder / INPUTS), 1):
        try:
            yield inputs.from_line(line)
        except ValueError as error:
            raise SourceError(
                f"Line {number} of {folder / INPUTS} is damaged. Copy the folder again."
            ) from error


def event_in(line: str) -> Event | None:
    """The event in a journal's line, unless that is damaged."""
    try:
        return from_dict(json.loads(line))
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def read_journal(folder: Path, kinds: Sequence[str] = ()) -> Iterator[Event]:
    """The events of a session, as they were then, or only some `kinds`. A damaged line is passed over."""
    beginnings = tuple(f'{{"event": "{kind}"' for kind in kinds) or ""  # Most lines then need no parsing.
    for line in _lines(folder / JOURNAL):
        if line.startswith(beginnings) and (event := event_in(line)):
            yield event


def read_decoded(folder: Path) -> Iterator[Event]:
    """The journal's events of the kinds that a replay gives, and so without speech or warnings."""
    for event in read_journal(folder):
        if event.kind in _REPLAYED_KINDS or (isinstance(event, Alarm) and event.reason == "call"):
            yield event
