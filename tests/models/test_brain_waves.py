"""The brain's waves are no blinks, and blinks are heard among them. All signals here are simulated."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from scipy.signal.windows import tukey
from testbed.detection import blink_times_s

from assist.engine.engine import Engine
from models.blinks.detection.deflections import Peak
from models.blinks.trouble.brain_waves import BrainWaves
from models.model import Model
from tests.simulated_data import eeg

RATE_HZ = 125
NAMES = ["Fp1"]
# Each kind's band in Hz, and its RMS in µV.
KINDS = {"large alpha": ((7, 11), 25), "theta": ((3, 7), 14), "slow waves": ((0.7, 3), 20)}


def waves(duration_s, band_hz, rms_uv):
    noise = np.random.default_rng(0).standard_normal(duration_s * RATE_HZ)
    wave = sosfilt(butter(2, band_hz, "band", fs=RATE_HZ, output="sos"), noise)
    return rms_uv * wave / wave.std()


def forehead(duration_s, peaks_s=(), amplitude_uv=240):
    return eeg(duration_s, peaks_s, RATE_HZ, amplitude_uv=amplitude_uv, width_s=0.15)[:1].astype(float)


def events_of(samples_uv, chunk=10**6):
    engine = Engine(NAMES, RATE_HZ, Model())
    starts = range(0, samples_uv.shape[1], chunk)
    return [event for start in starts for event in engine.feed(samples_uv[:, start : start + chunk])]


def times_s(events, kind):
    return [event.time_s for event in events if event.kind == kind]


@pytest.mark.parametrize("kind", KINDS)
def test_waves_are_told_as_poor_and_only_a_true_call_is_heard(kind):
    call_s = 180 + np.cumsum(np.random.default_rng(0).uniform(0.3, 0.48, 20))
    events = events_of(forehead(200, call_s) + waves(200, *KINDS[kind]))
    signals = [(event.state, event.cause) for event in events if event.kind == "signal"]
    assert signals == [("ok", None), ("poor", "brain_waves")]
    assert sum(60 < time_s < 180 for time_s in times_s(events, "blink")) <= 2
    assert times_s(events, "alarm") == [pytest.approx(187, abs=2)]


@pytest.mark.slow
def test_faint_blinks_are_heard_again_once_the_patient_comes_round():
    peaks_s = [130, 134, 139, 142, 147]
    samples_uv = forehead(150, peaks_s, amplitude_uv=70)
    samples_uv[:, : 70 * RATE_HZ] += waves(70, *KINDS["theta"])
    events = events_of(samples_uv)
    assert [event.state for event in events if event.kind == "signal"] == ["ok", "poor", "ok"]
    assert np.abs(np.subtract.outer(peaks_s, times_s(events, "blink"))).min(axis=1).max() < 0.06
    assert times_s(events_of(samples_uv, chunk=97), "blink") == pytest.approx(times_s(events, "blink"))


def test_calling_again_and_again_is_not_taken_for_waves():
    gaps_s = np.random.default_rng(0).uniform(0.3, 0.48, (5, 20))
    peaks_s = np.arange(10, 110, 20)[:, None] + gaps_s.cumsum(axis=1)
    events = events_of(forehead(110, peaks_s.ravel(), amplitude_uv=90))
    assert [event.state for event in events if event.kind == "signal"] == ["ok"]
    assert len(times_s(events, "alarm")) == 5


def test_a_few_swings_among_frequent_blinks_are_not_taken_for_waves():
    watch = BrainWaves()
    for span in range(120):
        if span % 6:
            watch.note_blink()
        else:
            for sign in (1, -1):
                watch.add_peak(Peak(0, sign, 0, 40.0))
        watch.end_span(spoilt=False)
    assert watch.threshold_uv == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_faint_blinks_that_waves_have_hidden_do_not_keep_themselves_hidden(sign):
    watch = BrainWaves()

    def pass_a_minute(peak_uv, trough_uv):
        for _ in range(30):
            watch.add_peak(Peak(0, sign, 0, peak_uv))
            watch.add_peak(Peak(0, -sign, 0, trough_uv))
            watch.end_span(spoilt=False)

    pass_a_minute(peak_uv=36, trough_uv=32)
    assert watch.threshold_uv > 70
    pass_a_minute(peak_uv=70, trough_uv=32)
    assert watch.threshold_uv == 0


@pytest.mark.parametrize("frequency_hz", [7, 8])
def test_bursts_of_theta_are_no_blinks_even_before_the_first_blink(frequency_hz):
    peaks_s = [9, 13, 17]
    samples_uv = forehead(20, peaks_s)
    burst_uv = 35 * tukey(2 * RATE_HZ) * np.sin(2 * np.pi * frequency_hz * np.arange(2 * RATE_HZ) / RATE_HZ)
    for start_s in (2, 5, 10, 16):
        samples_uv[:, start_s * RATE_HZ : (start_s + 2) * RATE_HZ] += burst_uv
    assert blink_times_s(samples_uv, NAMES, RATE_HZ) == pytest.approx(peaks_s, abs=0.06)
