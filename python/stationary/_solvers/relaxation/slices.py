"""A coarse view of an ensemble in any dimension: quantile cells along a few directions."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._base import seeds
from ..._base.domain import Domain
from ..._base.types import Array
from ..._storage.records import stored_as
from ..._transport import coupling, line

_CELLS = 96
"""About this many cells over all directions."""
_POINTLIKE = 1e-6
"""Spreads below this fraction of the starting one count as this."""


@stored_as("slices")
@dataclass(frozen=True, eq=False)
class Slices:
    """Fixed directions, in coordinates free of units. A periodic axis is rolled into a circle."""

    domain: Domain
    origin: Array
    scale: Array
    directions: Array
    levels: Array
    """The cumulative masses at the edges of the cells: finer in the tails."""

    @classmethod
    def around(cls, points: Array, domain: Domain) -> Self:
        rolled = _roll(points, domain)
        dim = rolled.shape[1]
        scale = rolled.std(axis=0)
        scale[scale == 0] = 1
        directions = np.eye(dim)
        if 1 < dim <= 16:
            directions = np.vstack([directions, coupling.frames(dim, 3, seeds.generator(0))])
        cells = np.clip(_CELLS // len(directions), 2, 24)
        levels = (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2
        return cls(domain, rolled.mean(axis=0), scale, directions, levels)

    def project(self, points: Array) -> Array:
        """(directions, n) positions."""
        return self.directions @ ((_roll(points, self.domain) - self.origin) / self.scale).T

    def summary(self, ordered: Array) -> Array:
        """The mean of each cell, flat, from projections that are sorted."""
        return np.concatenate([line.slab_means(row, self.levels) for row in ordered])

    def describe(self, points: Array) -> Array:
        """The `summary` of an ensemble."""
        return self.summary(np.sort(self.project(points)))

    def lengths(self, points: Array) -> Array:
        """Per direction: the spread that it stands for, in the user's units."""
        spread = np.maximum(_roll(points, self.domain).std(axis=0), _POINTLIKE * self.scale)
        lengths: Array = np.sqrt(self.directions**2 @ spread**2 * len(spread) / self.domain.dim)
        return lengths


class Cells:
    """The cells of `Slices` where a sample has them now, as a basis of functions.

    The function of a cell is the position, clipped to that cell. It is scaled so that a change of
    its mean is the change of the cell's entry in ``weights * summary``. The norm of such changes
    is the sliced Wasserstein distance, as a fraction of the spread.
    """

    def __init__(self, slices: Slices, points: Array) -> None:
        self._slices = slices
        positions = slices.project(points)
        masses, count = np.diff(slices.levels), len(positions)
        spreads = np.maximum(positions.std(axis=1, keepdims=True), _POINTLIKE)
        self.weights: Array = (np.sqrt(masses / count) / spreads).ravel()
        self.lengths: Array = slices.lengths(points).repeat(len(masses))
        """Turns such a fraction into the user's units."""
        self._factors = 1 / (np.sqrt(masses * count) * spreads)
        self._edges = np.quantile(positions, slices.levels, axis=1).T
        self._edges[:, 0], self._edges[:, -1] = -np.inf, np.inf

    def evaluate(self, points: Array) -> Array:
        """(cells, n) values."""
        positions = self._slices.project(points)[:, None, :]
        values = np.clip(positions, self._edges[:, :-1, None], self._edges[:, 1:, None])
        values *= self._factors[..., None]
        return values.reshape(-1, len(points))


def _roll(points: Array, domain: Domain) -> Array:
    if not domain.periodic.any():
        return points
    radius = (domain.upper - domain.lower)[domain.periodic] / (2 * np.pi)
    angles = points[:, domain.periodic] / radius
    return np.hstack(
        [points[:, ~domain.periodic], radius * np.cos(angles), radius * np.sin(angles)]
    )
