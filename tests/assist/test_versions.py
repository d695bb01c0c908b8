"""The settings and the boards lose nothing: dated versions, merged saves, and checks at the save."""

import sys

import pylsl
import pytest

from assist.errors import REFUSALS, UsageError, problem_of
from assist.profile import versions
from assist.profile.boards import EDITED
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.profile.versions import VersionedFile
from assist.setup.eraser import erase
from assist.setup.settings_editor import SettingsEditor
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.export import to_obf
from tests.runner import browser, look_at, press

PHONE = "http://127.0.0.1:9/ann"


def boards(label, sound=b""):
    """An archive with one item. Each label has another emoji, which is no photo to be kept."""
    item = Item("item", label, emoji=chr(ord("😀") + ord(label[0]) % 32), sound=sound)
    return to_obf(BoardSet("home", {"home": Board.filled("home", "", [item])}), ".obz", "en")


def kept(file):
    return [file.read(version.name) for version in file.versions()]


def test_a_version_is_restored_by_name_however_often(tmp_path):
    file = VersionedFile(tmp_path / "settings.toml")
    (tmp_path / "settings.toml.before").write_bytes(b"of an earlier release")
    for data in (b"good", b"bad", b"bad"):
        file.replace(data)
    name = next(version.name for version in file.versions() if file.read(version.name) == b"good")
    for _ in range(2):
        file.replace(file.read(name))
    assert file.path.read_bytes() == b"good"
    assert sorted(kept(file)) == [b"bad", b"good", b"of an earlier release"]
    with pytest.raises(UsageError, match="no longer kept"):
        file.read("../settings.toml")
    if sys.platform != "win32":
        assert not [path for path in (tmp_path / "versions").iterdir() if path.stat().st_mode & 0o077]


@pytest.mark.parametrize(("limit", "most"), [("MOST_VERSIONS", 2), ("MOST_BYTES", 0)])
def test_versions_are_bounded_but_keep_the_only_copy_of_a_recording(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(versions, limit, most)
    file = VersionedFile(tmp_path / EDITED)
    saves = [b"damaged", boards("a", b"voice"), boards("b", b"voice"), *map(boards, "cdefgh")]
    for data in saves:
        file.replace(data)
    assert kept(file) == [*saves[-2 : -2 - max(most, 1) : -1], saves[2], saves[0]]


def test_erasing_takes_removed_phrases_but_leaves_the_only_recording():
    profile = Profile()
    (profile.folder / "settings.toml.before").write_text('phrases = ["a secret"]')
    change_settings(profile, {"phrases": ["a secret"]})
    change_settings(profile, {"phrases": []})
    file = VersionedFile(profile.folder / EDITED)
    saves = [boards("a secret"), boards("Tea", b"voice"), boards("Tea")]
    for data in saves:
        file.replace(data)
    erase(profile)
    assert not [
        each for each in profile.folder.rglob("*") if each.is_file() and b"secret" in each.read_bytes()
    ]
    assert kept(file) == [saves[1]]


def test_restoring_the_settings_leaves_the_boards_in_use():
    profile = Profile()
    editor = SettingsEditor(profile)
    editor.save_settings({"caution": "4"})
    (profile.folder / "ours.toml").write_text('items = ["Tea", "Help"]')
    change_settings(profile, {"board": "ours.toml"})
    (version,) = editor.settings({})["versions"]
    assert version["changes"] == ["caution"]
    editor.restore_settings(version)
    assert (profile.settings().caution, profile.settings().board) == (3, "ours.toml")


def test_broken_settings_are_restored_to_those_that_last_worked():
    profile = Profile()
    editor = SettingsEditor(profile)
    editor.save_settings({"caution": "4"})
    profile.settings_path.write_text("caution = [")
    editor.restore_settings(editor.settings({})["versions"][0])
    assert profile.settings().caution == 4
    assert b"caution = [" in kept(VersionedFile(profile.settings_path))


def refusal_of(text):
    editor = SettingsEditor(Profile())
    before = editor.settings({})
    with pytest.raises(REFUSALS) as refused:
        editor.save_text({"text": text, "revision": before["revision"]})
    assert editor.settings({}) == before
    return problem_of(refused.value).cause


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('channels = "Fp1 Fp2"', "channels_unreadable"),
        ('headset = "cyton"\nchannels = "Fp1=9"', "channels_do_not_fit"),
        ('headset = "cyton"\nchannels = "Fp1=1,Fp2=1"', "channels_do_not_fit"),
        ('voice = "gone.onnx"', "setting_not_fetched"),
        ('language_model = "gone"', "setting_not_fetched"),
        ('language = "xx"', "setting_wrong"),
        ('alarm_webhook = "http://localhost:port/ann"', "setting_no_address"),
        ('heartbeat_url = "http://:80/ann"', "setting_no_address"),
        ('[actions.lamp]\nwebhook = "http://[::1/lamp"', "setting_no_address"),
        ('[mqtt]\nhost = "localhost:1883"\nbed = "1"', "broker_host"),
        ('[mqtt]\nhost = "localhost"', "broker_needs_bed"),
        ("caution = 9", "setting_too_large"),
        ('rest_after_s = "soon"', "setting_no_number"),
        ("pace_s = 0.1", "setting_pace"),
        ("cation = 2", "setting_unknown"),
        ("caution = [", "settings_unreadable"),
    ],
)
def test_a_setting_that_a_session_could_not_use_is_refused_with_its_cause(text, cause):
    assert refusal_of(text) == cause


