"""The folder that holds one patient's settings, model and recordings."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from importlib.resources import files
from pathlib import Path

import filelock
import platformdirs

from acquisition.errors import SourceError
from acquisition.files.text import decode, encoding_of, read_bytes
from assist.console import say
from assist.errors import UsageError
from assist.profile.atomic_write import write_atomically
from assist.profile.settings_parser import parse_settings
from assist.profile.stored_files import read_stored
from assist.settings import Settings
from stimulus.errors import BoardError
from stimulus.language import Language

LOCK_WAIT_S = 2.0  # The last session may just be ending.
TOKEN_BYTES = 18  # Nobody can guess 144 random bits, and they still make a small QR code.
MAX_SALVAGED_LINES = 300  # Each try parses them all, and the alarm is waiting.
_UNUSABLE = (SourceError, UsageError, BoardError)


class Profile:
    """Names the files of one patient, and reads those that even the guardian needs."""

    def __init__(self, folder: Path | None = None) -> None:
        """Open a profile, or create and announce it."""
        self.folder = folder or platformdirs.user_data_path("blinkspeak", appauthor=False) / "profile"
        self.settings_path = self.folder / "settings.toml"
        self.good_settings_path = self.folder / "settings.last-good.toml"
        self.model_path = self.folder / "model"
        self.habits_path = self.folder / "habits.json"
        self.recordings = self.folder / "recordings"
        self._alarm_path = self.folder / "unanswered-alarm"
        self.is_new = not self.settings_path.exists() and not self.good_settings_path.exists()
        if self.is_new:
            self._create()

    def _create(self) -> None:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(self.settings_path, (files("blinkspeak_data") / "settings.toml").read_bytes())
        except OSError as error:
            raise UsageError(
                f"Cannot make a profile in {self.folder}: {error.strerror}. Choose another with --profile."
            ) from error
        say(f"Created a new profile in {self.folder}. Its settings are in settings.toml there.")

    def settings(self) -> Settings:
        """The settings as they are now. A wiped file is refused, since the defaults would ring no phone."""
        path = self.settings_path
        spare = self.good_settings_path
        data = read_bytes(path) if path.exists() else b""
        text = settings_text(data)
        # A power cut leaves blocks of zeros. Settings in UTF-16 or UTF-32 never have eight in a row.
        has_zeros = "\0" in text or bytes(8) in data
        if has_zeros or (not text.strip() and spare.exists()):
            remedy = f"Copy {spare.name} over it, or delete both" if spare.exists() else "Delete it"
            raise UsageError(
                f"{path} is empty or damaged, as after a power cut. {remedy} to start afresh.",
                cause="settings_unreadable",
            )
        return usable_settings(text, path)

    def keep_good_settings(self) -> list[str]:
        """Keep a copy of settings that have just been read without fault. Gives any warnings."""
        warnings = []
        with suppress(OSError, *_UNUSABLE):
            data = read_bytes(self.settings_path)
            if not decode(data).strip():
                return [f"{self.settings_path} is empty, so the defaults apply, and no phone is rung."]
            settings = usable_settings(settings_text(data), self.settings_path)
            if self.last_good_settings().alarm_webhook and not settings.alarm_webhook:
                warnings.append("The settings have no alarm_webhook any more, so the phone is not rung.")
            if not self.good_settings_path.exists() or self.good_settings_path.read_bytes() != data:
                write_atomically(self.good_settings_path, data)
        return warnings

    def last_good_settings(self) -> Settings:
        """What to ring through when the settings are unusable. It never fails."""
        with suppress(*_UNUSABLE):
            return usable_settings(
                settings_text(read_bytes(self.good_settings_path)), self.good_settings_path
            )
        with suppress(*_UNUSABLE):
            return _salvaged(settings_text(read_bytes(self.settings_path)))
        return Settings()

    @contextmanager
    def held(self, wait_s: float = LOCK_WAIT_S) -> Iterator[None]:
        """Keep other sessions out. The system frees the lock however this process ends."""
        lock = filelock.FileLock(self.folder / "lock", mode=0o600)
        try:
            lock.acquire(wait_s)
        except filelock.Timeout as error:
            raise UsageError(
                f"A session is already running on the profile {self.folder}. End it with Escape in its "
                "window, or give another patient their own --profile.",
                cause="profile_in_use",
            ) from error
        except (OSError, NotImplementedError):  # A full or odd disk must not silence the patient.
            say(f"Warning: {self.folder} cannot be locked. Take care to run only one session on it.")
        try:
            yield
        finally:
            lock.release()

    def unanswered_alarm(self) -> str:
        """The reason of an alarm that was on when the last session broke off, or nothing."""
        try:
            reason = self._alarm_path.read_text("ascii", "replace")
        except OSError:
            return ""
        return reason if reason in ("signal", "fault") else "call"

    def keep_alarm(self, reason: str) -> None:
        """Note the alarm that is on or, given nothing, that none is."""
        with suppress(OSError):  # A full disk must not stop a call.
            if reason:
                self._alarm_path.write_text(reason, "ascii")
            else:
                self._alarm_path.unlink()

    def token(self, afresh: bool = False) -> tuple[str, bool]:
        """The key to the carer's page, and whether a damaged one had to be replaced.

        It is the same in every session, so that a phone stays paired. A fresh one unpairs them all.
        """
        path = self.folder / "token"
        try:
            data = None if afresh else read_stored(path)
        except OSError:  # The file is left as it is, so that the phones are paired again once it can be read.
            return secrets.token_urlsafe(TOKEN_BYTES), True
        stored = None if data is None else data.decode("ascii", "replace").strip()
        if stored and re.fullmatch(r"[\w-]{16,}", stored):
            return stored, False
        fresh = secrets.token_urlsafe(TOKEN_BYTES)
        with suppress(OSError):
            write_atomically(path, fresh.encode())
        with suppress(OSError):  # Windows cannot delete the old code while a viewer shows it.
            (self.folder / "pairing.png").unlink(missing_ok=True)
        return fresh, stored is not None

    def new_recording(self) -> Path:
        """A folder for a recording that begins now. It is not made yet."""
        return unused(self.recordings / datetime.now().strftime("%Y-%m-%d_%H%M%S"))

    def recorded_bytes(self) -> int:
        """The size of all recordings together."""
        return sum(file.stat().st_size for file in self.recordings.rglob("*") if file.is_file())


def settings_text(data: bytes) -> str:
    """A settings file's text. Its code page, if it has one, goes by the language that the file names."""
    language = Language()
    if not encoding_of(data).startswith("utf"):
        with suppress(*_UNUSABLE):
            language = Language(parse_settings(decode(data), "").language)
    return decode(data, [language.code_page])


def usable_settings(text: str, source: Path | str) -> Settings:
    """The settings in a text, refused as a session would refuse them: for an unknown language too."""
    settings = parse_settings(text, str(source))
    try:
        Language(settings.language)
    except BoardError as error:
        raise UsageError(str(error), cause="setting_wrong", facts={"setting": "language"}) from error
    return settings


def _salvaged(text: str) -> Settings:
    """The settings without the one line that spoils them, in English, or else the defaults."""
    lines = text.split("\n")[:MAX_SALVAGED_LINES]
    for left_out in (None, *range(len(lines))):
        kept = [line for number, line in enumerate(lines) if number != left_out]
        with suppress(UsageError):
            return replace(parse_settings("\n".join(kept), ""), language="en")
    return Settings()


def unused(path: Path) -> Path:
    """`path` or, if that exists, the same with a number after it."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_name(f"{path.name}_{number}")
    return candidate
