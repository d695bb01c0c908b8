"""The set-up's page for sight, and where its choices take effect."""

import io

import pytest
from PIL import Image, ImageColor

from assist.console import Console
from assist.errors import UsageError
from assist.profile.options import Options
from assist.profile.profile import Profile
from assist.setup.editor.board_json import uri_bytes
from assist.setup.sight import SightEditor
from assist.study.board_picture import draw_board
from stimulus.screens.looks import PALETTES
from tests.runner import browser, look_at, press

LIGHT = PALETTES["dark-on-light"]


def shows(image, colour):
    return ImageColor.getrgb(colour) in {each for _, each in image.getcolors(2**24)}


@pytest.mark.slow
def test_a_choice_is_previewed_with_a_cue_and_stored_only_when_saved(start, tmp_path):
    with browser() as page:
        page.goto(start("setup", "--headless", "--no-browser").address + "#sight")
        page.get_by_role("combobox", name="Colours").select_option("dark-on-light")
        page.locator("#sight-previews:not([aria-busy])").wait_for()
        for name in ("board", "keyboard"):
            preview = Image.open(io.BytesIO(uri_bytes(page.locator(f"#sight-{name}").get_attribute("src"))))
            assert shows(preview, LIGHT.ground) and shows(preview, LIGHT.frame)
        assert Profile().settings().colours == "usual"
        page.get_by_role("checkbox", name="Large text").check()
        page.get_by_role("combobox", name="Keyboard").select_option("blocks")
        press(page, "Save")
        page.locator("#said").wait_for()
        page.locator("#sight-previews:not([aria-busy])").wait_for()
        look_at(page, "sight")
    assert SightEditor(Profile()).sight({}) == {
        "large_text": True,
        "colours": "dark-on-light",
        "keyboard": "blocks",
    }
    draw_board(Options(Profile(), {}, Console(False)), tmp_path / "board.png")
    assert shows(Image.open(tmp_path / "board.png"), LIGHT.ground)


def test_an_unknown_choice_is_refused_and_no_other_setting_can_be_changed(tmp_path):
    editor = SightEditor(Profile(tmp_path))
    for request in (editor.save_sight, editor.preview_sight):
        with pytest.raises(UsageError, match="colours"):
            request({"large_text": True, "colours": "pink"})
    assert not editor.save_sight({"name": "Eva"})["large_text"]
    assert Profile(tmp_path).settings().name == ""
