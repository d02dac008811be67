"""Picks the few variables that a report or a plot of many should show."""

import itertools

import numpy as np

from .._core import walkers as core
from .distribution import Distribution
from .walker_distribution import WalkerDistribution

_CORRELATED = 0.2
"""Among a thousand variables, some reach a weaker correlation by chance."""


def main_variables(distribution: Distribution, count: int) -> list[int]:
    """At most `count` indices, in order: those most correlated with each slow coordinate in turn,
    or else the first ones. Constant variables come last."""
    if distribution.dim <= count:
        return list(range(distribution.dim))
    mean, variance = distribution._mean_and_variance()
    scores = np.zeros((1, distribution.dim))
    if isinstance(distribution, WalkerDistribution):
        slow = distribution.coordinates
        if slow is not None and slow.size:
            slow = slow - distribution._average(slow)
            products = core.overlap(slow * distribution.weights[:, None], distribution.points, mean)
            spreads = np.outer(np.sqrt(distribution._average(slow**2)), np.sqrt(variance))
            scores = np.abs(products) / np.where(spreads > 0, spreads, 1)
            scores[scores < _CORRELATED] = 0
    ranked = np.argsort(np.where(variance > 0, -scores, 1), axis=1, kind="stable")
    turns = ranked[:, :count].T.ravel().tolist()
    correlated = np.take_along_axis(scores, ranked[:, :count], axis=1).T.ravel() > 0
    return sorted(list(dict.fromkeys([*itertools.compress(turns, correlated), *turns]))[:count])
