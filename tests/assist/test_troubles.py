"""Whatever is not the eyes selects nothing and calls nobody, and leaves no patient mute in silence."""

import numpy as np
import pytest
from testbed.troubled_sitting import endure
from testbed.troubles import LEADS_OFF, OFF_FROM_S, TROUBLES, pulse, tremor

from acquisition.files.reader import open_recording
from acquisition.lsl.amplifier import Amplifier
from acquisition.lsl.deliveries import Chunk
from acquisition.lsl.discovery import Description
from acquisition.montage import MONTAGE
from assist.engine.engine import Engine
from models.model import Model
from tests.runner import blinkspeak
from tests.simulated_data import eeg, simulated, write

CALL_S = list(20 + 0.4 * np.arange(20))


@pytest.mark.slow
@pytest.mark.parametrize("name", TROUBLES)
def test_a_trouble_is_seen_through_or_rings(name):
    outcome = endure(simulated().donor, TROUBLES[name], idle_s=110)
    assert not outcome.words
    assert not outcome.false_calls
    assert not outcome.mute


def events_of(samples_uv, kind):
    return [event for event in Engine(MONTAGE, 250, Model()).feed(samples_uv) if event.kind == kind]


def test_a_tense_forehead_is_poor_and_steady_and_hides_no_call():
    samples_uv = TROUBLES["tense forehead"](eeg(100, CALL_S), 250, np.random.default_rng(0))
    signals = events_of(samples_uv, "signal")
    assert {"poor"} <= {signal.state for signal in signals} <= {"ok", "poor"}
    assert len(signals) < 8
    assert len(events_of(samples_uv, "alarm")) == 1


@pytest.mark.parametrize("rate_hz", [125, 250])
@pytest.mark.parametrize("seed", range(4))
def test_the_signal_is_lost_for_a_whole_spell_of_chewing(rate_hz, seed):
    samples_uv = TROUBLES["chewing"](eeg(39, [3, 6], rate_hz), rate_hz, np.random.default_rng(seed))
    events = Engine(MONTAGE, rate_hz, Model()).feed(samples_uv)
    lost_s = [event.time_s for event in events if event.kind == "signal" and event.state == "lost"]
    back_s = [event.time_s for event in events if event.kind == "signal" and event.state != "lost"]
    assert 10 < lost_s[0] < 15
    assert 30 < min(time_s for time_s in back_s if time_s > lost_s[0]) < 35
    assert not [event for event in events if event.kind == "alarm"]


@pytest.mark.parametrize("name", ["nystagmus, 2 Hz", "pendular eyes, 2 Hz"])
def test_swinging_eyes_call_nobody_though_blinks_break_their_beat(name):
    peaks_s = np.cumsum(np.random.default_rng(0).uniform(0.9, 2.5, 40))
    samples_uv = TROUBLES[name](eeg(60, peaks_s, width_s=0.12), 250, np.random.default_rng(0))
    assert not events_of(samples_uv, "alarm")


@pytest.mark.parametrize("frequency_hz", [2.0, 2.2, 2.7])
def test_a_swing_that_builds_up_among_blinks_calls_nobody(frequency_hz):
    samples_uv = eeg(26, [3, 8, 13.2, 14.4, *np.arange(15.2, 24, 1.1)], width_s=0.15)
    since_s = np.arange(samples_uv.shape[1]) / 250 - 15
    swing_uv = 100 * np.clip(since_s / 1.5, 0, 1) * np.sin(2 * np.pi * frequency_hz * since_s)
    events = Engine(MONTAGE, 250, Model()).feed(samples_uv + swing_uv)
    assert not [event for event in events if event.kind == "alarm"]
    assert "rhythm" in {event.cause for event in events if event.kind == "signal"}


def test_a_tremor_that_is_too_quick_for_lids_is_told_though_no_beat_passes_for_a_blink():
    samples_uv = eeg(24, [3, 6, 9])
    since_s = np.arange(samples_uv.shape[1]) / 250 - 12
    tremor_uv = 100 * np.clip(since_s / 2, 0, 1) * np.sin(2 * np.pi * 6.5 * since_s)
    assert "rhythm" in {event.cause for event in events_of(samples_uv + tremor_uv, "signal")}


@pytest.mark.parametrize(("gap_s", "width_s"), [(0.4, 0.25), (0.45, 0.3), (0.55, 0.3)])
def test_slow_blinks_that_run_together_into_a_sine_still_call(gap_s, width_s):
    samples_uv = eeg(16, [3, 6.8, *np.arange(8, 15, gap_s)], width_s=width_s)
    assert len(events_of(samples_uv, "alarm")) == 1


@pytest.mark.parametrize("width_s", [0.15, 0.25])
def test_a_call_as_steady_as_a_clock_is_no_swing_of_the_eyes(width_s):
    samples_uv = eeg(32, [3, 8, 12, *CALL_S], width_s=width_s)
    assert len(events_of(samples_uv, "alarm")) == 1


