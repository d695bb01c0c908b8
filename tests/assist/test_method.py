"""Another window, bins, band, channels or classifier, from training to a live session. All is simulated."""

import math
import shutil
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from testbed.bedside import patient
from testbed.day_sitting import default_sitting
from testbed.grafted_patient import MANNERS, GraftedPatient
from testbed.sitting import boards_of, calibrate

from acquisition.montage import MONTAGE
from assist.engine.engine import Engine
from assist.engine.rounds import DecodingLog
from assist.session.classifier_host import ClassifierHost
from assist.settings import Settings
from blinkspeak import replay, train
from models.classifiers.examples import Examples
from models.classifiers.fitting import fit_plain_lda
from models.classifiers.network import Network
from models.features import STUDY, Preprocessing
from models.model import Model, load_model
from tests import simulated_data
from tests.runner import blinkspeak, refusal

# Once the file "trouble" exists, its text says how the classifier fails.
MINE = """
import time
from pathlib import Path
from sklearn.linear_model import SGDClassifier

class Mine(SGDClassifier):
    def fit(self, X, y):
        print("fitting")
        assert X.shape[1:] == (5, 110) and 1e-5 < abs(X).max() < 1e-2
        return super().fit(X.reshape(len(X), -1) * 1e4, y)

    def decision_function(self, X):
        trouble = Path("trouble").read_text() if Path("trouble").exists() else "0"
        time.sleep(float(trouble))
        return super().decision_function(X.reshape(len(X), -1) * 1e4)

def make():
    return Mine(alpha=0.1)
"""


