"""Distributions of walkers, made by hand."""

import numpy as np

from stationary._base.domain import Domain
from stationary._represent.walker_distribution import WalkerDistribution

REPLICAS = 8


def walkers(points, weights=None, **fields):
    """The points are dealt to replicas in turn, whose scatter gives the errors."""
    points = np.asarray(points, dtype=float).reshape(len(points), -1)
    weights = np.ones(len(points)) if weights is None else weights
    groups = np.arange(len(points), dtype=np.int32) % REPLICAS
    deviations = (REPLICAS * np.eye(REPLICAS) - 1) / np.sqrt(REPLICAS * (REPLICAS - 1))
    domain = Domain.parse(points.shape[1])
    return WalkerDistribution(domain, points, weights / weights.sum(), groups, deviations, **fields)


def tilted_normal(n, dim, seed=0):
    """A standard normal, whose first variable is sampled evenly out to ten deviations."""
    rng = np.random.default_rng(seed)
    points = rng.standard_normal((n, dim))
    points[:, 0] = rng.uniform(-10, 10, n)
    return walkers(points, np.exp(-(points[:, 0] ** 2) / 2))


def two_wells(dim, coordinates=1, n=4096):
    """The mean of the last three variables has the free energy 8 (s² - 1)², and the first variable
    is a standard normal. These two are the slow coordinates."""
    rng = np.random.default_rng(0)
    s, points = rng.uniform(-1.6, 1.6, n), rng.standard_normal((n, dim))
    points[:, -3:] = s[:, None] + 0.2 * (points[:, -3:] - points[:, -3:].mean(1, keepdims=True))
    names = (", ".join(f"x{axis}" for axis in range(dim - 3, dim)), "x0")[:coordinates]
    slow = np.column_stack([s, points[:, 0] / 7])[:, :coordinates]
    return walkers(points, np.exp(-8 * (s**2 - 1) ** 2), coordinates=slow, coordinate_names=names)
