"""The family's pages, in Chromium."""

import base64
import io
import json
import urllib.error
import urllib.request
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from PIL import Image
from testbed.bedside import patient, until

from acquisition.files.text import as_typed
from assist.errors import SessionError, UsageError
from assist.events import Downloaded
from assist.profile.boards import EDITED, open_boards
from assist.profile.profile import Profile
from assist.profile.running_session import FILE, RunningSession
from assist.profile.settings_file import with_value
from assist.profile.settings_parser import parse_settings
from assist.setup import steps as setup_steps
from assist.setup.checklist import Checklist
from assist.setup.editor.board_json import RecordingStore, boards_from_json, uri_bytes
from assist.setup.editor.boards import BoardEditor
from assist.setup.launcher import launcher_for
from assist.setup.steps import Steps
from assist.sound.mixer import SpeakerStatus
from assist.sound.recordings import to_wav
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.export import to_obf
from stimulus.language import Language, available
from tests.assist.test_recordings import tone
from tests.runner import browser, look_at, press
from tests.stimulus.test_pictures import HEIC

# Chromium's fake microphone cannot be both refused and allowed in one browser.
REFUSE_THE_MICROPHONE_ONCE = """() => {
  const devices = navigator.mediaDevices;
  const open = devices.getUserMedia.bind(devices);
  devices.getUserMedia = async () => {
    devices.getUserMedia = async (wish) => (window.microphone = await open(wish));
    throw new DOMException("", "NotAllowedError");
  };
}"""
HEAR_TWO_BEEPS = """async () => {
  const context = new AudioContext();
  const ear = new AnalyserNode(context, { fftSize: 8192 });
  context.createMediaStreamSource(microphone).connect(ear);
  const samples = new Float32Array(ear.fftSize);
  for (const wanted of [true, false, true, false]) {
    do {
      await pause(20);
      ear.getFloatTimeDomainData(samples);
    } while (samples.some((sample) => sample > 0.05) !== wanted);
  }
  await context.close();
}"""


@pytest.fixture
def pages(start):
    """The address. A session that the pages start outlives them, and so is ended here."""
    yield start("setup", "--headless", "--no-browser").address
    if RunningSession.on(profile := Profile()):
        psutil.Process(json.loads((profile.folder / FILE).read_text())["pid"]).terminate()


def give_a_recording(page, junk, folder):
    """In the item's dialogue: from a file, and then from Chromium's fake microphone, which beeps."""
    (spoken := folder / "dog.wav").write_bytes(tone())
    page.get_by_label("Or use a sound file").set_input_files(spoken)
    press(page, "Remove the recording")
    page.get_by_text("There is no recording").wait_for()
    page.get_by_label("Or use a sound file").set_input_files(spoken)
    page.get_by_text("A recording is played").wait_for()
    page.get_by_label("Or use a sound file").set_input_files(junk)
    page.get_by_text("That recording is damaged").wait_for()
    with page.expect_response("**/listen"):
        press(page, "Listen")
    page.get_by_role("button", name="Listen", exact=True).wait_for()  # It has been played to its end.
    assert page.locator("#sound-error").is_hidden()
    page.get_by_label("The sentence that").fill("Let the dog out.")
    page.get_by_text("The words have changed").wait_for()
    look_at(page, "item")
    page.get_by_label("The sentence that").fill("Let the dog in.")

    page.evaluate(REFUSE_THE_MICROPHONE_ONCE)
    press(page, "Record again")
    page.get_by_text("may not use the microphone").wait_for()
    press(page, "Record again")
    page.get_by_text("Speak now").wait_for()
    page.evaluate(HEAR_TWO_BEEPS)
    press(page, "OK")  # This ends the recording, and keeps it.
    page.get_by_text("with a recording").wait_for()
    assert page.evaluate("microphone.getTracks()[0].readyState") == "ended"


def german_boards():
    """A word that is added and leads on, and a recorded sentence whose picture no browser shows."""
    Image.new("RGB", (40, 30), "teal").save(tiff := io.BytesIO(), "tiff")
    word = Item("1", "will", opens="more", commands=("+will ",), language="de")
    sentence = Item("2", "Danke", "Danke", image=tiff.getvalue(), language="de", sound=tone())
    boards = [Board.filled("home", "", [word, sentence]), Board.filled("more", "", [sentence])]
    return to_obf(BoardSet("home", {board.id: board for board in boards}), ".obz", "en")


