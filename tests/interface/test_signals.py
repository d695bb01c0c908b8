import csv
import warnings
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

import blinkspeak
from acquisition.files.brainvision.recorder import Recorder
from acquisition.montage import MONTAGE
from assist.console import Console
from assist.profile.options import Options
from assist.study.training.runs import RunReader
from blinkspeak import BlinkspeakError
from tests import simulated_data

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PEAKS_S = np.arange(5.0, 38, 4)


def raw_of(names=MONTAGE, kinds="eeg", rate_hz=250, scale=1e-6):
    samples = simulated_data.eeg(40, PEAKS_S, rate_hz).astype(float) * scale
    return mne.io.RawArray(samples, mne.create_info(list(names), rate_hz, kinds), verbose="error")


def assert_spans(raw, peaks_s):
    """As MNE places them, counted from the first sample."""
    marked = raw.copy().set_annotations(blinkspeak.find_blinks(raw)).annotations
    starts_s = marked.onset - raw.first_time
    assert list(marked.description) == ["blink"] * len(peaks_s)
    assert (starts_s < peaks_s - 0.05).all() and (starts_s + marked.duration > peaks_s + 0.1).all()
    assert marked.duration.max() < 0.6


@pytest.mark.slow
def test_read_gives_what_mne_reads_and_prints_nothing(sample, capfd):
    raw = blinkspeak.read(str(sample / "session.vhdr"))
    blinkspeak.find_blinks(raw)
    blinkspeak.epochs(raw)
    assert capfd.readouterr() == ("", "")
    theirs = mne.io.read_raw_brainvision(sample / "session.vhdr")
    np.testing.assert_allclose(raw.get_data(), theirs.get_data(), atol=1e-10)
    np.testing.assert_array_equal(mne.events_from_annotations(raw)[0], mne.events_from_annotations(theirs)[0])


def outcome(path, reference):
    try:
        with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as caught:
            raw = blinkspeak.read(path)
    except BlinkspeakError:
        return "refused"
    if any(warning.filename == __file__ for warning in caught):
        return "warned"
    np.testing.assert_allclose(raw.get_data(list(MONTAGE)), reference.get_data(), atol=2e-7)
    return "same"


