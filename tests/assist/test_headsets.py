"""Headsets through BrainFlow's synthetic and playback boards, and a switch."""

import json
import subprocess
import time

import numpy as np
import pytest
from testbed import harness
from testbed.bedside import until

from acquisition.counters import lost_before
from acquisition.files.reader import open_recording
from tests.runner import blinkspeak, refusal
from tests.simulated_data import brainflow_file, eeg


@pytest.mark.slow
def test_the_synthetic_board_is_read_with_its_own_names_and_rate():
    (found,) = blinkspeak("check", "--headset", "synthetic", "--duration", 3, "--json").events("recording")
    assert found["rate_hz"] == 250 and [each["name"] for each in found["channels"]][:3] == ["Fz", "C3", "Cz"]


def test_real_blinks_come_through_the_playback_board(recordings, tmp_path, start):
    path = sorted((recordings / "deliberate").glob("*.vhdr"))[-2]
    brainflow_file(tmp_path / "a.csv", "cyton", open_recording(path).read([0, 1], 0, 24 * 250))
    live = start("run", "--headset", f"playback:cyton:{tmp_path / 'a.csv'}", "--headless", "--json")
    live.wait_for("signal", state="lost")
    gaps_s = np.diff([event["time_s"] for event in live.events("blink")])[-2:]
    middles_s = [(start_s + end_s) / 2 for start_s, end_s, _ in harness.read_labels(path) if end_s < 24]
    assert gaps_s == pytest.approx(np.diff(middles_s)[-2:], abs=0.3)


def test_a_headset_that_stops_is_connected_again(tmp_path, start):
    brainflow_file(tmp_path / "a.csv", "muse-2", eeg(8, [3, 5, 7], 256)[[0, 4, 4, 1]])
    live = start("run", "--headset", f"playback:muse-2:{tmp_path / 'a.csv'}", "--headless", "--json")
    lost_s = live.wait_for("signal", state="lost")["time_s"]
    until(lambda: any(event["time_s"] > lost_s + 1 for event in live.events("blink")))


@pytest.mark.parametrize(
    ("name", "word"), [("mooze", "muse-2"), ("cyton", "dongle"), ("playback:cyton:absent", "names no file")]
)
def test_a_headset_that_is_not_there_is_refused(name, word):
    assert word in refusal("check", "--headset", name)


@pytest.mark.parametrize(
    ("board", "counter", "lost"),
    [
        ("cyton", [254, 255, 0, 3], 2),
        ("cyton-daisy", [252, 254, 0, 4], 1),
        ("muse-2", [65535, 65535, 0, 0, 2], 12),
        ("ganglion", [199, 200, 200, 0, 101, 101, 104], 4),
        ("ganglion", [99, 100, 100, 1, 1, 2], 0),
        ("ganglion", [99, 99, 0, 0, 1, 1], 0),
        ("ganglion", [99, 99, 0, 1, 1], 2),
        ("ganglion", [198, 198, 103], 9),
    ],
)
def test_each_boards_counter_shows_its_losses(board, counter, lost):
    assert lost_before(np.array(counter, float), board).sum() == lost


def test_a_key_stands_in_for_the_blink_and_does_not_answer_its_own_call(display, loudspeaker, start):
    live = start("run", "--switch", "--json")
    seen = 0

    def key(name):
        subprocess.run(["xdotool", "mousemove", "300", "300", "key", name], check=True)

    def answer_cues():
        nonlocal seen
        unseen = live.out[seen:]
        seen += len(unseen)
        if any(json.loads(line).get("items") == ["help"] for line in unseen.splitlines()):
            time.sleep(0.3)
            key("Return")
        return live.events("selection")

    assert until(answer_cues, 200)[0]["item"] == "help"
    live.wait_for("alarm", reason="call")
    count = len(live.events("blink"))
    time.sleep(0.5)
    key("space")
    live.wait_for("blink", count + 1)
    assert not live.events("answered")
    key("BackSpace")
    live.wait_for("answered")
