"""Propagates and resizes the ensemble."""

import numpy as np

from ..._base import seeds
from ..._base.domain import Domain
from ..._base.types import Array
from ..._models.base import Burst
from ..._models.dynamics import ParticleDynamics
from ..._represent.discrete import lattice_of
from ..task import Task

_JITTER = 1e-3  # of the spread: two particles in one place can break a simulator


def propagate(
    task: Task[ParticleDynamics], points: Array, shared: Array, horizon: float, seed: int
) -> tuple[Array, Array, float]:
    """One burst: as many points, the shared state, and the fraction left beyond a wall."""
    domain = task.model.domain
    after = task.runner.run(task.model, Burst(points.copy(), horizon, seed, shared.copy()))
    inside = domain.confine(after.particles)
    strays = float((inside != after.particles).any(axis=1).mean())
    return resized(inside, len(points), domain, seeds.generator(seed, 0, 0)), after.shared, strays


def resized(points: Array, size: int, domain: Domain, rng: np.random.Generator) -> Array:
    """`size` points that follow the sample `points`."""
    if len(points) == size:
        return points
    repeats, rest = divmod(size, len(points))
    picked = points[np.sort(rng.choice(len(points), rest, replace=False))]
    result = np.vstack([np.tile(points, (repeats, 1)), picked])
    result[len(points) :] = jittered(result[len(points) :], points, rng)
    return domain.confine(result)


def jittered(copies: Array, points: Array, rng: np.random.Generator) -> Array:
    """Copies of some of the `points`, moved a little along the continuous variables."""
    continuous = (lattice_of(points)[0] == 0) & [2 * len(np.unique(x)) > len(x) for x in points.T]
    shifts: Array = _JITTER * points.std(axis=0) * continuous * rng.standard_normal(copies.shape)
    return copies + shifts
