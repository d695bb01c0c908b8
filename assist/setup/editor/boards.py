"""The board editor. The page holds the boards while they are edited, and saves them whole, as one file."""

import base64
import io
import re
import tempfile
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from functools import cache
from pathlib import Path

from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import dialogue_for
from assist.conversation.screen_state import look_of
from assist.errors import REFUSALS, UsageError
from assist.profile.boards import EDITED, open_boards
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.profile.versions import Version, VersionedFile, changed_elsewhere, revision_of
from assist.setup.editor.board_json import (
    Json,
    RecordingStore,
    boards_from_json,
    boards_to_json,
    picture_uri,
    uri_bytes,
)
from assist.setup.editor.photos import small_photo
from assist.setup.editor.room_actions import disconnect, labelled_ids, names_action
from assist.sound.player import SoundError
from assist.sound.recordings import to_wav, whole_seconds
from assist.sound.speaking.readiness import speech_warnings
from stimulus.boards.board import MAX_PICTURE_BYTES, BoardSet, Item, too_large
from stimulus.boards.calls import CALL, always_calls, call_warnings
from stimulus.boards.export import to_obf
from stimulus.errors import BoardError
from stimulus.language import Language
from stimulus.scene import Scene, Status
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
        self._file = VersionedFile(profile.folder / EDITED)
        self._recordings = RecordingStore()
        self._exported: set[tuple[str, str]] = set()  # These may never have been saved.

    @property
    def _language(self) -> Language:
        return Language(self._profile.settings().language)

    def boards(self, body: Json) -> Json:
        """Those in use, with `board_versions`, or, with `shipped`, the full ones that ship."""
        if body.get("shipped"):
            return self._for_the_page(open_boards("bedside", self._language))
        return self.board_versions({}) | self._for_the_page(self._in_use())

    def board_versions(self, _: Json) -> Json:
        """The earlier `versions`, and the `revision` of the boards in use, which a save must name."""
        return {"revision": self._revision(), "versions": [asdict(each) for each in self._versions()]}

    def _versions(self) -> list[Version]:
        """The editor's own file is one of them while the settings name other boards."""
        path = self._file.path
        if self._profile.settings().board == EDITED or not path.exists():
            return self._file.versions()
        saved_at = datetime.fromtimestamp(path.stat().st_mtime).isoformat(timespec="seconds")
        return [Version(EDITED, saved_at), *self._file.versions()]

    def _read_version(self, name: str) -> bytes:
        return self._file.path.read_bytes() if name == EDITED else self._file.read(name)

    def _revision(self) -> str:
        return revision_of(self._profile.settings().board.encode()) + self._file.revision()

    def _in_use(self) -> BoardSet:
        settings = self._profile.settings()
        boards = open_boards(settings.board, self._language, self._profile.folder)
        if boards.imported:  # Only an action that is named with its board works for such boards' hidden ids.
            with_board = [name for name in settings.actions if "/" in name]
            disconnect(boards, settings.actions, lambda key, item: names_action(key, item, with_board))
        return boards

    def _for_the_page(self, boards: BoardSet) -> Json:
        """With notes of whatever could not be spoken or played, and the names of the room's actions."""
        settings = self._profile.settings()
        boards.notes += speech_warnings(boards, settings)
        return boards_to_json(boards, self._recordings) | {"actions": list(settings.actions)}

    def _opened(self, data: bytes, name: str) -> BoardSet:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, name).write_bytes(data)
            try:
                return open_boards(name, self._language, Path(folder))
            except BoardError as error:
                raise UsageError(str(error).replace(str(Path(folder, name)), "The file")) from error

    def save_boards(self, body: Json) -> Json:
        """Store the boards and put them in use, unless they were made from an older `revision`."""
        if body["revision"] != self._revision():
            raise changed_elsewhere()
        boards = boards_from_json(body, self._recordings)
        if len(boards.home.items) < 2:
            raise UsageError("The first board needs two items or more.", cause="first_board_too_small")
        return self._put_in_use(self._archive(boards))

    def restore_boards(self, body: Json) -> Json:
        """Go back to the earlier version of this `name`."""
        return self._put_in_use(self._read_version(body["name"]))

    def _archive(self, boards: BoardSet) -> bytes:
        return to_obf(boards, ".obz", self._language.code, whole_seconds)

    def _put_in_use(self, data: bytes) -> Json:
        """Once they have been read back as a session would. Those in use become an earlier version."""
        self._opened(data, EDITED)
        if self._profile.settings().board != EDITED:
            with suppress(*REFUSALS):  # Boards that cannot be opened stay in their own file.
                self._file.keep(self._archive(self._in_use()), datetime.now())
        self._file.replace(data)
        change_settings(self._profile, {"board": EDITED})
        return self.boards({})

    def import_boards(self, body: Json) -> Json:
        """The boards in a file, and the labels that were `disconnected` from an action. Nothing is stored."""
        boards = self._opened(uri_bytes(body["file"]), "imported.obz")
        actions = self._profile.settings().actions
        own = set(self._exported)
        with suppress(*REFUSALS):
            own |= labelled_ids(self._in_use())
        earlier = cache(self._earlier_items)  # They are slow to read, and seldom needed.

        def is_own(board_id: str, item: Item) -> bool:
            key = (item.id, item.label)
            return key in own or (names_action(board_id, item, actions) and key in earlier())

        disconnected = disconnect(boards, actions, is_own)
        return self._for_the_page(boards) | {"disconnected": disconnected}

    def _earlier_items(self) -> set[tuple[str, str]]:
        found = set()
        for version in self._versions():
            with suppress(*REFUSALS):
                found |= labelled_ids(self._opened(self._read_version(version.name), EDITED))
        return found

    def export_boards(self, body: Json) -> Json:
        """The page's boards as an Open Board Format file."""
        boards = boards_from_json(body, self._recordings)
        data = self._archive(boards)
        self._exported |= labelled_ids(boards)
        return {"file": f"data:application/zip;base64,{base64.b64encode(data).decode()}"}

    def always_calls(self, body: Json) -> Json:
        """Whether an item with this `id`, `label` and `say` calls, whatever else it is set to do."""
        return {"always_calls": always_calls(Item(body["id"], body["label"], body["say"]))}

    def photo(self, body: Json) -> Json:
        """The photo made small, and stripped of where and when it was taken."""
        data = uri_bytes(body["file"])
        if len(data) > MAX_PICTURE_BYTES:
            raise too_large("That picture", MAX_PICTURE_BYTES)
        try:
            check_limits(data, "this item")
        except BoardError as error:
            raise UsageError(str(error), cause="photo_unusable") from error
        small = small_photo(data)
        if not small:
            raise UsageError(
                "That is no JPEG, PNG, HEIC or SVG that can be drawn. Choose another.", cause="photo_unusable"
            )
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
        """One board as the window shows it, with the items that a session adds.

        `help_added` says that Help is among those, and `nothing_calls` that no item in reach calls the carer.
        """
        boards = boards_from_json(body, self._recordings)
        settings = self._profile.settings()
        own = boards.boards[body["shown"]]
        board = dialogue_for(boards, settings, Habits()).shown(own)
        scene = Scene(tuple(item.tile for item in board.items), board.layout, heading=board.title)
        image = still(scene, 1024, 640, status=Status(look=look_of(settings)))
        with io.BytesIO() as buffer:
            image.save(buffer, "png")
            return {
                "picture": picture_uri(buffer.getvalue()),
                "help_added": any(CALL in item.commands for item in board.items if item not in own.items),
                "nothing_calls": bool(call_warnings(boards, settings.add_help)),
            }
