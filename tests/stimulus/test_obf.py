"""Archives as other programs write them, and as people pack them again."""

import json
import zipfile

import pytest

from acquisition.files.paths import path_key
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.export import to_obf
from stimulus.boards.obf import read_obf
from tests.assist.test_recordings import stored_as, tone
from tests.board_files import board, button, files_of, packed
from tests.runner import blinkspeak

HOME = board("b", button("Yes", image_id=1, sound_id=1), button("Drinks", "a"))
HOME["images"] = [{"id": 1, "path": "images/Žena.png"}]
HOME["sounds"] = [{"id": 1, "path": "sounds/my%20yes.mp3"}]
DRINKS = board("a", "Tea", button("Back", "b"))
FILES = {
    "boards/a.obf": DRINKS,
    "boards/b.obf": HOME,
    "images/Žena.png": b"picture",
    "sounds/my yes.mp3": b"recording",
    "manifest.json": {"root": "boards/b.obf"},
}
NO_MANIFEST = {name: content for name, content in FILES.items() if name != "manifest.json"}
LITTER = {"__MACOSX/x/boards/._a.obf": b"\0\5", "x/boards/._b.obf": b"\0\5", "x/.DS_Store": b"\0"}


def read(folder, files):
    return read_obf(packed(folder, files), bytes.decode, path_key)


def renamed(files, rename):
    return {rename(name): content for name, content in files.items()}


@pytest.mark.parametrize(
    "files",
    [
        FILES,
        NO_MANIFEST,
        FILES | {"manifest.json": {}},
        FILES | {"manifest.json": {"root": "b"}},
        FILES | {"manifest.json": {"root": ".\\Boards\\B.obf"}},
        FILES | {"manifest.json": {"root": "/b.obf"}},
        renamed(FILES, "x/{}".format) | LITTER,
        renamed(NO_MANIFEST, "x/y/{}".format),
        renamed(FILES, lambda name: name.replace("/", "\\").upper()),
        renamed(FILES, lambda name: name.replace("Ž", "Z\u030c")),
    ],
)
def test_an_archive_opens_whole_on_its_first_board(tmp_path, files):
    boards = read(tmp_path, files)
    yes, drinks = boards.home.items
    assert (yes.image, yes.sound, drinks.opens) == (b"picture", b"recording", "a")
    assert not boards.notes


@pytest.mark.parametrize(
    ("changed", "first", "words"),
    [
        ({"manifest.json": {"root": "gone.obf"}}, "b", "gone.obf"),
        ({"manifest.json": b"{"}, "b", "damaged"),
        (
            {"manifest.json": {}, "boards/a.obf": board("a", button("Other", "b"), name="Main")},
            "a",
            "on Main",
        ),
        ({"manifest.json": {"root": "boards/a.obf"}, "boards/a.obf": board("a", "Tea")}, "a", "b leads to"),
    ],
)
def test_a_doubt_about_the_first_board_is_told(tmp_path, changed, first, words):
    boards = read(tmp_path, FILES | changed)
    assert boards.home_id == first
    assert words in boards.notes[0]


@pytest.mark.parametrize(
    "link", [{"id": 7}, {"id": 7.0}, {"path": "7.obf"}, {"url": "https://example.org/me/drinks/"}]
)
def test_a_link_is_followed_by_id_path_or_address(tmp_path, link):
    drinks = board(7, "Tea", url="https://example.org/me/drinks")
    boards = read(tmp_path, files_of(board("home", button("Drinks", load_board=link)), drinks))
    assert boards.home.items[0].opens == "7"


@pytest.mark.parametrize(
    ("fields", "say", "words"),
    [
        ({"action": ":ext_other_dance"}, "", "unknown actions"),
        ({"vocalization": ":plural"}, "", "unknown actions"),
        ({"load_board": {"url": "https://example.org/x"}}, "Odd", "not in the file"),
        ({"url": "https://example.org"}, "Odd", "not opened"),
        ({"sound_id": "web"}, "Odd", "not fetched"),
        ({"sound_id": "lost"}, "Odd", "recordings are missing"),
        ({"sound_id": "here", "action": "+a"}, "", "not played"),
    ],
)
def test_a_button_that_cannot_be_honoured_is_named(tmp_path, fields, say, words):
    sounds = [{"id": "web", "url": "https://example.org/a.mp3"}, {"id": "here", "data": "data:,x"}]
    boards = read(tmp_path, files_of(board("home", button("Odd", **fields), sounds=sounds)))
    (note,) = boards.notes
    assert words in note
    assert "Odd" in note
    assert boards.home.items[0].say == say


