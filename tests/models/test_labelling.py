"""Segments, proposals and the nearest-neighbour update of incremental labelling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import tukey

from models.labelling import segments
from models.labelling.nearest import NearestNeighbour, reclassified
from models.labelling.proposer import Proposer


@pytest.mark.slow
@given(
    st.integers(0, 99),
    st.integers(1, 9),
    st.lists(st.none() | st.tuples(st.integers(0, 79), st.integers(0, 3)), max_size=40),
)
def test_the_update_equals_a_full_reclassification_also_after_undo(seed, dimensions, steps):
    nearest = NearestNeighbour(
        np.random.default_rng(seed).normal(size=(80, dimensions)).round(seed % 3)
    )  # with ties
    for step in steps:
        if step:
            nearest.add(*step)
        elif nearest.labels:
            nearest.undo()
        assert (nearest.classes == reclassified(nearest.points, nearest.labels)).all()


def test_the_centres_come_first_and_then_the_border():
    rng = np.random.default_rng(0)
    points = np.vstack(
        [rng.normal(centre, 1, (50, 2)) for centre in ([0, 0], [20, 0], [0, 20])]
        + [rng.normal([10, 0], 0.5, (3, 2))]
    )
    nearest = NearestNeighbour(points)
    proposer = Proposer(points)
    asked = []
    for _ in range(4):
        asked.append(proposer.next(nearest.given))
        nearest.add(asked[-1], asked[-1] // 50)
    assert sorted(i // 50 for i in asked[:3]) == [0, 1, 2]
    assert asked[3] >= 150


def test_segments_end_at_pauses_and_where_the_signal_changes():
    assert segments.constant(520, 1, [270]).tolist() == [0, 100, 200, 270, 370, 520]
    signal = np.random.default_rng(0).normal(size=(1, 3000))
    signal[0, 1234:1400] *= 15
    edges = segments.adaptive(signal)
    assert all(np.abs(edges - at).min() <= 10 for at in (1234, 1400))
    assert np.diff(edges).max() <= segments.MAX_LENGTH


@pytest.mark.parametrize("width", [22, 66])
def test_a_hump_of_any_width_is_known_as_one(width):
    segment = np.zeros(100)
    segment[10 : 10 + width] = 80 * tukey(width, 0.7)
    assert np.sinh(segments.features_of(segment))[[-4, -2, -1]] == pytest.approx([1, 80, 0], abs=0.01)
