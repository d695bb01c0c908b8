"""Faults of a live session, with real processes stopped and killed."""

import resource
import stat
import time

import pytest
from testbed.bedside import is_alive, patient, until
from testbed.fault_injection import FAULTS, SESSION, WINDOW, bed_in

from acquisition.files.reader import open_recording
from acquisition.lsl.discovery import find
from tests import simulated_data
from tests.runner import blinkspeak

pytestmark = pytest.mark.live


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_rings_or_does_no_harm(tmp_path, name):
    with bed_in(tmp_path) as bed:
        outcome = FAULTS[name](bed)
        assert bool(bed.rings) == (outcome.ring_s is not None), bed.rings


def test_a_killed_amplifier_is_announced_and_a_restarted_one_resumes(tmp_path, start):
    path = simulated_data.write(tmp_path / "a.vhdr", simulated_data.eeg(100))
    amplifier = start("stream", path, "--name", "bed", "--wait", 90)
    amplifier.wait_for_text("Offering")
    live = start(
        "run", "--publish-markers", "--headless", "--json", "--out", tmp_path / "r", "--selections", 1
    )
    live.wait_for("cue")
    source_id = find("bed").source_id()
    amplifier.popen.kill()
    live.wait_for("signal", state="lost")
    with patient("door", source_id=source_id):
        live.finish()
    assert [event["state"] for event in live.events("signal")] == ["ok", "lost", "ok"]
    assert live.items == blinkspeak("replay", tmp_path / "r", "--json").items == ["door"]
    assert len(open_recording(tmp_path / "r/eeg.vhdr").breaks) == 1


def test_a_stream_that_returns_at_another_rate_gets_a_new_recording(tmp_path, start):
    with patient():
        live = start(
            "run", "--publish-markers", "--headless", "--json", "--out", tmp_path / "r", "--selections", 1
        )
        live.wait_for("cue")
    with patient("tv", rate_hz=500):
        live.finish()
    assert live.items == blinkspeak("replay", tmp_path / "r/part-2", "--json").items == ["tv"]


def test_a_window_is_reopened_and_a_killed_session_replays_and_goes_on_in_a_new_part(
    tmp_path, display, start
):
    with patient() as person:
        live = start("run", "--publish-markers", "--json", "--out", tmp_path / "r", "--selections", 2)
        live.wait_for("cue")
        live.child(WINDOW).kill()
        live.wait_for_text("is being reopened")
        person.wants.append("food")
        live.wait_for("selection")
        live.wait_for("cue", len(live.events("cue")) + 2)
        children = live.children()
        before = live.events()
        live.child(SESSION).kill()
        live.wait_for_text("Listening to", 2)
        assert not any(map(is_alive, children))
        person.wants.append("tv")
        live.finish()
    assert blinkspeak("replay", tmp_path / "r", "--json").events("selection") == live.events("selection")
    assert live.items == ["food", "tv"]
    assert open_recording(tmp_path / "r/eeg.vhdr").duration_s > before[-1]["time_s"] - 1
    assert {stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "r").iterdir() if path.is_file()} == {
        0o600
    }


@pytest.mark.parametrize("cause", ["disk", "cap"])
def test_the_patient_can_speak_after_the_recording_has_stopped(tmp_path, start, cause):
    (tmp_path / "settings.toml").write_text("record_limit_gb = 0.00002" if cause == "cap" else "")
    with patient() as person:
        live = start(
            "run", "--publish-markers", "--headless", "--json", "--profile", tmp_path, "--selections", 1
        )
        live.wait_for("cue")
        if cause == "disk":  # writes past this size fail, as on a full disk
            resource.prlimit(live.child(SESSION).pid, resource.RLIMIT_FSIZE, (30_000, 30_000))
        until(lambda: "Recording has stopped" in live.err)
        time.sleep(0.5)
        person.wants.append("radio")
        live.finish()
    assert live.items == ["radio"]
    blinkspeak("replay", *(tmp_path / "recordings").iterdir())
