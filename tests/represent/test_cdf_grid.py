import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stationary as sn
from ensembles import PROPERTY, RNGS, cell_masses, cumulative, samples, upright_grid
from kernel import threads
from stationary._core import represent as core
from stationary._represent import log_slope
from stationary._represent.lattice import Lattice

DIMS = st.integers(1, 3)
SAMPLES = DIMS.flatmap(samples)


def some_edges(rng, dim, even=False):
    """Even ones fall on whole numbers, as some samples do."""
    if even:
        return [np.linspace(-3, 3, 1 + 6 * rng.integers(1, 4)) for _ in range(dim)]
    return [
        np.cumsum(rng.exponential(size=rng.integers(2, 12)) ** 3 + 1e-6) - 2 for _ in range(dim)
    ]


def shape_of(edges):
    return tuple(len(each) - 1 for each in edges)


def cells_of(points, edges):
    indices = [np.searchsorted(each[1:-1], x) for each, x in zip(edges, points.T, strict=True)]
    return np.ravel_multi_index(indices, shape_of(edges))


def histogram(points, edges):
    shape = shape_of(edges)
    return np.bincount(cells_of(points, edges), minlength=np.prod(shape)).reshape(shape)


def lattice(dim, count, share=None):
    return Lattice(dim, count, 0, range(count) if share is None else share).kernel


@pytest.mark.usefixtures("simd")
@PROPERTY
@given(SAMPLES, RNGS, st.booleans())
def test_counting_is_exact(points, rng, even):
    edges = some_edges(rng, points.shape[1], even)
    expected = cumulative(histogram(points, edges)).ravel() / len(points)
    assert_array_equal(core.count_cdf(upright_grid(edges), points), expected)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize(("low", "high"), [(-0.3, 0.7), (1e9, 1e9 + 1), (0, 1e-200)])
def test_one_particle_next_to_an_edge_is_counted_on_its_side(low, high):
    edges = np.linspace(low, high, 8)
    for index, x in enumerate(np.r_[edges, np.nextafter(edges, 2e9), np.nextafter(edges, -1)]):
        points = np.full((800, 1), (low + high) / 2)
        points[index * 31] = x
        expected = histogram(points, [edges]).cumsum() / 800
        assert_array_equal(core.count_cdf(upright_grid([edges]), points), expected)


def test_counting_wraps_and_shears():
    points = np.random.default_rng(0).normal(0, 3, (2000, 2))
    edges, mix = [np.linspace(0, 2, 6)] * 2, np.array([[1, 0], [0.5, 1]])
    for grid, seen in (
        (upright_grid(edges, periodic=True), points % 2),
        (core.Grid(edges, [False] * 2, mix, np.linalg.inv(mix)), points @ mix.T),
    ):
        assert_array_equal(
            core.count_cdf(grid, points), cumulative(histogram(seen, edges)).ravel() / 2000
        )


@PROPERTY
@given(SAMPLES, RNGS)
def test_places_agree_with_numpy(points, rng):
    dim = points.shape[1]
    edges = some_edges(rng, dim)
    cells, offsets = core.locate(upright_grid(edges), points)
    assert_array_equal(cells, cells_of(points, edges))
    for axis, index in enumerate(np.unravel_index(cells, shape_of(edges))):
        within = (points[:, axis] - edges[axis][index]) / np.diff(edges[axis])[index]
        assert_allclose(offsets[:, axis], within - 0.5, rtol=1e-6, atol=1e-9)


@pytest.mark.usefixtures("simd")
@PROPERTY
@given(DIMS, RNGS)
def test_a_lift_gives_each_cell_its_share_and_empty_cells_nothing(dim, rng):
    edges = some_edges(rng, dim)
    masses = cell_masses(rng, shape_of(edges))
    log_slopes = rng.uniform(-50, 50, (dim, masses.size)) * rng.choice(
        [0, 1e-9, 0.1, 1], masses.size
    )
    points = core.lift_cells(upright_grid(edges), masses, log_slopes, lattice(dim, 20_000))
    counts = histogram(points, edges)
    assert not counts[masses == 0].any()
    assert abs(counts - 20_000 * masses).max() <= (1, 8, 25)[dim - 1]
    assert all(e[0] < x.min() <= x.max() < e[-1] for e, x in zip(edges, points.T, strict=True))


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("slope", [-20, -1, -1e-6, 0, 1e-12, 1e-4, 3, 50])
def test_the_lift_inverts_the_distribution_function_in_a_cell(slope):
    midpoints = core.Lattice(1000, 0, 1000, np.empty(0), np.array([0.5]))
    x = core.lift_cells(upright_grid([[2, 5]]), [1.0], [slope], midpoints)[:, 0]
    exact = log_slope.inverse(np.array(float(slope)), (np.arange(1000) + 0.5) / 1000)
    assert_allclose(x, 2 + 3 * exact, rtol=0, atol=1e-7)


@PROPERTY
@given(DIMS, RNGS, st.integers(0, 40_000))
def test_threads_and_ranks_lift_the_same_particles(dim, rng, cut):
    edges = some_edges(rng, dim)
    masses = cell_masses(rng, shape_of(edges))
    density = upright_grid(edges), masses, rng.normal(size=(dim, masses.size))
    with threads(3):
        whole = core.lift_cells(*density, lattice(dim, 40_000))
    with threads(1):
        shares = range(cut), range(cut, 40_000)
        parts = [core.lift_cells(*density, lattice(dim, 40_000, share)) for share in shares]
    assert_array_equal(np.vstack(parts), whole)


