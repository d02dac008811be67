import numpy as np
import pytest

from stationary._coarse.pool import Pool


def variance(residuals, most):
    pool = Pool(residuals, None, np.zeros((1, 2)), np.zeros((1, 2)))
    rows = pool.scatter(whole_bursts=False, most=most)
    assert len(rows) <= most
    return (rows**2).sum(axis=0)


@pytest.mark.parametrize("most", [6, 7, 24, 1000])
def test_the_scatter_is_the_variance_of_the_mean(most):
    residuals = np.random.default_rng(0).standard_normal((10, 8, 4000))
    assert variance(residuals, most).mean() == pytest.approx(1 / 80, rel=0.04)


def test_an_early_outlier_counts_in_the_noise_as_it_does_in_the_mean():
    residuals = np.zeros((10, 8, 1))
    residuals[0, 0] = 80
    assert variance(residuals, most=8) == pytest.approx([1])
