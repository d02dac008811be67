"""Ensemble averages that interacting particles may conserve, such as total wealth or energy.

They are each variable, its square, and the sums of both over the variables. A conserved one makes
a family of steady states, of which the start picks one.
"""

import numpy as np

from .._base.types import Array, Mask
from .partition import Partition


def _stacked(first: Array, second: Array) -> Array:
    sums = [part.sum(axis=0, keepdims=True) for part in (first, second)]
    return np.concatenate([first, second, *sums])


def of(particles: Array) -> Array:
    """The averages over (n, dim) particles, and the size of their terms. Empty without any."""
    if len(particles) == 0:
        return np.empty((2, 0))
    columns = np.ascontiguousarray(particles.T)
    mean, square = columns.mean(axis=1), (columns**2).mean(axis=1)
    spread = columns.std(axis=1)
    return np.array([_stacked(mean, square), _stacked(spread, spread**2)])


def unchanged(before: Array, after: Array) -> Mask:
    """Which averages a burst kept to within rounding."""
    return np.asarray(np.abs(after[0] - before[0]) < 1e-10 * before[1])


def values(partition: Partition) -> Array:
    return np.asarray((per_cell(partition) * partition.masses).sum(axis=1))


def per_cell(partition: Partition) -> Array:
    """(invariants, cells): the average of each over each cell."""
    mean, variance = partition.cell_moments()
    return _stacked(mean, mean**2 + variance)
