"""Unfinished writing outlasts a crash, and only the patient changes their wishes for privacy."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from testbed.bedside import until

from assist.conversation.meaning.drafts import Draft
from assist.conversation.privacy import Privacy
from assist.errors import UsageError
from assist.profile import drafts, privacy
from assist.profile.drafts import DraftFile
from assist.profile.habits import HabitsWriter, load_habits
from assist.profile.privacy import PrivacyFile, load_privacy
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.setup.eraser import erase
from assist.simulation.streaming_patient import StreamingPatient
from tests.assist.test_privacy import files_with
from tests.assist.test_stored import unreadable
from tests.runner import browser, look_at, press

MESSAGE = Draft("the walrus ", " is žlutý", is_private=True)
LETTER = Draft("dear anna", to="anna@example.org", id="1", is_shelved=True)


@pytest.fixture
def profile():
    return Profile()


def stored(profile):
    return DraftFile(profile, True).drafts


def test_drafts_are_the_owners_alone_and_are_written_only_when_they_change(profile):
    path = profile.folder / drafts.FILE
    file = DraftFile(profile, True)
    file.save(())
    assert not path.exists()
    file.save((MESSAGE, LETTER))
    before = path.stat()
    file.save((MESSAGE, LETTER))
    assert stored(profile) == (MESSAGE, LETTER)
    assert before.st_mode & 0o777 == 0o600 and path.stat().st_ino == before.st_ino


def test_with_record_off_only_letters_are_added(profile):
    DraftFile(profile, True).save((Draft("my left "),))
    file = DraftFile(profile, False)
    file.save((Draft("my left foot"), LETTER, replace(MESSAGE, is_shelved=True)))
    assert set(stored(profile)) == {Draft("my left "), LETTER}
    file.save((Draft("other"),))
    assert not stored(profile)


def test_damaged_drafts_are_set_aside_unreadable_ones_are_kept_and_newer_ones_are_refused(profile):
    path = profile.folder / drafts.FILE
    path.write_text('{"version": 1, "drafts": [{"text": 5}]}')
    DraftFile(profile, True).save((MESSAGE,))
    assert (profile.folder / "drafts.damaged").exists()
    with unreadable(path):
        file = DraftFile(profile, True)
        with pytest.raises(OSError, match="Input/output"):
            file.save((Draft("new"),))
    for _ in range(2):
        file.save((Draft("new"),))
    assert stored(profile) == (replace(MESSAGE, is_shelved=True), Draft("new"))
    path.write_text('{"version": 2}')
    with pytest.raises(UsageError, match="newer version"):
        stored(profile)


@pytest.mark.parametrize("release", [None, "2aa5222", "ec1f2dd", "c0206f0"])
def test_the_draft_of_an_earlier_release_moves_out_of_its_habits(profile, request, release):
    """The released profiles hold no unfinished sentence, so one is put in their files."""
    path = profile.habits_path
    path.write_text('{"version": 2, "slowness": 1, "brightness": 1, "words": {}}')
    if release:
        shutil.copyfile(
            request.getfixturevalue("shared") / "released" / release / "profile/habits.json", path
        )
    habits = load_habits(path)
    assert not stored(profile)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"draft": "the walr"}))
    file = DraftFile(profile, True)
    file.save(file.drafts)
    assert load_habits(path) == habits
    HabitsWriter(path, True).save(habits)
    assert stored(profile) == (Draft("the walr"),)
    assert files_with([b"walr"], profile.folder) == [profile.folder / drafts.FILE]


def test_an_erasure_takes_the_drafts_for_good_and_leaves_the_wishes(profile):
    PrivacyFile(profile.folder).save(Privacy(True, False))
    (profile.folder / "drafts.damaged").write_text("walrus")
    file = DraftFile(profile, True)
    file.save((MESSAGE,))
    erase(profile)
    file.save((MESSAGE, LETTER))
    assert not files_with([b"walrus", b"dear anna"], profile.folder)
    assert load_privacy(profile.folder) == Privacy(True, False)


@pytest.mark.parametrize("text", ["", "{", "null", '{"version": 1, "is_on": 0, "shows_drafts": "yes"}'])
def test_wishes_that_cannot_be_read_count_as_private_until_the_patient_chooses_anew(profile, text):
    (profile.folder / privacy.FILE).write_text(text)
    for _ in ("this start", "the next"):
        file = PrivacyFile(profile.folder)
        assert file.privacy == Privacy(is_on=True)
        file.save(file.privacy)
    file.save(Privacy())
    assert load_privacy(profile.folder) == Privacy()


def test_practice_can_change_the_consent_but_not_private_mode(profile):
    PrivacyFile(profile.folder).save(Privacy(is_on=True))
    file = PrivacyFile(profile.folder, is_rehearsal=True)
    file.save(replace(file.privacy, shows_drafts=True))
    assert not file.privacy.is_on and load_privacy(profile.folder) == Privacy(True, True)


def test_set_up_asks_the_patient_and_a_private_draft_outlasts_a_kill_and_goes_nowhere_else(
    profile, start, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1] / "eyes"), prepend=os.pathsep)
    change_settings(profile, {"board": "bedside", "rest_after_s": 0})
    PrivacyFile(profile.folder).save(Privacy(is_on=True))
    DraftFile(profile, True).save((Draft("the walrus "),))
    address = start("setup", "--headless", "--no-browser").address
    person = StreamingPatient("bed", "name='eyes'", ["yes"], seed=0)
    person.start()
    try:
        with browser() as page:
            page.goto(f"{address}#privacy")
            page.get_by_text("The patient has not answered").first.wait_for(state="attached")
            look_at(page, "privacy")
            press(page, "Ask the patient")  # No session is running.
            page.get_by_text("The patient has said yes").wait_for()
            page.locator("#ask-consent:enabled").wait_for()

            live = start("run", "--headless", "--json")
            live.wait_for("privacy", private=True, shows_drafts=True)
            press(page, "Ask the patient")
            person.wants.extend(["no", "7", ":call"])
            page.get_by_text("The patient has said no").wait_for()
        live.wait_for("alarm", reason="call")
        until(lambda: stored(profile)[0].text.endswith("7"))
        live.kill()
    finally:
        person.stop()
    assert [draft.text for draft in stored(profile)] == ["the walrus 7"]
    assert files_with([b"walrus", b'"7"'], profile.folder) == [profile.folder / drafts.FILE]
    assert "walrus" not in (live.out + live.err).lower() and not live.events("cue", "selection", "draft")
