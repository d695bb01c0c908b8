"""LDA and the dense net as live scorers, on a simulated patient."""

import functools
import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from testbed.sitting import boards_of, calibrate, session

from acquisition.montage import MONTAGE
from assist.engine.engine import Engine
from assist.engine.frontend import FrontEnd
from assist.engine.inputs import Close, Cue, Round
from assist.events import Selection, Warned
from assist.settings import Settings
from models.classifiers.sliding import ClassifiedBlink, passes_self_test
from models.model import VERSION, load_model
from tests import simulated_data
from tests.runner import blinkspeak, refusal

pytestmark = pytest.mark.extras

BOTH = pytest.mark.parametrize("classifier", ["lda", "dense"])
NAMES = ("Fp1", "Fp2")


@functools.cache
def calibrated(classifier, rule="adaptive"):
    model, good, _ = calibrate(simulated_data.simulated(), boards_of(9), Settings(rule=rule), classifier)
    assert good
    return model


def sitting_of(model, **settings):
    return session(simulated_data.simulated(seed=1), model, Settings(**settings), boards_of(9))


def answers(model, samples_uv, size=10**6):
    front = FrontEnd(NAMES, 250, model)
    chunks = np.split(samples_uv, np.arange(size, samples_uv.shape[1], size), axis=1)
    return [found for chunk in chunks for _, found in front.feed(chunk) if isinstance(found, ClassifiedBlink)]


def contents(file):
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return members | {"model.json": json.loads(members["model.json"])}


def shuffled(model, seed):
    rng = np.random.default_rng(seed)
    layers = tuple((rng.permutation(w.ravel()).reshape(w.shape), b) for w, b in model.network.layers)
    return replace(model, network=replace(model.network, layers=layers))


@BOTH
@pytest.mark.parametrize("paradigm", ["auto", "matrix"])
def test_it_selects_what_is_wanted_at_the_full_pace_and_then_nothing(classifier, paradigm):
    sitting = sitting_of(calibrated(classifier), paradigm=paradigm)
    attempts = [sitting.choose() for _ in range(6)]
    assert calibrated(classifier).person.pace_s < 0.4
    assert all(attempt.right for attempt in attempts)
    assert np.median([attempt.taken_s for attempt in attempts]) < 7
    assert not sitting.idle(60)


@BOTH
def test_each_blink_is_one_answer_on_time_whatever_the_chunks(classifier):
    peaks_s = [3.0, 3.75, 5.02, 6.13, 9.5]
    samples_uv = simulated_data.eeg(12, peaks_s, seed=4)[:2]
    found = answers(calibrated(classifier), samples_uv)
    assert [answer.shut_s for answer in found] == pytest.approx(peaks_s, abs=0.05)
    assert [answer.amplitude_uv for answer in found] == pytest.approx([200] * 5, rel=0.2)
    assert answers(calibrated(classifier), samples_uv, 7) == found


def test_a_dead_electrode_is_estimated_from_the_other():
    samples_uv = simulated_data.eeg(14, [6, 8, 11], seed=4)[:2]
    samples_uv[1] = 187_500
    found = answers(calibrated("lda"), samples_uv)
    assert [answer.shut_s for answer in found] == pytest.approx([6, 8, 11], abs=0.05)


@BOTH
def test_a_model_whose_weights_are_shuffled_selects_nothing(classifier):
    attempt = sitting_of(shuffled(calibrated(classifier), seed=0)).choose(patience_s=25)
    assert attempt.blinks >= 4 and attempt.item is None


@BOTH
def test_hardly_any_shuffle_is_trusted(classifier):
    """LDA has so few weights that a shuffle now and then leaves the large ones where the blink is."""
    trusted = [passes_self_test(shuffled(calibrated(classifier), seed)) for seed in range(200)]
    assert np.mean(trusted) < 0.05


