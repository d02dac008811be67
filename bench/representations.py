"""Lifting and restricting through the public methods, against NumPy and SciPy."""

import functools
import math

import numpy as np

import stationary as sn

from ._harness import Comparison

PARTICLES, KNOTS, CELLS, WALL = 1_000_000, 48, 64, 4.0
_SCORES = np.linspace(-3.1, 3.1, KNOTS)
_EDGES = np.linspace(-WALL, WALL, CELLS + 1)
_GOLDEN = (math.sqrt(5) - 1) / 2


def _close(tolerance):
    return functools.partial(np.testing.assert_allclose, rtol=0, atol=tolerance)


def _quantile_rows(rng):
    from scipy import interpolate, special

    sample = rng.choice([-1, 1], PARTICLES) + 0.6 * rng.standard_normal(PARTICLES)
    quantiles, ranks = sn.Quantiles(knots=KNOTS), (special.ndtr(_SCORES) * PARTICLES).astype(int)
    yield Comparison(
        "quantile restriction, 10⁶ particles",
        lambda: quantiles.restrict(sample),
        {"numpy.sort": lambda: np.sort(sample)[ranks]},
        1.5,
        _close(1e-3),
    )
    state = quantiles.restrict(sample)
    scores = special.ndtri((np.arange(PARTICLES) + 0.5) / PARTICLES)  # the peer gets these free
    yield Comparison(
        "quantile lift, 10⁶ particles",
        lambda: quantiles.lift(state, PARTICLES, seed=0),
        {"PchipInterpolator": lambda: interpolate.PchipInterpolator(_SCORES, state)(scores)},
        5,
        lambda ours, theirs: _close(0.01)(ours[1000:-1000], theirs[1000:-1000]),
    )


def _histogram_cdf(points):
    counts = np.histogram2d(*points.T, bins=CELLS, range=[(-WALL, WALL)] * 2)[0]
    return counts.cumsum(axis=0).cumsum(axis=1) / len(points)


def _spline_lift(cdf, u, v):
    """Inverts the marginal by a monotone spline, and then the conditional of each strip."""
    from scipy import interpolate

    def inverse(rising):
        levels, first = np.unique(rising / rising[-1], return_index=True)
        return interpolate.PchipInterpolator(levels, _EDGES[first])

    cdf = np.pad(cdf, (1, 0))
    points = np.empty((len(u), 2))
    points[:, 0] = inverse(cdf[:, -1])(u)
    cuts = np.searchsorted(u, cdf[:, -1])
    for strip, begin, end in zip(np.diff(cdf, axis=0), cuts, cuts[1:], strict=False):
        if end > begin:
            points[begin:end, 1] = inverse(strip)(v[begin:end])
    return points


def _grid_rows(rng):
    x, y = rng.standard_normal((2, PARTICLES))
    points = np.column_stack([x, 0.4 * x * x + 0.6 * y - 1]).clip(-WALL, WALL)
    grid = sn.CDFGrid(cells=CELLS, bounds=(-WALL, WALL))
    yield Comparison(
        "2D CDF counting, 10⁶ particles",
        lambda: grid.restrict(points),
        {"histogram2d": lambda: _histogram_cdf(points)},
        15,
        lambda ours, theirs: _close(1e-12)(ours[4:], theirs.ravel()),
    )
    state, cdf = grid.restrict(points), _histogram_cdf(points)
    u, v = (np.arange(PARTICLES) + 0.5) / PARTICLES, np.arange(PARTICLES) * _GOLDEN % 1
    yield Comparison(
        "2D lift, 10⁶ particles",
        lambda: grid.lift(state, PARTICLES, seed=0),
        {"SciPy splines": lambda: _spline_lift(cdf, u, v)},
        10,
        lambda ours, theirs: _close(1e-3)(_histogram_cdf(ours), _histogram_cdf(theirs)),
    )


def rows():
    rng = np.random.default_rng(0)
    yield from _quantile_rows(rng)
    yield from _grid_rows(rng)
