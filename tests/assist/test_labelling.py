"""`label` in a real browser, and what its labels do to training."""

import csv
import signal
import socket

import arff
import mne
import numpy as np
import pytest
from testbed.troubles import twitch

from assist.console import Console
from assist.errors import UsageError
from assist.profile.options import Options
from assist.study.labelling.label_file import Labelling, SavedLabels, load_saved
from assist.study.labelling.tasks import SegmentOptions, label
from tests import simulated_data
from tests.runner import blinkspeak, browser, refusal

NAMES = ["=1+1", "<img src=x onerror=alert(1)>, 'ž' \"%{}\\"]


def test_a_person_labels_undoes_reloads_resumes_and_exports(tmp_path, start):
    path = simulated_data.write(tmp_path / "a.vhdr", simulated_data.eeg(60, np.arange(2.5, 60, 4)))
    process = start("label", path, "--headless", "--classes", "normal", NAMES[0])
    with browser(1280, 900) as page:
        page.goto(process.address)
        page.fill("#name", NAMES[1])
        page.press("#name", "Enter")
        page.wait_for_selector("#classes button:nth-child(3)")
        for key, count in (("1", 1), ("2", 2), ("1", 3), ("u", 2), ("3", 3)):
            before = page.locator("#overview").screenshot()
            page.keyboard.press(key)
            page.wait_for_selector(f"body[data-labels='{count}']")
            assert page.locator("#overview").screenshot() != before
        page.reload()
        page.wait_for_selector("body[data-labels='3']")
        process.popen.kill()
        process = start("label", path, "--headless")
        page.goto(process.address)
        page.wait_for_selector("body[data-labels='3']")
        assert page.locator("#counts td:first-child").all_inner_texts() == ["normal", *NAMES]
        assert not page.locator("img").count()
        for name in ("labels.csv", "labels.arff", "labels-annot.fif"):
            with page.expect_download() as download:
                page.click(f"[data-export='{name}']")
            download.value.save_as(tmp_path / name)
    process.popen.send_signal(signal.SIGINT)
    process.finish()

    rows = list(csv.DictReader((tmp_path / "labels.csv").read_text("utf-8-sig").splitlines()))
    assert {row["label"] for row in rows if row["source"] == "given"} == {"normal", "'" + NAMES[0], NAMES[1]}
    assert [row["source"] for row in rows].count("predicted") == 57
    assert {row[-1] for row in arff.loads((tmp_path / "labels.arff").read_text("utf-8"))["data"]} == {
        "normal",
        *NAMES,
    }
    assert {*NAMES, "predicted/normal"} <= set(
        mne.read_annotations(tmp_path / "labels-annot.fif").description
    )
    blinkspeak("label", tmp_path / "labels.arff", "--export", tmp_path / "again.csv")
    again = csv.DictReader((tmp_path / "again.csv").read_text("utf-8-sig").splitlines())
    assert [row for row in again if row["source"] == "given"] == [
        row for row in rows if row["source"] == "given"
    ]


@pytest.mark.slow
def test_labels_leave_artefacts_out_of_training_and_out_of_live_use(tmp_path):
    samples_uv, cues = simulated_data.choice("tv", pace_s=2)
    tugs_s = [at / 250 + 1.45 for at, code in cues[::4] if code != 6]
    for time_s in tugs_s:
        wave_uv = twitch(250, 250, np.random.default_rng(int(time_s)))
        samples_uv[:2, int(250 * (time_s - 0.9)) :][:, : len(wave_uv)] += wave_uv
    path = simulated_data.write(tmp_path / "a.vhdr", samples_uv, cues=cues)

    def counts(*options):
        times_s = np.array(
            [e["time_s"] for e in blinkspeak("blinks", path, "--json", *options).events("blink")]
        )
        false = np.abs(times_s[:, None] - tugs_s).min(axis=1) < 0.3
        return false.sum(), times_s[~false]

    false, true_s = counts()
    work = Labelling(SavedLabels(str(path)), tmp_path / "labels.json")
    for kind, times_s in enumerate(([0.5], true_s[:3], tugs_s[1:4])):
        for time_s in times_s:
            work.label(work.segment_at(time_s), kind)
    blinkspeak("train", work.path, "--install", "--profile", tmp_path / "p")
    left, kept_s = counts("--profile", tmp_path / "p")
    assert left <= false / 2
    assert false > 8
    assert set(true_s) <= set(kept_s)
    (tmp_path / "runs.csv").write_text("recording,target\na.vhdr,tv\n")
    assert (
        "in artefacts" in blinkspeak("train", tmp_path / "runs.csv", work.path, "--out", tmp_path / "m").err
    )


def test_labels_move_with_their_recording_and_are_never_overwritten(tmp_path):
    (tmp_path / "old").mkdir()
    work = Labelling(
        SavedLabels(str(simulated_data.write(tmp_path / "old/a.vhdr", simulated_data.eeg(20)))),
        tmp_path / "old/labels.json",
    )
    work.label(4, 1)
    path = (tmp_path / "old").rename(tmp_path / "new") / "labels.json"
    assert Labelling(load_saved(path), path).nearest.given == {4: 1}
    assert "other segments" in refusal("label", tmp_path / "new/a.vhdr", "--adaptive", "--out", path)
    path.write_text("{")
    assert "damaged" in refusal("label", tmp_path / "new/a.vhdr", "--out", path)
    assert path.read_text() == "{"


def test_a_chosen_port_that_is_taken_is_refused(tmp_path):
    path = simulated_data.write(tmp_path / "a.vhdr", simulated_data.eeg(20))
    options = Options(None, {}, Console(as_json=False))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(UsageError, match=f"Port {port} is taken"):
            label(options, path, SegmentOptions(None, None, []), tmp_path / "a.json", [], False, port)


@pytest.mark.parametrize("text", ["", "@relation a\n@attribute x numeric\n@data\n1\nz\n3"])
def test_a_bad_table_is_refused(tmp_path, text):
    (tmp_path / "a.arff").write_text(text)
    assert "not a valid ARFF" in refusal("label", tmp_path / "a.arff")
