import numpy as np
import pytest
from scipy import stats

from stationary._base.domain import Domain
from stationary._represent.sample_distribution import SampleDistribution

N = 20_000


def of(points, tilts=()):
    points = np.reshape(points, (len(points), -1)).astype(float)
    tilts = np.reshape(tilts, (-1, len(points)))
    return SampleDistribution(Domain.parse(points.shape[1]), points, tilts)


@pytest.fixture
def normals():
    return np.random.default_rng(0).standard_normal((N, 4))


def test_a_line(normals):
    found, x = of(2 * normals[:, 0] + 1), np.array([-2, 1, 3.5])
    exact = stats.norm(1, 2)
    np.testing.assert_allclose(found.cdf(x), exact.cdf(x), atol=0.01)
    np.testing.assert_allclose(found.pdf(x), exact.pdf(x), atol=0.02)
    np.testing.assert_allclose(found.quantile(exact.cdf(x)), x, atol=0.06)
    np.testing.assert_allclose([found.mean(), found.std()], [1, 2], atol=0.04)
    assert found.sample(3 * N, seed=0).std() == pytest.approx(2, abs=0.04)
    centres, density, error = found._marginal(0)
    assert np.mean(np.abs(density - exact.pdf(centres)) < 2 * error) > 0.85


def test_many_dimensions(normals):
    found = of(normals)
    np.testing.assert_allclose(found.cov(), np.eye(4), atol=0.03)
    assert found.cdf([0, 0, 0, np.inf]) == pytest.approx(1 / 8, abs=0.01)
    with pytest.raises(ValueError, match="at most 3 dimensions"):
        found.pdf([0, 0, 0, 0])


def test_whole_numbers_have_probabilities():
    found = of(np.random.default_rng(0).poisson(3, N))
    assert found.quantile(0.5) == 3
    assert found.pdf(2) == pytest.approx(stats.poisson(3).pmf(2), abs=0.01)
    values, masses, _ = found._marginal(0)
    np.testing.assert_allclose(masses, stats.poisson(3).pmf(values), atol=0.01)


def test_errors_add_the_tilts_to_the_noise_of_sampling(normals):
    x = normals[:, 0]
    plain, shifted = of(x), of(x, 0.1 * (x - x.mean()))
    assert plain._expect(lambda x: x).error == pytest.approx(N**-0.5, rel=0.03)
    mean, square = shifted._expect(lambda x: np.column_stack([x, x**2])).error
    assert mean == pytest.approx(0.1, rel=0.03)
    assert square < 0.015
    np.testing.assert_allclose(shifted._quantile_error(np.array([0.2, 0.5])), 0.1, rtol=0.1)