def as_upload(data):
    return {"file": f"data:,{base64.b64encode(data).decode()}"}


def test_a_phones_heic_becomes_a_photo_that_the_browser_shows():
    shown = BoardEditor(Profile()).photo(as_upload(HEIC))["picture"]
    assert shown.startswith("data:image/jpeg") and Image.open(io.BytesIO(uri_bytes(shown))).width == 640


def test_an_imported_board_is_saved_with_its_recordings_language_and_words():
    editor = BoardEditor(Profile())
    shown = editor.import_boards(as_upload(german_boards()))
    assert shown["boards"]["home"]["cells"][1]["picture"].startswith("data:image/jpeg")
    editor.save_boards(shown | editor.board_versions({}))
    word, sentence = open_boards(EDITED, Language(), Profile().folder).home.items
    assert (word.say, word.commands, word.opens, word.language) == ("", ("+will ",), "more", "de")
    assert (sentence.sound, sentence.language) == (tone(), "de")


@pytest.mark.xdist_group("editing")
def test_a_board_is_edited_by_keyboard_and_reaches_a_running_session(pages, start, tmp_path):
    Image.new("RGB", (2000, 1500), "teal").save(photo := tmp_path / "dog.jpg")
    (junk := tmp_path / "junk.obz").write_bytes(b"PK not a board")
    profile = Profile()
    with patient() as person, browser(1280, 800) as page:
        live = start("run", "--publish-markers", "--headless", "--json")
        live.wait_for("cue")
        page.on("dialog", lambda question: question.accept())
        page.goto(pages + "#boards")
        press(page, "Add an item")
        page.get_by_label("Label").fill("<i>Dog")
        page.get_by_label("The sentence that").fill("Let the dog in.")
        page.get_by_label("Search for a picture").fill("poodle")
        page.get_by_role("button", name="poodle").press("Enter")
        page.get_by_label("Or use a photo").set_input_files(junk)
        page.get_by_text("That picture cannot be shown").wait_for()
        page.get_by_label("Or use a photo").set_input_files(photo)
        page.locator("#picture[src^='data:image/jpeg']").wait_for()
        give_a_recording(page, junk, tmp_path)
        press(page, "Move earlier: <i>Dog")
        press(page, "Remove: People")
        press(page, "Save")
        page.get_by_text("Saved.").wait_for()
        page.locator("#preview[src]").wait_for()
        look_at(page, "boards")
        person.wants.append("-i-dog")
        assert live.wait_for("message")["text"] == "Let the dog in."

        saved = (profile.folder / EDITED).read_bytes()
        page.get_by_label("Import from").set_input_files(junk)
        page.get_by_text("That file is damaged").wait_for()
        with page.expect_download() as download:
            press(page, "Export")
        download.value.save_as(tmp_path / "out.obz")
        home = open_boards("out.obz", Language(), tmp_path).home
        assert home.layout.items[-3:] == ("undo", "-i-dog", "misunderstood")
        assert "people" not in home.layout.items
        assert Image.open(io.BytesIO(home.item("-i-dog").image)).width == 640
        assert to_wav(home.item("-i-dog").sound) == home.item("-i-dog").sound != tone()
        assert (profile.folder / EDITED).read_bytes() == saved
        press(page, "Restore this version")
        page.get_by_role("button", name="People", exact=True).wait_for()

        (tmp_path / "german.obz").write_bytes(german_boards())
        page.get_by_label("Import from").set_input_files(tmp_path / "german.obz")
        press(page, "will")
        page.get_by_label("Add to the sentence").fill("möchte")
        assert page.get_by_text("Their own voice").is_hidden()
        page.get_by_label("Then").select_option(label="Go to the first board")
        press(page, "OK")
        with page.expect_download() as download:
            press(page, "Export")
        download.value.save_as(tmp_path / "out.obz")
        word, _ = open_boards("out.obz", Language(), tmp_path).home.items
        assert (word.commands, word.opens, word.language) == (("+möchte ", ":home"), "", "de")

        press(page, "Settings", "link")
        page.get_by_label("Caution").fill("9")
        press(page, "Save")
        page.get_by_text("fewest mistakes” must be 5 or less").wait_for()
        page.get_by_label("Caution").fill("4")
        page.get_by_label("Saved phrases").fill('Good "night".\nÁno # 1')
        for name in ("Siobhán", "siobhán"):
            press(page, "Add a name")
            page.keyboard.type(name)
            page.keyboard.press("Tab")
            page.keyboard.type("shiv awn")
        press(page, "Save")
        page.get_by_text("siobhán is listed twice").wait_for()
        press(page, "Remove: siobhán")
        with page.expect_request("**/hear") as heard:
            page.route("**/hear", lambda route: route.fulfill(json={}))  # The tests make no sound.
            press(page, "Hear it: Siobhán")
        assert heard.value.post_data_json == {"text": "shiv awn"}
        page.get_by_label("How the patient calls").select_option("six-blinks")
        press(page, "Save")
        live.wait_for("state", 2)  # the call's setting needs a new session
        look_at(page, "settings")
        assert profile.settings().phrases == ('Good "night".', "Áno # 1") and not live.events("alarm")
        assert profile.settings().pronounce == {"Siobhán": "shiv awn"}
        assert "caution = 4             # 1 is quickest" in profile.settings_path.read_text("utf-8")


