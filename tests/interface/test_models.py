import json
import pickle
import shutil

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import Ridge
from sklearn.svm import SVC

import blinkspeak
from blinkspeak import BlinkspeakError
from tests.runner import blinkspeak as command

pytestmark = pytest.mark.extras


def printed(*args):
    return [json.loads(line) for line in command(*args, "--json").out.splitlines()]


def selected(events):
    return [event.item for event in events if event.event == "selection"]


class Threshold(ClassifierMixin, BaseEstimator):
    """It has nothing but `predict`."""

    def __init__(self, least_uv=60):
        self.least_uv = least_uv

    def fit(self, features_uv, labels):
        return self

    def predict(self, features_uv):
        return features_uv[:, 8:17].max(axis=1) > self.least_uv


@pytest.mark.parametrize("classifier", [None, "lda", "dense"])
def test_the_sample_session_says_toilet_and_nothing_is_printed_or_stored(classifier, sample, tmp_path, capfd):
    model = classifier and blinkspeak.train(str(sample / "runs.csv"), classifier)
    assert selected(blinkspeak.replay(sample / "session.vhdr", model)) == ["toilet"]
    assert capfd.readouterr().out == "" and not list(tmp_path.iterdir())


def test_models_scores_and_events_are_the_commands(sample, tmp_path):
    runs, session = sample / "runs.csv", sample / "session.vhdr"
    trained = printed("train", runs, "--classifier", "lda", "--seed", 5, "--out", tmp_path / "theirs")
    blinkspeak.train([runs], seed=5).save(str(tmp_path / "ours"))
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    assert dict(blinkspeak.evaluate(runs, "lda", seed=5)) == trained[-1]
    model = pickle.loads(pickle.dumps(blinkspeak.load(tmp_path / "theirs")))
    events = blinkspeak.replay(session, model)
    assert [dict(event) for event in events] == printed("replay", session, "--model", tmp_path / "ours")
    assert blinkspeak.replay(blinkspeak.read(session), tmp_path / "ours") == events
    with pytest.raises(BlinkspeakError, match="overwrite=True"):
        model.save(tmp_path / "ours")
    model.save(tmp_path / "ours", overwrite=True)
    with pytest.raises(BlinkspeakError, match="ours"):
        model.save(tmp_path / "ours" / "below")


def test_events_are_frozen_and_have_their_fields(sample):
    single = blinkspeak.replay(sample / "session.vhdr")[-1]
    matrix = blinkspeak.replay(sample / "simulated-1-matrix.vhdr", paradigm="matrix")[-1]
    assert (single.row, matrix.row, matrix.column, matrix["item"]) == (None, 1, 2, "window")
    assert pickle.loads(pickle.dumps(matrix)) == matrix != single
    assert not hasattr(single, "code")
    with pytest.raises(AttributeError, match="frozen"):
        single.item = "door"


def test_the_callers_classifier_really_decides(sample):
    assert blinkspeak.evaluate(sample / "runs.csv", Threshold()).right == 6
    deaf = blinkspeak.evaluate(sample / "runs.csv", Threshold(np.inf))
    assert (deaf.runs, deaf.right, deaf.recall) == (6, 0, 0)


def test_scoring_without_people_says_so(sample, tmp_path):
    shutil.copytree(sample, tmp_path / "sample")
    runs = tmp_path / "sample" / "runs.csv"
    runs.write_text(runs.read_text().replace(",person", ",note"))
    with pytest.warns(RuntimeWarning, match="person column"):
        assert blinkspeak.evaluate(runs, "blink").runs == 6


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda at: blinkspeak.train([]), "no runs"),
        (lambda at: blinkspeak.train(7), "must be a path"),
        (lambda at: blinkspeak.train(at / "absent.csv"), "absent.csv"),
        (lambda at: blinkspeak.train(at / "session.vhdr"), "no list of recordings"),
        (lambda at: blinkspeak.train(at / "runs.csv", "svm"), "lda, lda-svd, dense, blink"),
        (lambda at: blinkspeak.train(at / "runs.csv", SVC()), "Only evaluate"),
        (lambda at: blinkspeak.train(at / "runs.csv", seed=0.5), "seed"),
        (lambda at: blinkspeak.evaluate(at / "runs.csv", SVC), "an instance"),
        (lambda at: blinkspeak.evaluate(at / "runs.csv", Ridge()), "no scikit-learn classifier"),
        (lambda at: blinkspeak.evaluate(at / "runs.csv", blinkspeak.make_lda()), "Leave BinMeans out"),
        (lambda at: blinkspeak.load(at / "runs.csv"), "no Blinkspeak model"),
        (lambda at: blinkspeak.replay(at), "not one set"),
        (lambda at: blinkspeak.replay(at / "session.vhdr", SVC()), "not SVC"),
        (lambda at: blinkspeak.replay(at / "session.vhdr", paradigm="grid"), "^paradigm is 'grid'"),
    ],
)
def test_bad_input_is_refused_in_words(call, words, sample):
    with pytest.raises(BlinkspeakError, match=words):
        call(sample)
