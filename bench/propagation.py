"""Euler-Maruyama from a user's formula, against Numba, JAX, Diffrax and NumPy."""

import functools
import math

import numpy as np

import stationary as sn
from stationary._core import propagate

from ._harness import Comparison

PARTICLES, STEPS = 100_000, 100
_TARGETS = {"avx512": 6, "avx2": 3}


def _bimodal(xp):
    return lambda x, y, mean: (-2 * x * (x * x - 1), y)


def _double_well(xp):
    return lambda x, y, mean: (-4 * x * (x * x - 1) - 0.1, y)


def _desai_zwanzig(xp):
    return lambda x, y, mean: (x - x * x * x - 1.0 * (x - mean), y)


def _chemotaxis(xp):
    def drift(x, y, mean):
        square = xp.tanh(x) ** 2
        return (1 + square / 2) * (1 - square), y

    return drift


def _half_moon(xp):
    def drift(x, y, mean):
        pull = 8 / xp.sqrt(x * x + y * y + 1e-30) - 4
        return pull * x, pull * y + 0.75 * xp.exp(-1.5 * y - 0.75)

    return drift


def rows():
    """The peers always have the whole instruction set, also in the rows where we have AVX2."""
    from ._sde_peers import DT, Problem, peers

    problems = {
        "bimodal": Problem(_bimodal, math.sqrt(2), 4),
        "double_well": Problem(_double_well, math.sqrt(0.2), 2),
        "chemotaxis": Problem(_chemotaxis, math.sqrt(0.2), 10),
        "half_moon": Problem(_half_moon, math.sqrt(2), 4, dim=2),
        "desai_zwanzig": Problem(_desai_zwanzig, 0.8, 3, mean_field=True),
    }
    best = propagate.simd()
    for name, problem in problems.items():
        start = np.random.default_rng(0).uniform(0, 1, (problem.dim, PARTICLES))
        ours = functools.partial(getattr(sn.models, name)().advance, start.T, STEPS * DT, seed=0)
        others = peers(problem, start, STEPS)
        for level in ("avx512", "avx2") if best == "avx512" else (best,):
            propagate.limit_simd(level)
            yield Comparison(f"{name}, {level}", ours, others, _TARGETS.get(level), _same_law)
        propagate.limit_simd(best)


def _same_law(ours, theirs):
    for moment in (np.mean, np.std):
        tolerance = 6 * ours.std() / math.sqrt(PARTICLES)
        np.testing.assert_allclose(moment(theirs, axis=1), moment(ours, axis=0), atol=tolerance)