@pytest.fixture
def own_model(tmp_path, sample, monkeypatch):
    """A model of mine:make, whose module is in the working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(MINE)
    options = ("--classifier", "mine:make", "--rule", "adaptive", "--out", "model", "--json")
    trained = blinkspeak("train", sample / "runs.csv", *options)
    assert "fitting" in trained.err and "fitting" not in trained.out
    del sys.modules["mine"]
    yield tmp_path / "model"
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(("window_s", "rule"), [((0.2, 0.8), "vote"), ((-0.5, 1.5), "adaptive")])
def test_a_model_keeps_its_method_and_a_replay_obeys_it(tmp_path, sample, window_s, rule):
    method = ("--window={},{}".format(*window_s), "--bin-ms", 25, "--band", "0.5,12", "--pick", "fp2, Fz")
    path = tmp_path / "model"
    blinkspeak("train", sample / "runs.csv", "--classifier", "lda", "--rule", rule, *method, "--out", path)
    model = load_model(path)
    assert model.preprocessing == Preprocessing(window_s, 25, (0.5, 12), ("Fp2", "Fz"))
    assert model.network.mean.size == 2 * round((window_s[1] - max(0, window_s[0])) / 0.025)
    assert blinkspeak("replay", sample / "session.vhdr", "--model", path, "--json").items == ["toilet"]


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ("--window=1,0.5", "window"),
        ("--window=-0.5,0", "window"),
        ("--window=nan,1", "window"),
        ("--window=0,60", "window"),
        ("--bin-ms=0", "Bins"),
        ("--bin-ms=2000", "Bins"),
        ("--band=30,1", "band"),
        ("--band=1,50", "band"),
        ("--pick=Fp1,fp1", "repeated"),
        ("--pick=", "empty"),
        ("--pick=O1", "lacks O1"),
        ("--classifier=svm", "MODULE:FUNCTION"),
        ("--classifier=absent:make", "No module named"),
        ("--classifier=os:getcwd", "no scikit-learn classifier"),
    ],
)
def test_an_impossible_method_is_refused(tmp_path, sample, option, named):
    assert named in refusal("train", sample / "runs.csv", "--classifier=lda", option, "--out", tmp_path / "m")
    assert not (tmp_path / "m").exists()


def test_bins_cover_the_window_after_the_cue():
    method = Preprocessing(window_s=(-0.02, 0.07), bin_ms=25)
    assert method.bin_means(np.array([[9, 9, 1, 2, 3, 4, 6, 7, 8]])).tolist() == [2, 5, 7.5]


def test_the_plain_solver_is_scikit_learn_s():
    epochs_uv = np.random.default_rng(0).normal(0, 50, (90, 2, STUDY.n_frames))
    is_target = np.arange(90) < 10
    features_uv = STUDY.bin_means(epochs_uv)
    expected = LinearDiscriminantAnalysis().fit(features_uv, is_target).decision_function(features_uv)
    network = fit_plain_lda(Examples(epochs_uv, is_target))
    assert network.log_odds(features_uv) == pytest.approx(expected)


def useless(model):
    """With a method that finds no blink at all."""
    network = Network(np.zeros(20), np.ones(20), ((np.zeros((20, 1)), -np.ones(1)),))
    method = Preprocessing(band_hz=(20, 30), picks=("Fp2",))
    return replace(
        model,
        classifier="lda",
        channels=("Fp2",),
        network=network,
        covariance=np.eye(1),
        preprocessing=method,
    )


def test_the_band_is_the_classifier_s_alone():
    samples_uv = simulated_data.eeg(30, np.arange(10, 18, 0.4))
    logs = [DecodingLog(), DecodingLog()]
    usual = Engine(MONTAGE, 250, Model(), logs[0]).feed(samples_uv)
    assert Engine(MONTAGE, 250, useless(Model()), logs[1]).feed(samples_uv) == usual
    assert "alarm" in [event.kind for event in usual]
    wide_uv, narrow_uv = (np.ptp(log.frames[0].values_uv) for log in logs)
    assert narrow_uv < wide_uv / 3


@pytest.mark.slow
def test_a_slow_patient_calls_whatever_the_method():
    donor = simulated_data.simulated().donor
    pupil, caller = (GraftedPatient(donor, MANNERS["slow"], np.random.default_rng(seed)) for seed in (1, 0))
    model, _, _ = calibrate(pupil, boards_of(9), Settings(), "blink")
    sitting = default_sitting(caller, useless(model))
    sitting.rest(10)
    assert math.isfinite(sitting.call(40))


def test_a_model_runs_code_only_if_it_is_named_again(own_model, sample):
    command = ("replay", sample / "session.vhdr", "--model", own_model, "--json")
    assert "--classifier mine:make" in refusal(*command)
    assert "--classifier mine:make" in refusal(*command, "--classifier", "mine:other")
    assert "mine" not in sys.modules
    assert all(name.endswith((".npy", ".json")) for name in zipfile.ZipFile(own_model).namelist())
    assert blinkspeak(*command, "--classifier", "mine:make").items == ["toilet"]
    Path("profile").mkdir()
    Path("profile/settings.toml").write_text('classifier = "mine:make"')
    assert blinkspeak(*command, "--profile", "profile").items == ["toilet"]
    Path("trouble").write_text("raise")
    assert "mine:make failed to score" in refusal(*command, "--classifier", "mine:make")


def test_an_unseeded_classifier_is_the_same_at_each_load(own_model):
    first, second = (load_model(own_model).allowing("mine:make").network for _ in range(2))
    assert np.array_equal(first.log_odds(first.epochs_uv), second.log_odds(first.epochs_uv))


@pytest.mark.extras
def test_the_example_trains(tmp_path, sample, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "examples/riemann.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    model = train(sample / "runs.csv", "riemann:make")
    assert [e.item for e in replay(sample / "session.vhdr", model) if e.event == "selection"] == ["toilet"]


@pytest.mark.slow
@pytest.mark.parametrize("sleep_s", ["0.3", "1000"])
def test_a_classifier_that_lags_or_hangs_is_given_up(own_model, sleep_s):
    failures = []
    host = ClassifierHost(failures.append)
    network = host.hosting(load_model(own_model), "mine:make").network
    assert np.isfinite(network.log_odds(network.epochs_uv[:1]))
    Path("trouble").write_text(sleep_s)
    scores = [network.log_odds(network.epochs_uv[:1]) for _ in range(12)]
    host.close()
    assert np.isnan(scores[-1]) and len(failures) == 1 and "too slow" in failures[0].message


@pytest.mark.live
def test_a_classifier_that_fails_live_rings_and_the_patient_still_chooses_and_calls(own_model, start):
    options = ("--headless", "--publish-markers", "--classifier", "mine:make", "--out", "r", "--json")
    with patient("radio") as person:
        live = start("run", "--model", own_model, *options)
        live.wait_for("selection", item="radio")
        assert not live.events("alarm")
        Path("trouble").write_text("raise")
        assert "ValueError" in live.wait_for("alarm", reason="fault", cause="classifier")["detail"]
        person.wants.extend(["food", ":call"])
        live.wait_for("selection", item="food")
        live.wait_for("alarm", reason="call")
    live.popen.terminate()
    live.popen.wait(30)
    Path("trouble").unlink()
    assert blinkspeak("replay", "r", "--classifier", "mine:make", "--json").items == ["radio", "food"]
