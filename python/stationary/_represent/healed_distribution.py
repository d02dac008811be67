"""A distribution on a grid, with the simulator's own particles inside its cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .._base import seeds
from .._base.domain import Domain
from .._base.types import Array
from .._storage.records import stored_as
from .distribution import Distribution, Estimate, Observable, Statistic
from .grid_distribution import GridDistribution
from .walker_distribution import WalkerDistribution

_SLICES = 16
"""The particles are dealt into so many parts, whose scatter gives the noise within cells."""


@stored_as("healed-distribution")
@dataclass(frozen=True, eq=False, repr=False)
class HealedDistribution(GridDistribution):
    """The points, weighted to agree with the masses over every few cells. A point mass or a gap
    stays one, and only the density is still the grid's.

    They need not agree cell by cell. To keep the mean, a grid shares a point mass with the cell
    next to it.
    """

    points: Array
    """(n, dim)"""

    @classmethod
    def around(cls, smooth: Distribution, points: Array, deviation: Array) -> Self:
        """`deviation` is one more error of the masses."""
        assert isinstance(smooth, GridDistribution)
        return cls(smooth.grid, smooth.masses, np.vstack([smooth.deviations, deviation]), points)

    @cached_property
    def _weighted(self) -> WalkerDistribution:
        grid, masses = self.grid, self.masses
        cells = grid.locate(self.points)[0]
        # Mass that is too thin for any particle to be near it sits at the centroids.
        near = grid.smoothed(np.bincount(cells, minlength=grid.size)[None].astype(np.float64))[0]
        empty = np.flatnonzero(near == 0)
        points = np.vstack([self.points, grid.legal(self.density.positions()[empty])])
        cells, wanted = np.append(cells, empty), grid.smoothed(masses[None])[0]
        points, cells = points[wanted[cells] > 0], cells[wanted[cells] > 0]
        slices = seeds.generator(0).integers(_SLICES, size=len(cells))
        tally = np.bincount(slices * grid.size + cells, minlength=_SLICES * grid.size)
        counts = grid.smoothed(tally.reshape(_SLICES, grid.size).astype(np.float64))
        sizes = counts.sum(axis=0)
        keys, groups = np.unique(cells * _SLICES + slices, return_inverse=True)
        cell, part = np.divmod(keys, _SLICES)
        # Each of these rows doubles one slice, and keeps the smoothed masses.
        within = (np.arange(_SLICES)[:, None] == part) - counts[:, cell] / sizes[cell]
        # And one is what smoothing twice as widely would change.
        wider = np.array([wanted, sizes])
        for _ in range(3):
            wider = grid.smoothed(wider)
        choice = wider[0, cell] / wider[1, cell] * sizes[cell] / wanted[cell] - 1
        rows = np.vstack([grid.smoothed(self.deviations)[:, cell] / wanted[cell], within, choice])
        weights = wanted[cells] / sizes[cells]
        return WalkerDistribution(
            grid.domain, points, weights / weights.sum(), groups.astype(np.int32), rows
        )

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self._weighted._sample(n, rng)

    def _cdf(self, points: Array) -> Array:
        return self._weighted._cdf(points)

    def _quantile(self, levels: Array) -> Array:
        return self._weighted._quantile(levels)

    def _quantile_error(self, levels: Array) -> Array:
        return self._weighted._quantile_error(levels)

    def _moments(self) -> tuple[Array, Array]:
        return self._weighted._moments()

    def _expect(self, f: Observable) -> Estimate:
        return self._weighted._expect(f)

    def _variable(self, axis: int) -> Distribution:
        return self._weighted._variable(axis)

    def _image(self, f: Statistic, line: Domain) -> Distribution:
        return self._weighted._image(f, line)
