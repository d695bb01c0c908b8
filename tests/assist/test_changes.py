"""What is learnt of a patient must not deafen it, and waves must not call. All signals are simulated."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from testbed import changed_sitting
from testbed.changed_sitting import CHANGES, Change, undergo

from assist.engine.engine import Engine
from models.model import Model
from tests.simulated_data import eeg, simulated

# Of three. Natural blinks pass for about one choice in a hundred, and a deafened program makes none.
MIN_RIGHT = 2
SUDDEN = [name for name, change in CHANGES.items() if not change.over_s]


@pytest.fixture(autouse=True)
def short_sittings(monkeypatch):
    monkeypatch.setattr(changed_sitting, "CHANGE_S", 50.0)


@pytest.mark.slow
@pytest.mark.parametrize("name", SUDDEN)
def test_calls_and_choices_work_after_a_change(name):
    outcome = undergo(simulated().donor, CHANGES[name], "blink")
    assert outcome.call_s
    assert outcome.right_choices >= MIN_RIGHT


@pytest.mark.slow
def test_calls_and_choices_work_after_a_slow_change():
    outcome = undergo(simulated().donor, Change(0.15, over_s=200), "blink")
    assert outcome.call_s
    assert outcome.right_choices >= MIN_RIGHT


@pytest.mark.slow
@pytest.mark.parametrize("gain", [0.2, -1])
def test_the_detector_stands_in_for_a_classifier_that_no_longer_fits(gain):
    assert undergo(simulated().donor, Change(gain), "lda").right_choices >= MIN_RIGHT


@pytest.mark.slow
def test_a_signal_that_has_shrunk_beyond_hearing_rings():
    assert undergo(simulated(amplitude_uv=60).donor, Change(0.15), None).choices_rung


def calls_s(samples_uv):
    return [event.time_s for event in Engine(["Fp1"], 125, Model()).feed(samples_uv) if event.kind == "alarm"]


@pytest.mark.slow
@pytest.mark.parametrize("band_hz", [(1, 3), (1.6, 2.4), (2.2, 3)])
@pytest.mark.parametrize("seed", range(4))
def test_small_waves_that_set_in_suddenly_call_nobody(band_hz, seed):
    samples_uv = eeg(90, [4, 9, 15], 125, seed, width_s=0.15)[:1].astype(float)
    white = np.random.default_rng(seed).standard_normal(60 * 125)
    waves = sosfilt(butter(2, band_hz, "band", fs=125, output="sos"), white)
    samples_uv[:, 30 * 125 :] += 22 * waves / waves.std()
    assert not calls_s(samples_uv)


@pytest.mark.parametrize("start_s", [0, 30])
def test_a_pulse_at_a_tired_call_s_pace_calls_nobody(start_s):
    pulse_uv = eeg(70, np.arange(start_s + 0.5, 70, 0.75), 125, amplitude_uv=400, width_s=0.15) - eeg(
        70, [], 125
    )
    assert not calls_s((eeg(70, [4, 9, 15, 22], 125, width_s=0.15) + pulse_uv)[:1])