@pytest.mark.parametrize("text", ['board = "gone.obz"', 'headset = "no-such-make"'])
def test_what_is_not_there_is_refused(text):
    assert refusal_of(text)


@pytest.mark.parametrize(
    "address", ["http://ann:pass%2F@localhost:81/a", "https://[::1]/a", "http://[::1]:81"]
)
def test_a_usable_address_is_saved(address):
    SettingsEditor(Profile()).save_settings({"alarm_webhook": address})
    assert Profile().settings().alarm_webhook == address


@pytest.mark.live
def test_channels_are_tried_on_the_stream_if_it_is_on():
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("two-channels", "EEG", 2, 250, source_id="two-channels"))
    try:
        assert refusal_of('stream = "two-channels"\nchannels = "Fp1=3"') == "channels_do_not_fit"
        change_settings(Profile(), {"stream": "two-channels"})
        SettingsEditor(Profile()).save_settings({"channels": "Fp1=2"})
    finally:
        del outlet  # The refusal's traceback would keep it open for the next tests.
    assert Profile().settings().channels == "Fp1=2"


@pytest.mark.live
def test_the_settings_page_loses_nothing(start):
    profile = Profile()
    editor = SettingsEditor(profile)
    asked = []
    with browser(1280, 800) as page:
        page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
        page.goto(start("setup", "--headless", "--no-browser").address + "#settings")
        caution = page.locator("#option-caution")
        caution.fill("4")

        # Another tab saves. Its changes stay, and the same setting is not overwritten.
        editor.save_settings({"record": False, "alarm_webhook": PHONE})
        press(page, "Save")
        page.get_by_text("Saved.").wait_for()
        saved = profile.settings()
        assert (saved.caution, saved.record, saved.alarm_webhook) == (4, False, PHONE)
        editor.save_settings({"caution": "5"})
        caution.fill("2")
        press(page, "Save")
        page.get_by_text("changed somewhere else").wait_for()
        assert (profile.settings().caution, caution.input_value()) == (5, "2")

        # Whatever would drop the edit asks first.
        page.locator("summary", has_text="file").last.click()
        press(page, "Save the file")
        press(page, "Restore this version")
        with page.expect_event("dialog"):
            press(page, "Boards", "link")
        page.wait_for_url("**#settings")
        with page.expect_event("dialog"):
            page.evaluate("setTimeout(() => location.reload())")
        assert asked == ["confirm"] * 3 + ["beforeunload"] and caution.input_value() == "2"

        caution.fill("4")
        page.locator("#text").fill("caution = 1")
        press(page, "Save the file")
        page.get_by_text("changed somewhere else").wait_for()
        press(page, "Save")
        assert len(asked) == 5 and profile.settings().caution == 5

        page.locator("#text").fill(page.evaluate("stored.text"))
        page.reload()
        caution.fill("9")
        press(page, "Save")
        page.get_by_text("fewest mistakes” must be 5 or less").wait_for()
        caution.fill("5")
        for _ in range(2):
            with page.expect_response("**/restore_settings"):
                press(page, "Restore this version")
            page.get_by_text("That version is back").wait_for()
            assert profile.settings().caution == 4
        assert len(asked) == 5
        look_at(page, "settings-versions")
