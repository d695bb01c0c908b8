"""An item that asks for help rings, however it is worded, and a board without one says so."""

import json

import pytest

from assist.console import Console
from assist.conversation.meaning.dialogue import Dialogue
from assist.conversation.meaning.speller import Speller
from assist.profile.boards import EDITED, open_boards
from assist.profile.options import Options
from assist.profile.profile import Profile
from assist.settings import Settings
from assist.setup.editor.boards import BoardEditor
from stimulus.language import Language
from tests.board_files import board, button, files_of, packed
from tests.runner import blinkspeak


def rings(folder, name):
    """Whether choosing the first item calls the carer."""
    boards = open_boards(name, Language(), folder)
    dialogue = Dialogue(boards, Settings(), Language(), Speller(Language(), {}))
    return ":call" in dialogue.choose(boards.home.items[0]).commands


def in_each_format(folder, label, say):
    """The names of a TOML board, an archive and the editor's file, which begin with this item."""
    item = f"{{label = {json.dumps(label, ensure_ascii=False)}, say = {json.dumps(say)}}}"
    (folder / "a.toml").write_text(f'items = [{item}, "Tea"]', "utf-8")
    packed(folder, files_of(board("home", button(label, id="1", vocalization=say), "Tea")))
    editor = BoardEditor(Profile(folder))
    page = editor.boards({})
    page["boards"][page["home"]]["cells"][0] |= {"label": label, "say": say}
    editor.save_boards(page)
    return "a.toml", "a.obz", EDITED


@pytest.mark.parametrize(
    "label", ["Help!", "HILFE", "Pomoc!!", "¡Ayuda!", "Aide\u00a0!", "🆘 Help, help", "Call the carer"]
)
def test_an_item_that_asks_for_help_rings(tmp_path, label):
    assert all(rings(tmp_path, name) for name in in_each_format(tmp_path, label, "Come here."))


@pytest.mark.parametrize(
    "say",
    [
        "J’ai besoin d’aide !",
        "Potrebuji pomoc",
        "Potrzebuję pomocy.",
        "Please help me!",
        "Au secours !",
        "Pomocy!",
        "¡Socorro!",
    ],
)
def test_what_an_item_says_counts_too(tmp_path, say):
    assert all(rings(tmp_path, name) for name in in_each_format(tmp_path, "Red", say))


@pytest.mark.parametrize("label", ["No help", "Can I help?", "Helpful", "Danke für die Hilfe", "Please", "!"])
def test_an_item_that_only_mentions_help_does_not(tmp_path, label):
    assert not any(rings(tmp_path, name) for name in in_each_format(tmp_path, label, label))


@pytest.mark.parametrize("declined", [False, True])
def test_boards_on_which_nothing_rings_gain_help_or_say_so(tmp_path, capsys, declined):
    packed(tmp_path, files_of(board("home", "Tea", "Coffee"), board("unlinked", "Help", "Milk")))
    (tmp_path / "settings.toml").write_text(f'board = "a.obz"\nadd_help = {json.dumps(not declined)}')
    warning = "No item on these boards calls"
    options = Options(Profile(tmp_path), {}, Console(False))
    options.boards()
    assert (f"Warning: {warning}" in capsys.readouterr().err) == declined
    assert warning in options.boards(original=True).notes[-1]  # Another program shows no added item.
    editor = BoardEditor(Profile(tmp_path))
    preview = editor.preview(editor.boards({}) | {"shown": "home"})
    assert (preview["nothing_calls"], preview["help_added"]) == (declined, not declined)
    listed = blinkspeak("board", "--profile", tmp_path, "--json")
    assert (warning in listed.err) == declined and not listed.events("warning")
    home = listed.events("board")[0]
    assert (home["items"], home["added"]) == (["tea", "coffee"], [] if declined else ["help"])


def test_a_rehearsal_tells_of_a_call():
    assert "Calls the carer" in blinkspeak("board", "needs", "--say", "help").out
