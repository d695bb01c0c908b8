"""What users stored with a release opens whole."""

import json
import shutil
from datetime import date

import pytest

from assist.profile import models
from assist.profile.boards import open_boards
from assist.profile.habits import load_habits
from assist.profile.profile import Profile
from assist.profile.records import recordings
from assist.profile.records.history import EventHistory
from assist.settings import Settings
from assist.study.labelling.label_file import load_saved
from models.model import Model
from stimulus.language import Language
from tests import simulated_data
from tests.assist.test_parts import record
from tests.runner import blinkspeak, refusal


@pytest.fixture
def released(shared, tmp_path):
    shutil.copytree(shared / "released/2aa5222", tmp_path / "released", copy_function=shutil.copyfile)
    for path in (tmp_path / "released").rglob("*"):
        path.chmod(0o700)
    return tmp_path / "released"


@pytest.mark.slow
def test_a_released_profile_opens_whole(released, capsys):
    profile = Profile(released / "profile")
    settings = profile.settings()
    model = models.installed(profile)
    assert (settings.caution, settings.words, settings.actions["tea"].confirm) == (2, ("Brno",), True)
    assert load_habits(profile.habits_path).words == {"brno": 3}
    assert open_boards("evening.toml", Language(), profile.folder).home.layout.items == (
        "tea",
        "music",
        "more",
    )
    learnt = models.with_learning(profile, model)
    assert model.person.latencies_s and learnt.person.latencies_s != model.person.latencies_s
    assert load_saved(next((profile.folder / "labels").iterdir())).labels
    (day,) = (profile.folder / "history").iterdir()
    entries = [json.loads(line) | {"at": 4e9} for line in day.read_text().splitlines()]
    day.unlink()
    day.with_stem(str(date.today())).write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    assert len(EventHistory(day.parent).after(0)) == len(entries) > 0
    assert not capsys.readouterr().err
    calibration = next(path.parent for path in profile.recordings.glob("*/model"))
    (score,) = blinkspeak("evaluate", calibration, "--profile", profile.folder, "--json").events("score")
    assert score["runs"] == 6 and score["right"] >= 2 and score["recall"] > 0.86  # what the release gives
    assert blinkspeak("demo", "--profile", profile.folder, "--headless", "--duration", 3, "--json").events(
        "cue"
    )


@pytest.mark.slow
def test_an_earlier_engines_recording_replays_from_its_journal_unless_asked(released):
    ((name, items),) = json.loads((released / "selections.json").read_text()).items()
    folder = released / "profile" / name
    then = blinkspeak("replay", folder, "--json", "--report", released / "report.html")
    assert then.items == items and "from its journal" in then.events("warning")[0]["message"]
    assert "from the journal" in (released / "report.html").read_text()
    (folder / "journal.jsonl").write_text("")
    afresh = blinkspeak("replay", folder, "--json", "--afresh")
    assert afresh.events("blink") and afresh.items and "journal" not in afresh.err


@pytest.mark.slow
def test_the_report_of_a_made_earlier_recording_says_that_it_shows_the_journal(tmp_path):
    folder = tmp_path / "r"
    record(folder, "door")
    (folder / recordings.FACTS).write_text(json.dumps(recordings.read_facts(folder) | {"engine": 1}))
    (folder / "journal.jsonl").write_text(
        '{"event": "selection", "time_s": 1, "item": "tv", "confidence": 1}\n'
    )
    assert blinkspeak("replay", folder, "--json", "--report", tmp_path / "r.html").items == ["tv"]
    assert "from the journal" in (tmp_path / "r.html").read_text()
    afresh = blinkspeak("replay", folder, "--json", "--afresh")
    assert afresh.items == ["door"] and "journal" not in afresh.err


def test_todays_recording_is_decoded_from_its_samples_whatever_its_journal_says(tmp_path):
    writer = recordings.RecordingWriter(pytest.fail)
    writer.start(tmp_path / "r", ["Fp1", "Fp2"], 250, Model(), Settings(), 1e9)
    writer.samples(simulated_data.eeg(10, [5])[:2])
    writer.close()
    (tmp_path / "r/journal.jsonl").write_text(
        '{"event": "selection", "time_s": 1, "item": "tv", "confidence": 1}\n'
    )
    result = blinkspeak("replay", tmp_path / "r", "--json")
    assert len(result.events("blink")) == 1 and not result.items and "journal" not in result.err


@pytest.mark.parametrize("wiped", [b"", b" \n", bytes(50), b"caution = 2\n" + bytes(50), None])
def test_wiped_settings_are_refused_and_the_last_good_ones_are_there(tmp_path, wiped):
    path = tmp_path / "settings.toml"
    path.write_text('alarm_webhook = "http://127.0.0.1:9/phone"')
    assert not Profile(tmp_path).keep_good_settings()
    if wiped is None:
        path.unlink()
    else:
        path.write_bytes(wiped)
    assert "power cut" in refusal("run", "--profile", tmp_path, "--headless")
    assert Profile(tmp_path).last_good_settings().alarm_webhook


def test_with_no_good_copy_a_typo_costs_only_its_line_and_a_lost_phone_is_announced(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text('bord = "needs"\nalarm_webhook = "http://127.0.0.1:9/phone"')
    assert Profile(tmp_path).last_good_settings().alarm_webhook
    path.write_text(path.read_text().replace("bord", "board"))
    Profile(tmp_path).keep_good_settings()
    path.write_text('board = "needs"')
    assert "phone is not rung" in Profile(tmp_path).keep_good_settings()[0]
