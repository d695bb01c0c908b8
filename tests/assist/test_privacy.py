"""What the patient said stays off the disk if it is not to be kept, and can be erased if it was."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from testbed.bedside import patient, until

from assist.conversation.habits import Habits
from assist.conversation.meaning.drafts import Draft
from assist.errors import SessionError
from assist.events import Selection
from assist.profile import habits as habits_file
from assist.profile.drafts import DraftFile
from assist.profile.habits import HabitsWriter, habits_bytes, load_habits
from assist.profile.profile import Profile
from assist.profile.records.day import Day
from assist.profile.running_session import RunningSession
from assist.profile.settings_file import change_settings
from assist.setup import eraser
from assist.sound.scratch_files import remove_leftover_speech, scratch_file
from tests.runner import browser, look_at, press

ROOT = Path(__file__).resolve().parents[2]
GOLDEN = ROOT / "tests" / "golden"
EARLIER = Habits(1.0, 0.7, {"walrus": 2}, ["feed the walrus"], {"needs/lamp": 1.0})
DRAFT = Draft("the walrus ")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder of this process and its children."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def profile():
    profile = Profile()
    profile.habits_path.write_bytes(habits_bytes(EARLIER))
    DraftFile(profile, True).save((DRAFT,))
    return profile


def files_with(words, *folders):
    files = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    return [path for path in files if any(word in path.read_bytes().lower() for word in words)]


def test_with_record_off_a_killed_session_leaves_no_word_and_no_speech(
    profile, start, display, loudspeaker, scratch, tmp_path
):
    change_settings(profile, {"record": False, "board": "bedside", "fullscreen": False})
    with patient("7", "speak"):
        live = start("run", "--publish-markers", "--json", "--rest-after", 0, cwd=scratch)
        said = live.wait_for("message", patience_s=240)["text"]
        until(lambda: not DraftFile(profile, True).drafts)  # The session has saved.
        live.wait_for("cue", count=len(live.events("cue")) + 2)  # It has spoken, too.
        live.kill()
    assert said.lower().startswith(DRAFT.text)
    assert any((tmp_path / "played").iterdir())
    assert files_with([b"walrus", b'speak"', b"wavefmt"], tmp_path / "home", scratch) == [profile.habits_path]
    assert load_habits(profile.habits_path) == EARLIER


def test_the_pages_ask_and_then_erase_while_a_session_goes_on(profile, start):
    (profile.folder / "habits.damaged").write_text("{walrus")
    (profile.folder / ".habits.json.k3_x9abz").write_text("walrus")
    words = [b"walrus", b"toilet"]
    address = start("setup", "--headless", "--no-browser").address
    with patient("toilet") as person, browser() as page:
        live = start("run", "--publish-markers", "--headless", "--json", "--rest-after", 0)
        live.wait_for("message")
        until(lambda: files_with([b"toilet"], profile.folder / "history"))
        (recording,) = profile.recordings.iterdir()
        page.goto(f"{address}#settings")
        page.once("dialog", lambda question: question.dismiss())
        press(page, "Erase what was said")
        look_at(page, "erase")
        assert profile.habits_path in files_with(words, profile.folder)

        page.once("dialog", lambda question: question.accept())
        press(page, "Erase what was said")
        page.get_by_text("Spelt sentences: 1. Days of history: 1. Recordings of sessions: 1.").wait_for()
        look_at(page, "erased")
        live.wait_for_text("Recording to", count=2)
        view = RunningSession.on(profile).ask("state")
        assert not view["draft"] and "toilet" not in json.dumps(view["history"])
        person.wants.append("radio")
        live.wait_for("selection", item="radio")
        live.popen.terminate()
        live.finish()
    assert not recording.exists()
    assert list(load_habits(profile.habits_path).uses) == ["needs/radio"]
    # A new recording names every item of the board.
    assert all(profile.recordings in path.parents for path in files_with(words, profile.folder))
    assert load_habits(profile.habits_path).brightness == EARLIER.brightness


def test_a_calibration_and_the_familys_files_stay_and_every_part_of_a_session_goes(profile):
    shutil.copytree(GOLDEN / "bedside", profile.recordings / "session")
    shutil.copytree(GOLDEN / "bedside", profile.recordings / "session" / "part-2")
    shutil.copytree(GOLDEN / "lda", profile.recordings / "old" / "session")
    (profile.recordings / "old" / "session" / "journal.jsonl").unlink()
    calibration = shutil.copytree(GOLDEN / "lda", profile.recordings / "calibration")
    journal = calibration / "journal.jsonl"
    journal.write_text('{"event": "prompt", "time_s": 0, "item": "tv"}\n' + journal.read_text())
    (own := profile.recordings / "clinic.edf").touch()
    kept = {own, *calibration.iterdir()}
    assert eraser.erase(profile) == {"sentences": 1, "days": 0, "recordings": 2}
    assert {path for path in profile.recordings.rglob("*") if path.is_file()} == kept


def test_the_last_releases_profile_is_erased_but_for_its_calibration(shared, tmp_path):
    profile = Profile(shutil.copytree(shared / "released/ec1f2dd/profile", tmp_path / "profile"))
    assert eraser.erase(profile) == {"sentences": 0, "days": 1, "recordings": 1}
    (calibration,) = profile.recordings.iterdir()
    assert (calibration / "model").exists()
    assert not files_with([b'"event": "message"', b"needs/food"], profile.folder)


def test_a_file_that_cannot_be_erased_is_named(profile, monkeypatch):
    monkeypatch.setattr(eraser, "IN_USE_TIMEOUT_S", 0)
    (profile.folder / "habits.damaged").mkdir()  # No system unlinks a folder.
    with pytest.raises(SessionError, match=r"All is erased but .*habits\.damaged"):
        eraser.erase(profile)
    assert not files_with([b"walrus"], profile.folder)


@pytest.mark.parametrize("keeps_words", [True, False])
def test_a_session_never_writes_back_what_was_erased(profile, monkeypatch, keeps_words):
    habits = load_habits(profile.habits_path)
    writer = HabitsWriter(profile.habits_path, keeps_words)
    write = habits_file.write_atomically

    def erase_and_write(path, data):
        monkeypatch.setattr(habits_file, "write_atomically", write)
        eraser.erase(profile)
        write(path, data)

    monkeypatch.setattr(habits_file, "write_atomically", erase_and_write)
    for _ in ("during the erasure", "after it"):
        writer.save(habits)
        assert not files_with([b"walrus", b"needs/lamp"], profile.folder)
    HabitsWriter(profile.habits_path, True).save(replace(load_habits(profile.habits_path), sentences=["new"]))
    assert load_habits(profile.habits_path).sentences == ["new"]


def test_the_days_figures_are_not_written_back(profile):
    with closing(Day(profile.folder / "history")) as day:
        day.follow(Selection(1.0, "tv", 1.0), 1.0)
        eraser.erase(profile)
    assert not list(profile.folder.glob("history/*"))


def test_speech_that_a_killed_session_left_is_removed_and_a_living_ones_is_not(scratch, monkeypatch):
    monkeypatch.delattr(os, "memfd_create", raising=False)  # As on Windows and macOS.
    for name in ("blinkspeak-voice-k3_x9abz", "blinkspeak-voice-999999999-k3_x9abz"):
        (scratch / name).mkdir()
        (scratch / name / "said.wav").touch()
    with scratch_file(b"sound") as path:
        remove_leftover_speech()
        assert list(scratch.rglob("*.wav")) == [path]
    assert not any(scratch.iterdir())


@pytest.mark.parametrize("module", ["blinkspeak", "assist.cli", "assist.worker", "models", "testbed"])
def test_usage_reports_are_off_before_any_library_loads(module):
    names = ["ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY"]
    assert [os.environ[name] for name in names] == ["1", "1"]
    code = f"""
import json, os, sys, {module}
assert not {{"onnxruntime", "huggingface_hub"}} & sys.modules.keys()
print(json.dumps([os.environ[name] for name in {names}]))
"""
    environment = (
        os.environ | dict.fromkeys(names, "0") | {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'benchmarks'}"}
    )
    assert json.loads(subprocess.check_output([sys.executable, "-c", code], env=environment)) == ["1", "1"]
