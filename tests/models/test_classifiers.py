"""The original method, step by step: filter, features, net and vote."""

import numpy as np
import pytest

from models.classifiers import fitting
from models.classifiers.network import Network
from models.conditioning import FRAME_HZ, to_frames
from models.features import STUDY
from models.rules.vote import Vote
from tests.simulated_data import NEEDS

pytestmark = pytest.mark.extras


def test_the_numpy_net_agrees_with_keras():
    net = fitting.build_dense(100, 1)
    features = np.random.default_rng(0).normal(0, 100, (50, 100))
    network = fitting.export(net, Network(np.zeros(100), np.ones(100), ()))
    expected = net.predict(network.inputs(features), verbose=0)[:, 0]
    assert np.ptp(expected) > 0.1
    assert np.abs(network.probability(features) - expected).max() < 1e-5


@pytest.mark.parametrize("rate_hz", [128, 250, 1000, 5000])
@pytest.mark.parametrize(("hz", "least", "most"), [(0.01, 0, 0.15), (5, 0.97, 1.03), (50, 0, 0.14)])
def test_the_band_passes_blinks_and_stops_drift_and_hum(rate_hz, hz, least, most):
    wave = 5000 + 100 * np.sin(2 * np.pi * hz * np.arange(30 * rate_hz) / rate_hz)
    assert least <= np.abs(to_frames(wave[None], rate_hz)[0, 10 * FRAME_HZ : -10]).max() / 100 <= most


def test_features_are_baselined_bins_channel_by_channel():
    frames = np.full((2, 300), 7.0)
    frames[1, 110:115] += 10
    assert STUDY.bin_means(STUDY.cut_epoch(frames, 100)).tolist() == [0] * 22 + [10] + [0] * 17


@pytest.mark.parametrize(
    ("votes", "item"), [({3: 9, 5: 1}, 2), ({3: 9, 5: 8}, None), ({3: 2}, None), ({}, None)]
)
def test_the_vote_needs_a_clear_leader(votes, item):
    vote = Vote()
    for code in range(1, 10):
        for repetition in range(10):
            vote.add(code, repetition < votes.get(code, 0))
    assert getattr(vote.decide(NEEDS.groups("single")), "item", None) == item
