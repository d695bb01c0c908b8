"""What a profile stores outlasts a failed read and a kill, and leaves no copy behind."""

import errno
import io
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date

import pytest

from assist.conversation.habits import Habits
from assist.conversation.orders import Keep
from assist.conversation.privacy import Privacy
from assist.events import Selection, Warned
from assist.profile import models
from assist.profile.atomic_write import write_atomically
from assist.profile.boards import open_boards
from assist.profile.habits import habits_bytes, load_habits
from assist.profile.profile import Profile
from assist.profile.records.day import Day
from assist.profile.records.history import EventHistory
from assist.session.session_store import SessionStore
from assist.settings import Settings
from assist.setup.checklist import Checklist, Status, Step
from models.model import Model
from stimulus.language import Language

EARLIER = Habits(2.0, 0.7, {"tea": 2}, ["more tea"], {"needs/tv": 1.0})
KILLED_SAVE = """
import os, pathlib, sys
from assist.profile.atomic_write import write_atomically
setattr(os, sys.argv[2], lambda *_: os._exit(9))
write_atomically(pathlib.Path(sys.argv[1]), b"secret")
"""


@contextmanager
def unreadable(path, times=10**6):
    """Opening this file fails so often, as on a failing disk or under a virus scanner."""
    failures = iter(range(times))
    real_open = io.open

    def failing_open(file, *args, **options):
        if str(file) == str(path) and next(failures, None) is not None:
            raise OSError(errno.EIO, "Input/output error", str(path))
        return real_open(file, *args, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(io, "open", failing_open)
        yield


@pytest.fixture
def profile():
    profile = Profile()
    profile.habits_path.write_bytes(habits_bytes(EARLIER))
    return profile


def save(profile, *habits, record=True):
    """Saves each in turn as a session does, and gives the warnings."""
    warnings = []
    learnt_path = models.learnt_path(profile, Model())
    with closing(SessionStore(profile, Settings(record=record), None, learnt_path, warnings.append)) as store:
        for each in habits:
            store.keep(Keep(each, (), Privacy()), Model())
    return [warning.message for warning in warnings]


def test_one_failed_read_of_the_habits_changes_nothing(profile):
    with unreadable(profile.habits_path, times=1):
        assert load_habits(profile.habits_path) == EARLIER


def test_habits_that_stay_unreadable_are_neither_set_aside_nor_overwritten(profile):
    with unreadable(profile.habits_path):
        habits = replace(load_habits(profile.habits_path), sentences=["hello"])
        (warning,) = save(profile, habits, habits)
    assert "Input/output error" in warning
    assert list(profile.folder.glob("habits*")) == [profile.habits_path]
    assert load_habits(profile.habits_path) == EARLIER


def test_what_is_said_meanwhile_is_added_once_the_habits_can_be_read(profile):
    with unreadable(profile.habits_path):
        blank = load_habits(profile.habits_path)
    habits = replace(blank, words={"tea": 1, "no": 1}, sentences=["no tea"], volume=1.5)
    assert not save(profile, habits, habits)
    together = replace(EARLIER, words={"tea": 3, "no": 1}, sentences=["more tea", "no tea"], volume=1.5)
    assert load_habits(profile.habits_path) == together


def test_a_second_damaged_file_does_not_replace_the_first(profile):
    for text in ("{first", '{"version": 2, "words": {"second": Infinity}}'):
        profile.habits_path.write_text(text)
        assert load_habits(profile.habits_path) == Habits()
    assert len(list(profile.folder.glob("habits.damaged*"))) == 2


def test_with_record_off_the_pace_is_saved_and_earlier_words_stay(profile):
    said = Habits(3.0, 0.7, {"tea": 3, "secret": 1}, ["more tea", "secret tea"], {"needs/food": 1.0})
    save(profile, said, record=False)
    assert load_habits(profile.habits_path) == replace(EARLIER, slowness=3.0)


def test_one_failed_save_does_not_end_the_saving(profile, monkeypatch):
    failures = [OSError(errno.ENOSPC, "No space left on device")] * 4

    def fsync(_):
        if failures:
            raise failures.pop()

    monkeypatch.setattr("os.fsync", fsync)
    later = replace(EARLIER, sentences=["later"])
    assert len(save(profile, EARLIER, later, later)) == 1
    assert load_habits(profile.habits_path) == later


def test_learning_that_could_not_be_read_is_not_overwritten(profile):
    learnt = Model(person=replace(Model().person, natural_per_s=0.2))
    path = models.learnt_path(profile, Model())
    write_atomically(path, learnt.to_bytes())
    with unreadable(path):
        assert models.with_learning(profile, Model()).person == Model().person != learnt.person
    save(profile, EARLIER)
    with unreadable(path, times=1):
        assert models.with_learning(profile, Model()).person == learnt.person
    path.write_bytes(b"damaged")
    models.with_learning(profile, Model())
    save(profile, EARLIER)
    assert path.read_bytes() == Model().to_bytes()


def test_the_days_figures_outlast_failed_reads(tmp_path):
    path = tmp_path / f"{date.today()}.day.json"

    def day_with_a_selection():
        day = Day(tmp_path)
        day.follow(Selection(1.0, "tv", 1.0), 1.0)
        return day

    day_with_a_selection().close()
    day_with_a_selection().close()
    with unreadable(path):
        day_with_a_selection().close()
        day = day_with_a_selection()
    assert json.loads(path.read_bytes())["selections"] == 2
    day.close()
    assert json.loads(path.read_bytes())["selections"] == 3


def test_the_history_outlasts_a_failed_read_and_a_line_that_was_cut(tmp_path):
    path = tmp_path / f"{date.today()}.jsonl"
    path.write_text(json.dumps({"event": "warning", "at": time.time(), "message": "first"}) + '\n{"eve')
    with closing(EventHistory(tmp_path)) as history:
        history.add(Warned("second"))
    with unreadable(path, times=1), closing(EventHistory(tmp_path)) as history:
        assert [entry["message"] for entry in history.after(0)] == ["first", "second"]


def test_the_set_ups_steps_outlast_a_failed_read(profile):
    checklist = Checklist(profile)
    checklist.tick(Step.PATIENT)
    with unreadable(profile.folder / "setup.json"), pytest.raises(OSError, match="Input/output"):
        checklist.tick(Step.HEADSET)
    with unreadable(profile.folder / "setup.json", times=1):
        assert checklist.statuses()[Step.PATIENT] is Status.DONE


@pytest.mark.parametrize("moment", ["fsync", "replace"])
def test_the_next_save_removes_what_a_killed_one_left(tmp_path, moment):
    others = [tmp_path / name for name in (".model.original", ".other.0123456789ab")]
    for other in others:
        other.touch()
    assert subprocess.run([sys.executable, "-c", KILLED_SAVE, tmp_path / "model", moment]).returncode == 9
    write_atomically(tmp_path / "model", b"new")
    assert set(tmp_path.iterdir()) == {tmp_path / "model", *others}


def test_a_session_removes_the_copies_of_files_that_are_gone(profile):
    copies = [profile.folder / ".my-boards.obz.0123456789ab", profile.folder / "history/.x.json.ba9876543210"]
    for copy in copies:
        copy.parent.mkdir(exist_ok=True)
        copy.write_text("secret")
    save(profile)
    assert not any(copy.exists() for copy in copies)


def test_saves_of_one_file_at_the_same_time_all_succeed(tmp_path):
    contents = [bytes([number]) * 1000 for number in range(100)]
    with ThreadPoolExecutor(4) as writers:
        list(writers.map(lambda data: write_atomically(tmp_path / "model", data), contents))
    (path,) = tmp_path.iterdir()
    assert path.read_bytes() in contents


def test_a_failed_read_of_the_token_unpairs_no_phone(profile):
    token, _ = profile.token()
    with unreadable(profile.folder / "token"):
        profile.token()
    with unreadable(profile.folder / "token", times=1):
        assert profile.token() == (token, False)


@pytest.mark.parametrize(
    ("language", "code_page", "word"),
    [("es", "cp1252", "Baño"), ("cs", "cp1250", "Jiří"), ("en", "cp1252", "Zoë")],
)
def test_a_word_that_notepad_saved_in_a_code_page_is_read_as_it_was_typed(
    tmp_path, language, code_page, word
):
    (tmp_path / "settings.toml").write_text(f'language = "{language}"\nname = "{word}"\n', code_page)
    (tmp_path / "own.toml").write_text(f'items = ["{word}", "OK"]\n', code_page)
    assert Profile(tmp_path).settings().name == word
    assert open_boards("own.toml", Language(language), tmp_path).home.items[0].label == word