@pytest.mark.slow
def test_read_takes_every_form_that_the_commands_take(shared):
    reference = blinkspeak.read(shared / "forms/int16/rec.vhdr")
    with (shared / "forms/expected.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    for name, expected, *_ in rows:
        assert outcome(shared / "forms" / name, reference) in expected, name


def test_read_keeps_a_fif_files_types_units_and_bad_channels(tmp_path):
    raw = raw_of(["EEG FP1-REF", "left", "EOG 061", "tilt", "STI 014"], ["eeg", "eeg", "eog", "misc", "stim"])
    raw[4] = 0
    raw[4, 1000:1010] = 7
    raw.info["bads"] = ["EEG FP1-REF"]
    raw.save(tmp_path / "a_raw.fif")
    ours = blinkspeak.read(tmp_path / "a_raw.fif")
    assert ours.get_channel_types() == raw.get_channel_types() and ours.info["bads"] == ["Fp1"]
    np.testing.assert_allclose(ours.get_data(), raw.get_data(), rtol=1e-6)
    assert list(ours.annotations.description) == ["Stimulus/S  7"]


def test_no_epoch_spans_a_pause(tmp_path):
    recorder = Recorder(tmp_path / "a.vhdr", MONTAGE, 250)
    for seed, cues in enumerate([[(1000, 4), (2400, 5)], [(4000, 27)]]):
        for cue in cues:
            recorder.cue(*cue)
        recorder.write(simulated_data.eeg(10, seed=seed))
        recorder.gap()
    recorder.close()
    with pytest.warns(RuntimeWarning, match="1 of the 3 cues"):
        epochs = blinkspeak.epochs(blinkspeak.read(tmp_path / "a.vhdr"))
    assert epochs.events.tolist() == [[1000, 0, 4], [4000, 0, 27]]
    assert epochs.event_id == {"4": 4, "27": 27}


@pytest.mark.parametrize("rate_hz", [100, 128, 250, 1024])
def test_blinks_are_found_at_any_usual_rate(rate_hz):
    assert_spans(raw_of(["FP1.", "EEG Fp2-REF", "fz", "x", "y"], rate_hz=rate_hz), PEAKS_S)


@pytest.mark.parametrize("date", [None, datetime(2020, 1, 2, tzinfo=UTC)])
def test_a_cropped_raw_that_is_not_loaded_keeps_its_times(tmp_path, date):
    raw = raw_of().set_meas_date(date).set_annotations(mne.Annotations([4.5, 20.5], 0, ["1", "2"]))
    raw.save(tmp_path / "a_raw.fif")
    cropped = mne.io.read_raw_fif(tmp_path / "a_raw.fif").crop(10)
    assert_spans(cropped, PEAKS_S[2:] - 10)
    assert blinkspeak.epochs(cropped).events.tolist() == [[5125, 0, 2]]
    assert not cropped.preload


@pytest.mark.parametrize(
    ("names", "kinds", "taken"),
    [
        ("abcde", "eeg", "on a"),
        ("abcde", "misc", "on a"),
        (["HEOG", "EOG 061", "c", "Cz", "Pz"], ["eog", "eog", "eeg", "eeg", "eeg"], "on EOG 061"),
    ],
)
def test_without_a_known_site_the_channel_that_blinks_is_taken(names, kinds, taken):
    raw = raw_of(names, kinds).reorder_channels(list(names)[::-1])
    with pytest.warns(RuntimeWarning, match=taken):
        assert_spans(raw, PEAKS_S)
    assert raw.ch_names == list(names)[::-1]


def test_bad_channels_nans_and_microvolts_do_no_harm():
    raw = raw_of()
    raw[0] = np.roll(raw.get_data([0]), 500)  # with blinks that the others do not have
    raw.info["bads"] = ["Fp1"]
    raw[:, 1700:1720] = np.nan
    assert_spans(raw, PEAKS_S)
    raw.set_annotations(mne.Annotations([6.5, 12.5], 0, ["1", "2"]))
    epochs = blinkspeak.epochs(raw)
    assert epochs.ch_names == list(MONTAGE[1:]) and np.isfinite(epochs.get_data()).all()
    with pytest.warns(RuntimeWarning, match="taken to be µV"):
        assert_spans(raw_of(scale=1), PEAKS_S)


def test_a_flat_signal_has_no_blinks_and_says_why():
    with pytest.warns(RuntimeWarning, match="signal is lost.*flat"):
        assert len(blinkspeak.find_blinks(raw_of(scale=0))) == 0


def test_the_epochs_are_those_that_training_reads(sample):
    run = next(RunReader(Options(None, {}, Console(False)), print).read([sample / "runs.csv"]))
    epochs = blinkspeak.epochs(blinkspeak.read(sample / run.name).reorder_channels(list(MONTAGE[::-1])))
    assert epochs.ch_names == run.names and epochs.events[:, 2].tolist() == run.codes
    assert epochs.times[[0, 10, -1]].tolist() == [-0.1, 0, 0.99]
    np.testing.assert_allclose(epochs.get_data() * 1e6, run.epochs, atol=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: blinkspeak.read("absent.vhdr"), "no file absent.vhdr"),
        (lambda: blinkspeak.read(__file__), "no known format"),
        (lambda: blinkspeak.read(None), "must be a path"),
        (lambda: blinkspeak.read("a\0b"), "no path"),
        (lambda: blinkspeak.read("a" * 5000), "too long"),
        (lambda: blinkspeak.find_blinks("a.vhdr"), "blinkspeak.read"),
        (lambda: blinkspeak.find_blinks(raw_of(rate_hz=50)), "50 Hz is too low"),
        (lambda: blinkspeak.find_blinks(raw_of("abcde", "ecg")), "rename_channels"),
        (lambda: blinkspeak.epochs(np.zeros((5, 100))), "not ndarray"),
        (lambda: blinkspeak.epochs(raw_of()), "no cues"),
    ],
)
def test_bad_input_is_refused_in_words(call, words):
    with pytest.raises(BlinkspeakError, match=words):
        call()
