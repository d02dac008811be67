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
