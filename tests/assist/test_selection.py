"""The closed loop of schedule, patient and rule, with the benchmark's grafted patients."""

import numpy as np
import pytest
from grafting import Donor, Graft, GraftedPatient, Manner, donors
from sitting import Sitting, calibrate, layout_of

from acquisition.simulated import blink_wave
from assist.settings import Settings
from models.model import Model
from tests.making import eeg


def simulated(amplitude_uv=180, seed=0):
    peaks_s = np.cumsum(np.random.default_rng(0).uniform(1, 8, 24))
    wave_uv = np.outer([amplitude_uv] * 2, blink_wave(np.arange(-40, 60) / 125, 0.15))
    blinks = [Graft(wave_uv, 40, (30, 55), round(125 * peak_s) - 40) for peak_s in peaks_s]
    samples_uv = eeg(130, peaks_s, 125, amplitude_uv=amplitude_uv, width_s=0.15)[:2].astype(float)
    donor = Donor("simulated", ["Fp1", "Fp2"], 125, samples_uv, blinks, np.array([0, 129 * 125]), 0.6)
    return GraftedPatient(donor, Manner(), np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("classifier", "paradigm", "n_items"),
    [
        ("blink", "single", 2),
        ("blink", "auto", 64),
        ("dense", "single", 9),
        ("lda", "single", 9),
        ("lda", "matrix", 9),
        ("blink", "matrix", 9),
    ],
)
def test_each_scorer_paradigm_and_board_size_selects_what_is_wanted(classifier, paradigm, n_items):
    layout, settings = layout_of(n_items), Settings(paradigm=paradigm)
    model, good, _ = calibrate(simulated(), layout, settings, classifier)
    sitting = Sitting(simulated(seed=1), model, settings, layout)
    assert good and all(sitting.choose().right for _ in range(6))
    assert not sitting.idle(120)


def test_weak_blinks_fail_the_calibration():
    assert not calibrate(simulated(amplitude_uv=20), layout_of(9), Settings(), "blink")[1]


def test_one_blink_and_a_strong_prior_select_nothing():
    patient = simulated()
    sitting = Sitting(patient, Model(), Settings(caution=1), layout_of(9))
    sitting.prior = (1e6, *[1.0] * 8)
    answer = patient.responder.answer
    patient.responder.answer = lambda cue_s: None if patient.n_blinks else answer(cue_s)
    attempt = sitting.choose(0, patience_s=20)
    assert attempt.blinks == 1 and attempt.item is None


def test_cues_over_real_natural_blinking_select_nothing(recordings):
    for donor in donors(recordings / "natural") + donors(recordings / "natural-openbci"):
        patient = GraftedPatient(donor, Manner(), np.random.default_rng(0))
        assert not Sitting(patient, Model(), Settings(), layout_of(9)).idle(60), donor.name
