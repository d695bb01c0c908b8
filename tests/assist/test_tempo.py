"""Slow and tiring patients choose, wake the screen and call. All of them are simulated."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from testbed.day_sitting import CALL_WITHIN_S, WAKE_WITHIN_S, default_sitting
from testbed.grafted_patient import MANNERS, GraftedPatient, Manner
from testbed.sitting import Attempt, boards_of, calibrate, right_choice_s, session

from assist.conversation.orders import Pip
from assist.events import Alarm, Calling, Selection, State
from assist.settings import Settings
from models.blinks.learning.person import Person
from models.model import Model, load_model
from tests.simulated_data import simulated

SLOW_ONES = ["slow", "very slow"]


def patient(tempo, seed=0):
    manner = MANNERS[tempo] if isinstance(tempo, str) else tempo
    return GraftedPatient(simulated().donor, manner, np.random.default_rng(seed))


@cache
def calibrated(tempo):
    model, good, _ = calibrate(patient(tempo, seed=1), boards_of(9), Settings(), "blink")
    assert good
    return model


def choosing(tempo, model, **settings):
    return session(patient(tempo), model, Settings(**{"rest_after_s": 0, **settings}), boards_of(9))


def told(sitting, kind):
    return [event for event in sitting.events if isinstance(event, kind)]


@pytest.mark.slow
@pytest.mark.parametrize("tempo", SLOW_ONES)
@pytest.mark.parametrize("is_calibrated", [True, False])
def test_a_slow_patient_chooses_and_their_tempo_is_learnt(tempo, is_calibrated):
    sitting = choosing(tempo, calibrated(tempo) if is_calibrated else Model())
    assert all(sitting.choose(patience_s=120).right for _ in range(6))
    learnt = sitting.engine.model.person.tempo
    assert learnt.latency_s == pytest.approx(MANNERS[tempo].latency_s, rel=0.2)
    assert learnt.is_slow
    assert not told(sitting, Alarm)


@pytest.mark.slow
def test_the_tempo_follows_a_patient_who_tires_and_then_recovers():
    tiring = choosing("tiring", calibrated("quick"))
    assert sum(tiring.choose().right for _ in range(16)) >= 15
    tired = tiring.engine.model
    assert tired.person.tempo.latency_s > 0.85
    rested = choosing("quick", tired)
    assert all(rested.choose().right for _ in range(6))
    assert rested.engine.model.person.tempo.latency_s < 0.7


@pytest.mark.slow
def test_someone_who_answers_quickly_but_recovers_slowly_is_retested_later():
    sitting = choosing(Manner(recovery_s=1.6), Model())
    assert all(sitting.choose().right for _ in range(10))
    assert sitting.engine.model.person.tempo.retest_s > 1.3


@pytest.mark.slow
@pytest.mark.parametrize("tempo", SLOW_ONES)
def test_a_slow_patient_wakes_the_screen_and_calls(tempo):
    sitting = default_sitting(patient(tempo), calibrated(tempo))
    sitting.rest(10)
    wake = sitting.try_wake(WAKE_WITHIN_S[tempo])
    assert wake.heard and math.isfinite(wake.choice_s) and not wake.called
    sitting.rest(10)
    assert math.isfinite(sitting.call(CALL_WITHIN_S[tempo]))


@pytest.mark.slow
def test_a_slow_call_is_heard_while_the_board_scans_and_selects_nothing():
    sitting = default_sitting(patient("slow"), calibrated("slow"))
    sitting.rest(10)
    assert sitting.try_wake(30).heard
    sitting.run(8)
    n_selections = len(told(sitting, Selection))
    assert sitting.scanning
    assert math.isfinite(sitting.call(40))
    assert len(told(sitting, Selection)) == n_selections


@pytest.mark.slow
def test_someone_who_has_slowed_since_they_last_chose_can_still_call():
    sitting = default_sitting(patient("slow"), calibrated("quick"))
    sitting.rest(10)
    assert math.isfinite(sitting.call(90))


@pytest.mark.slow
def test_a_slow_patient_s_quick_call_still_works():
    sitting = default_sitting(patient("quick"), calibrated("slow"))
    sitting.rest(10)
    assert math.isfinite(sitting.call())


@pytest.mark.slow
def test_slow_blinking_that_ignores_the_mark_calls_nobody_and_with_spoken_cues_the_mark_beeps():
    sitting = default_sitting(patient("slow"), calibrated("slow"))
    sitting.conversation.settings = Settings(spoken_cues=True)
    outputs = []
    do = sitting.do
    sitting.do = lambda output: (outputs.append(output), do(output))
    sitting.rest(10)
    sitting.patient.gesture(sitting.now_s + 1, 11)
    sitting.run(50)
    assert [event.state for event in told(sitting, Calling)] == ["begun", "dropped"]
    assert any(isinstance(output, Pip) for output in outputs)
    assert not told(sitting, Alarm)


@pytest.mark.slow
@pytest.mark.parametrize(("has_woken", "rests"), [(True, True), (False, False), (None, False)])
def test_the_screen_rests_on_a_slow_patient_only_if_they_have_shown_a_wake(has_woken, rests):
    model = calibrated("slow")
    sitting = choosing(
        "slow", replace(model, person=replace(model.person, has_woken=has_woken)), rest_after_s=15
    )
    sitting.run(45)
    assert bool(told(sitting, State)) == rests


def test_someone_who_has_not_been_met_is_not_taken_to_be_slow():
    assert not Person().tempo.may_be_slow


def test_a_model_keeps_the_tempo(tmp_path):
    (tmp_path / "model").write_bytes(calibrated("slow").to_bytes())
    person = load_model(tmp_path / "model").person
    assert person == calibrated("slow").person
    assert person.retests and person.has_woken
    assert Person().can_wake


def test_each_mistake_costs_itself_and_its_undo():
    right = Attempt(True, 3.0, 1, "a")
    wrong = Attempt(False, 3.0, 1, "b")
    assert right_choice_s([right] * 3 + [wrong]) == pytest.approx(2 * right_choice_s([right]))
    assert right_choice_s([right, wrong]) == math.inf
