import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from stationary._base.domain import Domain
from stationary._represent.distribution import expectation, marginal_density, quantiles_of
from stationary._represent.walker_distribution import wasserstein_error
from weighted import tilted_normal, walkers


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_tail_of_twenty_decades_keeps_its_digits():
    found = tilted_normal(2**16, 1)
    assert expectation(found, "x > 9").value == pytest.approx(stats.norm.sf(9), rel=0.2, abs=0)
    assert found.cdf(-9) == pytest.approx(stats.norm.cdf(-9), rel=0.2, abs=0)
    assert found.quantile(1e-18) == pytest.approx(stats.norm.ppf(1e-18), abs=0.02)
    assert_array_equal(found.quantile([0, 1]), [found.points.min(), found.points.max()])
    x = np.linspace(-9, 9, 37)
    assert_allclose(found.pdf(x), stats.norm.pdf(x), rtol=0.2)
    assert_array_equal(found.pdf([-np.inf, 11]), 0)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_density_of_a_few_variables(dim):
    found, x = tilted_normal(2**17, dim), np.outer([-6, -1, 0.3, 4], np.eye(dim)[0]) + 0.2
    misses = np.log(found.pdf(x) / stats.norm.pdf(x).prod(axis=1))
    assert (np.abs(misses) < [1.5, 0.3, 0.3, 1]).all()  # a tail falls by up to 7 kT in a cell
    assert_allclose(found.cdf(x), stats.norm.cdf(x).prod(axis=1), rtol=0.15)
    assert_allclose(found.cov(), np.eye(dim), atol=0.03)
    assert pickle.loads(pickle.dumps(found)).pdf(x[0]) == found.pdf(x[0])


def test_many_variables_have_no_density_and_the_error_says_what_to_do():
    with pytest.raises(ValueError, match="marginal"):
        tilted_normal(64, 4).pdf(np.zeros(4))


def test_point_masses_are_exact(rng):
    x = np.append(np.zeros(600), rng.uniform(1, 2, 200))
    found = walkers(x, np.append(np.full(600, 0.25 / 600), np.full(200, 0.75 / 200)))
    assert_allclose(found.cdf([-1e-300, 0, 0.9, 2]), [0, 0.25, 0.25, 1], rtol=1e-12)
    assert_array_equal(found.quantile([0, 0.1, 0.2499, 0.2501]), [0, 0, 0, x[600:].min()])
    assert quantiles_of(found, np.array([0.1])).error == 0


@pytest.mark.parametrize("values", [[0, 1, 1000], [0.1, 0.35, np.pi], [-4, -2, 0]])
def test_discrete_and_constant_variables_have_probabilities(values, rng):
    chances = np.array([0.75, 0.25, 1e-18])
    points = np.column_stack([np.tile(values, 800), np.full(2400, 0.3), rng.random(2400)])
    found = walkers(points, np.tile(chances, 800))
    assert_allclose(found.marginal(0).pdf([*values, 0.5]), [*chances, 0], rtol=1e-12)
    assert_allclose(marginal_density(found, 0)[:2], [values, chances], rtol=1e-12)
    assert (found.mean()[1], found.std()[1], found.marginal(1).pdf(0.1 * 3)) == (0.3, 0, 1)
    assert found.pdf([values[1], 0.3, 0.5]) == pytest.approx(0.25, rel=0.3)


def test_large_counts_have_probabilities_that_add_up_to_one(rng):
    found = walkers(rng.poisson(1e5, 2**15))
    pdf = found.pdf(np.arange(98_000, 102_000))
    assert pdf.sum() == pytest.approx(1)
    assert pdf[2000] == pytest.approx(stats.poisson(1e5).pmf(100_000), rel=0.1)
    assert found.pdf(100_000.5) == 0
    assert marginal_density(found, 0)[1].max() == pytest.approx(pdf.max(), rel=0.1)


def test_errors_match_the_scatter_between_runs():
    levels, scores, distances = np.array([1e-9, 0.3]), [], []
    middles = (np.arange(2000) + 0.5) / 2000
    for seed in range(60):
        found = tilted_normal(8192, 1, seed)
        tail, quantiles = expectation(found, "x > 6"), quantiles_of(found, levels)
        x, density, error = (part[9] for part in marginal_density(found, 0))
        misses = [tail.value - stats.norm.sf(6), density - stats.norm.pdf(x)]
        misses += list(quantiles.value - stats.norm.ppf(levels))
        scores.append(np.divide(misses, [tail.error, error, *quantiles.error]))
        distance = np.mean((found.quantile(middles) - stats.norm.ppf(middles)) ** 2)
        distances.append([distance, wasserstein_error(found) ** 2])
    assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1.1, atol=0.4)
    true, stated = np.sqrt(np.mean(distances, axis=0))
    assert stated == pytest.approx(true, rel=0.2)


@pytest.mark.parametrize("dim", [1, 2, 3, 40])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_error_of_a_shift_is_its_sliced_distance(dim, unit, rng):
    x = rng.standard_normal((20_000, dim))
    tilt = 0.01 * x[None, :, 0]  # it shifts a standard normal by 0.01
    found = replace(
        walkers(unit * (x + 50)), groups=np.arange(20_000, dtype=np.int32), deviations=tilt
    )
    assert wasserstein_error(found) == pytest.approx(0.01 * unit / np.sqrt(dim), rel=0.06)


def test_a_circle_is_cut_open_away_from_its_mass(rng):
    line = walkers(0.3 * rng.standard_normal(4096))
    circle = Domain.parse(1, (0, 7), "periodic")
    wrapped = replace(line, _domain=circle, points=line.points % 7)
    assert wasserstein_error(wrapped) == pytest.approx(wasserstein_error(line), rel=1e-6)


def test_without_deviations_the_errors_are_unknown():
    found = replace(tilted_normal(64, 1), deviations=np.empty((0, 0)))
    errors = [expectation(found, "var(x)").error, wasserstein_error(found)]
    errors += [*quantiles_of(found, np.array([0.5])).error, *marginal_density(found, 0)[2]]
    assert_array_equal(errors, np.inf)


def test_a_single_point_is_a_distribution():
    found = walkers(np.full((8, 2), 0.7))
    assert (found.pdf([0.7, 0.7]), found.cdf([0.7, 0.7]), wasserstein_error(found)) == (1, 1, 0)


def test_moments_of_very_many_variables_take_no_square_table():
    found = tilted_normal(64, 5000)
    expectation(found, lambda x: x[:, 0])
    tracemalloc.start()
    mean, text = expectation(found, lambda x: x), repr(found)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * found.points.nbytes
    assert len(text) < 250
    assert_allclose(mean.value, found.mean())
    assert mean.error[-1] == pytest.approx(expectation(found, "x4999").error)
