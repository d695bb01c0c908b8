"""`train` gives a model that works and can be made again, or says why it cannot."""

import subprocess
import sys

import pytest

from assist.console import Console
from assist.profile import models
from assist.profile.options import Options
from assist.profile.profile import Profile
from assist.study.training.tasks import Recipe, learn_calibration
from models.blinks.detection.lookalikes import N_FEATURES, Lookalikes
from models.blinks.gestures.quick import Gestures
from models.blinks.learning.person import Person
from models.model import Model, load_model
from tests import simulated_data
from tests.assist.test_parts import record
from tests.runner import blinkspeak, refusal

pytestmark = pytest.mark.extras

TARGETS = ("door", "phone", "food")


@pytest.fixture
def runs(tmp_path):
    for seed, target in enumerate(TARGETS):
        simulated_data.write_choice(tmp_path / f"{target}.vhdr", target, seed=seed)
    (tmp_path / "runs.csv").write_text(
        "recording,paradigm,target\n" + "".join(f"{t}.vhdr,single,{t}\n" for t in TARGETS)
    )
    return tmp_path / "runs.csv"


@pytest.mark.parametrize("classifier", ["lda", "dense", "blink"])
def test_a_seed_gives_one_model_and_it_works_at_another_rate(tmp_path, runs, classifier):
    if classifier == "dense":  # each fold costs a training
        runs.write_text("\n".join(runs.read_text().splitlines()[:3]))
    for name in "ab":
        result = blinkspeak("train", runs, "--classifier", classifier, "--out", tmp_path / name, "--json")
    (score,) = result.events("score")
    assert score["right"] == score["runs"]
    assert not result.events("warning")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    fast = simulated_data.write_choice(tmp_path / "fast.vhdr", "help", "matrix", 1000, seed=9)
    assert blinkspeak("replay", fast, "--model", tmp_path / "a", "--json").items == ["help"]


def test_a_source_without_the_models_channels_is_refused_by_name(tmp_path, runs):
    blinkspeak("train", runs, "--classifier", "lda", "--out", tmp_path / "m", "--report", tmp_path / "r.html")
    assert all(
        words in (tmp_path / "r.html").read_text() for words in ("Learning curves", "Confusion matrix")
    )
    band = simulated_data.write(
        tmp_path / "band.vhdr", simulated_data.eeg(5)[:2], cues=[(300, 1)], names=["Fp1", "Fp2"]
    )
    assert "lacks Fz, Cz, Pz" in refusal("replay", band, "--model", tmp_path / "m")


def test_wrong_targets_give_a_warning(tmp_path, runs):
    runs.write_text("recording,paradigm,target\n" + "".join(f"{t}.vhdr,single,help\n" for t in TARGETS))
    assert (
        "no better than chance"
        in blinkspeak("train", runs, "--classifier", "lda", "--out", tmp_path / "m").err
    )


def test_one_class_is_refused(tmp_path):
    simulated_data.write(
        tmp_path / "a.vhdr", simulated_data.eeg(20), cues=[(500 * code, code) for code in range(2, 9)]
    )
    (tmp_path / "runs.csv").write_text("recording,paradigm,target\na.vhdr,single,door\n")
    assert "one class" in refusal(
        "train", tmp_path / "runs.csv", "--classifier", "lda", "--out", tmp_path / "m"
    )


def test_lda_from_the_studys_averages_decodes_the_grafted_recordings(tmp_path, recordings):
    blinkspeak("train", recordings / "averages/targets.csv", "--classifier", "lda", "--out", tmp_path / "m")
    result = blinkspeak("evaluate", recordings / "grafted/targets.csv", "--model", tmp_path / "m", "--json")
    assert all(run["right"] for run in result.events("run"))


def test_help_imports_no_heavy_library():
    code = "import sys; from assist.cli import *\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "assist.cli" in loaded
    assert not {"numpy", "scipy", "mne", "pylsl", "psychopy", "sklearn", "tensorflow"} & set(loaded)