def status(url, body=b"{}", **headers):
    try:
        with urllib.request.urlopen(urllib.request.Request(url, body, headers)) as response:
            return response.status
    except urllib.error.HTTPError as error:
        return error.code


def test_a_phone_or_another_site_can_change_nothing_and_phones_can_be_unpaired(pages, start):
    def at(address, path):
        return address.replace("/?", f"/{path}?")

    with patient():
        phone = start("run", "--headless").address
        assert status(at(phone, "answer")) == status(at(pages, "state")) == 200
        assert status(at(phone, "bedside/stop")) == 403 and status(at(phone, "save_text")) == 404
        assert status(at(pages, "state").split("=")[0] + "=" + phone.split("=")[1]) == 403
        assert status(at(pages, "state"), Host="example.test") == 403
        for address in (at(pages, "state"), at(phone, "answer")):
            assert status(address, Origin="http://example.test") == 403
        assert status(at(phone, "question"), b" " * 2**17) == 413
        assert status(at(pages, "unpair")) == 200 and status(at(phone, "answer")) == 403
        assert status(at(RunningSession.on(Profile()).address(), "answer")) == 200
        assert status(at(pages, "stop")) == 200
        until(lambda: not RunningSession.on(Profile()))


@pytest.mark.live
def test_the_pages_speak_czech_and_mend_broken_settings(pages):
    with browser() as page:
        page.goto(pages)
        page.get_by_role("combobox", name="Language").select_option("cs")
        page.get_by_role("heading", name="Pacient").wait_for()
        assert page.locator("#language option").all_inner_texts() == [Language(c).name for c in available()]
        page.get_by_text("přeložil jazykový model").wait_for()
        page.get_by_label("Hlas").select_option("cs_CZ-jirka-medium")
        page.get_by_text("jen použití k výzkumu").wait_for()
        page.get_by_label("Hlas").select_option("")
        press(page, "Dále")
        press(page, "Udělat později")
        page.get_by_role("heading", name="Elektrody").wait_for()
        press(page, "Přehled", "link")
        page.locator("#done-headset", has_text="Přeskočeno").wait_for()
        Profile().settings_path.write_text("cauton = 3")
        press(page, "Nastavení", "link")
        press(page, "Obnovit tuto verzi")
        page.get_by_text("Tato verze je zpět.").wait_for()
    assert (Profile().settings().language, Profile().settings().board) == ("cs", "bedside")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Caution=2 # mine\n[mqtt]\nbed = 'x' # a\n",
        'words = [\n  "a]", # b\n  "c",\n] # d\n# [mqtt]\n# host = "h"\n[actions.lamp]\nwebhook = "http://a/#b"\n',
        '# caution = 3 # c\n# [mqtt] # m\n# bed = "b"\ncaution = 1\n',
        "mqtt = {host = 'h', bed = 'x'} # a\n",
        "mqtt.port = 1 # a\ncaution = 2\n",
        "Caution = 2,5 # mine\r\nPage LAN = yes # a\r\n[MQTT] # m\r\nBed = bed one # d\r\n",
        "# [mqtt] # m\n\ufeffname\u2009= “Ann” # a",
    ],
)
def test_a_setting_is_changed_in_any_file_and_its_comments_stay(text):
    edited = text
    for name, value in {"caution": 4.0, "words": ["x # y"], "mqtt.bed": 'a"b'}.items():
        edited = with_value(edited, name, value)
    settings = parse_settings(as_typed(edited), "")
    assert (settings.caution, settings.words, settings.mqtt.bed) == (4, ("x # y",), 'a"b')
    assert settings.actions == parse_settings(as_typed(text), "").actions
    assert all(comment in edited for comment in ("# mine", "# a", "# d", "# m") if comment in text)


