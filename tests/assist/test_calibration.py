"""The calibration that teaches, with simulated patients and no clock."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from testbed.grafted_patient import MANNERS, GraftedPatient, Manner
from testbed.sitting import Sitting, boards_of

from assist.conversation.calibration import Calibration
from assist.engine.engine import Engine
from assist.engine.rounds import DecodingLog
from assist.settings import Settings
from assist.study.training.runs import prompted_runs
from assist.study.training.trainer import Trainer
from assist.study.training.validation import validate
from assist.study.training.verdict import gesture_verdict, verdict
from models.blinks.detector import Blink
from models.blinks.gestures.quick import Gestures
from models.blinks.gestures.tries import fit_tries
from models.blinks.learning.calibration import CalibrationRun, calibrated
from models.blinks.learning.person import Person
from models.model import Model
from stimulus.scene import Scene
from tests import simulated_data


class Pupil(Sitting):
    """Answers the cues that `answers` allows, given whether they are wanted."""

    def __init__(self, patient, conversation, answers, tries):
        super().__init__(patient, conversation)
        self.scenes = []
        self._answers = answers
        self._tries = tries

    def do(self, output):
        if isinstance(output, Scene):
            self.scenes.append(output)
        super().do(output)

    def _show_cue(self):
        wanted = self.want in [self.round.layout.items[i] for i in self._cued]
        self.patient.see(self.now_s, self.round.cue_lasts_s, self._answers(wanted))

    def _try_gesture(self, name):
        super()._try_gesture(name if self._tries else None)


class Result(NamedTuple):
    pupil: Pupil
    runs: list
    outcomes: list
    model: Model
    grade: str
    advice: str


def calibrate(manner=MANNERS["quick"], n_items=9, classifier="blink", answers=bool, tries=True, **given):
    settings = Settings(**given)
    patient = GraftedPatient(simulated_data.simulated().donor, manner, np.random.default_rng(0))
    log = DecodingLog()
    engine = Engine(patient.donor.names, patient.donor.rate_hz, Model(), log)
    pupil = Pupil(patient, Calibration(engine, settings, boards_of(n_items).home, 0), answers, tries)
    pupil.run(math.inf)
    runs = list(prompted_runs(log, engine.names, "calibration", settings.rule))
    model = Trainer(classifier).fit(runs)
    outcomes = validate(Trainer(classifier), runs)
    return Result(pupil, runs, outcomes, model, *verdict(runs, outcomes, model))


def blinks_at(times_s, width_s=0.15):
    return [Blink(time_s, time_s, 150, width_s, 30, 0) for time_s in sorted(times_s)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most_s"), [("quick", 120), ("slow", 240), ("very slow", 360)])
@pytest.mark.parametrize("classifier", ["blink", "lda"])
def test_it_finds_each_patients_tempo_and_hears_their_gestures(name, most_s, classifier):
    result = calibrate(MANNERS[name], classifier=classifier)
    manner = result.pupil.patient.manner
    person = result.model.person
    assert (result.grade, result.model.classifier) == ("good", classifier)
    assert result.pupil.now_s < most_s
    assert person.tempo.latency_s == pytest.approx(manner.latency_s, rel=0.15)
    assert person.tempo.recovery_s == pytest.approx(manner.recovery_s, rel=0.25)
    assert person.has_woken
    assert "NOT" not in gesture_verdict(result.runs)


@pytest.mark.slow
def test_it_goes_from_one_picture_to_two_and_the_board_with_the_asked_one_marked():
    scenes = [scene for scene in calibrate().pupil.scenes if scene.tiles]
    assert list(dict.fromkeys(len(scene.only or scene.tiles) for scene in scenes)) == [1, 2, 9]
    assert all(scene.heading.endswith(scene.tiles[scene.asked].caption) for scene in scenes)
    assert all(scene.echo and scene.asked in scene.only for scene in scenes if scene.only)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        {"pace_s": 2},
        {"pace_s": 2, "rule": "vote"},
        {"spoken_cues": True},
        {"paradigm": "matrix"},
        {"n_items": 2},
        {"manner": MANNERS["slow"], "rule": "vote", "classifier": "lda"},
        {"manner": Manner(recovery_s=2.0)},
    ],
    ids=str,
)
def test_a_patient_who_answers_well_passes(given):
    result = calibrate(**given)
    assert result.grade == "good", result.advice
    assert result.model.person.has_woken


@pytest.mark.slow
@pytest.mark.parametrize(
    ("answers", "n_pictures", "cause"),
    [(lambda _: False, 1, "did not follow"), (lambda _: True, 2, "from the others")],
    ids=["none", "every cue"],
)
def test_a_patient_who_does_not_succeed_is_spared_the_board_and_told_why(answers, n_pictures, cause):
    result = calibrate(classifier="lda", answers=answers)
    assert max(len(scene.only or scene.tiles) for scene in result.pupil.scenes) == n_pictures
    assert result.pupil.now_s < 120
    assert result.grade == "untimed"
    assert cause in result.advice
    assert "electrode" not in result.advice


@pytest.mark.slow
def test_with_no_prompt_chosen_it_is_not_good_enough():
    result = calibrate()
    undecided = [replace(outcome, chosen=None) for outcome in result.outcomes]
    assert verdict(result.runs, undecided, result.model)[0] == "untimed"


@pytest.mark.slow
def test_the_screen_stays_on_for_a_patient_who_makes_no_gesture():
    result = calibrate(tries=False)
    assert result.grade == "good"
    assert result.model.person.has_woken is False
    assert "will stay on" in gesture_verdict(result.runs)


def test_natural_blinks_among_the_answers_do_not_bias_the_timing():
    rng = np.random.default_rng(0)
    tempos = []
    for _ in range(30):
        cues_s = np.cumsum(rng.uniform(2, 3.2, 24))
        natural_s = rng.uniform(0, cues_s[-1], round(cues_s[-1] * 40 / 60))
        blinks = blinks_at([*(cues_s + rng.normal(1, 0.15, 24)), *natural_s])
        tempos.append(calibrated([CalibrationRun(cues_s, blinks, cues_s[-1])]).tempo)
    assert np.mean([tempo.latency_s for tempo in tempos]) == pytest.approx(1, abs=0.05)
    assert np.mean([tempo.spread_s for tempo in tempos]) == pytest.approx(0.14, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("per_s", [0.1, 0.3, 0.67])
def test_natural_blinking_seldom_passes_for_a_gesture(per_s):
    rng = np.random.default_rng(0)
    person = Person(natural_per_s=per_s)

    def natural(duration_s):
        return blinks_at(rng.uniform(0, duration_s, rng.poisson(per_s * duration_s)))

    passed = [bool(fit_tries(person, {"wake": natural(9), "call": natural(19)}).heard) for _ in range(200)]
    assert np.mean(passed) < 0.06


def test_a_slow_run_of_wide_blinks_is_neither_a_burst_nor_long_closures():
    person = Person(deliberate=((150, 0.7),) * 20)
    wake = [*blinks_at([0.1, 0.5, 0.9]), *blinks_at([2, 4.3, 6.5], width_s=0.85)]
    tried = fit_tries(person, {"wake": wake, "call": blinks_at(2.3 * np.arange(9), width_s=0.85)})
    assert (tried.gestures, tried.heard) == (Gestures(), ["wake", "call"])
    assert tried.gap_s == pytest.approx(2.3, abs=0.05)
