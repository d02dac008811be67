import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stationary as sn
from stationary._base import seeds
from stationary._base.domain import Domain
from stationary._transport import coupling

SAMPLES = st.lists(st.integers(-50, 50).map(lambda k: k / 4), min_size=1, max_size=30).map(np.array)


def clouds(n, m, dim):
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, dim)), rng.gamma(2, size=(m, dim))


@settings(derandomize=True, deadline=None)
@given(SAMPLES, SAMPLES)
def test_one_dimension_agrees_with_pot_for_any_sizes(x, y):
    assert sn.wasserstein(x, y) ** 2 == pytest.approx(ot.wasserstein_1d(x, y, p=2), abs=1e-9)


@pytest.mark.parametrize("dim", [2, 5])
def test_assignment_agrees_with_pot(dim):
    x, y = clouds(150, 150, dim)
    assert sn.wasserstein(x, y) ** 2 == pytest.approx(ot.emd2([], [], ot.dist(x, y)))


@pytest.mark.parametrize("shape", [(40, 40, 1), (40, 67, 1), (67, 40, 1), (60, 60, 3)])
def test_velocity_agrees_with_pots_plan(shape):
    x, y = clouds(*shape)
    expected = (len(x) * ot.emd([], [], ot.dist(x, y)) @ y - x) / 0.5
    np.testing.assert_allclose(sn.transport_velocity(x, y, 0.5), expected, atol=1e-10)


@pytest.mark.parametrize("dim", [2, 4])
def test_sliced_distance_agrees_with_pot(dim):
    x, y = clouds(200, 170, dim)
    directions = coupling.frames(dim, 128, seeds.generator(0))
    ours = sn.sliced_wasserstein(x, y)
    assert ours == pytest.approx(ot.sliced_wasserstein_distance(x, y, projections=directions.T))
    assert sn.sliced_wasserstein(x, x + 3) == pytest.approx(3)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("distance", [sn.wasserstein, sn.sliced_wasserstein])
def test_units_do_not_matter(distance, unit):
    x, y = clouds(30, 30, 2)
    assert distance(unit * x, unit * y) / unit == pytest.approx(distance(x, y))


def test_batches_give_a_permutation_at_any_thread_count():
    x, y = clouds(250, 250, 2)
    one, three = (coupling.batched(x, y, 60, seeds.generator(0), threads) for threads in (1, 3))
    np.testing.assert_array_equal(one, three)
    np.testing.assert_allclose(np.sort(x + one, axis=0), np.sort(y, axis=0))


def test_a_cloud_crosses_a_periodic_seam_the_short_way():
    circle = Domain.parse(1, (0, 1), "periodic")
    x = np.linspace(0.85, 0.95, 50)[:, None]
    a, b = coupling.cut_open(x, circle.confine(x + 0.1), circle)
    np.testing.assert_allclose(sn.transport_velocity(a, b, 1), 0.1)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ([], [1], "x is empty"),
        ([1], [np.inf], "y holds 1 NaN or infinite"),
        (np.ones((3, 2)), np.ones(3), r"y must have shape \(n, 2\)"),
        (np.ones((3, 2)), np.ones((4, 2)), "same size"),
        (np.ones((5001, 2)), np.ones((5001, 2)), "at most 5000 .* sliced_wasserstein"),
    ],
)
def test_bad_samples_are_refused(x, y, cause):
    with pytest.raises(ValueError, match=cause):
        sn.wasserstein(x, y)
