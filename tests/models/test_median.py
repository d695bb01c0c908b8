"""The detector's quick median is NumPy's, to the last bit."""

import numpy as np
import pytest

from models.blinks.median import median


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (350,), (5, 32), (32, 5)])
def test_it_equals_numpys(shape):
    values = np.random.default_rng(0).normal(size=shape)
    assert np.array_equal(median(values), np.median(values, axis=-1))