@pytest.mark.parametrize("slowness", [2, 3])
def test_the_model_of_slow_lids_is_trusted_and_selects(slowness):
    """Such a blink is still partly in its place when it is moved, so its score stays above even odds."""
    pupil = simulated_data.simulated()
    patient = simulated_data.simulated(seed=1)
    pupil.manner = patient.manner = replace(pupil.manner, slowness=slowness)
    model, good, _ = calibrate(pupil, boards_of(9), Settings(), "lda")
    sitting = session(patient, model, Settings(), boards_of(9))
    assert good
    assert all(sitting.choose().right for _ in range(3))


def test_blinks_that_only_the_detector_hears_select_nothing_until_it_stands_in():
    """The detector takes either sign, and the classifier only the one that it was trained on."""
    sitting = sitting_of(calibrated("lda"))
    read = sitting.patient.read
    sitting.patient.read = lambda until: -read(until)
    assert sitting.choose().right
    told = [type(event) for event in sitting.events if isinstance(event, Selection | Warned)]
    assert told == [Warned, Selection]


def test_a_useless_model_is_announced(tmp_path):
    (tmp_path / "model").write_bytes(shuffled(calibrated("lda"), 0).to_bytes())
    recording = simulated_data.write_choice(tmp_path / "tv.vhdr", "tv")
    result = blinkspeak("replay", recording, "--model", tmp_path / "model", "--json")
    assert not result.items and "NOTHING will be selected" in result.events("warning")[0]["message"]


@pytest.mark.parametrize("trained_for", ["adaptive", "vote"])
def test_a_model_works_with_either_rule_and_keeps_its_timing_when_stored(tmp_path, trained_for):
    sitting = sitting_of(calibrated("lda", trained_for))
    assert all(sitting.choose().right for _ in range(3))
    (tmp_path / "learnt").write_bytes(sitting.engine.model.to_bytes())
    model = load_model(tmp_path / "learnt")
    assert model.answer_at_s == calibrated("lda", trained_for).answer_at_s
    assert model.person == sitting.engine.model.person != calibrated("lda", trained_for).person
    samples_uv, cues = simulated_data.choice("tv")
    engine = Engine(NAMES, 250, model)
    engine.submit(0, Round(simulated_data.NEEDS, "single", "vote"))
    for sample, code in cues:
        engine.submit(sample, Cue(sample, code))
    engine.submit(cues[-1][0], Close())
    assert [event.item for event in engine.feed(samples_uv[:2]) if isinstance(event, Selection)] == ["tv"]


def test_a_calibration_is_judged_by_the_rule_that_will_be_used(shared, tmp_path):
    (folder,) = (path.parent for path in shared.glob("released/c0206f0/profile/recordings/*/model"))
    blinkspeak("train", folder, "--classifier", "lda", "--out", tmp_path / "lda")
    for model in (tmp_path / "lda", folder / "model"):
        result = blinkspeak("evaluate", folder, "--model", model, "--json")
        assert "the adaptive rule chooses" in result.err
        flawless = [run for run in result.events("run") if run["accuracy"] == 1]
        assert flawless and all(run["right"] for run in flawless)


@BOTH
def test_a_released_classifier_is_stored_again_whole_and_chooses_live(shared, classifier):
    path = shared / f"released/c0206f0/{classifier}.model"
    model = load_model(path)
    then, now = contents(path), contents(io.BytesIO(model.to_bytes()))
    facts_then, facts_now = then.pop("model.json"), now.pop("model.json")
    assert now == then
    assert facts_now.pop("person").items() >= facts_then.pop("person").items()
    assert facts_now.items() >= (facts_then | {"version": VERSION}).items()
    samples_uv, cues = simulated_data.choice("tv", pace_s=0.55, repetitions=8)
    engine = Engine(MONTAGE, 250, model)
    engine.submit(0, Round(simulated_data.NEEDS, "single", "adaptive", engaged=True))
    for sample, code in cues:
        engine.submit(sample, Cue(sample, code))
    assert [event.item for event in engine.feed(samples_uv) if isinstance(event, Selection)] == ["tv"]


def test_a_demo_takes_a_classifier_or_a_model_but_not_both(tmp_path):
    assert "only one" in refusal("demo", "--classifier", "lda", "--model", tmp_path / "model")
