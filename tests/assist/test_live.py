"""Live sessions and calibrations, in real processes, with a simulated patient on LSL."""

import itertools
import json
import signal
import subprocess

import mne
import numpy as np
import pylsl
import pytest
from testbed.bedside import patient

from acquisition.montage import MONTAGE
from assist.profile.models import with_learning
from assist.profile.profile import Profile
from models.model import Model, load_model
from tests import simulated_data
from tests.runner import blinkspeak, refusal

pytestmark = pytest.mark.live


def test_a_session_in_a_real_window_is_recorded_and_replays_alike(tmp_path, display, start):
    with patient("radio", "toilet"):
        live = start(
            "run", "--publish-markers", "--selections", 2, "--out", tmp_path / "r", "--json"
        ).finish()
    assert live.items == ["radio", "toilet"]
    assert blinkspeak("replay", tmp_path / "r", "--json").events("selection") == live.events("selection")
    journal = [json.loads(line) for line in (tmp_path / "r/journal.jsonl").read_text().splitlines()]
    # The guardian's own events, such as a warning, reach the journal a moment later.
    assert [e for e in journal if e["event"] != "warning"] == [
        e for e in live.events() if e["event"] != "warning"
    ]
    # Those from before the session began have no journal to go to.
    since = itertools.dropwhile(lambda e: e["event"] == "warning", live.events())
    assert [e for e in journal if e["event"] == "warning"] == [e for e in since if e["event"] == "warning"]
    assert len(with_learning(Profile(), Model()).person.latencies_s) >= 4
    raw = mne.io.read_raw_brainvision(tmp_path / "r/eeg.vhdr", verbose="error")
    marked = [int(text[-3:]) for text in raw.annotations.description if text.startswith("Stimulus/S")]
    assert marked == [cue["code"] for cue in live.events("cue")]


def test_no_sample_is_lost_between_processes_and_cues_keep_apart(tmp_path, display, start):
    samples_uv = simulated_data.eeg(40, rate_hz=1000)
    samples_uv[4] = np.arange(samples_uv.shape[1])  # A lost sample would show in this counter.
    start("stream", simulated_data.write(tmp_path / "a.vhdr", samples_uv, 1000), "--wait", 90).wait_for_text(
        "Offering"
    )
    live = start(
        "run", "--publish-markers", "--paradigm", "matrix", "--pace", 0.35, "--out", tmp_path / "r", "--json"
    )
    live.wait_for("cue")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "blinkspeak-markers", timeout=10)[0])
    stamps_s = []
    while len(stamps_s) < 12:
        (text,), stamp_s = inlet.pull_sample(20)
        if json.loads(text)["event"] == "cue":
            stamps_s.append(stamp_s)
    subprocess.run(["xdotool", "mousemove", "400", "300", "key", "Escape"], check=True)
    live.finish()
    assert np.diff(stamps_s).min() >= 0.35
    raw = mne.io.read_raw_brainvision(tmp_path / "r/eeg.vhdr", verbose="error")
    counter = np.rint(raw.get_data("Pz", units="uV")[0])
    assert raw.ch_names == list(MONTAGE) and len(counter) > 4000 and (np.diff(counter) == 1).all()


def test_following_a_stream_reaches_the_choice_of_its_replay(tmp_path, start):
    path = simulated_data.write_choice(tmp_path / "a.vhdr", "phone", "matrix", repetitions=8)
    start("stream", path, "--name", "lab", "--speed", 4, "--wait", 90).wait_for_text("Offering")
    live = start("run", "--markers", "lab-markers", "--headless", "--selections", 1, "--json").finish()
    replayed = blinkspeak("replay", path, "--json")
    assert live.items == replayed.items == ["phone"]
    assert live.events("votes")[0]["votes"] == replayed.events("votes")[0]["votes"]


@pytest.mark.xdist_group("calibration")
def test_a_calibration_leaves_a_model_that_the_next_run_uses(tmp_path, start):
    profile = ("--profile", tmp_path / "p", "--headless", "--json", "--publish-markers")
    with patient() as person:
        person.responder.latency_s = 0.8
        calibration = start("calibrate", "--classifier", "lda", "--out", tmp_path / "c", *profile)
        # It runs in real time, so the patience for its end must not have to cover the whole of it.
        calibration.wait_for("prompt", count=3)
        calibration.wait_for("prompt", gesture="call")
        calibration.finish()
    (verdict,) = calibration.events("calibration")
    assert verdict["good"]
    assert (verdict["classifier"], verdict["rule"]) == ("lda", "adaptive")
    assert verdict["gestures"] == ["wake", "call"]
    assert verdict["latency_s"] == pytest.approx(0.8, abs=0.08)
    assert verdict["right"] > verdict["wrong"]  # the prompts are random, so some stay undecided
    assert "The scorer is LDA" in calibration.err
    assert max(event.get("time_s", 0) for event in calibration.events()) < 120
    with patient("food") as person:
        person.responder.latency_s = 0.8
        live = start("run", "--out", tmp_path / "r", *profile)
        live.wait_for("selection")
        live.popen.send_signal(signal.SIGINT)
        live = live.finish()
    assert live.items == ["food"]
    assert blinkspeak("replay", tmp_path / "r", "--json").events("selection") == live.events("selection")
    assert load_model(tmp_path / "r/starting-model").person.timing_s[0] == pytest.approx(0.8, abs=0.08)
    blinkspeak("train", tmp_path / "c", "--classifier", "lda", "--out", tmp_path / "lda")


def test_a_missing_stream_is_refused_with_those_that_are_here():
    with patient():
        message = refusal("run", "--headless", "--stream", "absent")
    assert "no stream named absent" in message and "bed (EEG" in message


def test_practice_is_slow_and_leaves_no_need_and_no_recording(tmp_path, start):
    live = start(
        "demo",
        "--practice",
        "--want",
        "no",
        "--board",
        two_items(tmp_path),
        "--headless",
        "--json",
        "--profile",
        tmp_path / "p",
    ).finish()
    assert [event["item"] for event in live.events("practice", "selection", "message")] == ["no"]
    assert not live.items
    assert np.diff([cue["time_s"] for cue in live.events("cue")]).min() > 0.95
    stored = {path.name for path in (tmp_path / "p").iterdir()}
    assert stored - {"logs"} == {"settings.toml", "settings.last-good.toml", "token", "lock"}


def two_items(folder):
    (folder / "two.toml").write_text('items = ["Yes", "No"]')
    return folder / "two.toml"
