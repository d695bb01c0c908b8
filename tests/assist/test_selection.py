"""The closed loop of schedule, patient and rule, with the benchmark's grafted patients."""

import numpy as np
import pytest
from testbed.donors import donors
from testbed.grafted_patient import GraftedPatient, Manner
from testbed.sitting import boards_of, calibrate, session

from assist.settings import Settings
from models.model import Model
from tests.simulated_data import simulated


@pytest.mark.slow
@pytest.mark.parametrize(
    ("classifier", "paradigm", "n_items"),
    [
        ("blink", "single", 2),
        ("blink", "auto", 64),
        ("blink", "matrix", 9),
    ],
)
def test_each_scorer_paradigm_and_board_size_selects_what_is_wanted(classifier, paradigm, n_items):
    boards = boards_of(n_items)
    settings = Settings(paradigm=paradigm)
    model, good, _ = calibrate(simulated(), boards, settings, classifier)
    sitting = session(simulated(seed=1), model, settings, boards)
    assert good
    assert all(sitting.choose().right for _ in range(6))
    assert not sitting.idle(120)


@pytest.mark.slow
def test_weak_blinks_fail_the_calibration():
    assert not calibrate(simulated(amplitude_uv=20), boards_of(9), Settings(), "blink")[1]


def test_one_blink_and_a_strong_prior_select_nothing():
    patient = simulated()
    sitting = session(patient, Model(), Settings(caution=1), boards_of(9))
    board = boards_of(9).home
    sitting.conversation.dialogue.view = lambda: (board, (1e6, *[1.0] * 8))
    answer = patient.responder.answer
    patient.responder.answer = lambda cue_s: None if patient.n_blinks else answer(cue_s)
    attempt = sitting.choose("0", patience_s=20)
    assert attempt.blinks == 1
    assert attempt.item is None


@pytest.mark.slow
def test_cues_over_real_natural_blinking_select_nothing(recordings):
    for donor in donors(recordings / "natural") + donors(recordings / "natural-openbci"):
        patient = GraftedPatient(donor, Manner(), np.random.default_rng(0))
        assert not session(patient, Model(), Settings(), boards_of(9)).idle(60), donor.name


def test_a_burst_amid_a_choice_points_at_no_item_and_does_not_make_the_choice_harder():
    """Someone who blinks much has such bursts, and must not then be taken for someone who is idle."""
    after_burst = []
    for seed in range(4):
        patient = simulated(seed=seed)
        sitting = session(patient, Model(), Settings(), boards_of(9))
        assert all(sitting.choose().right for _ in range(3))
        sitting.run(patient.gesture(sitting.now_s, 10, (0.35, 0.4)) - sitting.now_s + 0.3)
        odds, total = sitting.engine.cue_odds()
        assert odds.max() < 2 * odds.min()
        assert total > 0.1
        after_burst.append(sitting.choose())
    assert all(attempt.right for attempt in after_burst)
