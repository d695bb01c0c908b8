"""MNE's and scikit-learn's objects are taken as they are."""

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import blinkspeak
from acquisition.montage import MONTAGE
from assist.cli import main
from assist.engine.frontend import FrontEnd
from blinkspeak import BinMeans, BlinkspeakError
from blinkspeak.estimators import LdaClassifier
from models.features import Preprocessing
from models.model import Model
from tests import simulated_data

CUES_S = np.arange(3.0, 75, 3)
ANSWERED = np.arange(len(CUES_S)) % 3 == 0


def cued_raw(rate_hz=250):
    """Code 1 is answered. The trigger channel gives that away, and Pz is bad."""
    samples = simulated_data.eeg(80, CUES_S[ANSWERED] + 0.45, rate_hz).astype(float) * 1e-6
    trigger = np.zeros(samples.shape[1])
    trigger[(CUES_S * rate_hz).astype(int)[:, None] + np.arange(5)] = 2 - ANSWERED[:, None]
    info = mne.create_info([*MONTAGE, "STI 014"], rate_hz, ["eeg"] * 5 + ["stim"])
    info["bads"] = ["Pz"]
    return mne.io.RawArray(np.vstack([samples, trigger]), info, verbose="error")


def mnes_epochs(tmin=-0.2, tmax=1.5, rate_hz=250):
    raw = cued_raw(rate_hz)
    return mne.Epochs(raw, mne.find_events(raw), tmin=tmin, tmax=tmax, preload=True)


@pytest.mark.parametrize(
    ("tmin", "tmax", "rate_hz", "options", "n_bins"),
    [
        (-0.2, 1.5, 250, {}, 20),
        (-0.2, 0.8, 256, {}, 16),
        (-0.5, 1.5, 333, {"tmax": 1.5, "bin_ms": 100}, 15),
    ],
)
def test_the_bins_go_by_the_epochs_own_times_and_good_channels(tmin, tmax, rate_hz, options, n_bins):
    epochs = mnes_epochs(tmin, tmax, rate_hz)
    bins = BinMeans(**options).fit(epochs)
    numbers = np.floor(np.round(epochs.times * 1000 / bins.bin_ms, 6))
    means = [epochs.get_data(MONTAGE[:4])[..., numbers == i].mean(axis=2) for i in range(n_bins)]
    expected = np.stack(means, axis=2).reshape(len(epochs), -1)
    for same in (epochs, epochs.get_data(), epochs.copy().reorder_channels(epochs.ch_names[::-1])):
        np.testing.assert_allclose(bins.transform(same), expected, atol=1e-15)
    assert bins.get_feature_names_out()[n_bins] == "Fp2_0ms"


def test_a_window_that_starts_after_the_cue_has_the_engines_bins():
    epochs = blinkspeak.epochs(cued_raw(), window=(0.2, 0.8))
    expected = Preprocessing((0.2, 0.8), 25).bin_means(epochs.get_data())
    np.testing.assert_allclose(BinMeans(bin_ms=25).transform(epochs), expected)


def test_epochs_that_do_not_fit_are_refused():
    epochs = mnes_epochs()
    bins = BinMeans().fit(epochs)
    with pytest.raises(BlinkspeakError, match="do not fill"):
        bins.transform(epochs.copy().crop(tmax=0.8))
    with pytest.raises(BlinkspeakError, match="any usual rate"):
        BinMeans().fit(epochs.get_data())
    epochs.info["bads"].append("Fp1")
    with pytest.raises(BlinkspeakError, match="lack Fp1"):
        bins.transform(epochs)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_scikit_learn_splits_and_searches_epochs():
    epochs = mnes_epochs(tmax=0.8)
    assert cross_val_score(blinkspeak.make_lda(), epochs, ANSWERED, cv=2, error_score="raise").min() > 0.9
    grid = {"bins__bin_ms": [25, 100]}
    search = GridSearchCV(blinkspeak.make_lda(), grid, cv=2, error_score="raise").fit(epochs, ANSWERED)
    assert search.cv_results_["mean_test_score"].min() > 0.9
    np.testing.assert_array_equal(search.predict(epochs), ANSWERED)


def test_another_unit_is_converted_or_told():
    volts = blinkspeak.epochs(cued_raw()).get_data()
    fitted = blinkspeak.make_lda().fit(volts, ANSWERED)
    expected = fitted.decision_function(volts)
    with pytest.warns(RuntimeWarning, match="µV"):
        np.testing.assert_allclose(fitted.decision_function(volts * 1e6), expected)
    with pytest.warns(RuntimeWarning, match="Check their unit"):
        fitted.predict(volts * 1e3)
    with pytest.warns(RuntimeWarning, match="µV"):
        in_uv = clone(fitted).fit(volts * 1e6, ANSWERED)
    with pytest.warns(RuntimeWarning, match="in volts"):
        np.testing.assert_allclose(in_uv.decision_function(volts), expected, atol=1e-6)


