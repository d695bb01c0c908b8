"""The folder that holds one patient's settings, model and recordings."""

import hashlib
import itertools
import re
import secrets
from contextlib import suppress
from datetime import datetime
from importlib.resources import files
from pathlib import Path

import platformdirs

from acquisition.files.text import read_text
from assist.console import say
from assist.errors import UsageError
from assist.settings import Settings, parse_settings
from models.archive import write_atomically
from models.errors import ModelError
from models.model import Model, load_model
from stimulus.language import Language


class Profile:
    def __init__(self, folder: Path | None = None) -> None:
        """Open a profile, or create and announce it."""
        self.folder = folder or platformdirs.user_data_path("blinkspeak", appauthor=False) / "profile"
        self.settings_path = self.folder / "settings.toml"
        self.model_path = self.folder / "model"
        self.habits_path = self.folder / "habits.json"
        self.recordings = self.folder / "recordings"
        if not self.settings_path.exists():
            try:
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                write_atomically(
                    self.settings_path, (files("blinkspeak_data") / "settings.toml").read_bytes()
                )
            except OSError as error:
                raise UsageError(
                    f"Cannot make a profile in {self.folder}: {error.strerror}. "
                    "Choose another with --profile."
                ) from error
            say(f"Created a new profile in {self.folder}. Its settings are in settings.toml there.")

    def settings(self) -> Settings:
        # Notepad's legacy code page goes by the language, which only the file itself names.
        source = str(self.settings_path)
        language = Language(parse_settings(read_text(self.settings_path), source).language)
        return parse_settings(
            read_text(self.settings_path, legacy=language.table("writing")["code_page"]), source
        )

    def model(self) -> Model:
        return load_model(self.model_path) if self.model_path.exists() else Model()

    def install(self, model: Model) -> None:
        """Make this the patient's model. The one before it is kept, under its date."""
        if self.model_path.exists():
            stamp = datetime.fromtimestamp(self.model_path.stat().st_mtime).strftime("%Y-%m-%d_%H%M%S")
            write_atomically(_unused(self.folder / "earlier-models" / stamp), self.model_path.read_bytes())
        model.save(self.model_path)

    def learnt_path(self, model: Model) -> Path:
        """Where `model` is kept with what it has learnt in use. The original is never changed."""
        return self.folder / "learnt" / hashlib.sha256(model.to_bytes()).hexdigest()[:16]

    def with_learning(self, model: Model) -> Model:
        path = self.learnt_path(model)
        try:
            return load_model(path) if path.exists() else model
        except ModelError:
            say(f"Warning: what was learnt in use ({path}) cannot be read, so learning starts again.")
            return model

    def token(self) -> str:
        """The same in every session, so that a phone stays paired. Deleting its file unpairs them all."""
        path, fresh = self.folder / "token", secrets.token_urlsafe(18)
        with suppress(OSError):
            if not path.exists():
                write_atomically(path, fresh.encode())
            if re.fullmatch(r"[\w-]{16,}", stored := path.read_text("ascii", "replace").strip()):
                return stored
        return fresh

    def new_recording(self) -> Path:
        return _unused(self.recordings / datetime.now().strftime("%Y-%m-%d_%H%M%S"))

    def recorded_bytes(self) -> int:
        return sum(file.stat().st_size for file in self.recordings.rglob("*") if file.is_file())


def _unused(path: Path) -> Path:
    names = (path.with_name(f"{path.name}_{n}") if n > 1 else path for n in itertools.count(1))
    return next(name for name in names if not name.exists())
