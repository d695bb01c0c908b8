"""The `sleep` commands, and other programs' hypnograms."""

import subprocess
import sys
from datetime import datetime, time

import edfio
import mne
import numpy as np
import pytest
from testbed.staging_data import write_excerpts

from assist.study.sleep.hypnograms import read_hypnogram
from models.sleep.comparison import ACROSS, ACROSS_RECORDINGS, WITHIN
from tests import simulated_data
from tests.runner import blinkspeak, refusal

pytestmark = pytest.mark.extras

STAGES = ["W"] * 6 + ["N3"] * 6


def write_night(path, gain=1.0):
    samples_uv = simulated_data.eeg(360, rate_hz=128)[[3]]
    times_s = np.arange(360 * 128) / 128
    samples_uv += np.where(times_s < 180, 20 * np.sin(63 * times_s), 90 * np.sin(7 * times_s))
    samples_uv *= gain
    samples_uv[:, 300 * 128 : 325 * 128] = 187_500
    return simulated_data.write(path, samples_uv, 128, names=["Cz"])


@pytest.fixture
def night(tmp_path):
    (tmp_path / "stages.txt").write_text("\n".join(STAGES))
    return write_night(tmp_path / "night.vhdr")


@pytest.mark.parametrize("method", ["context-yasa", "knn-riemannian", "network"])
def test_a_trained_model_stages_exports_and_never_guesses(tmp_path, night, method):
    blinkspeak("sleep", "train", night, tmp_path / "stages.txt", "--method", method, "--out", tmp_path / "m")
    outputs = ("--csv", tmp_path / "a.csv", "--edf", tmp_path / "a.edf", "--report", tmp_path / "a.html")
    events = blinkspeak("sleep", "stage", night, "--model", tmp_path / "m", "--json", *outputs).events(
        "stage"
    )
    assert [event["stage"] for event in events] == [*STAGES[:10], "unscored", "N3"]
    assert [event["time_s"] for event in events] == list(range(0, 360, 30))
    for name in ("a.csv", "a.edf"):
        assert read_hypnogram(tmp_path / name, 360, "", print).tolist() == [0] * 6 + [3] * 4 + [-1, 3]
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 1 + (360 if method == "network" else 12)
    assert mne.read_annotations(tmp_path / "a.edf").description[0] == "Sleep stage W"
    assert "no diagnosis" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "*Duration_sec\t120.0\n*Datafile\ta.edf\nWake\t30.0\nN3\t90.0\nREM\t120.0\n",
        "Stage\tDuration\nWake\t30\nN3\t60\nN4\t90\nREM\t120\n",
        '<?xml version="1.0" encoding="UTF-8"?><CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>'
        + "".join(f"<SleepStage>{code}</SleepStage>" for code in "0345")
        + "</SleepStages></CMPStudyConfig>",
        "<PSGAnnotation>"
        + "".join(
            f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{concept}</EventConcept>"
            f"<Start>{start_s}</Start><Duration>{length_s}</Duration></ScoredEvent>"
            for concept, start_s, length_s in [("Wake|0", 0, 30), ("Stage 3|3", 30, 60), ("REM|5", 90, 30)]
        )
        + "</PSGAnnotation>",
    ],
    ids=["Visbrain", "early Visbrain", "Profusion", "NSRR"],
)
def test_other_programs_hypnograms(tmp_path, text):
    (tmp_path / "scoring").write_text(text, "utf-16")
    assert read_hypnogram(tmp_path / "scoring", 120, "", print).tolist() == [0, 3, 3, 4]


@pytest.mark.parametrize(
    ("start", "stages"),
    [
        (datetime(2024, 1, 31, 23, 59, 30), [-1, -1, 0, 2]),
        (datetime(2024, 2, 1, 0, 1), [2, -1, -1, -1]),
        (None, [0, 2, -1, -1]),
    ],
)
def test_an_edf_hypnogram_in_latin_1_counts_from_its_own_start(tmp_path, start, stages):
    notes = [(0, 30, "Sleep stage W"), (5, None, "r_veil"), (30, 30, "Sleep stage 2")]
    file = edfio.Edf([], annotations=[edfio.EdfAnnotation(*note) for note in notes], starttime=time(0, 0, 30))
    path = tmp_path / "a.edf"
    (path).write_bytes(file.to_bytes().replace(b"r_veil", b"r\xe9veil"))
    assert read_hypnogram(path, 120, "", print, start).tolist() == stages


def test_yasa_is_not_trusted_with_under_five_minutes(tmp_path):
    path = simulated_data.write(
        tmp_path / "nap.vhdr", simulated_data.eeg(270, rate_hz=128)[[3]], 128, names=["Cz"]
    )
    assert "YASA needs 5 minutes" in blinkspeak("sleep", "stage", path).err


def test_a_sessions_report_shows_its_calls(tmp_path, night):
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        night.with_suffix(suffix).rename(tmp_path / f"eeg{suffix}")
    (tmp_path / "recording.json").write_text('{"version": 1, "rate_hz": 128}')
    (tmp_path / "journal.jsonl").write_text(
        '{"event": "alarm", "time_s": 9, "reason": "call"}\n{"event": "selection", "time_s": 20, '
        '"item": "<b>", "confidence": 0.99}\n'
    )
    blinkspeak("sleep", "stage", tmp_path, "--report", tmp_path / "a.html")
    assert all(
        words in (tmp_path / "a.html").read_text() for words in ("Called the carer", "Selected: &lt;b&gt;")
    )