@pytest.mark.parametrize(
    "text",
    [
        "",
        '# [pronounce] # a\n# "Siobhan" = "shiv awn"\n\n# [mqtt]\n',
        "[Pronounce]\nAoife = ee fa # a\nNiamh = 'neev'\n[mqtt]\nbed = 'x'\n",
        "pronounce = {Niamh = 'neev', Aoife = 'eva'} # a\n",
        "pronounce.Niamh = 'neev'\ncaution = 2 # a\n",
    ],
)
def test_pronunciations_are_added_changed_and_removed_in_any_file(text):
    wanted = {"Aoife": "ee fa", "Dr. O’Neil": 'o "neel" # 1', "Žofie": "zhofi-e"}
    edited = with_value(text, "pronounce", wanted)
    assert parse_settings(edited, "") == replace(parse_settings(text, ""), pronounce=wanted)
    assert edited.count("# a") == text.count("# a") and edited.count("[mqtt]") == text.count("[mqtt]")
    assert parse_settings(with_value(edited, "pronounce", {}), "").pronounce == {}


def test_the_sound_test_says_its_text_and_tells_of_a_muted_loudspeaker(monkeypatch):
    played = []
    monkeypatch.setattr(setup_steps, "play", lambda path, _: played.append(path.stat().st_size))
    monkeypatch.setattr(setup_steps, "speaker_status", lambda: SpeakerStatus.AUDIBLE)
    setup_steps.speak_sample(Profile(), "Ann")
    monkeypatch.setattr(setup_steps, "speaker_status", lambda: SpeakerStatus.MUTED)
    with pytest.raises(SessionError, match="the loudspeaker is muted"):
        setup_steps.speak_sample(Profile())
    name_bytes, sentence_bytes = played
    assert name_bytes < sentence_bytes


def test_the_page_is_told_how_far_a_download_is():
    download = SimpleNamespace(name="fetch", args=("fetch",), running=True, problem=None, events=[])
    profile = Profile()
    steps = Steps(profile, SimpleNamespace(command=download), None, Checklist(profile), lan=False)
    assert steps.state({})["job"]["share"] is None
    download.events += [Downloaded(0.2).to_dict(), Downloaded(0.5).to_dict()]
    assert steps.state({})["job"]["share"] == 0.5


def test_lines_that_are_not_strict_toml_stay_as_they_were_typed():
    text = 'Name = Ann Lee  # hers\nboard = "boards\\new.toml"\nvoice = „a“ # “b”\npace s = 0,8 # slow\n'
    edited = with_value(text, "pace_s", 1.5)
    assert edited == text.replace("pace s = 0,8", '"pace s" = 1.5')
    assert parse_settings(edited, "") == replace(parse_settings(text, ""), pace_s=1.5)


def test_a_new_setting_stands_above_the_next_section_that_is_commented_out():
    edited = with_value("# [mqtt]\n# bed = 'b'\n\n# [actions.lamp]\n", "mqtt.username", "ann")
    assert edited == "[mqtt]\n# bed = 'b'\nusername = \"ann\"\n\n# [actions.lamp]\n"


@pytest.mark.parametrize(
    ("platform", "word"), [("linux", '"a 1%% \\\\$b"'), ("darwin", "'a 1% $b'"), ("win32", '"a 1%% $b"')]
)
def test_a_launcher_keeps_a_path_whole(platform, word):
    assert word in launcher_for(platform, ["python", "a 1% $b"], Path("icon.svg"))[1]


@pytest.mark.parametrize(
    ("label", "say", "message"),
    [("", "", "neither a label"), ("Tea " * 30, "", "label Tea Tea"), ("Tea", "so " * 400, "what Tea says")],
)
def test_the_editor_names_the_item_that_it_cannot_save(label, say, message):
    board = {"title": "", "columns": 1, "cells": [{"label": label, "say": say, "picture": ""}]}
    with pytest.raises(UsageError, match=message):
        boards_from_json({"home": "home", "boards": {"home": board}}, RecordingStore())