@pytest.mark.parametrize("classifier", ["blink", "lda"])
def test_a_model_no_better_than_chance_is_not_installed(tmp_path, runs, classifier):
    train = ("train", runs, "--classifier", classifier, "--install", "--profile", tmp_path / "p")
    blinkspeak(*train)
    good = (tmp_path / "p/model").read_bytes()
    runs.write_text("recording,paradigm,target\n" + "".join(f"{t}.vhdr,single,help\n" for t in TARGETS))
    assert "keeps the model that it had" in refusal(*train, "--out", tmp_path / "m")
    assert (tmp_path / "p/model").read_bytes() == good != (tmp_path / "m").read_bytes()


def test_a_new_model_keeps_the_labelled_artefacts_and_the_gestures(tmp_path, runs):
    profile = Profile(tmp_path / "p")
    taught = Lookalikes(((9.0,) * N_FEATURES,), ((1.0,) * N_FEATURES,))
    gestures = Gestures(call_hold_s=1.0, call_holds=2)
    models.install(profile, Model(person=Person(gestures=gestures), lookalikes=taught))
    installed = []
    for _ in range(2):
        blinkspeak("train", runs, "--install", "--profile", profile.folder)
        installed.append(models.installed(profile))
    first, second = installed
    assert first.trained_on and first.lookalikes.artefacts == taught.artefacts
    assert first.person.gestures == gestures
    assert first.lookalikes == second.lookalikes


def test_a_calibration_keeps_the_labelled_artefacts(tmp_path):
    profile = Profile(tmp_path / "p")
    taught = Lookalikes(((9.0,) * N_FEATURES,), ((1.0,) * N_FEATURES,))
    models.install(profile, Model(lookalikes=taught))
    for part, target in zip(("r", "r/part-2", "r/part-3"), TARGETS, strict=True):
        record(tmp_path / part, target, rule="none", prompt=target)
    options = Options(profile, {}, Console(False))
    learn_calibration(options, tmp_path / "r", Recipe("blink", 0, "unknown", None))
    model = models.installed(profile)
    assert model.trained_on and model.lookalikes.artefacts == taught.artefacts


@pytest.mark.parametrize("rule", ["adaptive", "vote"])
def test_a_made_calibration_is_judged_by_the_rule_that_will_be_used(tmp_path, rule):
    for part, target in zip(("r", "r/part-2", "r/part-3"), TARGETS, strict=True):
        record(tmp_path / part, target, rule="none", prompt=target)
    result = blinkspeak("evaluate", tmp_path / "r", "--rule", rule, "--json")
    assert f"the {rule} rule chooses" in result.err
    assert [run["item"] for run in result.events("run")] == list(TARGETS)


@pytest.mark.parametrize("classifier", ["blink", "lda"])
def test_evaluate_takes_as_many_cues_for_answers_as_a_replay_does(tmp_path, runs, classifier):
    blinkspeak("train", runs, "--classifier", classifier, "--out", tmp_path / "m")
    scored, *_ = blinkspeak("evaluate", runs, "--model", tmp_path / "m", "--json").events("run")
    replayed = blinkspeak("replay", tmp_path / "door.vhdr", "--model", tmp_path / "m", "--json")
    (counted,) = replayed.events("votes")
    votes = {tally["name"]: tally["votes"] for tally in counted["votes"]}
    assert scored["recall"] == pytest.approx(votes["door"] / 6, abs=1e-4)
    assert scored["precision"] == pytest.approx(votes["door"] / sum(votes.values()), abs=1e-4)


def test_a_classifier_of_the_epochs_at_the_cues_also_serves_the_adaptive_rule(tmp_path, runs):
    blinkspeak("train", runs, "--classifier", "lda", "--out", tmp_path / "m")
    assert load_model(tmp_path / "m").scores_cues
    choice = simulated_data.write_choice(tmp_path / "a.vhdr", "tv", pace_s=0.8, repetitions=8)
    result = blinkspeak("replay", choice, "--model", tmp_path / "m", "--rule", "adaptive", "--json")
    assert set(result.items) == {"tv"}