@pytest.mark.parametrize(("rate_hz", "window"), [(128, (0.1, 0.6)), (1000, (-0.3, 1.4))])
def test_any_window_band_and_channels_are_cut_as_the_engine_cuts_them(rate_hz, window, monkeypatch):
    monkeypatch.setattr("assist.study.reading.epoching.CHUNK_VALUES", 777)  # Epochs span several pieces.
    raw = cued_raw(rate_hz)
    epochs = blinkspeak.epochs(raw, window=window, band=(1, 12), picks=["fz", "FP1"])
    assert (epochs.ch_names, epochs.tmin) == (["Fz", "Fp1"], window[0])
    assert (epochs.info["highpass"], epochs.info["lowpass"]) == (1, 12)
    front = FrontEnd(epochs.ch_names, rate_hz, Model(preprocessing=Preprocessing(window, band_hz=(1, 12))))
    front.feed(raw.get_data(epochs.ch_names, units="uV").astype(np.float32))
    expected = [front.epoch(round(cue_s * rate_hz))[0] for cue_s in CUES_S]
    np.testing.assert_array_equal(epochs.get_data(), np.array(expected) * 1e-6)


def test_two_codes_on_one_sample_give_an_epoch_each():
    raw = cued_raw().drop_channels("STI 014").set_annotations(mne.Annotations([3, 3, 6], 0, ["1", "4", "2"]))
    epochs = blinkspeak.epochs(raw)
    assert epochs.events.tolist() == [[750, 0, 1], [751, 0, 4], [1500, 0, 2]]
    np.testing.assert_array_equal(epochs["1"].get_data(), epochs["4"].get_data())


def test_a_cue_in_a_lost_signal_is_left_out():
    raw = cued_raw()
    raw[:5, 20 * 250 : 27 * 250] = 0
    with pytest.warns(RuntimeWarning, match="3 of the 24 cues"):
        assert set(CUES_S) - set(blinkspeak.epochs(raw).events[:, 0] / 250) == {21, 24, 27}


@pytest.mark.extras
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_our_bids_export_has_its_cues(sample, tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    assert main(["export", str(sample / "session.vhdr"), "--bids", str(tmp_path / "bids")]) == 0
    (header,) = tmp_path.rglob("*.vhdr")
    expected = blinkspeak.epochs(blinkspeak.read(sample / "session.vhdr"))
    for raw in (blinkspeak.read(header), mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header))):
        epochs = blinkspeak.epochs(raw)
        np.testing.assert_array_equal(epochs.events, expected.events)
        np.testing.assert_allclose(epochs.get_data(), expected.get_data(), atol=1e-7)


def test_markers_of_any_kind_become_the_listed_codes(tmp_path):
    raw = cued_raw().drop_channels("STI 014").set_annotations(mne.Annotations([3, 6], 0, ["tv", "door"]))
    raw.save(tmp_path / "a_raw.fif")
    assert blinkspeak.epochs(raw, cue_codes=["door", "tv"]).events[:, 2].tolist() == [2, 1]
    assert blinkspeak.epochs(blinkspeak.read(tmp_path / "a_raw.fif", "door,tv")).events[:, 2].tolist() == [
        2,
        1,
    ]


def test_a_trigger_channel_that_is_typed_as_eeg_is_no_feature():
    epochs = mnes_epochs().rename_channels({"STI 014": "MARKER"})
    epochs.set_channel_types({"MARKER": "eeg"}, on_unit_change="ignore")
    assert BinMeans().transform(epochs).shape == (24, 80)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"window": (1, 0)}, "window"),
        ({"window": "-0.1,1"}, "two numbers"),
        ({"band": (1, 60)}, "band"),
        ({"picks": [0]}, "names"),
        ({"picks": "O1"}, "lacks O1"),
    ],
)
def test_an_impossible_method_is_refused_in_words(keywords, words):
    with pytest.raises(BlinkspeakError, match=words):
        blinkspeak.epochs(cued_raw(), **keywords)


class TableBins(BinMeans):
    """scikit-learn's checks make only tables, so here each column is a channel that holds one value."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags

    def _read(self, X, fitted):
        table = np.asarray(X)
        return super()._read(np.repeat(table[..., None], 110, axis=2) if table.ndim == 2 else X, fitted)


class TableLda(LdaClassifier):
    """Here each column is a channel with one bin."""

    def fit(self, X, y):
        return super().fit(X, y, n_bins=1)


def not_applying(estimator):
    reasons = {"check_dtype_object": "It wants a TypeError, and all bad input is a BlinkspeakError."}
    if isinstance(estimator, BinMeans):
        reasons["check_estimators_empty_data_messages"] = "It wants the message to give a table's shape."
    return reasons


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@parametrize_with_checks([TableBins(), TableLda(shift_s=0)], expected_failed_checks=not_applying)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
