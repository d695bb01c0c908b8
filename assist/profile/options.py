"""What the shared options mean, given the profile."""

from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path

from acquisition import montage
from assist.console import Console
from assist.errors import UsageError
from assist.profile import models
from assist.profile.boards import open_boards
from assist.profile.profile import Profile
from assist.settings import Settings, checked
from models.model import Model, load_model
from stimulus.boards.board import BoardSet
from stimulus.language import Language


class Options:
    def __init__(self, args: Namespace, live: bool = False) -> None:
        """A live command always has a profile. The others use one only if it is named."""
        self.args = args
        self.console = Console(args.json)
        self.profile = Profile(args.profile) if live or args.profile else None
        stored = self.profile.settings() if self.profile else Settings()
        given = {
            spec.name: checked(spec, value, "--" + spec.name.removesuffix("_s").replace("_", "-"))
            for spec in fields(Settings)
            if (value := getattr(args, spec.name, None)) is not None
        }
        self.settings = replace(stored, **given)
        if "rule" not in given and (self.settings.preset == "study" or getattr(args, "markers", None)):
            self.settings = replace(self.settings, rule="vote")
        self.mapping = montage.parse_mapping(self.settings.channels)
        self.language = Language(self.settings.language)

    def boards(self) -> BoardSet:
        own = self.profile and not getattr(self.args, "board", None)
        folder = self.profile.folder if self.profile and own else Path()
        boards = open_boards(self.settings.board, self.language, folder)
        self.console.warn(*boards.notes)
        return boards

    def model(self) -> Model:
        if self.args.model:
            path = self.args.model
            return load_model(path / "model" if (path / "model").is_file() else path)
        return models.installed(self.profile) if self.profile else Model()

    def may_write(self, *paths: Path | None) -> None:
        """Refuse before any work is done, rather than after."""
        for path in filter(None, paths):
            if path.is_dir():
                raise UsageError(f"{path} is a folder. Give the name of a file to write.")
            if path.exists() and not self.args.force:
                raise UsageError(f"{path} exists already. Choose another name, or add --force to replace it.")
            if not (parent := next(up for up in path.absolute().parents if up.exists())).is_dir():
                raise UsageError(f"Cannot write {path}, since {parent} is no folder. Choose another place.")

    @property
    def screen_kind(self) -> str:
        return "none" if self.args.headless else "window"
