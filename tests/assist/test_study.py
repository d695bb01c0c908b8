"""A study's figures: that they are right, and that they never flatter."""

import csv
import math
import shutil
from importlib.metadata import version
from xml.etree import ElementTree

import mne
import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

import blinkspeak as python
from assist.study.training import statistics
from tests import simulated_data
from tests.runner import blinkspeak, refusal

TARGETS = ("door", "tv", "food", "help", "lamp", "radio")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Six simulated people, with waves after some of the other cues, so that no classifier is perfect."""
    folder = tmp_path_factory.mktemp("lab")
    for i, target in enumerate(TARGETS):
        samples_uv, cues = simulated_data.choice(target, rate_hz=125, seed=i, repetitions=5)
        for sample, _ in cues[i::5]:
            samples_uv[:, sample + 50 : sample + 100] += 40 * (i + 1) * np.hanning(50)
        simulated_data.write(folder / f"{i}.vhdr", samples_uv, 125, cues)
    return folder


def listing(folder, *lines, titles="recording,target,person"):
    (folder / "list.csv").write_text("\n".join([titles, *lines]))
    return folder / "list.csv"


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def figures(lab):
    runs = listing(lab, *(f"{i}.vhdr,{target},=p{i}" for i, target in enumerate(TARGETS)))
    arguments = ("--classifier", "lda", "blink", "--seed", 7, "--bin-ms", 100, "--out", lab / "out", "--json")
    return blinkspeak("evaluate", runs, *arguments), lab / "out"


def test_the_areas_and_the_paired_test_follow_from_each_cues_score(figures):
    result, out = figures
    areas = {"lda": [], "blink": []}
    for person in result.events("person"):
        key = (person["classifier"], f"'{person['person']}")  # A spreadsheet must not run "=p1".
        cues = [cue for cue in rows(out / "cues.csv") if (cue["classifier"], cue["person"]) == key]
        assert len(cues) == 45
        area = roc_auc_score([int(cue["is_target"]) for cue in cues], [float(cue["score"]) for cue in cues])
        assert person["auc"] == pytest.approx(area)
        assert person["accuracy"] == round(np.mean([cue["is_target"] == cue["answered"] for cue in cues]), 4)
        areas[person["classifier"]].append(round(area, 9))
    differences = np.subtract(*areas.values()).round(9)
    (test,) = result.events("comparison")
    assert test["p"] == pytest.approx(stats.wilcoxon(differences).pvalue) and test["pairs"] == 6
    assert test["enough"] == differences.all()
    for total in result.events("score"):
        assert total["auc"] == pytest.approx(np.mean(areas[total["classifier"]]))
        assert total["left_out"] == "people"
        curve = [row for row in rows(out / "roc.csv") if row["classifier"] == total["classifier"]]
        area = np.mean([float(row["true_positive_rate"]) for row in curve])
        assert area == pytest.approx(total["auc"], abs=0.01)


def test_accuracy_and_bits_follow_from_the_first_repetitions(figures):
    _, out = figures
    cues = [cue for cue in rows(out / "cues.csv") if cue["classifier"] == "lda"]
    points = [row for row in rows(out / "repetitions.csv") if row["classifier"] == "lda"]
    assert len(points) == 5
    for k, point in enumerate(points, 1):
        right = []
        for i, target in enumerate(TARGETS):
            own = [cue for cue in cues if cue["recording"] == f"{i}.vhdr"]
            scores = {c["cue"]: [float(d["score"]) for d in own if d["cue"] == c["cue"]][:k] for c in own}
            right.append(max(scores, key=lambda item: sum(scores[item])) == target)
        p = np.mean(right)
        bits = math.log2(9) + p * math.log2(p) + ((1 - p) * math.log2((1 - p) / 8) if p < 1 else 0)
        assert float(point["accuracy"]) == pytest.approx(p)
        assert float(point["bits_per_minute"]) == pytest.approx(bits * 60 / (9 * k * 1.2))


def test_the_report_states_how_it_was_made_and_each_plot_is_a_file(figures):
    _, out = figures
    report = (out / "report.html").read_text("utf-8")
    for name, value in (("version", version("blinkspeak")), ("seed", 7), ("bins", "100 ms")):
        assert f"<td>{name}</td><td>{value}</td>" in report
    plots = sorted(out.glob("*.svg"))
    assert len(plots) == report.count("<img")
    words = ["".join(ElementTree.parse(plot).getroot().itertext()) for plot in plots[:4]]
    for text, label in zip(words, ("Amplitude (µV)", "True positive", "Selected", "bits/min"), strict=True):
        assert label in text
    assert "--force" in refusal("evaluate", out.parent / "list.csv", "--out", out)


def test_wolpaws_bits_and_holms_correction():
    assert statistics.bits_per_choice(2, 0.9) == pytest.approx(0.531, abs=1e-3)
    assert statistics.bits_per_choice(8, 1.0) == pytest.approx(3)
    assert statistics.bits_per_choice(9, 0.0) == 0
    assert statistics.holm([0.04, 0.01, None, 0.03]) == pytest.approx([0.09, 0.04, None, 0.09])


@pytest.mark.parametrize("title", ["subject", "Participant_ID", "Patient no.", "sub"])
def test_the_persons_column_may_have_another_title(lab, tmp_path, title):
    lines = [f"{lab}/{i}.vhdr,{TARGETS[i]},{person}" for i, person in enumerate("aAb")]
    runs = listing(tmp_path, *lines, titles=f"recording,target,{title}")
    told = blinkspeak("train", runs, "--out", tmp_path / "m", "--json").err
    assert "part 1 of 2" in told and "People were left out" in told and "Warning" not in told


def test_two_columns_that_could_be_the_persons_are_refused(lab, tmp_path):
    runs = listing(tmp_path, f"{lab}/0.vhdr,door,1,2", titles="recording,target,subject,patient")
    assert "title person" in refusal("evaluate", runs)


@pytest.mark.parametrize("people", ["aa", "a ", "  "])
def test_it_says_when_runs_and_not_people_were_left_out(lab, tmp_path, people):
    runs = listing(tmp_path, *(f"{lab}/{i}.vhdr,{TARGETS[i]},{person}" for i, person in enumerate(people)))
    printed = blinkspeak("evaluate", runs, "--classifier", "lda", "blink").out
    assert "Runs were left out, and not people" in printed and "the test means nothing" in printed


def test_a_recording_is_known_under_any_name_and_format(lab, tmp_path):
    shutil.copytree(lab, tmp_path / "copy")
    raw = mne.io.read_raw(lab / "0.vhdr", preload=True, verbose="error")
    raw.reorder_channels(raw.ch_names[::-1]).save(tmp_path / "other_raw.fif", fmt="single", verbose="error")
    blinkspeak("train", listing(tmp_path, f"{lab}/0.vhdr,door,a"), "--out", tmp_path / "m")
    for twin in ("copy/0.vhdr", "other_raw.fif"):
        runs = listing(tmp_path, f"{lab}/0.vhdr,door,a", f"{twin},door,b")
        assert "same recording" in refusal("train", runs, "--out", tmp_path / "twice")
        alone = listing(tmp_path, f"{twin},door,b")
        assert "trained on 1 of these runs" in blinkspeak("evaluate", alone, "--model", tmp_path / "m").err
    namesake = listing(tmp_path, f"{lab}/1.vhdr,tv,a")
    assert "trained on" not in blinkspeak("evaluate", namesake, "--model", tmp_path / "m").err


def test_training_says_when_blinks_do_not_follow_the_target(lab, tmp_path):
    _, cues = simulated_data.choice("tv", seed=9)
    simulated_data.write(tmp_path / "idle.vhdr", simulated_data.eeg(72, [9, 30, 51], seed=9), cues=cues)
    simulated_data.write_choice(tmp_path / "wrong.vhdr", "help", seed=8)
    runs = listing(tmp_path, f"{lab}/0.vhdr,door,a", "wrong.vhdr,food,b", "idle.vhdr,tv,c")
    with pytest.warns(RuntimeWarning) as caught:
        python.train(runs)
    wrong, idle = (str(each.message) for each in caught if each.category is RuntimeWarning)
    assert "wrong.vhdr do not follow its target, food, but help" in wrong
    assert "idle.vhdr do not follow" in idle
    assert wrong in blinkspeak("train", runs, "--out", tmp_path / "m").err


def test_evaluate_recounts_a_vote_as_a_replay_does(tmp_path):
    """A blink follows every cue, so that the first count has no winner."""
    _, cues = simulated_data.choice("tv", pace_s=2.5)
    peaks_s = [sample / 250 + (0.85 if code == 6 else 0.4) for sample, code in cues]
    simulated_data.write(tmp_path / "a.vhdr", simulated_data.eeg(142, peaks_s), cues=cues)
    (selection,) = blinkspeak("replay", tmp_path / "a.vhdr", "--json").events("selection")
    (run,) = blinkspeak("evaluate", listing(tmp_path, "a.vhdr,tv,a"), "--json").events("run")
    assert run["precision"] < 0.2 and run["item"] == selection["item"] == "tv"


def test_python_takes_the_method_and_gives_a_classifier_epochs(lab, tmp_path):
    runs = listing(tmp_path, *(f"{lab}/{i}.vhdr,{TARGETS[i]},{i}" for i in range(2)))
    method = {"window": (-0.2, 0.8), "band": (1, 12), "picks": ["Fp1", "Fz"], "bin_ms": 100}
    options = ("--window=-0.2,0.8", "--band", "1,12", "--pick", "Fp1,Fz", "--bin-ms", 100)
    (printed,) = blinkspeak("evaluate", runs, "--classifier", "lda", *options, "--json").events("score")
    assert dict(python.evaluate(runs, "lda", **method)) == printed
    assert python.train(runs, **method).channels == ("Fp1", "Fz")
    study = python.compare(runs, {"mine": python.make_lda()}, features="epochs")
    assert study.tables["totals"][0]["auc"] > 0.8 and "mine" in repr(study)
    study.save(tmp_path / "out")
    assert len(rows(tmp_path / "out" / "cues.csv")) == len(study.tables["cues"]) == 90


def test_a_matrix_has_cells_and_no_needs_unless_its_board_is_named(tmp_path):
    samples_uv, cues = simulated_data.choice("food", "matrix")
    simulated_data.write(tmp_path / "a.vhdr", samples_uv, cues=cues)

    def chosen(line, *options):
        runs = listing(tmp_path, line, titles="recording,target,board")
        (run,) = blinkspeak("evaluate", runs, "--json", *options).events("run")
        return run["target"], run["item"]

    assert chosen("a.vhdr,R3C1,") == chosen("a.vhdr,food,") == ("R3C1", "R3C1")
    assert chosen("a.vhdr,R3C1,needs") == chosen("a.vhdr,food,", "--board", "needs") == ("food", "food")
    assert "Write the target's cell" in refusal("evaluate", listing(tmp_path, "a.vhdr,toilet,a"))


def test_a_lists_recordings_may_have_other_codes(tmp_path):
    samples_uv, cues = simulated_data.choice("food")
    simulated_data.write(tmp_path / "a.vhdr", samples_uv, cues=[(at, code + 100) for at, code in cues])
    runs = listing(tmp_path, "a.vhdr,food,a")
    assert "--cue-codes" in refusal("evaluate", runs)
    assert blinkspeak("evaluate", runs, "--cue-codes", "101-109", "--json").events("score")[0]["right"] == 1
    assert python.train(runs, cue_codes=range(101, 110)).classifier == "lda"
