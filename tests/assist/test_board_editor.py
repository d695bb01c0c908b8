"""The board editor loses no work, and keeps the room's actions with the family's own items."""

import pytest

from assist.conversation.meaning.dialogue import Dialogue
from assist.conversation.meaning.speller import Speller
from assist.errors import UsageError, problem_of
from assist.profile.boards import EDITED, open_boards
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.setup.editor.boards import BoardEditor
from stimulus.language import Language
from tests.assist.test_recordings import tone
from tests.assist.test_setup import as_upload
from tests.board_files import board, button, files_of, packed
from tests.runner import browser, look_at, press
from tests.stimulus.test_pictures import HEIC

ROOM = 'items = [{label = "Light on", id = "lamp"}, "Tea", "Coffee"]'


def profile_with(actions=("lamp",), board_file="room.toml"):
    profile = Profile()
    (profile.folder / "room.toml").write_text(ROOM)
    sections = "".join(f'[actions."{name}"]\nwebhook = "http://127.0.0.1:9/"\n' for name in actions)
    profile.settings_path.write_text(f'board = "{board_file}"\n{sections}')
    return profile


def cells(page):
    return page["boards"][page["home"]]["cells"]


def in_use(profile):
    return open_boards(profile.settings().board, Language(), profile.folder)


def actions_by_label(profile):
    """What a session would set off for each item of the first board."""
    boards = in_use(profile)

    def action(item):
        return Dialogue(boards, profile.settings(), Language(), Speller(Language(), {})).choose(item).action

    return {item.label: action(item) for item in boards.home.items}


def import_and_save(editor, upload):
    imported = editor.import_boards(upload)
    editor.save_boards(imported | editor.board_versions({}))
    return imported["disconnected"]


def test_a_removed_item_comes_back_whole_after_two_saves_and_two_restores():
    editor = BoardEditor(profile_with())
    page = editor.boards({})
    cells(page)[1] |= editor.photo(as_upload(HEIC)) | editor.recording(as_upload(tone()))
    page = editor.save_boards(page)
    whole = cells(page).pop(1)
    page = editor.save_boards(editor.save_boards(page))
    assert len(page["versions"]) == 2
    for _ in range(2):
        assert cells(editor.restore_boards(page["versions"][0]))[1] == whole
    assert whole["sound"] and whole["picture"]


@pytest.mark.parametrize("saves_before", [0, 1])
def test_a_save_from_an_older_tab_is_refused(saves_before):
    editor = BoardEditor(profile := profile_with())
    for _ in range(saves_before):
        editor.save_boards(editor.boards({}))
    older, newer = editor.boards({}), editor.boards({})
    cells(newer)[1]["label"] = "Cocoa"
    editor.save_boards(newer)
    with pytest.raises(UsageError, match="changed elsewhere"):
        editor.save_boards(older)
    assert "Cocoa" in actions_by_label(profile)


def test_boards_that_were_switched_off_can_be_restored_even_after_a_save():
    editor = BoardEditor(profile := profile_with())
    own = cells(editor.save_boards(editor.boards({})))
    change_settings(profile, {"board": "yes-no"})
    assert cells(editor.restore_boards(editor.boards({})["versions"][0])) == own
    change_settings(profile, {"board": "yes-no"})
    versions = editor.save_boards(editor.boards({}))["versions"]
    assert own in [cells(editor.restore_boards(version)) for version in versions]


@pytest.mark.parametrize("replaced_meanwhile", [False, True])
def test_an_action_stays_connected_through_export_and_import(replaced_meanwhile):
    editor = BoardEditor(profile := profile_with())
    page = editor.save_boards(editor.boards({}))
    exported = editor.export_boards(page)
    if replaced_meanwhile:
        del cells(page)[0]
        editor.save_boards(page)
    assert import_and_save(BoardEditor(profile), exported) == []
    assert actions_by_label(profile)["Light on"] == "lamp"


@pytest.mark.parametrize("action", ["lamp", "1", "help", "home/1"])
def test_a_strangers_hidden_id_sets_off_no_action(tmp_path, action):
    path = packed(tmp_path, files_of(board("home", button("Milk", id=action.split("/")[-1]), "Tea")))
    editor = BoardEditor(profile := profile_with([action]))
    assert import_and_save(editor, as_upload(path.read_bytes())) == ["Milk"]
    assert actions_by_label(profile) == {"Milk": "", "Tea": ""}


def test_saving_an_archive_that_is_in_use_changes_no_action():
    buttons = [button("Fan", id="f"), button("Milk", id="lamp"), button("Tea", id="2")]
    profile = profile_with(["1_23/f", "lamp", "2"], "a.obz")
    packed(profile.folder, files_of(board("1_23", *buttons)))
    before = actions_by_label(profile)
    editor = BoardEditor(profile)
    editor.save_boards(editor.boards({}))
    assert actions_by_label(profile) == before == {"Fan": "1_23/f", "Milk": "", "Tea": ""}


