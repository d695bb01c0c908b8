"""The blink detector finds blinks on any montage, and takes no artefact for one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, lfilter
from testbed import detection

from acquisition.files.reader import open_recording
from acquisition.montage import MONTAGE
from tests.simulated_data import eeg

PEAKS_S = [3.0, 6.0, 9.0, 18.0]
TIMES_S = np.arange(20 * 250) / 250


def blinks_s(samples_uv, rate_hz=250, names=MONTAGE):
    return detection.blink_times_s(samples_uv, names, rate_hz)


@pytest.mark.slow
@given(st.sampled_from([100, 128, 256, 500, 5000]), st.sampled_from([[0], [1], [0, 1], [1, 3], [2, 3, 4]]))
def test_any_rate_and_subset_of_the_montage_will_do(rate_hz, picks):
    found = blinks_s(
        eeg(11, PEAKS_S[:3], rate_hz, amplitude_uv=300)[picks], rate_hz, [MONTAGE[i] for i in picks]
    )
    assert found == pytest.approx(PEAKS_S[:3], abs=0.06)


def test_a_long_blink_counts_once_and_a_double_twice():
    samples_uv = eeg(20, [*PEAKS_S, 9.3])
    samples_uv[:2] += 200 * np.clip(np.minimum(TIMES_S - 13, 14.6 - TIMES_S) / 0.12, 0, 1)
    assert blinks_s(samples_uv) == pytest.approx([3, 6, 9, 9.3, 13.8, 18], abs=0.1)


def pop():
    return np.outer([1, 0], 300 * np.exp(-np.abs(TIMES_S - 13) / 0.2) * (TIMES_S > 13))


def muscle():
    noise = lfilter(
        *butter(2, 20, "high", fs=250), np.random.default_rng(0).normal(0, 120, (2, len(TIMES_S)))
    )
    return noise * (np.abs(TIMES_S - 13) < 0.7)


def glance():
    return np.outer([1, -0.7], 150 * np.clip(np.minimum(TIMES_S - 13, 13.5 - TIMES_S) / 0.05, 0, 1))


@pytest.mark.parametrize("artefact", [pop, muscle, glance])
def test_artefacts_are_no_blinks(artefact):
    samples_uv = eeg(20, PEAKS_S)
    samples_uv[:2] += artefact()
    assert blinks_s(samples_uv) == pytest.approx(PEAKS_S, abs=0.06)


def test_glance_after_glance_is_not_learnt_as_new_blinks():
    samples_uv = eeg(60, PEAKS_S[:3])
    times_s = np.arange(samples_uv.shape[1]) / 250
    for start_s in 15 + np.cumsum(np.random.default_rng(0).uniform(1.5, 4, 14)):
        gaze = np.clip(np.minimum(times_s - start_s, start_s + 0.3 - times_s) / 0.06, 0, 1)
        samples_uv[:2] += np.outer([250, -100], gaze)
    assert blinks_s(samples_uv) == pytest.approx(PEAKS_S[:3], abs=0.06)


@pytest.mark.parametrize(
    "fault", [0.0, 187_500.0, np.nan, np.random.default_rng(0).normal(0, 400, len(TIMES_S))]
)
def test_one_bad_electrode_does_not_stop_it(fault):
    samples_uv = eeg(20, PEAKS_S)
    samples_uv[0] = fault
    assert blinks_s(samples_uv) == pytest.approx(PEAKS_S, abs=0.06)


MUSE = ("TP9", "AF7", "AF8", "TP10")
OFTEN_S = np.cumsum(np.random.default_rng(1).uniform(1.5, 4, 40))


def headband(shares):
    """Four channels of separate backgrounds, each with its share (channels, samples) of the blinks."""
    blinks_uv = (eeg(120, OFTEN_S) - eeg(120))[0]
    return np.array([eeg(120, seed=seed)[0] for seed in range(4)]) + shares * blinks_uv


@pytest.mark.parametrize(
    "shares", [(-1, 0.1, 0.1, -1), (0, 1, 1, 0), (1, 0, 0, 0.25), (0.3, 0, 0, 1), (0, -1, 0, 0)]
)
def test_blinks_and_winks_are_found_wherever_they_show(shares):
    found = blinks_s(headband(np.array(shares)[:, None]), names=MUSE)
    assert len(found) >= len(OFTEN_S) - 7
    assert found == pytest.approx(OFTEN_S[-len(found) :], abs=0.06)


def test_another_site_stands_in_when_contact_fails():
    samples_uv = headband(np.array([[-1], [0.6], [0.6], [-1]]))
    samples_uv[[0, 3], 60 * 250 :] = 0
    found = np.array(blinks_s(samples_uv, names=MUSE))
    assert found[found > 63] == pytest.approx(OFTEN_S[OFTEN_S > 63], abs=0.06)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_runs_of_winks_and_blinks_come_once_and_in_order_with_no_warning():
    samples_uv = eeg(40)
    peaks_s = 3 + 4 * np.arange(9)[:, None] + [0, 0.5, 1.0]
    for run_s, shares in zip(peaks_s, [(1, 1), (1, 0.3), (0.3, 1)] * 3, strict=True):
        samples_uv[:2] += np.outer(shares, (eeg(40, run_s) - eeg(40))[0])
    assert blinks_s(samples_uv) == pytest.approx(peaks_s.ravel(), abs=0.06)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_real_blinks_come_once_and_in_order_with_no_warning(recordings):
    for path in [*recordings.glob("spelt/*.vhdr"), *recordings.glob("winks/*.vhdr")]:
        assert np.diff(detection.recorded_blinks_s(open_recording(path))).min() > 0.1
    assert min(detection.winks_heard(recordings / "winks").values()) >= 0.85
