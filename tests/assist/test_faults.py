"""Faults of a live session, with real processes stopped and killed."""

import resource
import signal
import stat
import time

import psutil
import pytest

from acquisition.files.reader import open_recording
from acquisition.lsl.discovery import find
from tests import making
from tests.running import blinkspeak, patient, until


def window_of(live):
    children = psutil.Process(live.popen.pid).children()
    return next(child for child in children if "spawn_main" in " ".join(child.cmdline()))


def test_a_killed_amplifier_is_announced_and_resumes_but_no_namesake_stands_in(tmp_path, start):
    path = making.write(tmp_path / "a.vhdr", making.eeg(100))
    amplifier = start("stream", path, "--name", "bed")
    live = start("run", "--headless", "--json", "--out", tmp_path / "r", "--selections", 1)
    live.wait_for("cue")
    source_id = find("bed").source_id()
    amplifier.popen.kill()
    live.wait_for("signal", state="lost")
    with patient("help", source_id="another bed"):
        until(lambda: "another bed" in live.err)
    with patient("door", source_id=source_id):
        live.finish()
    assert [event["state"] for event in live.events("signal")] == ["ok", "lost", "ok"]
    assert live.items == blinkspeak("replay", tmp_path / "r", "--json").items == ["door"]
    assert len(open_recording(tmp_path / "r/eeg.vhdr").breaks) == 1


def test_a_stream_that_returns_at_another_rate_gets_a_new_recording(tmp_path, start):
    with patient():
        live = start("run", "--headless", "--json", "--out", tmp_path / "r", "--selections", 1)
        live.wait_for("cue")
    with patient("tv", rate_hz=500):
        live.finish()
    assert live.items == blinkspeak("replay", tmp_path / "r/part-2", "--json").items == ["tv"]


def test_a_window_is_reopened_and_a_killed_session_replays_and_leaves_no_child(tmp_path, display, start):
    with patient() as person:
        live = start("run", "--json", "--out", tmp_path / "r")
        for count, blow in enumerate((signal.SIGKILL, signal.SIGSTOP), 1):
            live.wait_for("cue", len(live.events("cue")) + 2)
            window_of(live).send_signal(blow)
            until(lambda count=count: live.err.count("is being reopened") == count)
        person.wants.append("food")
        live.wait_for("selection")
        live.wait_for("cue", len(live.events("cue")) + 2)
        children = psutil.Process(live.popen.pid).children(recursive=True)
        live.popen.kill()
        live.finish(-signal.SIGKILL)
    until(lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children), 20)
    replayed = blinkspeak("replay", tmp_path / "r", "--json")
    assert replayed.events("selection") == live.events("selection") and live.items == ["food"]
    assert open_recording(tmp_path / "r/eeg.vhdr").duration_s > live.events()[-1]["time_s"] - 1
    assert {stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "r").iterdir()} == {0o600}


@pytest.mark.parametrize("cause", ["disk", "cap"])
def test_the_patient_can_speak_after_the_recording_has_stopped(tmp_path, start, cause):
    (tmp_path / "settings.toml").write_text("record_limit_gb = 0.00002" if cause == "cap" else "")
    with patient() as person:
        live = start("run", "--headless", "--json", "--profile", tmp_path, "--selections", 1)
        live.wait_for("cue")
        if cause == "disk":  # writes past this size fail, as on a full disk
            resource.prlimit(live.popen.pid, resource.RLIMIT_FSIZE, (30_000, 30_000))
        until(lambda: "Recording has stopped" in live.err)
        time.sleep(0.5)
        person.wants.append("radio")
        live.finish()
    assert live.items == ["radio"]
    blinkspeak("replay", *(tmp_path / "recordings").iterdir())
