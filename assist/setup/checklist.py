"""How each step of the set-up stands, as the profile's setup.json keeps it."""

import hashlib
import json
import re
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum

from pydantic import TypeAdapter

from assist.errors import REFUSALS
from assist.profile.atomic_write import write_atomically
from assist.profile.profile import Profile
from assist.profile.records.calibration import describe_scorer
from assist.profile.stored_files import read_stored
from assist.settings import SWITCH, Settings

VERSION = 2
_SKIPPED = "skipped"
_UNPROVEN = "unproven"  # It matches no fingerprint.


class Step(StrEnum):
    """The steps, in the order in which the pages offer them."""

    PATIENT = "patient"
    HEADSET = "headset"
    ELECTRODES = "electrodes"
    CALIBRATION = "calibration"
    PRACTICE = "practice"
    PHONE = "phone"
    START = "start"


class Status(StrEnum):
    """How a step stands. Each is a key of [setup] in the language files."""

    TO_DO = "to_do"
    DONE = "done"  # It was seen to work, as things are set now.
    SKIPPED = "skipped"
    CHECK_AGAIN = "check_again"  # It was ticked, but with other settings or without proof.
    NOT_NEEDED = "not_needed"


@dataclass(frozen=True)
class _Stored:
    """What `setup.json` holds. Version 1 has `done`, and later ones have `steps`."""

    version: int
    steps: dict[str, str] = field(default_factory=dict)
    done: list[str] = field(default_factory=list)


_STORED = TypeAdapter(_Stored)
# Version 1 ticked these with no phone connected, and with no call heard.
_UNPROVEN_IN_VERSION_1 = (Step.PHONE, Step.START)


def is_foreign_voice(voice: str, language: str) -> bool:
    """Whether this is Piper's name for a voice of another language. A file's name tells nothing."""
    named = re.fullmatch(r"([a-z]+)_[A-Z]+-\w+-\w+", voice)
    return bool(named and named[1] != language)


class Checklist:
    """Keeps for each step that it was skipped, or a fingerprint of the settings with which it worked.

    A change of those settings, wherever it is made, thus undoes the step. The file is read afresh each time,
    since two set-ups may be open at once.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._path = profile.folder / "setup.json"
        self._lock = threading.Lock()

    def statuses(self) -> dict[Step, Status]:
        """How each step stands. A missing, damaged or unreadable file has none done."""
        settings = self._settings()
        marks = {}
        with self._lock, suppress(OSError):
            marks = self._read(settings)
            # A model that was trained or copied in counts for the headset with which it is first seen.
            if Step.CALIBRATION not in marks and self._profile.model_path.exists():
                marks[Step.CALIBRATION] = self._fingerprint(Step.CALIBRATION, settings)
                self._write(marks)
        return {step: self._status(step, marks.get(step), settings) for step in Step}

    def tick(self, step: Step, settings: Settings | None = None) -> None:
        """Note that a step has just been seen to work, with these settings or else the profile's own."""
        self._mark(step, self._fingerprint(step, settings or self._settings()))

    def skip(self, step: Step) -> None:
        """Note that the carer has passed a step over. One that is done stays done."""
        if self.statuses()[step] is not Status.DONE:
            self._mark(step, _SKIPPED)

    def untick(self, step: Step) -> None:
        """Note that a step is being tried afresh, so that neither a success nor a skip counts any longer."""
        self._mark(step, None)

    def doubt(self, step: Step) -> None:
        """Note that a step has just been seen to fail, so that an earlier success no longer counts."""
        if self.statuses()[step] is Status.DONE:
            self._mark(step, _UNPROVEN)

    def _status(self, step: Step, mark: str | None, settings: Settings) -> Status:
        if settings.headset == SWITCH and step in (Step.ELECTRODES, Step.CALIBRATION):
            return Status.NOT_NEEDED
        if mark is None:
            return Status.TO_DO
        if mark == _SKIPPED:
            return Status.SKIPPED
        still_holds = mark == self._fingerprint(step, settings)
        if step is Step.CALIBRATION:
            still_holds &= self._profile.model_path.exists() and bool(describe_scorer(self._profile))
        return Status.DONE if still_holds else Status.CHECK_AGAIN

    def _fingerprint(self, step: Step, settings: Settings) -> str:
        source = [settings.headset, settings.stream]
        match step:
            case Step.PATIENT:
                is_foreign = is_foreign_voice(settings.voice, settings.language)
                facts = [settings.voice, settings.language] if is_foreign else []
            case Step.PHONE:
                token, _ = self._profile.token()
                facts = [str(settings.page_lan), settings.alarm_webhook, token]
            case Step.START:
                facts = [*source, settings.call]
            case _:
                facts = source
        # These digits tell any two settings apart, and are no use to someone who wants the token.
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]

    def _settings(self) -> Settings:
        try:
            return self._profile.settings()
        except REFUSALS:
            return self._profile.last_good_settings()

    def _read(self, settings: Settings) -> dict[str, str]:
        """Raises OSError if the file cannot be read, so that one mark never replaces all the others."""
        try:
            stored = _STORED.validate_python(json.loads(read_stored(self._path) or b""))
        except ValueError:
            return {}
        if stored.version != 1:
            return stored.steps
        marks: dict[str, str] = {
            step: _UNPROVEN if step in _UNPROVEN_IN_VERSION_1 else self._fingerprint(step, settings)
            for step in Step
            if step in stored.done
        }
        with suppress(OSError):  # It is stored at once, so that a later change of the settings shows.
            self._write(marks)
        return marks

    def _mark(self, step: Step, mark: str | None) -> None:
        with self._lock:
            marks = self._read(self._settings())
            if marks.pop(step, None) != mark:
                self._write({**marks, step: mark} if mark else marks)

    def _write(self, marks: dict[str, str]) -> None:
        write_atomically(self._path, json.dumps({"version": VERSION, "steps": marks}).encode())
