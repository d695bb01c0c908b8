"""The page for choosing the size of text, the colours and the keyboard, with pictures of the result."""

from dataclasses import replace
from typing import Any

from assist.conversation.board_presenter import board_scene
from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import dialogue_for
from assist.conversation.meaning.drafts import Draft
from assist.conversation.screen_state import look_of
from assist.profile.boards import open_boards
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.profile.settings_parser import checked
from assist.settings import Settings
from assist.setup.editor.board_json import picture_uri
from stimulus.language import Language
from stimulus.scene import Scene, Status
from stimulus.screens.images.pictures import encoded
from stimulus.screens.places import WINDOW_SIZE
from stimulus.screens.stills import still

NAMES = ("large_text", "colours", "keyboard")
Json = dict[str, Any]


def sample_keyboard(settings: Settings) -> Scene:
    """The keyboard that these settings give, while a word is being spelt after a few sentences."""
    language = Language(settings.language)
    *written, unfinished = language.table("prediction")["examples"][:4]
    text = " ".join([*written, unfinished[:2]])
    dialogue = dialogue_for(open_boards("bedside", language), settings, Habits())
    dialogue.resume([Draft(text)])
    board, _ = dialogue.view()
    return board_scene(board, settings)


def _chosen(body: Json) -> Json:
    return {name: checked(name, body[name], name) for name in NAMES if name in body}


class SightEditor:
    """Each method answers one request of the page."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    def sight(self, _: Json) -> Json:
        """The stored choices."""
        settings = self._profile.settings()
        return {name: getattr(settings, name) for name in NAMES}

    def save_sight(self, body: Json) -> Json:
        """Store those that the page sends, which are the ones that were changed."""
        change_settings(self._profile, _chosen(body))
        return self.sight({})

    def preview_sight(self, body: Json) -> Json:
        """The first `board` and the `keyboard` as these choices would show them, each with a cue."""
        settings = replace(self._profile.settings(), **_chosen(body))
        boards = open_boards(settings.board, Language(settings.language), self._profile.folder)
        board = board_scene(dialogue_for(boards, settings, Habits()).shown(boards.home), settings)
        status = Status(look=look_of(settings))
        pictures = {}
        for name, scene in {"board": board, "keyboard": sample_keyboard(settings)}.items():
            image = still(scene, *WINDOW_SIZE, (len(scene.tiles) // 3,), status)
            pictures[name] = picture_uri(encoded(image, jpeg_quality=None))
        return pictures