def test_what_cannot_be_staged_or_trained_on_says_why(tmp_path, night):
    assert "too short" in refusal(
        "sleep", "stage", simulated_data.write(tmp_path / "short.vhdr", simulated_data.eeg(40))
    )
    for text, words in (("W\n" * 40, "does not fit"), ("W\n" * 11 + "N7", "'N7'"), ("W\n" * 12, "one stage")):
        (tmp_path / "stages.txt").write_text(text)
        assert words in refusal(
            "sleep", "train", night, tmp_path / "stages.txt", "--method", "svm", "--out", tmp_path / "m"
        )


def test_methods_are_compared_within_and_across_the_people_of_a_list(tmp_path, night):
    listed = tmp_path / "nights.csv"
    write_night(tmp_path / "other.vhdr", gain=1.1)
    listed.write_text("recording;hypnogram;subject\nnight.vhdr;stages.txt;Ann\nOTHER.vhdr;stages.txt;Bob\n")
    options = ("--methods", "kmeans-euclidean", "always-N2", "--json", "--report", tmp_path / "a.html")
    result = blinkspeak("sleep", "compare", listed, *options)
    accuracies = {(event["method"], event["scheme"]): event["accuracy"] for event in result.events("method")}
    assert accuracies["kmeans-euclidean", ACROSS] == 1
    assert accuracies["kmeans-euclidean", WITHIN] > 0.9
    assert accuracies["always-N2", ACROSS] == accuracies["always-N2", WITHIN] == 0
    assert "Wilcoxon" in result.err
    assert result.events("method")[0]["scheme"] == ACROSS
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(words in page for words in ("Confusion matrices", "seed", "other.vhdr (Cz)"))


def test_without_people_it_is_recordings_that_are_left_out(tmp_path, night):
    stages = tmp_path / "stages.txt"
    other = write_night(tmp_path / "other.vhdr", gain=1.1)
    result = blinkspeak("sleep", "compare", night, stages, other, stages, "--methods", "always-N2", "--json")
    assert [event["scheme"] for event in result.events("method")] == [ACROSS_RECORDINGS, WITHIN]
    assert "and not people" in result.err


def test_a_night_is_known_under_another_name(tmp_path, night):
    stages = tmp_path / "stages.txt"
    copy = write_night(tmp_path / "copy.vhdr")
    training = ("--method", "svm", "--out", tmp_path / "m")
    assert "same recording" in refusal("sleep", "compare", night, stages, copy, stages)
    assert "same recording" in refusal("sleep", "train", night, stages, copy, stages, *training)
    blinkspeak("sleep", "train", night, stages, *training)
    assert "trained on copy" in blinkspeak("sleep", "stage", copy, "--model", tmp_path / "m").err
    other = write_night(tmp_path / "other.vhdr", gain=1.1)
    assert "trained on" not in blinkspeak("sleep", "stage", other, "--model", tmp_path / "m").err


def test_the_stage_names_of_sleep_edf(tmp_path):
    texts = [*(f"Sleep stage {code}" for code in "W1234R?"), "Movement time"]
    annotations = [edfio.EdfAnnotation(30 * i, 30, text) for i, text in enumerate(texts)]
    edfio.Edf([], annotations=annotations).write(tmp_path / "a.edf")
    assert read_hypnogram(tmp_path / "a.edf", 240, "", print).tolist() == [0, 1, 2, 3, 3, 4, -1, -1]


def test_the_numbers_of_a_dreams_hypnogram(tmp_path):
    (tmp_path / "a.txt").write_text("[Hypnogram]\n" + "".join(f"{code}\n" * 6 for code in "543210"))
    assert read_hypnogram(tmp_path / "a.txt", 180, "", pytest.fail).tolist() == [0, 4, 1, 2, 3, 3]


def test_real_excerpts_and_hypnograms(tmp_path, recordings):
    staged = blinkspeak("sleep", "stage", recordings / "sleep/dreams/excerpt3.edf", "--json").events("stage")
    assert len(staged) == 60
    assert (
        {"N2", "W"}
        <= {event["stage"] for event in staged}
        <= {
            "W",
            "N1",
            "N2",
            "N3",
            "REM",
        }
    )
    assert set(read_hypnogram(recordings / "sleep/SC4001EC-Hypnogram.edf", 79_500, "", print)) == {
        0,
        1,
        2,
        3,
        4,
    }
    listed = write_excerpts(recordings / "sleep", tmp_path)
    result = blinkspeak("sleep", "compare", listed, "--methods", "context", "always-N2", "--json")
    context, always = (event["accuracy"] for event in result.events("method") if event["scheme"] == WITHIN)
    assert context > always + 0.1
    assert "Wilcoxon" in result.err


def test_a_live_session_loads_no_stager():
    code = "import sys, assist.session.launch; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "assist.session.loop" in loaded
    assert not {
        "models.sleep",
        "yasa",
        "pyriemann",
        "tensorflow",
    } & set(loaded)
