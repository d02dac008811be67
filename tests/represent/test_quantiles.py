import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import stationary as sn
from ensembles import PROPERTY, RNGS, samples
from kernel import threads
from stationary._core import represent as core
from stationary._represent.lattice import Lattice

N = 100_000
MIDPOINTS = (np.arange(N) + 0.5) / N
STYLES = st.fixed_dictionaries(
    {
        "knots": st.integers(4, 200),
        "spacing": st.sampled_from(["normal", "uniform"]),
        "spline": st.sampled_from(["cubic", "linear"]),
    }
)
WALLS = st.sampled_from([(-np.inf, np.inf), (0, np.inf), (-np.inf, 0.5), (-1, 2), (-1e9, 1e9)])


def midpoint_lattice(count):
    return core.Lattice(count, 0, count, np.array([0.6]), np.array([0.5, 0.5]))


@PROPERTY
@given(samples(), st.lists(st.floats(0, 1), max_size=50))
def test_ranks_are_those_of_a_sort(sample, levels):
    levels = np.array([0, *sorted(levels), 1])
    expected = np.quantile(sample, levels, method="hazen")
    assert_allclose(core.sample_quantiles(sample, levels), expected, atol=1e-10 * abs(sample).max())


@PROPERTY
@given(samples(), STYLES, RNGS)
def test_restriction_ignores_order_and_threads(sample, style, rng):
    quantiles = sn.Quantiles(**style)
    with threads(1):
        state = quantiles.restrict(sample)
    with threads(3):
        assert_array_equal(quantiles.restrict(rng.permutation(sample)), state)
    assert (np.diff(state) >= 0).all()


@PROPERTY
@given(samples(), STYLES, WALLS)
def test_a_lift_is_sorted_inside_the_walls_and_restricts_to_its_state(sample, style, walls):
    quantiles = sn.Quantiles(**style, bounds=walls)
    state = quantiles.restrict(sample.clip(*walls))
    x = quantiles.lift(state, 20_000, seed=0)
    rounding = 1e-7 * (np.ptp(x) + abs(x).max())
    assert walls[0] <= x.min() <= x.max() <= walls[1]
    assert (np.diff(x) >= -rounding).all()
    ranks = (quantiles._levels * len(x)).astype(int)
    assert (x[ranks - 1] - rounding <= state).all()
    assert (state <= x[ranks + 1] + rounding).all()


@pytest.mark.parametrize(
    ("law", "bound"),
    [
        (stats.norm(3, 2), 1e-7),
        (stats.uniform(-1, 3), 1e-7),
        (stats.expon(), 0.03),
        (stats.weibull_max(2), 0.01),
        (stats.beta(2, 5), 1e-3),
    ],
)
def test_the_spline_is_close_to_the_exact_quantile_function(law, bound):
    levels = sn.Quantiles()._levels
    x = core.lift_quantiles(levels, law.ppf(levels), *law.support(), True, midpoint_lattice(N))
    assert np.sqrt(np.mean((x[:, 0] - law.ppf(MIDPOINTS)) ** 2)) < bound * law.std()


def test_the_linear_spline_goes_on_to_the_walls():
    levels, values = np.array([0.2, 0.5, 0.9]), np.array([1.0, 2, 6])
    x = core.lift_quantiles(levels, values, 0, 10, False, midpoint_lattice(N))[:, 0]
    assert_allclose(x, np.interp(MIDPOINTS, [0, *levels, 1], [0, *values, 10]), atol=1e-13)


def test_lattice_normals_are_exact_to_eight_digits():
    assert_allclose(midpoint_lattice(N).normals(0)[:, 0], special.ndtri(MIDPOINTS), atol=2e-8)


