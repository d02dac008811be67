import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stationary as sn
from stationary import _reference
from stationary._reference import ExactState, sdes

MARKET = {"g": 38, "gamma": 1, "eps_plus": 0.075, "eps_minus": -0.072, "nu0": 20, "window": 0.25}


def states(name, **params):
    return _reference.steady_states(name, getattr(sn.models, name)(**params).params)


def normal(mean, std):
    def potential(*x):
        return sum((axis - m) ** 2 for axis, m in zip(x, mean, strict=True)) / (2 * std**2)

    return ExactState(potential, [(m - 7 * std, m + 7 * std) for m in mean], None)


def test_chemotaxis():
    (exact,) = states("chemotaxis")
    assert_allclose([exact.mean(), exact.std()], [5.95234, 2.36545], atol=1e-5)
    assert_allclose(exact.rates(3), [-0.00380, -0.01507, -0.03345], atol=1e-5)


def test_bimodal():
    (exact,) = states("bimodal")
    assert exact.std() == pytest.approx(0.94523, abs=1e-5)
    assert_allclose(exact.rates(3), [-0.84589, -4.62982, -9.00755], atol=1e-5)


def test_half_moon():
    (exact,) = states("half_moon")
    assert exact.mean()[1] == pytest.approx(0.95710, abs=1e-5)
    assert_allclose(exact.expect(np.square), [2.58053, 2.06689], atol=1e-5)
    assert exact.stable


def test_rates_in_the_plane_are_those_of_an_ornstein_uhlenbeck_process():
    exact = sdes._gibbs(lambda x, y: x**2 / 2 + 0.75 * y**2, 1, 6, dim=2)
    assert_allclose(exact.rates(4), [-1, -1.5, -2, -2.5], atol=1e-3)


def test_double_well():
    (exact,) = states("double_well")
    assert exact.cdf(0) == pytest.approx(0.87628, abs=1e-5)
    assert exact.rates(1)[0] == pytest.approx(-1.1655e-4, abs=1e-8)


def test_desai_zwanzig_and_its_pitchfork():
    found = states("desai_zwanzig")
    assert_allclose([state.mean() for state in found], [0.66614, 0, -0.66614], atol=1e-5)
    assert [state.stable for state in found[:2]] == [True, False]
    assert len(states("desai_zwanzig", sigma=0.9559)) == 3
    (critical,) = states("desai_zwanzig", sigma=0.955979)
    assert critical.rates(1)[0] == pytest.approx(0, abs=1e-5)


def test_kuramoto():
    locked, uniform = states("kuramoto")
    assert locked.expect(np.cos) == pytest.approx(0.83146, abs=1e-5)
    assert locked.stable
    assert locked.rates(1)[0] == pytest.approx(0, abs=1e-6)
    assert_allclose(uniform.rates(3), [1, 1, -4], atol=1e-6)
    assert len(states("kuramoto", K=1.999)) == 1


def test_rate_network_at_its_hopf_point():
    (exact,) = states("rate_network", g=1.39806)
    assert_allclose(exact.cov(), np.eye(2) / 8, atol=1e-9)
    assert_allclose(exact.rates(3), [1j, -1j, -2], atol=1e-5)


def test_traders_on_both_sides_of_the_fold():
    found = _reference.steady_states("traders", MARKET)
    assert_allclose([state.mean() for state in found], [0.09920, 0.26872], atol=1e-4)
    with pytest.raises(ValueError, match="no steady state"):
        _reference.steady_state("traders", MARKET | {"g": 50})


def test_an_exact_state_is_a_distribution():
    exact, known = normal([1.0], 2.0), stats.norm(1, 2)
    x = np.linspace(-5, 20, 7)
    assert_allclose(exact.pdf(x), known.pdf(x), atol=1e-9)
    assert_allclose(exact.cdf(x), known.cdf(x), atol=1e-7)
    assert_allclose(exact.quantile([0.01, 0.6]), known.ppf([0.01, 0.6]), atol=1e-6)
    assert stats.kstest(exact.sample(5000, seed=0), known.cdf).pvalue > 0.01


def test_distances_between_normals():
    line = _reference.wasserstein(normal([0.003], 1.004), normal([0.0], 1.0))
    assert line == pytest.approx(0.005, rel=1e-3)
    plane = _reference.wasserstein(normal([0.003, 0.003], 1.004), normal([0.0, 0.0], 1.0))
    assert plane == pytest.approx(0.005, rel=0.01)


def test_the_distance_from_a_sample_in_the_plane():
    exact = normal([0.0, 0.0], 1.0)
    sample = normal([0.2, 0.2], 1.0)
    sample.points = exact.sample(50_000, seed=0) + 0.3
    assert _reference.wasserstein(sample, exact) == pytest.approx(0.3, rel=0.05)


def test_the_distance_on_a_circle_goes_the_short_way_and_ignores_rotations():
    left, right = (sdes.kuramoto(400, 1, phase)[0] for phase in (-3, 3))
    assert _reference.wasserstein(left, right) == pytest.approx(2 * math.pi - 6, rel=1e-3)
    assert _reference.distance("kuramoto", {"K": 400, "D": 1}, left) < 1e-4


def test_the_distance_is_to_the_nearest_state():
    for state in states("desai_zwanzig"):
        assert _reference.distance("desai_zwanzig", {"theta": 1, "sigma": 0.8}, state) < 1e-9
