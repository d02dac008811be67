import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kernel import threads
from stationary._base.domain import Domain
from stationary._walkers.directions import (
    CONSERVED,
    Directions,
    feature_names,
    mean_of,
    slow_directions,
    spread_of,
    unrolled,
)


def pairs(memories, n=4000, seed=0):
    """Independent standard normals before and after a burst, with these autocorrelations."""
    before, noise = np.random.default_rng(seed).standard_normal((2, n, len(memories)))
    return before, memories * before + np.sqrt(1 - np.square(memories)) * noise


def likeness(a, b):
    return abs(np.corrcoef(a, b)[0, 1])


@pytest.mark.parametrize("units", [np.ones(3), np.array([1e-9, 1, 1e9])])
def test_mixed_modes_come_back_slowest_first_in_any_units(units):
    modes = pairs([0.5, 0.99, 0.9])
    mix = np.random.default_rng(1).normal(size=(3, 3))
    before, after = ((each @ mix + 1000) * units for each in modes)
    directions, memories = slow_directions(before, after)
    assert_allclose(1 - memories, [0.01, 0.1, 0.5], rtol=0.1)
    found = directions(before)
    assert_allclose(np.cov(found.T), np.eye(3), atol=0.05)
    assert min(map(likeness, found.T, modes[0].T[[1, 2, 0]])) > 0.99


@pytest.mark.parametrize("kind", ["single", "uniform", "scattered"])
def test_a_slow_direction_is_found_among_hundreds(kind):
    before, after = pairs([0.99] + [0.3] * 299)
    scattered = np.random.default_rng(1).normal(size=300)
    way = {"single": np.eye(300)[7], "uniform": np.ones(300), "scattered": scattered}[kind]
    mirror = way / np.linalg.norm(way) - np.eye(300)[0]
    turn = np.eye(300) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    directions, memories = slow_directions(before @ turn, after @ turn)
    assert likeness(directions(before @ turn)[:, 0], before[:, 0]) > 0.95
    assert memories[0] > 0.9 > 0.6 > memories[1]


def test_constants_and_copies_are_left_out_and_a_conserved_total_does_not_change():
    before, after = (
        np.column_stack([x, np.full(len(x), 0.1), x[:, 1] - x[:, 0], 2 * x[:, 0]])[:, [0, 2, 3, 4]]
        for x in pairs([0.5, 1.0])
    )
    directions, memories = slow_directions(before, after)
    assert len(directions) == 2
    assert 1 - memories[0] < CONSERVED
    assert likeness(directions(before)[:, 0], before[:, 0] + before[:, 2]) > 1 - 1e-9
    assert not directions.linear[:, 1].any()


def test_a_single_point_has_no_directions():
    points = np.full((50, 3), 0.1)
    directions, memories = slow_directions(points, points)
    assert (directions(points).shape, memories.shape) == ((50, 0), (0,))


def test_weights_count_as_copies():
    before, after = pairs([0.9, 0.2], n=200)
    copies = np.random.default_rng(1).integers(0, 4, 200)
    weighted = slow_directions(before, after, 1.0 * copies)
    repeated = slow_directions(before.repeat(copies, axis=0), after.repeat(copies, axis=0))
    assert_allclose(weighted[1], repeated[1])
    assert_allclose(weighted[0](before), repeated[0](before), atol=1e-9)


def test_threads_change_no_bit():
    before, after = pairs(np.linspace(0, 0.9, 150), n=1000)
    with threads(1):
        alone = slow_directions(before, after)[0].linear
    with threads(3):
        assert_array_equal(slow_directions(before, after)[0].linear, alone)


def test_joined_directions_keep_their_values_up_to_a_constant():
    rng = np.random.default_rng(0)
    first, second = (
        Directions(rng.normal(size=3), rng.uniform(1, 3, 3), *rng.normal(size=(2, 2, 3)))
        for _ in range(2)
    )
    x, both = rng.normal(size=(20, 3)), first.joined(second)
    assert_allclose(both.chosen([0, 1])(x), first(x))
    assert_allclose(np.ptp(both.chosen(slice(2, None))(x) - second(x), axis=0), 0, atol=1e-12)


def test_a_name_lists_the_variables_that_matter():
    linear = np.array([[0.1, 0, 1, 0, 0, 0, 0], [0.9, 1, 0, 0, 0, 0, 0], [1] * 7])
    directions = Directions(np.zeros(7), np.ones(7), linear, 0 * linear)
    names = [directions.name(index, "abcdefg") for index in range(3)]
    assert names == ["c", "b, a", "a, b, c, d and 2 more"]


def test_a_circle_is_unrolled_without_a_seam():
    domain = Domain.parse(2, [(-180, 180), (0, 1)], ["periodic", "reflect"])
    features = unrolled(np.array([[-180, 0.5], [180, 0.5], [90, 0.2]]), domain)
    assert_allclose(features, [[-1, 0.5, 0], [-1, 0.5, 0], [0, 0.2, 1]], atol=1e-15)
    assert feature_names(["angle", "r"], domain) == ["angle", "r", "angle"]


def test_moments_keep_their_digits_and_rounding_is_no_spread():
    values, weights = np.array([[1e9, 0.3], [1e9 + 4, 0.1 * 3]]), np.array([0.75, 0.25])
    assert mean_of(values, weights)[0] == 1e9 + 1
    assert_allclose(spread_of(values, weights), [np.sqrt(3), 0])