def test_muscle_that_comes_with_each_breath_is_no_open_lead():
    times_s = np.arange(60 * 250) / 250
    breaths = np.sin(np.pi * times_s / 4) ** 2
    noise_uv = np.random.default_rng(0).normal(0, 25, (len(MONTAGE), len(times_s)))
    signals = events_of(noise_uv * (0.2 + 0.8 * breaths), "signal")
    assert signals
    assert "lost" not in {signal.state for signal in signals}


def test_an_open_lead_that_crackles_is_off():
    samples_uv = np.random.default_rng(0).normal(0, 15, (len(MONTAGE), 60 * 250))
    samples_uv[:, np.arange(60 * 250) % 2500 < 100] *= 3
    last = events_of(samples_uv, "signal")[-1]
    assert last.state == "lost"
    assert last.time_s < 12


def test_hiss_on_a_wandering_level_is_no_open_lead():
    """A patient who comes round from an anaesthetic can have as even a spectrum as an open lead's."""
    hiss_uv = np.random.default_rng(0).normal(0, 15, (len(MONTAGE), 60 * 250))
    wander_uv = 30 * np.sin(2 * np.pi * 0.15 * np.arange(60 * 250) / 250)
    assert events_of(hiss_uv, "signal")[-1].state == "lost"
    assert "lost" not in {signal.state for signal in events_of(hiss_uv + wander_uv, "signal")}


def test_a_patient_who_comes_round_from_an_anaesthetic_has_no_open_lead(recordings):
    recording = open_recording(recordings / "sedated" / "case18.vhdr")
    coming_round_uv = recording.read([0])[:, round(3510 * recording.rate_hz) :]
    events = Engine(recording.names, recording.rate_hz, Model()).feed(coming_round_uv)
    assert {event.state for event in events if event.kind == "signal"} <= {"ok", "poor"}


@pytest.mark.parametrize("name", LEADS_OFF)
def test_blinks_lists_the_alarm_for_leads_that_are_off(name, tmp_path):
    samples_uv = LEADS_OFF[name](eeg(70, [3, 8, 12]), 250, np.random.default_rng(0))
    result = blinkspeak("blinks", write(tmp_path / "off.vhdr", samples_uv), "--json")
    (alarm,) = result.events("alarm")
    assert alarm["reason"] == "signal"
    assert alarm["time_s"] < OFF_FROM_S + 30
    assert result.events("signal")[-1]["state"] == "lost"


def received(samples_uv, declared_hz, lost=lambda time_s: False):
    """What an amplifier makes of chunks of 12 samples, taken at 250 Hz."""
    description = Description("bed", declared_hz, MONTAGE, ("microvolts",) * 5)
    amplifier = Amplifier(description, {}, lambda *_: list(range(5)), print)
    passed = []
    for start in range(0, samples_uv.shape[1] - 12, 12):
        if not lost(start / 250):
            passed.append(amplifier.accept(Chunk(samples_uv[:, start : start + 12], (start + 11) / 250)))
    return amplifier, np.hstack([piece for piece, _ in passed]), all(unbroken for _, unbroken in passed)


def test_microvolts_that_declare_several_larger_units_keep_their_size():
    description = Description("bed", 250, MONTAGE, ("V", "V", "V", "V", "mV"))
    samples_uv = eeg(2)
    warnings = []
    amplifier = Amplifier(description, {}, lambda *_: list(range(5)), warnings.append)
    assert np.allclose(amplifier.accept(Chunk(samples_uv, 2.0))[0], samples_uv)
    assert "too large" in warnings[0]


@pytest.mark.parametrize("every_s", [0.9, 5])
def test_short_losses_are_bridged_and_a_call_gets_through(every_s):
    _, samples_uv, unbroken = received(eeg(40, CALL_S), 250, lambda time_s: time_s % every_s > every_s - 0.1)
    assert unbroken
    assert samples_uv.shape[1] > 38 * 250
    assert len(events_of(samples_uv, "alarm")) == 1
    assert {signal.state for signal in events_of(samples_uv, "signal")} == {"ok"}


@pytest.mark.parametrize(("declared_hz", "found_hz"), [(125, 250), (500, 250), (200, 250), (256, None)])
def test_a_wrongly_declared_rate_is_found(declared_hz, found_hz):
    assert received(eeg(14), declared_hz)[0].meter.other_hz == found_hz


@pytest.mark.parametrize("n_before", [4, 5, 6])
@pytest.mark.parametrize("gap_s", [0.35, 0.45])
def test_a_call_is_no_pulse_though_it_keeps_the_beat_of_the_answers_before_it(n_before, gap_s):
    answers_s = 20 - 2 * gap_s * np.arange(n_before, 0, -1)
    samples_uv = eeg(30, [3, 8, *answers_s, *(20 + gap_s * np.arange(20))], width_s=0.15)
    assert len(events_of(samples_uv, "alarm")) == 1


