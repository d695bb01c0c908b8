"""What the options that commands share mean, given the profile."""

from collections.abc import Callable, Mapping
from pathlib import Path

from acquisition import montage
from assist.console import Console
from assist.errors import UsageError
from assist.profile import models
from assist.profile.boards import open_boards
from assist.profile.profile import Profile
from assist.profile.settings_parser import with_options
from assist.settings import Settings
from models.classifiers.own import is_own
from models.classifiers.sliding import passes_self_test
from models.model import Model, load_model
from stimulus.boards.board import BoardSet
from stimulus.boards.calls import call_warnings
from stimulus.language import Language

USELESS_MODEL = (
    "The model's classifier does not know the blinks that it was trained on, so NOTHING will be selected. "
    "Calibrate or train again."
)
SET_ASIDE = (
    "The profile's classifier does not know the blinks that it was trained on, so the blink detector is "
    "used in its place. Calibrate or train again."
)


class Options:
    """A command's settings, language, boards and model. `given` are the settings that it overrules."""

    def __init__(
        self,
        profile: Profile | None,
        given: Mapping[str, object],
        console: Console,
        model_path: Path | None = None,
        force: bool = False,
        cue_codes: str = "",
    ) -> None:
        self.profile = profile
        self.given = given
        self.console = console
        self.model_path = model_path
        self.cue_codes = cue_codes  # as typed
        self._force = force
        self.settings = with_options(profile.settings() if profile else Settings(), given)
        mapping = montage.parse_mapping(self.settings.channels)
        self.mapping = mapping if "channels" in given else montage.AmplifierMapping(mapping)
        self.language = Language(self.settings.language)

    def boards(self, quietly: bool = False, at_bedside: bool = True, original: bool = False) -> BoardSet:
        """A board in the settings is found from the profile, and one in an option from the working folder.

        `at_bedside` means that a patient is to rely on them, so that an item must call. `original` is for
        another program's cues and for a calibration, where the first board gains nothing.
        """
        folder = self.profile.folder if self.profile and "board" not in self.given else Path()
        boards = open_boards(self.settings.board, self.language, folder, original)
        if at_bedside:
            boards.notes += call_warnings(boards, self.settings.add_help and not original)
        if not quietly:
            self.console.warn(*boards.notes, cause="board_notes")
        return boards

    def stored_model(self) -> Model:
        """The one named, else the profile's, else the calibration-free detector. It runs no user's code."""
        if self.model_path:
            in_calibration_folder = self.model_path / "model"
            return load_model(in_calibration_folder if in_calibration_folder.is_file() else self.model_path)
        return models.installed(self.profile) if self.profile else Model()

    def model(self, allow: Callable[[Model, str], Model] = Model.allowing) -> Model:
        """The stored model, which `allow` makes ready to score, given the classifier that the user names."""
        stored = self.stored_model()
        named = self.settings.classifier
        model = allow(stored, named)
        if named != stored.classifier and ("classifier" in self.given or is_own(named)):
            self.console.warn(
                f"The model's scorer is {stored.classifier}, so {named} is not used. "
                "Calibrate or train with it first."
            )
        if passes_self_test(model):
            return model
        self.console.warn(USELESS_MODEL if self.model_path else SET_ASIDE, cause="model_set_aside")
        return model if self.model_path else model.detector_only

    def may_write(self, *paths: Path | None) -> None:
        """Refuse a path that cannot or must not be written, before any work is done."""
        for path in filter(None, paths):
            if path.is_dir():
                raise UsageError(f"{path} is a folder. Give the name of a file to write.")
            if path.exists() and not self._force:
                raise UsageError(f"{path} exists already. Choose another name, or add --force to replace it.")
            parent = next(folder for folder in path.absolute().parents if folder.exists())
            if not parent.is_dir():
                raise UsageError(f"Cannot write {path}, since {parent} is no folder. Choose another place.")
