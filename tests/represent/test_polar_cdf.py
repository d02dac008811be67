import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stationary as sn
from ensembles import PROPERTY, RNGS, cell_masses, cumulative, upright_grid
from kernel import threads
from stationary._core import represent as core
from stationary._represent.lattice import Lattice

X, Y = np.random.default_rng(0).normal(size=(2, 100_000))
BANANA = np.column_stack([X, 0.4 * X * X + 0.6 * Y - 1]).clip(-4, 4)


def round_trip(points, count=50_000, **options):
    polar = sn.PolarCDF(**options)
    return polar.lift(polar.restrict(points), count, seed=0)


def test_a_smooth_state_comes_back():
    grid = sn.CDFGrid(bounds=(-4, 4))
    assert_array_equal(sn.PolarCDF(bounds=(-4, 4)).restrict(BANANA), grid.restrict(BANANA))
    lifted = round_trip(BANANA, 400_000, bounds=(-4, 4))
    assert_allclose(grid.restrict(lifted), grid.restrict(BANANA), atol=3e-4)


def test_particles_come_in_order_of_their_angle_about_the_mean():
    lifted = round_trip(BANANA, 200)
    x, y = (lifted - BANANA.mean(axis=0)).T
    assert (np.diff(np.unwrap(np.arctan2(y, x))) > 0).all()


@settings(PROPERTY, max_examples=20)
@given(RNGS, st.tuples(st.integers(4, 20), st.integers(4, 20)))
def test_any_state_lifts_as_on_the_upright_grid_and_inside_the_walls(rng, cells):
    polar = sn.PolarCDF(cells=cells, bounds=[(0, 1), (-5, 5)])
    state = np.r_[0, -5, 1, 5, cumulative(cell_masses(rng, cells)).ravel()]
    lifted = polar.lift(state, 20_000, seed=0)
    assert ((lifted >= [0, -5]) & (lifted <= [1, 5])).all()
    # Polar cells blur the edges of a heavy cell, so compare how far the mass has moved.
    upright = sn.CDFGrid(cells=cells, bounds=polar.bounds).lift(state, 20_000, seed=0)
    for direction in ([1, 0], [0, 0.1], [0.7, 0.07]):
        assert abs(np.sort(lifted @ direction) - np.sort(upright @ direction)).mean() < 5e-3


@pytest.mark.parametrize("cells", [16, 64, 512])
def test_narrow_peaks_keep_their_masses(cells):
    corners = np.repeat([[-1, -1], [-1, 1], [1, -1], [1, 1]], [1, 2, 3, 4], axis=0)
    x, y = round_trip(corners, cells=cells).T
    assert_allclose(np.bincount(2 * (x > 0) + (y > 0)) / len(x), [0.1, 0.2, 0.3, 0.4], atol=3e-3)


def test_wide_bounds_cost_no_more_than_their_cells():
    options = {"cells": 512, "bounds": (-300, 100)}
    grid = sn.CDFGrid(**options)
    upright, lifted = (
        grid.lift(grid.restrict(BANANA), 50_000, seed=0),
        round_trip(BANANA, **options),
    )
    assert_allclose(lifted.mean(axis=0), upright.mean(axis=0), atol=5e-3)
    assert_allclose(lifted.std(axis=0), upright.std(axis=0), atol=5e-3)


@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e-100), ([5, -1e103], [1, 1e100])])
def test_units_change_nothing(shift, scale):
    lifted = round_trip(shift + np.multiply(scale, BANANA), 1000)
    assert_allclose((lifted - shift) / scale, round_trip(BANANA, 1000), atol=1e-4)


def test_threads_change_no_bit():
    with threads(1):
        alone = round_trip(BANANA)
    with threads(3):
        assert_array_equal(round_trip(BANANA), alone)


@pytest.mark.parametrize("dim", [1, 3])
def test_other_dimensions_are_refused(dim):
    points = np.random.default_rng(0).normal(size=(50, dim))
    with pytest.raises(ValueError, match=f"two variables, not {dim}; use CDFGrid"):
        sn.PolarCDF().restrict(points)
    with pytest.raises(ValueError, match=f"two variables, not {dim}; use CDFGrid"):
        sn.PolarCDF().lift(sn.CDFGrid().restrict(points), 5)


@pytest.mark.parametrize(
    ("centre", "scale"), [(np.nan, 1), (np.inf, 1), (0, 0), (0, -1), (0, np.inf), (1e308, 1e-9)]
)
def test_the_kernel_refuses_a_bad_frame(centre, scale):
    grid, lattice = upright_grid([[0, 1]] * 2), Lattice(2, 5, 0, range(5)).kernel
    with pytest.raises(ValueError, match="finite"):
        core.lift_polar(grid, [1], [0, 0], [centre, 0], [scale, 1], lattice)
