"""Simulated recordings."""

import warnings
from pathlib import Path

import numpy as np
from testbed.donors import Donor, Graft
from testbed.grafted_patient import GraftedPatient, Manner

from acquisition.files.brainvision.recorder import Recorder
from acquisition.headsets import boards
from acquisition.markers import BOARD_NOTE
from acquisition.montage import MONTAGE
from acquisition.simulated_amplifier import SimulatedAmplifier, blink_wave
from stimulus import schedules
from stimulus.boards.toml_boards import TomlReader
from stimulus.language import Language

NEEDS = TomlReader(Language(), Path.read_text).read("needs", Path()).home.layout


def eeg(duration_s, peaks_s=(), rate_hz=250, seed=0, amplitude_uv=200, width_s=0.18):
    """Samples (channels, samples) in µV of the study's five channels, with a blink at each of `peaks_s`."""
    amplifier = SimulatedAmplifier(rate_hz, seed)
    for peak_s in peaks_s:
        amplifier.blink(peak_s, amplitude_uv, width_s)
    return np.hstack([amplifier.read(round(rate_hz)) for _ in range(int(duration_s))])


def write(path, samples_uv, rate_hz=250, cues=(), names=MONTAGE):
    """Writes samples (channels, samples) and cues (sample, code) as BrainVision, and gives the path."""
    recorder = Recorder(path, names, rate_hz)
    for sample, code in cues:
        recorder.cue(sample, code)
    recorder.write(samples_uv)
    recorder.close()
    return path


def choice(target, paradigm="single", rate_hz=250, seed=0, repetitions=6, pace_s=1.2):
    """Samples and cues of a person who blinks at `target`, and now and then at nothing."""
    rng = np.random.default_rng(seed)
    groups = NEEDS.groups(paradigm)
    codes = schedules.shuffled(groups, repetitions, rng)
    times_s = 3 + pace_s * np.arange(len(codes))
    wanted = [target in [NEEDS.items[i] for i in groups[code]] for code in codes]
    answers_s = times_s[wanted] + rng.normal(0.6, 0.05, sum(wanted))
    natural_s = np.arange(2, times_s[-1], 17.3)
    peaks_s = [*answers_s, *natural_s]
    cues = [(round(time_s * rate_hz), code) for time_s, code in zip(times_s, codes, strict=True)]
    return eeg(times_s[-1] + 4, peaks_s, rate_hz, seed), cues


def write_choice(path, target, paradigm="single", rate_hz=250, **options):
    """Writes a `choice` as BrainVision, naming its board, and gives the path."""
    samples_uv, cues = choice(target, paradigm, rate_hz, **options)
    write(path, samples_uv, rate_hz, cues)
    with path.open("a", encoding="utf-8") as header:
        header.write(f"\n[Comment]\n{BOARD_NOTE}needs\n")
    return path


def simulated(amplitude_uv=180, seed=0):
    """A `GraftedPatient` whose donor is simulated, so that a sitting needs no recording."""
    peaks_s = np.cumsum(np.random.default_rng(0).uniform(1, 8, 24))
    wave_uv = np.outer([amplitude_uv] * 2, blink_wave(np.arange(-40, 60) / 125, 0.15))
    blinks = [Graft(wave_uv, 40, (30, 55), round(125 * peak_s) - 40) for peak_s in peaks_s]
    samples_uv = eeg(130, peaks_s, 125, amplitude_uv=amplitude_uv, width_s=0.15)[:2].astype(float)
    donor = Donor("simulated", ["Fp1", "Fp2"], 125, samples_uv, blinks, np.array([0, 129 * 125]), 0.6)
    return GraftedPatient(donor, Manner(), np.random.default_rng(seed))


def brainflow_file(path, board, samples_uv, cues=()):
    """Has BrainFlow itself write samples (channels, samples) and cues, as if from this board."""
    from brainflow.data_filter import DataFilter

    facts = boards()[board]
    count = np.arange(samples_uv.shape[1])
    rows = np.zeros((facts["num_rows"], len(count)))
    rows[facts["eeg_channels"][: len(samples_uv)]] = samples_uv
    # The first row counts packets. A Muse sends 12 samples in each, and a Daisy takes two for a sample.
    if "muse" in board:
        rows[0] = count // 12
    elif "daisy" in board:
        rows[0] = 2 * count % 256
    else:
        rows[0] = count % 256
    rows[facts["timestamp_channel"]] = 1.7e9 + count / facts["sampling_rate"]
    for sample, code in cues:
        rows[facts["marker_channel"], sample] = code
    with warnings.catch_warnings(action="ignore"):
        DataFilter.write_file(rows, str(path), "w")
    return path