@PROPERTY
@given(st.integers(1, 50_000), st.floats(0, 1), st.integers(1, 8), WALLS)
def test_each_rank_lifts_its_share_of_the_same_particles(count, cut, groups, walls):
    quantiles, state = sn.Quantiles(bounds=walls), np.linspace(0.1, 0.6, 48) ** 2
    cut = int(cut * count)
    whole, *parts = (
        quantiles._lift(state, Lattice(1, count, 0, share, groups))
        for share in (range(count), range(cut), range(cut, count))
    )
    assert_allclose(np.vstack(parts), whole, rtol=0, atol=1e-14)


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-200), (-1e206, 1e200)])
@pytest.mark.parametrize("walls", [(-np.inf, np.inf), (0, np.inf), (0, 20)])
def test_units_change_nothing(shift, scale, walls):
    def round_trip(c, s):
        quantiles = sn.Quantiles(bounds=[c + s * wall for wall in walls])
        state = quantiles.restrict(c + s * np.random.default_rng(0).gamma(2, size=5000))
        return (quantiles.lift(state, 1000, seed=0) - c) / s

    assert_allclose(round_trip(shift, scale), round_trip(0, 1), atol=1e-4)


def test_a_seed_fixes_the_lift_and_a_disordered_state_is_mended():
    quantiles, state = sn.Quantiles(knots=5, bounds=(0, 3)), np.array([2, -1, 1, 9, 1.5])
    x = quantiles.lift(state, 100, seed=1)
    assert_array_equal(x, quantiles.lift([0, 1, 1.5, 2, 3], 100, seed=1))
    assert (x != quantiles.lift(state, 100, seed=2)).any()
    assert_array_equal(state, [2, -1, 1, 9, 1.5])


def test_any_array_like_works_and_is_left_alone():
    x, quantiles = np.array([3.0, 0, 7, -2]), sn.Quantiles()
    state = quantiles.restrict(x)
    assert_array_equal(x, [3, 0, 7, -2])
    for same in (x.tolist(), x.astype(int), x.astype(np.float32), np.repeat(x, 2)[::2], x[:, None]):
        assert_array_equal(quantiles.restrict(same), state)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sn.Quantiles(knots=3), "knots must be at least 4"),
        (lambda: sn.Quantiles(knots=10**9), "knots must be at most"),
        (lambda: sn.Quantiles(spline="cubik"), "did you mean 'cubic'"),
        (lambda: sn.Quantiles(spacing=None), "unknown spacing"),
        (lambda: sn.Quantiles(bounds=(1, 0)), "lower < upper"),
        (lambda: sn.Quantiles().restrict([]), "particles is empty"),
        (lambda: sn.Quantiles().restrict([1, np.nan]), "particles holds 1 NaN"),
        (lambda: sn.Quantiles().restrict(["a"]), "particles must be an array of real numbers"),
        (lambda: sn.Quantiles().restrict(np.ones((5, 2))), "one variable, not 2; use CDFGrid"),
        (lambda: sn.Quantiles().lift(np.ones(47), 5), r"state must have shape \(48,\)"),
        (lambda: sn.Quantiles().lift(np.full(48, np.inf), 5), "state holds 48 NaN or infinite"),
        (lambda: sn.Quantiles().lift(np.ones(48), 0), "n_particles must be at least 1"),
        (lambda: sn.Quantiles().lift(np.ones(48), 1e15), "memory"),
        (lambda: sn.Quantiles().lift(np.ones(48), 5, seed=-1), "seed"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize(
    ("levels", "values", "message"),
    [
        ([0.5], [1], "two or more"),
        ([0.2, 0.5], [1, 2, 3], "one value each"),
        ([0.5, 0.5], [1, 2], "levels must increase"),
        ([0.5, np.nan], [1, 2], "levels must increase"),
        ([0.2, 0.5], [2, 1], "sorted"),
        ([0.2, 0.5], [1, 9], "between the walls"),
    ],
)
def test_the_lift_kernel_refuses_bad_knots(levels, values, message):
    with pytest.raises(ValueError, match=message):
        core.lift_quantiles(levels, values, 0, 5, True, midpoint_lattice(9))


@pytest.mark.parametrize(
    ("sample", "level"), [([], 0.5), ([1, np.inf], 0.5), ([np.nan] * 99, 0.5), ([1], np.nan)]
)
def test_the_rank_kernel_refuses_bad_input(sample, level):
    with pytest.raises(ValueError, match=r"particles|levels"):
        core.sample_quantiles(sample, [level])
