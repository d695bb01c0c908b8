"""Every version of a model's file opens whole, with what it has learnt, and the newest is written."""

import hashlib
import json
import zipfile
from dataclasses import asdict, replace

import numpy as np
import pytest

from assist.profile import models
from assist.profile.profile import Profile
from models import archive
from models.blinks.gestures.quick import Gestures
from models.blinks.learning.person import Person
from models.errors import ModelError
from models.model import KIND, VERSION, Model, Validation, load_model

PERSON = {
    "latencies_s": [0.5] * 6,
    "deliberate": [[200.0, 0.2]],
    "natural": [[120.0, 0.1]],
    "natural_per_s": 0.25,
    "offered": 7.0,
    "answered": 6.0,
    "pace_s": 0.45,
    "gestures": {"quick_s": 0.6, "wake_hold_s": 0.0, "call_hold_s": 1.0, "call_holds": 2},
}
LOOKALIKES = {"artefacts": np.full((1, 12), 2.0), "blinks": np.ones((2, 12))}
LDA = {
    "mean": np.zeros(20),
    "scale": np.ones(20),
    "covariance": np.ones((1, 1)),
    "weights0": np.ones((20, 1)),
    "biases0": np.array([-1.5]),
}
ALIGNMENT = {"mix": np.ones(1), "answer": np.full((1, 110), 3.0)}


def stored(path, version, classifier="blink", arrays=None, person=None, **more):
    """Writes a file as the release with this version did, and gives its path."""
    facts = {
        "classifier": classifier,
        "channels": ["Fp1"],
        "reference": "nose",
        "trained_on": ["monday #1"],
        "person": PERSON | (person or {}),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(archive.pack(KIND, version, facts | more, LOOKALIKES | (arrays or {})))
    return path


def test_version_1_has_no_retests_and_expects_the_answer_at_the_persons_latency(tmp_path):
    model = load_model(stored(tmp_path / "model", 1, "lda", LDA))
    assert model.person == Person(
        (0.5,) * 6, ((200, 0.2),), ((120, 0.1),), 0.25, 7, 6, 0.45, Gestures(0.6, 0, 1, 2), (), None
    )
    assert (model.channels, model.reference, model.trained_on) == (("Fp1",), "nose", ("monday #1",))
    assert (model.lookalikes.artefacts, len(model.lookalikes.blinks)) == (((2.0,) * 12,), 2)
    assert model.answer_at_s == 0.5 and model.scores_cues
    assert model.network.log_odds(np.zeros(20)) == -1.5


def test_version_2_says_where_the_answer_is(tmp_path):
    validation = {"rule": "adaptive", "runs": 3, "right": 2, "wrong": 0}
    path = stored(tmp_path / "model", 2, "lda", LDA | ALIGNMENT, answer_at_s=0.8, validation=validation)
    model = load_model(path)
    assert model.answer_at_s == 0.8 and model.alignment.answer_uv.tolist() == [[3.0] * 110]
    assert model.validation == Validation("adaptive", 3, 2, 0)


def test_version_3_has_the_retests(tmp_path):
    model = load_model(stored(tmp_path / "model", 3, person={"retests": [[1.5, False]], "has_woken": True}))
    assert (model.person.retests, model.person.has_woken) == (((1.5, False),), True)


@pytest.mark.parametrize(("classifier", "arrays"), [("blink", {}), ("lda", LDA), ("lda", LDA | ALIGNMENT)])
def test_the_newest_version_is_written_and_reads_back_the_same(tmp_path, classifier, arrays):
    old = load_model(stored(tmp_path / "old", 2, classifier, arrays))
    (tmp_path / "new").write_bytes(old.to_bytes())
    with zipfile.ZipFile(tmp_path / "new") as file:
        facts = json.loads(file.read("model.json"))
    assert facts["version"] == VERSION
    assert "validation" not in facts  # An earlier reader of this version refuses a null there.
    new = load_model(tmp_path / "new")
    assert (new.person, new.answer_at_s, new.scores_cues) == (old.person, old.answer_at_s, old.scores_cues)
    assert new.to_bytes() == old.to_bytes()


@pytest.mark.parametrize(
    "fault",
    [
        {"classifier": "forest"},
        {"classifier": "lda"},
        {"classifier": "lda", "arrays": LDA | {"weights0": np.ones((19, 1))}},
        {"person": {"latencies_s": [float("nan")]}},
        {"person": {"natural_per_s": -1}},
        {"person": {"offered": "many"}},
        {"person": {"deliberate": [[0, 0.2]]}},
        {"answer_at_s": 1e300},
    ],
)
def test_impossible_content_is_refused(tmp_path, fault):
    with pytest.raises(ModelError, match="is damaged"):
        load_model(stored(tmp_path / "model", 3, **fault))


@pytest.mark.parametrize(("classifier", "arrays"), [("blink", {}), ("lda", LDA)])
def test_what_an_earlier_release_learnt_goes_on_with_its_own_model_only(tmp_path, classifier, arrays):
    profile = Profile(tmp_path)
    name = hashlib.sha256(stored(profile.model_path, 1, classifier, arrays).read_bytes()).hexdigest()[:16]
    stored(tmp_path / "learnt" / name, 1, classifier, arrays, {"latencies_s": [0.7] * 9})
    stored(tmp_path / "learnt" / ("0" * 16), 1, classifier, arrays, trained_on=["sunday #1"])
    (tmp_path / "learnt" / ("f" * 16)).write_bytes(b"damaged")
    model = models.installed(profile)
    learnt = models.with_learning(profile, model)
    assert learnt.person.latencies_s == (0.7,) * 9

    slower = replace(model, person=replace(model.person, pace_s=1.0))
    for other in (Model(), replace(model, trained_on=("tuesday #1",)), slower):
        assert models.with_learning(profile, other) is other

    later = replace(learnt, person=replace(learnt.person, offered=30))
    models.keep_learning(models.learnt_path(profile, model), later.to_bytes())
    assert models.with_learning(profile, model).person == later.person


def test_what_an_earlier_release_learnt_with_no_calibration_goes_on(tmp_path):
    person = {"gestures": asdict(Gestures()), "pace_s": 0.0}
    unnamed = {"channels": [], "reference": "unknown", "trained_on": []}
    none = {name: rows[:0] for name, rows in LOOKALIKES.items()}
    stored(tmp_path / "learnt" / ("a" * 16), 1, "blink", none, person, **unnamed)
    assert models.with_learning(Profile(tmp_path), Model()).person.latencies_s == (0.5,) * 6
