"""The boards that ship: each has Help for a patient, and keeps its cue codes for a researcher."""

import pytest

from assist.console import Console
from assist.profile.boards import open_boards
from assist.profile.options import Options
from assist.study.reading.playback import layout_for
from stimulus.boards.calls import CALL
from stimulus.boards.export import to_obf
from stimulus.boards.toml_boards import shipped
from stimulus.language import Language
from stimulus.layout import MAX_SINGLES, Layout

# The columns and the items that other programs were written against.
PUBLISHED = {
    "bedside": (4, "yes no help needs pain comfort people spell controls undo"),
    "comfort": (3, "breathing suction turn sit-up hot cold thirsty itch eye-drops"),
    "controls": (3, "rest slower faster dimmer brighter softer louder"),
    "needs": (3, "door window radio lamp phone tv food toilet help"),
    "pain": (3, "head eyes throat chest stomach back arms legs"),
    "pain-level": (2, "mild moderate severe unbearable"),
    "people": (3, "nurse doctor family stay alone thanks love"),
    "yes-no": (2, "yes no"),
}


@pytest.mark.parametrize("name", shipped())
def test_each_has_help_and_its_cue_codes_stay(name):
    board = open_boards(name, Language()).home
    assert CALL in board.item("help").commands
    n_added = 1 if name == "bedside" else 2  # Letters, or Undo and Home
    assert len(board.items) + n_added <= MAX_SINGLES
    columns, items = PUBLISHED[name]
    replayed = layout_for(Options(None, {"board": name.upper()}, Console(False)))
    assert replayed == Layout.filled(tuple(items.split()), columns)


def test_a_familys_copy_keeps_all_its_items_and_what_they_do(tmp_path):
    (tmp_path / "post.toml").write_text(
        'items = [{ id = "post", do = "letters" }, { id = "more", opens = "bedside" }]'
    )
    boards = open_boards("post.toml", Language(), tmp_path)
    (tmp_path / "bedside.obz").write_bytes(to_obf(boards, ".obz", "en"))
    copy = open_boards("bedside.obz", Language(), tmp_path, original=True)
    assert copy.home.item("post").commands == (":letters",)
    assert copy.boards["controls"].item("privacy").commands == (":privacy",)
    assert copy.boards["bedside"] == boards.boards["bedside"]