def test_buttons_that_are_hidden_unplaced_or_doubled_are_left_out(tmp_path):
    home = board("home", button("Yes", hidden="false"), button("Secret", hidden=True))
    home["buttons"] += [button("Astray"), button("No", id="yes")]
    boards = read(tmp_path, files_of(home))
    assert [item.say for item in boards.home.items] == ["Yes"]
    assert [note.rpartition(": ")[2] for note in boards.notes] == ["No.", "Astray."]


def test_pictures_are_read_inline_or_by_path_and_gaps_in_the_grid_stay(tmp_path):
    images = [
        {"id": 1, "data": "data:image/png;base64,aW5saW5l"},
        {"id": 2, "path": "images/Dog.png"},
        {"id": 3, "url": "http://127.0.0.1:9/cat.png"},
    ]
    buttons = [button(label, image_id=number) for number, label in enumerate(("Kids", "Dog", "Cat"), 1)]
    home = board("home", *buttons, images=images, grid={"order": [["kids", None], ["dog", "cat"]]})
    boards = read(tmp_path, {**files_of(home), "images/dog.png": b"by path"})
    assert boards.home.layout.cells == ((0, 0), (1, 0), (1, 1))
    assert [item.image for item in boards.home.items] == [b"inline", b"by path", b""]
    assert "not fetched, so only the label shows (1): Cat" in boards.notes[0]


def test_each_board_has_its_own_language_and_string_list(tmp_path):
    strings = {"en": {":thirst": "Thirsty"}, "de": {":thirst": "Durst", ":drink": "Ich habe Durst."}}
    german = board("de", button(":thirst", vocalization=":drink"), locale="de_at", strings=strings)
    boards = read(tmp_path, files_of(board("home", button("German", "de"), locale="EN"), german))
    (item,) = boards.boards["de"].items
    assert (item.label, item.say, item.language) == ("Durst", "Ich habe Durst.", "de-AT")
    assert boards.home.items[0].language == "en"


@pytest.mark.parametrize(
    ("say", "commands"),
    [("+5", ()), (":smile", ()), ("Tea && :home", ()), ("Home", (":home",)), ("Water", ("+water",))],
)
def test_saved_words_that_look_like_an_action_are_still_spoken(tmp_path, say, commands):
    item = Item("one", say, say, commands=commands, language="en")
    path = tmp_path / "saved.obz"
    path.write_bytes(to_obf(BoardSet("home", {"home": Board.filled("home", "", [item])}), ".obz", "en"))
    boards = read_obf(path, bytes.decode)
    assert (boards.home.items, boards.notes) == ((item,), [])


def test_exported_pictures_and_sounds_have_ids_of_their_own_and_whole_durations(tmp_path):
    (tmp_path / "long.wav").write_bytes(tone(2.4))
    stored_as(tmp_path / "short.mp3", tone(0.5))
    (tmp_path / "a.toml").write_text(
        'items = [{id = "x", emoji = "🎵", sound = "long.wav"}, {id = "sound-x", emoji = "🚪", opens = "b"}]',
        "utf-8",
    )
    (tmp_path / "b.toml").write_text(
        'items = [{id = "x", emoji = "🐕", sound = "short.mp3"}, "Tea"]', "utf-8"
    )
    blinkspeak("board", tmp_path / "a.toml", "--out", tmp_path / "out.obz")
    with zipfile.ZipFile(tmp_path / "out.obz") as archive:
        boards = [json.loads(archive.read(f"boards/{name}.obf")) for name in "ab"]
    ids = [entry["id"] for each in boards for entry in each["images"] + each["sounds"]]
    assert len(set(ids)) == len(ids) == 5
    assert [json.dumps(each["sounds"][0]["duration"]) for each in boards] == ["3", "1"]
    assert read_obf(tmp_path / "out.obz", bytes.decode).boards["b"].items[0].sound[:3] == b"ID3"