def test_a_board_with_one_item_keeps_its_columns():
    editor = BoardEditor(profile_with())
    page = editor.boards({})
    page["boards"]["more"] = {"title": "More", "columns": 3, "cells": cells(page)[:1]}
    assert editor.save_boards(page)["boards"]["more"]["columns"] == 3


@pytest.mark.parametrize(
    ("order", "cause"),
    [("import_boards", "board_file"), ("photo", "photo_unusable"), ("recording", "recording_damaged")],
)
def test_a_bad_file_is_refused_with_its_cause(order, cause):
    with pytest.raises(UsageError) as refusal:
        getattr(BoardEditor(Profile()), order)(as_upload(b"not what it should be"))
    assert problem_of(refusal.value).cause == cause


class Carer:
    """Answers the page's questions."""

    def __init__(self, page):
        self.agrees = False
        self.questions = []
        page.on("dialog", self._answer)

    def _answer(self, question):
        self.questions.append(question.message)
        question.accept() if self.agrees else question.dismiss()


def labels(page):
    return page.evaluate("board().cells.map((cell) => cell.label)")


def open_item(page, label):
    page.locator("#cells .name", has_text=label).press("Enter")


def close_item(page):
    press(page, "OK")
    page.locator("#item").wait_for(state="hidden")


def save(page):
    press(page, "Save")
    page.get_by_text("Saved. A running").wait_for()


def rename_items(page, profile):
    open_item(page, "Light on")
    page.get_by_label("Label").fill("Reading light")
    close_item(page)
    open_item(page, "Tea")
    page.get_by_label("Label").fill("Help!")
    page.get_by_text("it always calls the carer").wait_for()
    look_at(page, "item-calls")
    close_item(page)
    assert "calls the carer" in page.locator("#cells .name", has_text="Help!").inner_text()
    save(page)
    assert actions_by_label(profile) == {"Reading light": "lamp", "Help!": "", "Coffee": ""}
    assert in_use(profile).home.items[0].say == "Reading light"


def add_during_a_slow_save(page, profile):
    held = []
    page.route("**/save_boards", lambda route: held.append(route), times=1)
    press(page, "Save")
    press(page, "Add an item")
    page.get_by_label("Label").fill("Soup")
    close_item(page)
    held[0].continue_()
    page.get_by_text("but not what you changed meanwhile").wait_for()
    assert "Soup" in labels(page) and page.locator("#unsaved").is_visible()
    save(page)
    assert "Soup" in actions_by_label(profile)


def refuse_to_drop_work(page, carer):
    press(page, "Move earlier: Soup")
    before = labels(page)
    press(page, "Remove: Soup")
    with page.expect_event("dialog"):
        press(page, "Start afresh")
    press(page, "Restore this version")
    with page.expect_event("dialog"):
        press(page, "Settings", "link")
    open_item(page, "Soup")
    page.get_by_label("Label").fill("Stew")
    for _ in range(2):
        page.keyboard.press("Escape")
    assert page.get_by_label("Label").input_value() == "Stew" and page.locator("#item").is_visible()
    assert len(carer.questions) == 6 and labels(page) == before
    carer.agrees = True
    page.keyboard.press("Escape")


def test_the_page_keeps_a_familys_work(start, tmp_path):
    profile = profile_with()
    titles = [f"Things that we talk about in the evening, part {number}" for number in range(1, 81)]
    others = [board(f"b{number}", "Tea") | {"name": title} for number, title in enumerate(reversed(titles))]
    many = packed(tmp_path, files_of(board("home", button("Milk", id="lamp"), "Bread"), *others))
    with browser(1280, 800) as page:
        carer = Carer(page)
        page.goto(start("setup", "--headless", "--no-browser").address + "#boards")
        rename_items(page, profile)
        add_during_a_slow_save(page, profile)
        refuse_to_drop_work(page, carer)

        press(page, "Add a board")
        page.get_by_label("Heading").fill("Garden")
        page.keyboard.press("Tab")
        save(page)
        assert in_use(profile).home.items[-1].label == "Garden"
        page.get_by_role("button", name="Restore this version").first.dblclick()
        page.get_by_text("That version is back").wait_for()
        with page.expect_response("**/restore_boards"):
            press(page, "Restore this version")
        assert "Garden" not in actions_by_label(profile)

        page.get_by_label("Import from").set_input_files(many)
        page.get_by_text("set off no action in the room: Milk").wait_for()
        assert page.locator("#shown option").all_inner_texts()[1:] == titles
        open_item(page, "Milk")
        page.get_by_label("Label").fill("Light")
        page.get_by_label("Action in the room").select_option("lamp")
        close_item(page)
        page.locator("#shown").select_option(label=titles[-1])
        page.get_by_role("heading", name=titles[-1]).wait_for()
        look_at(page, "many-boards")
        save(page)
    assert profile.settings().board == EDITED and in_use(profile).home.items[0].say == "Light"
    assert actions_by_label(profile) == {"Light": "lamp", "Bread": ""}
