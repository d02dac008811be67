"""Hypothesis strategies for the tests of the representations."""

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from stationary._core import represent as core

PROPERTY = settings(
    max_examples=40,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture],  # `simd` holds for all examples
)
RNGS = st.integers(0, 2**32).map(np.random.default_rng)
SHAPES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "heavy tails": lambda rng, size: rng.standard_cauchy(size),
    "whole numbers": lambda rng, size: rng.integers(-3, 4, size).astype(float),
    "an atom": lambda rng, size: np.maximum(rng.normal(size=size), 0),
    "far clusters": lambda rng, size: rng.normal(size=size) + 1e6 * rng.integers(0, 2, size),
    "sorted": lambda rng, size: np.sort(rng.random(size), axis=0),
}


@st.composite
def samples(draw, dim=1):
    """(n, dim) particles of awkward shapes, in sizes on both sides of a batch and of a thread."""
    count = draw(st.integers(1, 1000) | st.sampled_from([5000, 70_001]))
    return SHAPES[draw(st.sampled_from(sorted(SHAPES)))](draw(RNGS), (count, dim))


def upright_grid(edges, periodic=False):
    identity = np.eye(len(edges))
    return core.Grid([list(each) for each in edges], [periodic] * len(edges), identity, identity)


def cell_masses(rng, shape):
    """Uneven masses that add up to one, with many empty cells."""
    masses = rng.exponential(size=shape) ** 3 * (rng.random(shape) < rng.uniform(0.1, 1.5))
    masses.flat[rng.integers(masses.size)] += 0.1
    return masses / masses.sum()


def cumulative(masses):
    for axis in range(masses.ndim):
        masses = masses.cumsum(axis)
    return masses
