"""Sleep features against signals whose answers are known, and each stager on easy data."""

import numpy as np
import pytest
from testbed.staging_data import iris

from models.descriptors import BANDS_HZ, NAMES, describe
from models.sleep import features
from models.sleep.distances import Clusters, Neighbours
from models.sleep.methods import METHODS, fit_predict
from models.sleep.night import Night

pytestmark = pytest.mark.extras

W = 2 * np.pi * 5
# These are the features of a sine of 10 µV and 5 Hz, whose angular frequency is W, by calculus.
SINE = {
    **{"sd": 10 / 2**0.5, "maximum": 10, "minimum": -10, "activity": 50, "mobility": W, "complexity": 1},
    **{"slope_maximum": 10 * W, "slope_mean": 20 * W / np.pi, "line_length": 200},
    **{"curvature_maximum": 10 * W**2, "curvature_mean": 20 * W**2 / np.pi},
    **{
        "mean_hz": 5,
        "peak_hz": 5,
        "zero_crossings": 10,
        "inflections": 10,
        "nonlinear_energy": 100 * np.sin(W / 1000) ** 2,
    },
}


def sine(hz, rate_hz=100, duration_s=30):
    return 10 * np.sin(2 * np.pi * hz * np.arange(duration_s * rate_hz) / rate_hz + 0.1)


def night_of(*rows, eog=()):
    return Night(np.array(rows), np.array(eog).reshape(-1, len(rows[0])), np.empty((0, len(rows[0]))))


def test_each_feature_of_a_sine_is_what_calculus_gives():
    found = dict(zip(NAMES, describe(sine(5, 1000), 1000), strict=True))
    assert {name: found[name] for name in NAMES if "density" not in name} == pytest.approx(SINE, rel=0.01)


@pytest.mark.parametrize(("low", "high"), BANDS_HZ)
def test_a_sine_shows_in_its_own_band_alone(low, high):
    expected = [(50 / (high - low)) ** 0.5 * (band == (low, high)) for band in BANDS_HZ]
    assert describe(sine((low + high) / 2), 100)[3:11] == pytest.approx(expected, abs=0.05)


def test_the_other_methods_features_of_a_sine():
    night = night_of(sine(10, duration_s=90), eog=[3 * sine(1, duration_s=90)])
    assert features.seconds(night)[1, 5] == pytest.approx([0, 0, 1, 0, np.log(31)], abs=0.01)
    assert 0.5 + 0.5 * features.spectra(night)[1].argmax() == 10
    assert np.exp(features.in_context(night)[1, :7]) == pytest.approx([0, 0, 0, 0, 1, 0, 0], abs=0.01)
    assert features.matrices(night)[1, :, 0].argmax() == 2


@pytest.mark.parametrize("method", [name for name in METHODS if "yasa" not in name])
def test_every_method_tells_alpha_from_delta(method):
    rng = np.random.default_rng(0)
    stages = np.repeat([0, 3, 0, 3], 10)
    signal = np.concatenate([(8 * sine(1.3) if s else 2 * sine(10)) + rng.normal(0, 5, 3000) for s in stages])
    table = METHODS[method].features(night_of(signal))
    predicted = fit_predict(method, table[:20], stages[:20], table[20:], 0).mean(axis=1).argmax(axis=1)
    assert np.mean(predicted == stages[20:]) > 0.9


@pytest.mark.parametrize("kind", [Neighbours, Clusters])
def test_nineteen_channels_do_not_break_the_riemannian_distance(kind):
    rng = np.random.default_rng(0)
    stages = np.tile([0, 2], 30)
    matrices = rng.normal(size=(60, 19, 24))
    matrices[stages == 2, :9] += 5
    matrices[:, 17] = matrices[:, 16]
    matrices[:, 18] = 0  # a bridged channel, and a flat one
    assert kind("riemannian").fit(matrices[:40], stages[:40]).score(matrices[40:], stages[40:]) == 1


def test_iris_is_classified_as_published():
    assert min(iris().values()) > 0.96
