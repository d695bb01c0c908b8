import pickle

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import blinkspeak
from blinkspeak import BinMeans, BlinkspeakError
from models.features import STUDY

pytestmark = pytest.mark.extras


@pytest.fixture(scope="module")
def raw(sample):
    return blinkspeak.read(sample / "session.vhdr")


@pytest.fixture(scope="module")
def cues(raw):
    epochs = blinkspeak.epochs(raw)
    return epochs.get_data(), epochs.events[:, 2] == 8


def test_the_bin_means_are_the_engines(cues):
    np.testing.assert_allclose(BinMeans().fit_transform(cues[0]), STUDY.bin_means(cues[0]), atol=1e-15)


@pytest.mark.parametrize("rate_hz", [100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 2048])
def test_the_bins_lie_right_at_any_rate(rate_hz):
    times_s = np.arange(-round(0.1 * rate_hz), rate_hz + 1) / rate_hz
    bins = np.floor(np.round(times_s / 0.05, 6))
    epochs = np.array([[bins, bins + 20]])
    np.testing.assert_allclose(BinMeans().transform(epochs), [np.arange(40)])
    longer = np.pad(epochs, ((0, 0), (0, 0), (rate_hz, 7)))
    np.testing.assert_allclose(BinMeans(rate_hz, times_s[0] - 1).transform(longer), [np.arange(40)])


@pytest.mark.parametrize("make", ["make_lda", "make_dense"])
def test_a_pipeline_keeps_scikit_learns_contract(make, cues, capfd):
    epochs, answered = cues
    labels = np.where(answered, "yes", "no")
    pipeline = getattr(blinkspeak, make)(seed=3)
    np.random.seed(1)
    fitted = pickle.loads(pickle.dumps(clone(pipeline).fit(epochs[:45], labels[:45])))
    assert np.random.random() == np.random.RandomState(1).random()  # the caller's generator is untouched
    chances = fitted.predict_proba(epochs[45:])
    assert fitted.score(epochs[45:], labels[45:]) > 0.8 and "yes" in fitted.predict(epochs[45:])
    np.testing.assert_array_equal(fitted.classes_[chances.argmax(axis=1)], fitted.predict(epochs[45:]))
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    np.testing.assert_array_equal(pipeline.fit(epochs[:45], labels[:45]).predict_proba(epochs[45:]), chances)
    assert capfd.readouterr().out == ""


def test_lda_learns_from_mnes_own_epochs_and_from_microvolts(raw, cues):
    epochs = mne.Epochs(raw, mne.events_from_annotations(raw)[0], tmin=-0.1, tmax=1.0, preload=True)
    scores = cross_val_score(blinkspeak.make_lda(), epochs.get_data(), cues[1], cv=4, scoring="roc_auc")
    assert scores.mean() > 0.9
    in_volts = blinkspeak.make_lda().fit(epochs, cues[1]).decision_function(epochs)
    epochs_uv = epochs.get_data(units="uV")
    with pytest.warns(RuntimeWarning, match="µV"):
        in_uv = blinkspeak.make_lda().fit(epochs_uv, cues[1]).decision_function(epochs_uv)
    np.testing.assert_allclose(in_uv, in_volts, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x, y: BinMeans().fit(x[0]), "shape"),
        (lambda x, y: BinMeans().fit("epochs"), "no array"),
        (lambda x, y: BinMeans().fit(x * np.nan), "NaN"),
        (lambda x, y: BinMeans().fit(x[..., :12]), "do not fill"),
        (lambda x, y: BinMeans(sfreq=250).fit(x), "do not fill"),
        (lambda x, y: BinMeans(tmin=-0.2).fit(x), "sfreq"),
        (lambda x, y: BinMeans(sfreq="250").fit(x), "Give a number"),
        (lambda x, y: BinMeans(bin_ms=1e-9).fit(x), "do not fill"),
        (lambda x, y: blinkspeak.make_lda(seed=-1), "seed"),
        (lambda x, y: blinkspeak.make_lda().fit(x, y[1:]), "one label for each"),
        (lambda x, y: blinkspeak.make_lda().fit(x, np.arange(len(y)) % 9), "two classes"),
        (lambda x, y: blinkspeak.make_lda().fit(x, y).predict(x[:, :2]), "same channels"),
    ],
)
def test_bad_input_is_refused_in_words(call, words, cues):
    with pytest.raises(BlinkspeakError, match=words):
        call(*cues)
