"""The coarse chain's relaxation time, against that of the walkers."""

import numpy as np
import pytest

from stationary._walkers.cells import Cells
from stationary._walkers.overshoot import overshoot


def two_states(flip):
    return np.array([[1 - flip, flip], [flip, 1 - flip]])


@pytest.mark.parametrize("flip", [0.004, 0.02, 0.05])
def test_it_is_the_ratio_of_the_two_rates(flip):
    cells = Cells(None, np.array([[0.0], [3.0]]), np.zeros(2, np.int32), np.ones(2, bool))
    pairs = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    weights = np.linalg.matrix_power(two_states(flip), 11).ravel()
    expected = np.log(1 - 2 * flip) / np.log(1 - 2 * 0.01)
    assert overshoot(two_states(0.01), cells, pairs, weights, 11) == pytest.approx(expected)
