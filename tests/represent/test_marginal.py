"""Marginals and formulas, on every kind of distribution."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import specimens
import stationary as sn
from stationary._base.domain import Domain
from stationary._reference.state import ExactState
from stationary._represent.distribution import expectation, quantiles_of
from stationary._represent.grid_distribution import GridDistribution
from stationary._represent.sample_distribution import SampleDistribution
from weighted import tilted_normal

NORMAL = np.random.default_rng(0).standard_normal((40_000, 2))
PLANES = {
    "grid": lambda: specimens.bell(2, cells=40),
    "sample": lambda: SampleDistribution(Domain.parse(2), NORMAL, 0.01 * NORMAL[None, :, 0]),
    "walkers": lambda: tilted_normal(2**17, 2),
    "exact": lambda: ExactState(lambda x, y: (x**2 + y**2) / 2, [(-6, 6)] * 2, None),
}


@pytest.fixture(scope="module", params=PLANES)
def result(request):
    return specimens.result(PLANES[request.param](), params={"a": 2, "label": "b"})


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        ("x", stats.norm()),
        (-1, stats.norm()),
        ("a * x + y", stats.norm(0, 5**0.5)),
        (lambda p: p[:, 0] + 3, stats.norm(3)),
        ("x^2 + y^2", stats.chi2(2)),
    ],
)
def test_a_marginal_is_the_exact_one(result, f, exact):
    found, levels = result.distribution.marginal(f), np.array([0.1, 0.5, 0.9])
    x = exact.ppf(levels)
    assert_allclose(found.quantile(levels), x, atol=0.03 * exact.std())
    assert_allclose(found.cdf(x), levels, atol=0.01)
    assert_allclose(found.pdf(x), exact.pdf(x), rtol=0.1)
    assert found.std() == pytest.approx(exact.std(), rel=0.02)
    assert found.sample(3, seed=0).shape == (3,)


@pytest.mark.parametrize("f", ["x", "x + y"])
def test_a_marginal_keeps_the_errors(result, f):
    found, error = result.distribution.marginal(f), result.expect(f).error
    assert expectation(found, "x").error == pytest.approx(error, rel=0.01)
    assert 0.4 * error <= quantiles_of(found, np.array([0.5])).error[0] <= 2.5 * error


def test_a_function_may_make_point_masses(result):
    assert result.distribution.marginal("max(x, 0)").quantile(0.45) == 0
    assert result.distribution.marginal("x > 1").pdf(1) == pytest.approx(0.1587, abs=0.005)


def test_a_function_of_one_variable_on_a_grid():
    found = specimens.bell(1, cells=60).marginal("exp(x)")
    x = np.array([0.3, 1, 4])
    assert_allclose(found.pdf(x), stats.lognorm(1).pdf(x), rtol=0.03)
    assert_allclose(found.cdf(x), stats.lognorm(1).cdf(x), atol=1e-3)


def test_sheared_and_counting_axes_of_a_grid():
    counts = np.random.default_rng(1).poisson(3, len(NORMAL))
    found = GridDistribution.from_sample(NORMAL @ [[1, 0.8], [0, 0.6]], Domain.parse(2))
    assert found.grid.sheared
    assert_allclose(found.marginal("y").pdf([0, 1]), stats.norm.pdf([0, 1]), rtol=0.06)
    found = GridDistribution.from_sample(np.column_stack([NORMAL, counts]), Domain.parse(3))
    for f, k in (("z", 2), ("2 * z", 4)):
        assert_allclose(found.marginal(f).pdf([k, 0.5]), [np.mean(counts == 2), 0], rtol=0.01)


def test_a_formula_is_its_function(result):
    formula = result.expect("a * x * (y < 1) + cos(x)")
    function = result.expect(lambda p: 2 * p[:, 0] * (p[:, 1] < 1) + np.cos(p[:, 0]))
    assert_allclose([formula.value, formula.error], [function.value, function.error], rtol=1e-9)
    assert result.expect("a").value == pytest.approx(2)


def test_means_in_a_formula_are_those_of_the_steady_state_and_carry_their_errors(result):
    mean, std = result.expect("x + 3"), result.distribution.std()[0]
    squared = result.expect("mean(x + 3)^2")
    assert_allclose([squared.value, squared.error], [mean.value**2, 2 * mean.value * mean.error])
    assert result.expect("std(x)").value == pytest.approx(std, rel=1e-4)
    variance = result.expect(lambda p: (p[:, 0] + 3 - mean.value) ** 2)
    assert result.expect("var(x)").error == pytest.approx(variance.error, rel=1e-6, abs=1e-12)
    assert result.distribution.marginal("(x + 3) / mean(x + 3)").mean() == pytest.approx(1, 1e-3)


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        ("xx", "did you mean 'x'"),
        ("label * x", "must be a number"),
        ("open('f')", "not allowed"),
        (2, "no variable 2"),
        (0.5, "name or index"),
        (True, "name or index"),
        ("sqrt(x)", "finite values"),
        (lambda p: p, "one number per particle"),
    ],
)
def test_a_bad_marginal_is_named(result, f, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        result.distribution.marginal(f)


def test_names_survive_a_pickle_and_come_from_an_old_file():
    result = specimens.result(specimens.bell(), params={"a": 2, "g": lambda x: x})
    assert pickle.loads(pickle.dumps(result.distribution)).marginal("x + a").mean() > 1.9
    old = sn.load(Path(__file__).parents[1] / "files/kept/version-1/plane.npz")
    assert old.expect("y * y").value == pytest.approx(1, abs=0.02)
    assert old.distribution.marginal("y").quantile(0.8413) == pytest.approx(1, abs=0.03)
