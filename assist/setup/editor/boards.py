"""The board editor. The page holds the boards while they are edited, and saves them whole, as one file."""

import base64
import io
import re
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from assist.conversation.meaning.dialogue import Dialogue
from assist.conversation.meaning.speller import Speller
from assist.errors import REFUSALS, UsageError
from assist.profile.boards import EDITED, open_boards
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.profile.stored_files import replace_file, restore
from assist.settings import Settings
from assist.setup.editor.board_json import (
    Json,
    RecordingStore,
    boards_from_json,
    boards_to_json,
    picture_uri,
    uri_bytes,
)
from assist.setup.editor.photos import small_photo
from assist.sound.player import SoundError
from assist.sound.recordings import to_wav, whole_seconds
from assist.sound.speaking.readiness import speech_warnings
from stimulus.boards.board import MAX_PICTURE_BYTES, BoardSet
from stimulus.boards.calls import call_warnings
from stimulus.boards.export import to_obf
from stimulus.errors import BoardError
from stimulus.language import Language
from stimulus.scene import Scene
from stimulus.screens.images.pictures import check_limits, emoji_svg
from stimulus.screens.stills import still

MAX_FOUND = 48  # Every picture that a search finds is sent whole, at each pause in the typing.


@cache
def _catalogue(code: str) -> list[tuple[str, str]]:
    """(words, emoji) of each picture that ships: by the boards' labels, then by Unicode's names."""
    from emoji_data_python import emoji_data

    entries = []
    for board in open_boards("bedside", Language(code)).boards.values():
        entries += [(item.label, item.emoji) for item in board.items]
    entries += [(" ".join([each.name or "", *each.short_names]), each.char) for each in emoji_data]
    return [(re.sub(r"[_-]", " ", words).casefold(), emoji) for words, emoji in entries]


def _playable(data: bytes) -> bytes:
    try:
        return to_wav(data)
    except SoundError as error:
        raise UsageError(f"That recording cannot be used: {error}.") from error


class BoardEditor:
    """Each public method answers one request of the page. `board_json` describes the boards' JSON."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._path = profile.folder / EDITED
        self._recordings = RecordingStore()

    @property
    def _language(self) -> Language:
        return Language(self._profile.settings().language)

    def boards(self, body: Json) -> Json:
        """Those in use or, with `shipped`, the full ones that ship."""
        name = "bedside" if body.get("shipped") else self._profile.settings().board
        return self._for_the_page(open_boards(name, self._language, self._profile.folder))

    def _for_the_page(self, boards: BoardSet) -> Json:
        """With a note of whatever could not be spoken or played, and if nothing calls."""
        boards.notes += call_warnings(boards) + speech_warnings(boards, self._profile.settings())
        return boards_to_json(boards, self._recordings)

    def _opened(self, data: bytes, name: str) -> BoardSet:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, name).write_bytes(data)
            try:
                return open_boards(name, self._language, Path(folder))
            except BoardError as error:
                raise UsageError(str(error).replace(str(Path(folder, name)), "The file")) from error

    def save_boards(self, body: Json) -> Json:
        """Store the boards and put them in use, once they have been read back as a session would."""
        boards = boards_from_json(body, self._recordings)
        settings = self._profile.settings()
        if len(boards.home.items) < 2:
            raise UsageError("The first board needs two items or more.")
        data = to_obf(boards, ".obz", settings.language, whole_seconds)
        self._opened(data, EDITED)
        if settings.board != EDITED:  # The boards in use are stored first, so that they can be restored.
            with suppress(*REFUSALS):
                before = boards_from_json(self.boards({}), self._recordings)
                replace_file(self._path, to_obf(before, ".obz", settings.language, whole_seconds))
        replace_file(self._path, data)
        change_settings(self._profile, {"board": EDITED})
        return self.boards({})

    def restore_boards(self, _: Json) -> Json:
        """Go back to the boards before the last save."""
        restore(self._path)
        change_settings(self._profile, {"board": EDITED})
        return self.boards({})

    def import_boards(self, body: Json) -> Json:
        """The boards in a file, for the page to show. Nothing is stored until they are saved."""
        return self._for_the_page(self._opened(uri_bytes(body["file"]), "imported.obz"))

    def export_boards(self, body: Json) -> Json:
        """The page's boards as an Open Board Format file."""
        data = to_obf(boards_from_json(body, self._recordings), ".obz", self._language.code, whole_seconds)
        return {"file": f"data:application/zip;base64,{base64.b64encode(data).decode()}"}

    def photo(self, body: Json) -> Json:
        """The photo made small, and stripped of where and when it was taken."""
        data = uri_bytes(body["file"])
        if len(data) > MAX_PICTURE_BYTES:
            raise UsageError(f"That picture is larger than {MAX_PICTURE_BYTES // 2**20} MB. Choose another.")
        check_limits(data, "this item")
        small = small_photo(data)
        if not small:
            raise UsageError("That is no JPEG, PNG, HEIC or SVG that can be drawn. Choose another.")
        return {"emoji": "", "picture": picture_uri(small)}

    def recording(self, body: Json) -> Json:
        """The key of a recording, which is kept as a WAV: any program plays that, and it names no place."""
        return {"sound": self._recordings.keep(_playable(uri_bytes(body["file"])))}

    def listen(self, body: Json) -> Json:
        """A recording as a session would play it, as a WAV in base64."""
        return {"wav": base64.b64encode(_playable(self._recordings.file(body["sound"]))).decode()}

    def pictures(self, body: Json) -> Json:
        """The shipped pictures that have a word beginning with each word of the search."""
        wanted = str(body["search"]).casefold().split()
        fitting = [
            (words, emoji)
            for words, emoji in _catalogue(self._language.code)
            if all(f" {word}" in f" {words}" or word == emoji for word in wanted)
        ]
        if wanted:
            fitting.sort(key=lambda entry: len(entry[0]))  # The shortest name is the closest match.
        found: dict[str, Json] = {}
        for words, emoji in fitting:
            if len(found) == MAX_FOUND:
                break
            svg = emoji_svg(emoji)
            if svg and emoji not in found:
                found[emoji] = {"emoji": emoji, "name": words, "picture": picture_uri(svg)}
        return {"found": list(found.values())}

    def preview(self, body: Json) -> Json:
        """One board in the window's own layout and tiles, with the ways back that a linked board gains."""
        boards = boards_from_json(body, self._recordings)
        language = self._language
        dialogue = Dialogue(boards, Settings(), language, Speller(language, {}))
        board = dialogue.shown(boards.boards[body["shown"]])
        scene = Scene(tuple(item.tile for item in board.items), board.layout, heading=board.title)
        image = still(scene, 1024, 640)
        with io.BytesIO() as buffer:
            image.save(buffer, "png")
            return {"picture": picture_uri(buffer.getvalue())}