@PROPERTY
@given(SAMPLES)
def test_a_lift_restricts_to_its_state(points):
    grid = sn.CDFGrid(cells=9, bounds=(-2, 3))
    state = grid.restrict(points)
    assert_allclose(grid.restrict(grid.lift(state, 20_000, seed=0)), state, atol=2e-3)


def test_the_state_is_the_corners_and_then_the_lower_left_counts():
    state = sn.CDFGrid(cells=(4, 5), bounds=[(0, 4), (None, 5)]).restrict([[1, 0], [2.5, 3.5]])
    assert_array_equal(state[:4], [0, 0, 4, 5])
    assert_array_equal(2 * state[4:].reshape(4, 5), [[1] * 5] * 2 + [[1, 1, 1, 2, 2]] * 2)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_round_trip_keeps_the_moments(dim):
    x = np.random.default_rng(0).normal(size=(100_000, dim)) @ np.triu(np.ones((dim, dim)))
    lifted = sn.CDFGrid().lift(sn.CDFGrid().restrict(x), 100_000, seed=0)
    assert lifted.shape == x.squeeze().shape
    assert_allclose(lifted.mean(axis=0), x.mean(axis=0), atol=3e-3)
    assert_allclose(np.cov(lifted.T), np.cov(x.T), atol=0.01)


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-200), ([5, -1e206], [1, 1e200])])
def test_units_change_nothing(shift, scale):
    def round_trip(c, s):
        x = c + np.multiply(s, np.random.default_rng(0).normal(size=(2000, 2)))
        return (sn.CDFGrid(cells=8).lift(sn.CDFGrid(cells=8).restrict(x), 1000, seed=0) - c) / s

    assert_allclose(round_trip(shift, scale), round_trip(0, 1), atol=1e-5)


def test_a_state_that_falls_is_mended():
    x = sn.CDFGrid(cells=4).lift([4, 0, 0.5, 0.25, 0.75, 0.75], 100, seed=0)
    assert_array_equal(np.bincount(x.astype(int)), [50, 0, 50])


def test_any_array_like_works_and_is_left_alone():
    x, grid = np.array([[3.0, 0], [7, -2], [1, 1]]), sn.CDFGrid()
    state = grid.restrict(x)
    assert_array_equal(x, [[3, 0], [7, -2], [1, 1]])
    for same in (x.tolist(), x.astype(int), x.astype(np.float32), np.asfortranarray(x)):
        assert_array_equal(grid.restrict(same), state)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sn.CDFGrid(cells=2), "cells must be at least 4"),
        (lambda: sn.CDFGrid(cells=(2000, 2000)), "more than the limit"),
        (lambda: sn.CDFGrid(cells=2000).restrict(np.eye(2)), "more than the limit"),
        (lambda: sn.CDFGrid(cells=(4, 4)).restrict(np.eye(3)), r"one per variable \(3\)"),
        (lambda: sn.CDFGrid(uniform="yes"), "uniform must be True or False"),
        (lambda: sn.CDFGrid(bounds=np.array(1.0)), "bounds must"),
        (lambda: sn.CDFGrid(bounds=[(0, 1), (0, (1, 2))]), "bounds must"),
        (lambda: sn.CDFGrid(bounds=[(0, 1)] * 3).restrict(np.eye(2)), r"per variable \(2\)"),
        (lambda: sn.CDFGrid().restrict(np.eye(4)), "at most 3 variables.*Walkers"),
        (lambda: sn.CDFGrid().restrict([[0, 1], [np.inf, 2]]), "particles holds 1 NaN or inf"),
        (lambda: sn.CDFGrid().restrict([[0, 1], [2, 1]]), "no extent along axis 1.*constant"),
        (lambda: sn.CDFGrid(bounds=(0, None)).restrict([-1, -2]), "beyond a wall"),
        (lambda: sn.CDFGrid().lift(np.ones(7), 5), r"state has shape \(7,\)"),
        (lambda: sn.CDFGrid(cells=4).lift([0, 1, 0, 0, 0, 0], 5), "state holds no mass"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda grid: upright_grid([[0, 0]]), "increasing"),
        (lambda grid: upright_grid([[0, np.inf]]), "finite"),
        (lambda grid: upright_grid([[0, 1]] * 4), "one to three axes"),
        (lambda grid: core.count_cdf(grid, np.ones(3)), "one column per axis"),
        (lambda grid: core.lift_cells(grid, [1], [0] * 4, lattice(2, 5)), "one mass per cell"),
        (lambda grid: core.lift_cells(grid, [0, 0], [0] * 4, lattice(2, 5)), "not all zero"),
        (lambda grid: core.lift_cells(grid, [1, 1], [np.nan] * 4, lattice(2, 5)), "log-slopes"),
        (lambda grid: core.Lattice(5, 3, 3, [0.5], [0, 0]), "slice"),
        (lambda grid: core.Lattice(5, 0, 5, [0.5], [0, 1]), "shift"),
    ],
)
def test_the_kernels_refuse_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(upright_grid([[0, 1, 2], [0, 1]]))


@pytest.mark.usefixtures("simd")
def test_the_counting_kernel_puts_nan_and_infinity_in_the_outer_cells():
    points = np.tile([np.nan, -np.inf, np.inf, 1.5], 200)
    assert_array_equal(core.count_cdf(upright_grid([[0, 1, 2, 3]]), points), [0.5, 0.75, 1])
