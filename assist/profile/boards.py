"""Opens a board of any kind, and checks its limits and its pictures."""

from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath

from acquisition.files.paths import find_moved_file, path_key
from acquisition.files.text import decode, read_bytes
from stimulus.boards.board import (
    MAX_CHARACTERS,
    MAX_PICTURE_BYTES,
    MAX_SOUND_BYTES,
    Board,
    BoardSet,
    Item,
    too_large,
)
from stimulus.boards.calls import with_calls
from stimulus.boards.obf import read_obf
from stimulus.boards.toml_boards import TomlReader
from stimulus.errors import BoardError
from stimulus.language import Language

EDITED = "my-boards.obz"  # The board editor saves to this file in the profile.
NAMED_CHARACTERS = 40  # So much of an overlong item is enough to find it by.
TRIAL_SIDE_PX = 32  # A picture is drawn so small only to find out whether it can be drawn.
# Other programs' cue codes stand for the first so many items of these included boards. The items after
# them, such as Help, are only for a patient's conversation.
ORIGINAL_ITEMS = {
    "yes-no": 2,
    "bedside": 10,
    "pain": 8,
    "pain-level": 4,
    "comfort": 9,
    "people": 7,
    "controls": 7,
}


def open_boards(name: str, language: Language, folder: Path = Path(), original: bool = False) -> BoardSet:
    """The boards of this `name`: a built-in one, or a TOML or Open Board Format file within `folder`.

    With `original`, the first is as another program's cues and a calibration know it.
    """
    as_text = partial(decode, code_pages=[language.code_page])
    if name.lower().endswith((".obf", ".obz")):
        path = find_moved_file(folder, name) or folder / PureWindowsPath(name).as_posix()
        boards = read_obf(path, as_text, path_key)
        boards.imported = name != EDITED  # The editor has made its own ids safe.
    else:
        boards = TomlReader(language, lambda path: as_text(read_bytes(path)), find_moved_file).read(
            name, folder
        )
    if original and (n_items := ORIGINAL_ITEMS.get(name.lower())):
        home = boards.home
        boards.boards[home.id] = Board.filled(home.id, home.title, list(home.items[:n_items]))
    # Every limit is checked before anything is drawn, so that a refusal comes quickly.
    for board in boards.boards.values():
        for item in board.items:
            _check_limits(item)
    for key, board in boards.boards.items():
        items = tuple(
            _drawable(_in_language(item, language), boards.notes) for item in with_calls(board.items)
        )
        boards.boards[key] = replace(board, items=items)
    return boards


def _check_limits(item: Item) -> None:
    from stimulus.screens.images.pictures import check_limits

    if max(map(len, (item.label, item.say, *item.commands))) > MAX_CHARACTERS:
        raise BoardError(
            f"The item {item.id[:NAMED_CHARACTERS]} has over {MAX_CHARACTERS:,} characters. Shorten it."
        )
    name = item.label or item.id
    if len(item.image) > MAX_PICTURE_BYTES:
        raise too_large(f"The picture of {name}", MAX_PICTURE_BYTES)
    if len(item.sound) > MAX_SOUND_BYTES:
        raise too_large(f"The recording of {name}", MAX_SOUND_BYTES)
    if item.image:
        check_limits(item.image, name)


def _in_language(item: Item, language: Language) -> Item:
    """The item, with no language of its own if that is the patient's."""
    return replace(item, language="") if item.language == language.code else item


def _drawable(item: Item, notes: list[str]) -> Item:
    """The item, without a picture that cannot be drawn. What is amiss is added to `notes`."""
    from stimulus.screens.images.pictures import emoji_svg, picture, portable
    from stimulus.screens.images.text_images import fonts_for

    missing_letters = fonts_for(item.label)[1]
    if missing_letters:
        notes.append(f"No font on this computer has the letters of {item.label}. Install one, such as Noto.")
    if item.image:  # A board of HEICs would hold up the window for seconds, and few browsers show them.
        item = replace(item, image=portable(item.image))
    bad_image = item.image and picture(item.image, TRIAL_SIDE_PX) is None
    bad_emoji = item.emoji and not emoji_svg(item.emoji)
    if bad_image or bad_emoji:
        notes.append(
            f"The picture of {item.label} cannot be drawn. Use one emoji, or a JPEG, PNG, HEIC or SVG file."
        )
        return replace(item, image=b"", emoji="")
    return item
