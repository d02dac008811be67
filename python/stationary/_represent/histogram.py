"""A smooth density for weighted points in up to three variables."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._base.domain import Domain
from .._base.types import Array
from .density import Density
from .discrete import lattice_of
from .grid import MAX_DIM, Grid

_MOST_VALUES = {1: 1024, 2: 256, 3: 64}
"""By the number of variables: how many values of one get a cell each."""
_REPEATS = 8
"""A variable is categorical if, on average, so many points share each of its values."""
_EVEN, _BY_POINTS, _BY_MASS = 0.7, 0.15, 0.15
"""The shares of the cells. Those by points resolve a tail or a barrier with many light points."""


def cells_for(count: int, dim: int) -> int:
    """Cells per axis that balance the noise of `count` points against the bias of smoothing."""
    return int(np.clip(2.5 * count ** (1 / (dim + 2.5)), 2, 128))


def require_few(dim: int) -> None:
    if dim > MAX_DIM:
        raise ValueError(
            f"pdf needs at most {MAX_DIM} dimensions, and this distribution has {dim}; use "
            "marginal(...).pdf for one variable or a function of them, or sample or expect"
        )


@dataclass(frozen=True, eq=False)
class Histogram:
    """Masses on an upright grid, log-linear in each cell."""

    density: Density
    cells: NDArray[np.int32]
    """That of each point."""
    values: dict[int, Array]
    """Those of each variable that has few. The grid holds their ranks."""

    @classmethod
    def of(cls, points: Array, weights: Array, domain: Domain) -> Self:
        require_few(dim := domain.dim)
        points, spacing = points.copy(), lattice_of(points)[0]
        edges: list[Array] = []
        values = {}
        for axis in range(dim):
            taken, ranks = np.unique(points[:, axis], return_inverse=True)
            if len(taken) <= np.clip(len(points) / _REPEATS, 1, _MOST_VALUES[dim]):
                values[axis], points[:, axis], spacing[axis] = taken, ranks, 1
                edges.append(np.arange(-0.5, len(taken), dtype=np.float64))
                continue
            # Cells by mass are small on every axis at once, so there are fewer in more variables.
            cuts = _cuts(taken, ranks, weights, cells_for(len(points) // dim, dim))
            if step := spacing[axis]:
                edges.append(_between_values(cuts, step))
            else:
                edges.append(_to_the_walls(cuts, domain.part([axis])))
        walls = np.array([(each[0], each[-1]) for each in edges]).T
        box = Domain(walls[0], walls[1], domain.periodic & (spacing == 0))
        grid = Grid(box, tuple(edges), np.eye(dim), spacing)
        cells = grid.locate(points)[0]
        masses = np.bincount(cells, weights, grid.size).astype(np.float64)
        return cls(Density(grid, masses / masses.sum()), cells, values)

    def at(self, points: Array) -> Array:
        """The density at (n, dim) points. Along a discrete axis, a probability."""
        points = points.copy()
        for axis, values in self.values.items():
            x = points[:, axis]
            ranks = np.searchsorted(values[:-1] + np.diff(values) / 2, x)
            # A query such as 0.1 * 3 misses its value by rounding.
            slack = 1e-9 * (np.ptp(values) or abs(values[0]))
            points[:, axis] = np.where(np.abs(x - values[ranks]) <= slack, ranks, np.inf)
        return self.density.at(points)

    def positions(self) -> Array:
        """For one variable: the middle of each cell, or the nearest value that it can take."""
        grid = self.density.grid
        return self.values.get(0, grid.legal(grid.centres(0)[:, None])[:, 0])


def _cuts(values: Array, ranks: NDArray[np.intp], weights: Array, cells: int) -> Array:
    """Edges from the least to the greatest of the distinct `values`, which the points index."""
    shares = _BY_POINTS * np.bincount(ranks) / len(ranks) + _BY_MASS * np.bincount(ranks, weights)
    need = _EVEN * (values - values[0]) / np.ptp(values) + np.cumsum(shares) - shares / 2
    return np.unique(np.interp(np.linspace(need[0], need[-1], cells + 1), need, values))


def _between_values(cuts: Array, step: float) -> Array:
    ranks = np.round((cuts - cuts[0]) / step)
    return np.asarray(cuts[0] + step * (np.unique(np.append(ranks[:-1], ranks[-1] + 1)) - 0.5))


def _to_the_walls(cuts: Array, line: Domain) -> Array:
    """No point lies exactly on a wall, but the density reaches one that is within a cell."""
    edges, widths, walls = cuts.copy(), np.diff(cuts), np.append(line.lower, line.upper)
    for end, gap in ((0, cuts[0] - walls[0]), (-1, walls[1] - cuts[-1])):
        if 0 < gap < widths[end]:
            edges[end] = walls[end]
    return np.union1d(edges, walls) if line.periodic[0] else edges