@pytest.mark.parametrize("width_s", [0.15, 0.2, 0.28])
def test_an_uneven_call_is_no_tremor_and_no_brain_wave_though_it_falls_into_step_or_runs_together(width_s):
    unheard = []
    for seed in range(25):
        call_s = 7 + np.cumsum(np.random.default_rng(seed).uniform(0.3, 0.48, 20))
        if not events_of(eeg(17, [2, 4.5, *call_s], seed=seed, width_s=width_s), "alarm"):
            unheard.append(seed)
    assert not unheard


def test_a_lead_that_keeps_coming_loose_is_named_and_rings_and_calls_nobody(tmp_path):
    """With no blink yet, nothing says that the other electrode would show one."""
    samples_uv = TROUBLES["loose lead"](eeg(130), 250, np.random.default_rng(0))
    result = blinkspeak("blinks", write(tmp_path / "loose.vhdr", samples_uv), "--json")
    assert [alarm["reason"] for alarm in result.events("alarm")] == ["signal"]
    assert result.events("signal")[-1]["reason"] == f"{MONTAGE[0]} is noisy"


@pytest.mark.parametrize(("loose_s", "states"), [(20, {"ok"}), (80, {"ok", "lost"})])
def test_one_tug_on_a_lead_loses_no_signal_and_a_mended_lead_is_well_again(loose_s, states):
    samples_uv = eeg(loose_s + 25, [3, 6, 9])
    stop = loose_s * 250
    samples_uv[:, :stop] = TROUBLES["loose lead"](samples_uv[:, :stop], 250, np.random.default_rng(0))
    signals = events_of(samples_uv, "signal")
    assert {signal.state for signal in signals} - {"poor"} == states
    assert signals[-1].state != "lost"


@pytest.mark.parametrize("drift_uv_per_s", [-120, 120])
def test_a_tremor_on_a_drifting_electrode_calls_nobody(drift_uv_per_s):
    samples_uv = TROUBLES["tremor, 3 Hz"](eeg(42, [1.5, 3, 12, 22]), 250, np.random.default_rng(0))
    assert not events_of(samples_uv + drift_uv_per_s * np.arange(42 * 250) / 250, "alarm")


@pytest.mark.parametrize("per_minute", [110, 125, 140])
def test_a_pulse_that_hides_in_its_own_background_is_told_and_calls_nobody(per_minute):
    rng = np.random.default_rng(0)
    samples_uv = eeg(70, 6 + np.cumsum(rng.uniform(1, 4, 24)), amplitude_uv=300)
    events = Engine(MONTAGE, 250, Model()).feed(pulse(300, per_minute, 0.12)(samples_uv, 250, rng))
    assert not [event for event in events if event.kind == "alarm"]
    last = [event for event in events if event.kind == "signal"][-1]
    assert (last.state, last.cause) == ("lost", "rhythm")
    assert last.time_s < 10


@pytest.mark.parametrize(
    ("trouble", "span_s"), [(pulse(90, 125, 0.2), (16, 60)), (pulse(300, 125, 0.12), (0, 25))]
)
def test_a_call_is_heard_over_a_small_quick_pulse_and_after_a_large_one(trouble, span_s):
    rng = np.random.default_rng(0)
    peaks_s = [3, 8, 14, 30, 44, *(50 + np.cumsum(rng.uniform(0.3, 0.48, 20)))]
    samples_uv = eeg(60, peaks_s, amplitude_uv=250).astype(float)
    span = slice(span_s[0] * 250, span_s[1] * 250)
    samples_uv[:, span] = trouble(samples_uv[:, span], 250, rng)
    assert [alarm.time_s for alarm in events_of(samples_uv, "alarm") if alarm.time_s > 30] == [
        pytest.approx(56.5, abs=2)
    ]


def test_a_small_pulse_loses_the_signal_until_blinks_are_seen_beside_it():
    samples_uv = pulse(45, 72, 0.12)(eeg(50, [30.2, 34, 38, 42]), 250, np.random.default_rng(0))
    *_, lost, heard = events_of(samples_uv, "signal")
    assert (lost.state, heard.state) == ("lost", "poor")
    assert lost.time_s < 20 < 30 < heard.time_s


def test_a_small_tremor_that_keeps_returning_makes_no_more_blinks_and_hides_no_call():
    rng = np.random.default_rng(0)
    peaks_s = [1, 2.5, 11.5, 12.8, 21.5, 22.8, *(30 + np.cumsum(rng.uniform(0.3, 0.48, 20)))]
    samples_uv = eeg(40, peaks_s, width_s=0.15, amplitude_uv=170).astype(float)
    samples_uv[:, : 30 * 250] = tremor(45, 2.5)(samples_uv[:, : 30 * 250], 250, rng)
    assert not [blink for blink in events_of(samples_uv, "blink") if 24 < blink.time_s < 30]
    assert [alarm.time_s for alarm in events_of(samples_uv, "alarm")] == [pytest.approx(36.5, abs=2)]
