"""Reading and writing boards, and refusing those that are unsafe or too large."""

import contextlib
import json
import zipfile
from dataclasses import replace
from unittest.mock import Mock

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

from assist.profile.boards import open_boards
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.export import to_obf
from stimulus.errors import BoardError
from stimulus.language import Language
from tests.board_files import board, button, files_of, packed
from tests.runner import blinkspeak, refusal

PLAIN = {
    "id": 1,
    "buttons": [{"id": "00", "label": "A", "image_id": 1}],
    "images": [{"id": 1}],
    "grid": {"order": [[None, "00"]]},
}


def read(path):
    return open_boards(str(path), Language())


def test_every_sample_opens_and_what_it_lacks_is_listed(shared):
    found = {path.name: read(path) for path in (shared / "boards").glob("*.ob?")}
    assert len(found["pageset.obz"].boards) == 81
    assert "(15)" in " ".join(found["pageset.obz"].notes)
    assert "not fetched" in found["foreign.obf"].notes[0]
    kids = found["inline_images.obf"].home
    assert kids.layout.cells == ((0, 0), (1, 1))
    assert kids.item("1").say == "children"
    assert kids.item("1").image
    assert found["lots_of_stuff.obz"].home.item("b3").commands == ("+less",)
    assert found["path_images.obz"].home.item("2").image
    assert found["links.obz"].home.item("1").opens == "simple2"


@pytest.mark.slow
def test_boards_are_written_and_read_back_the_same(tmp_path):
    blinkspeak("board", "bedside", "--out", tmp_path / "a.obz")
    assert read(tmp_path / "a.obz").boards == read("bedside").boards


def test_recordings_and_languages_are_written_and_read_back(tmp_path):
    thirst = Item("a", "Durst", "Ich habe Durst.", language="de", sound=b"OggS and the rest")
    items = [
        thirst,
        replace(thirst, id="b"),
        Item("c", "Tea", "Tea"),
        Item("d", "Chá", "Chá", language="pt-BR"),
    ]
    boards = BoardSet("a", {"a": Board.filled("a", "", items)})
    (tmp_path / "a.obf").write_bytes(to_obf(boards, ".obf", "en"))
    assert read(tmp_path / "a.obf").boards == boards.boards
    written = json.loads((tmp_path / "a.obf").read_text())
    assert written["locale"] == "de"
    assert written["sounds"][0]["content_type"] == "audio/ogg"


def test_a_carers_board_has_emoji_and_photos(tmp_path):
    Image.new("RGB", (40, 30), "green").save(tmp_path / "dog.jpg")
    (tmp_path / "mine.toml").write_text(
        'items = ["Tea", {label = "Dog", photo = "dog.jpg"}, {label = "X", emoji = "zz"}]', "utf-16"
    )
    blinkspeak("board", tmp_path / "mine.toml", "--out", tmp_path / "a.obf")
    assert read(tmp_path / "a.obf").home.item("dog").image == (tmp_path / "dog.jpg").read_bytes()
    assert "picture of X" in read(tmp_path / "mine.toml").notes[0]
    assert str(tmp_path) not in (tmp_path / "a.obf").read_text()


@pytest.mark.parametrize(
    ("name", "size", "words"),
    [
        ("../x.png", 1, "leads out"),
        ("/x.png", 1, "leads out"),
        ("C:\\x", 1, "leads out"),
        ("x", 201 * 2**20, "200 MB"),
    ],
)
def test_an_archive_that_is_oversized_or_leads_out_is_refused(tmp_path, name, size, words):
    with zipfile.ZipFile(tmp_path / "a.obz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a.obf", json.dumps(PLAIN))
        archive.writestr(name, bytes(size))
    assert words in refusal("board", tmp_path / "a.obz")


@pytest.mark.parametrize(
    ("fields", "content", "words"),
    [
        ({"image_id": 1}, lambda: bytes(21 * 2**20), "picture of Dog is over 20 MB"),
        ({"image_id": 1}, lambda: b"P5 30000 30000 255 ", "picture of Dog"),
        ({"sound_id": 1}, lambda: bytes(21 * 2**20), "recording of Dog is over 20 MB"),
        ({"vocalization": "a" * 10_001}, bytes, "10,000 characters"),
    ],
)
def test_a_button_past_a_limit_is_refused(tmp_path, fields, content, words):
    media = [{"id": 1, "path": "file"}]
    home = board("home", button("Dog", **fields), images=media, sounds=media)
    with pytest.raises(BoardError, match=words):
        read(packed(tmp_path, files_of(home) | {"file": content()}))


def test_cboards_pictures_are_found(tmp_path):
    Image.new("RGB", (40, 30), "green").save(tmp_path / "a.png")
    with zipfile.ZipFile(tmp_path / "a.obz", "w") as archive:
        archive.writestr("boards/a.obf", json.dumps(PLAIN | {"images": [{"id": 1, "path": "/own/a.png"}]}))
        archive.writestr("images//own/a.png", (tmp_path / "a.png").read_bytes())
    blinkspeak("board", tmp_path / "a.obz", "--out", tmp_path / "b.obf")
    assert read(tmp_path / "a.obz").home.item("00").image
    assert not read(tmp_path / "a.obz").notes
    (image,) = json.loads((tmp_path / "b.obf").read_text())["images"]
    assert (image["width"], image["height"]) == (40, 30)


def test_a_board_has_256_items_at_most(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(f"items = {[f'item {i}' for i in range(256)]}")
    assert len(read(path).home.items) == 256
    path.write_text(f"items = {[f'item {i}' for i in range(257)]}")
    assert "over 256 items" in refusal("board", path)


JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["id", "order", "path", "data"]), inner)
    ),
    max_leaves=5,
)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.sampled_from([*PLAIN, "label", "actions", "load_board", "image_id", "sound_id"]), JSON)
def test_any_value_in_a_board_gives_a_board_or_a_refusal(tmp_path, key, value):
    content = {**PLAIN, key: value} if key in PLAIN else {**PLAIN, "buttons": [{"id": "00", key: value}]}
    (tmp_path / "a.obf").write_text(json.dumps(content))
    with contextlib.suppress(BoardError):
        assert read(tmp_path / "a.obf").home.items


def test_opening_boards_draws_each_intricate_drawing_once(tmp_path, monkeypatch):
    Image.new("RGB", (4, 4)).save(tmp_path / "drawn.png")
    draw = Mock(return_value=(tmp_path / "drawn.png").read_bytes())
    monkeypatch.setattr("stimulus.screens.images.drawings.render_apart", draw)
    numbers = range(70)
    for number in numbers:
        (tmp_path / f"{number}.svg").write_text(f'<svg><circle r="{number}" stroke-dasharray="4 2"/></svg>')
    items = ", ".join(f'{{ label = "{number}", photo = "{number}.svg" }}' for number in numbers)
    (tmp_path / "symbols.toml").write_text(f"items = [{items}]")
    open_boards("symbols.toml", Language(), tmp_path)
    assert draw.call_count == len(numbers)
