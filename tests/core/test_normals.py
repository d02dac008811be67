import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stationary as sn
from stationary._core import propagate
from stationary._models.base import Burst

pytestmark = pytest.mark.usefixtures("simd")

N = 2**18
SIGMAS = 4.5


def walk(steps=1, *, seed=0, n=N, dim=1, **options):
    """The sums of each particle's first normals."""
    model = sn.SDE([0] * dim, 1, variables=list("xyz"[:dim]), dt=1)
    return model._burst(Burst(np.zeros((n, dim)), steps, seed, **options)).particles.squeeze()


def assert_independent(a, b):
    for f in (np.positive, np.square):  # a pair from Box-Muller could share its radius
        assert abs(np.corrcoef(f(a), f(b))[0, 1]) < SIGMAS / np.sqrt(len(a))


def test_moments_tails_and_shape():
    z = walk(n=2**22)
    square = z * z
    moments = [(z, 0, 1), (square, 1, 2), (square * z, 0, 15), (square * square, 3, 96)]
    for values, mean, variance in moments:
        assert abs(values.mean() - mean) < SIGMAS * np.sqrt(variance / len(z))
    for level in (1, 2, 3, 4, 4.5):
        expected = len(z) * stats.norm.sf(level)
        for count in (np.count_nonzero(z > level), np.count_nonzero(z < -level)):
            assert abs(count - expected) < SIGMAS * np.sqrt(expected)
    assert stats.kstest(z[:N], "norm").pvalue > 1e-3


def test_particles_are_independent():
    z = walk()
    for lag in (1, 2, 8, 16, 32, 256, 1024):
        assert_independent(z[lag:], z[:-lag])


def test_steps_are_independent():
    first, second, third = np.diff([np.zeros(N), walk(1), walk(2), walk(3)], axis=0)
    for a, b in ((first, second), (second, third), (first, third)):
        assert_independent(a, b)
    assert walk(400, n=N // 8).var() == pytest.approx(400, rel=SIGMAS * np.sqrt(16 / N))


def test_channels_and_neighbouring_seeds_are_independent():
    assert_independent(*walk(dim=2).T)
    for seed in (1, 2**32, 2**63):
        assert_independent(walk(seed=0), walk(seed=seed))
    assert_independent(walk(seed=0)[256:], walk(seed=1)[:-256])


def test_every_instruction_set_draws_the_same_numbers_to_rounding():
    mine = walk(3, n=1000)
    propagate.limit_simd("baseline")
    assert_allclose(mine, walk(3, n=1000), atol=1e-5)


@pytest.mark.parametrize("steps", [1, 2, 1000])
def test_a_bridge_ends_where_it_is_told_to(steps):
    ends = np.random.default_rng(0).normal(size=(2, 700))
    found = walk(steps, n=700, dim=2, endpoints=ends.__getitem__)
    assert_allclose(found.T / np.sqrt(steps), ends, atol=1e-5)


def test_a_bridge_to_normal_end_points_is_a_brownian_motion():
    model = sn.SDE([0, "x"], [1, 0], variables=("x", "y"), dt=1)
    ends = np.random.default_rng(0).normal(size=N)
    end = model._burst(Burst(np.zeros((N, 2)), 4, 0, endpoints=lambda channel: ends)).particles
    assert_allclose(np.cov(end.T), [[4, 3 + 2 + 1], [6, 9 + 4 + 1]], rtol=0.015)
