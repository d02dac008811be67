"""Fits a grid to a distribution."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._base.domain import Domain
from .._base.types import Array
from .density import Density
from .grid import Grid, transform
from .spacing import Marginal, coarseness, resolving_edges

EdgeRule = Callable[[Marginal, int, float, bool], Array]
"""(marginal, cells, narrowest width, periodic) to edges that span the marginal."""

_CORRELATED = 0.3
_PIECES = 4


@dataclass(frozen=True, eq=False)
class Layout:
    """How a grid is to follow a distribution."""

    cells: tuple[int, ...]
    tail: float
    """The mass that may be left off each end of an axis."""
    rule: EdgeRule = resolving_edges
    shear: bool = True
    box: Domain | None = None
    """Where the grid must end, on the sides on which this is finite."""

    def around(self, points: Array, domain: Domain, lattice: tuple[Array, Array]) -> Density:
        """The density of a sample. `lattice` has the spacing and one value of each variable."""
        spacing, value = lattice
        stubs = tuple(np.array([v - s / 2, v + s / 2]) for s, v in zip(spacing, value, strict=True))
        frame = Grid(domain, stubs, np.eye(domain.dim), spacing)
        weights = np.full(len(points), 1 / len(points))
        centred = points - points.mean(axis=0)
        covariance = np.einsum("na,nb->ab", centred, centred) / len(points)
        ranges = np.array([points.min(axis=0), points.max(axis=0)]).T
        frame = replace(frame, mix=self._mix(frame, covariance, ranges))
        grid = self._through(frame, points, weights, np.zeros(domain.dim))
        return Density(grid, np.bincount(grid.locate(points)[0], minlength=grid.size) / len(points))

    def refit(self, density: Density, finest: Array, tolerance: float) -> Grid | None:
        """A better grid, unless no cell is more than `tolerance` times too wide."""
        grid = density.grid
        marginals = [_fine_marginal(density, axis) for axis in range(grid.dim)]
        if grid.dim > 1:
            mean, covariance = density.moments
            covariance = grid.unmix @ covariance @ grid.unmix.T
            reach = 4.5 * np.sqrt(np.diag(covariance))
            ranges = (grid.unmix @ mean)[:, None] + np.outer(reach, [-1, 1])
            mix = self._mix(grid, covariance, ranges)
            if mix is not grid.mix:
                points, shares = density.nodes()
                weights = np.ravel(density.masses[:, None] * shares)
                return self._through(replace(grid, mix=mix), points, weights, finest)
        ideal = self._fitted(grid, marginals, finest)
        pairs = zip(grid.edges, ideal.edges, strict=True)
        return ideal if max(coarseness(*pair) for pair in pairs) > tolerance else None

    def _mix(self, grid: Grid, covariance: Array, ranges: Array) -> Array:
        """A shear that removes strong correlations, or else `grid.mix` itself."""
        domain, mix = grid.domain, np.eye(grid.dim)
        clear = (ranges[:, 0] > domain.lower) & (ranges[:, 1] < domain.upper)
        free = clear & ~domain.periodic & (grid.spacing == 0) & self.shear
        scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        correlation = covariance / np.outer(scale, scale)
        for axis in np.flatnonzero(free):
            if (on := np.flatnonzero(~domain.periodic[:axis])).size:
                among = correlation[np.ix_(on, on)] + 1e-12 * np.eye(on.size)
                slopes = np.linalg.solve(among, correlation[on, axis])
                mix[axis, on] = -slopes * scale[axis] / scale[on]
        now, then = (np.diag(m @ covariance @ m.T) for m in (grid.mix, mix))
        walled_in = np.tril(grid.mix, -1).any(axis=1) & ~free
        return mix if (then < (1 - _CORRELATED**2) * now).any() or walled_in.any() else grid.mix

    def _through(self, frame: Grid, points: Array, weights: Array, finest: Array) -> Grid:
        y = transform(frame.mix, points)
        marginals = [
            _sample_marginal(y[:, a], weights, frame.spacing[a], finest[a])
            for a in range(frame.dim)
        ]
        return self._fitted(frame, marginals, finest)

    def _fitted(self, frame: Grid, marginals: list[Marginal], finest: Array) -> Grid:
        edges = (self._edges(frame, a, marginals[a], finest[a]) for a in range(frame.dim))
        return replace(frame, edges=tuple(edges))

    def limits(self, grid: Grid, axis: int) -> tuple[float, float]:
        """How far the edges of an axis may reach."""
        low, high = grid.walls(axis)
        if self.box is None:
            return low, high
        return max(low, self.box.lower[axis]), min(high, self.box.upper[axis])

    def _edges(self, frame: Grid, axis: int, marginal: Marginal, finest: float) -> Array:
        cells, step = self.cells[axis], frame.spacing[axis]
        periodic = bool(frame.domain.periodic[axis])
        lower, upper = self.limits(frame, axis)
        low, high = np.clip(marginal.reach(self.tail), lower, upper)
        finest = max(finest, step, 1e-13 * max(abs(low), abs(high)), 1e-150)
        if not step and high - low < cells * finest:
            low, high = max(low - cells * finest, lower), min(high + cells * finest, upper)
        near = np.inf if periodic else 0.05 * (high - low)
        boxed = np.isfinite([self.box.lower[axis], self.box.upper[axis]]) if self.box else (0, 0)
        low = lower if low - lower < near or boxed[0] else low
        high = upper if upper - high < near or boxed[1] else high
        if not step:
            return np.unique(self.rule(marginal.between(low, high), cells, finest, periodic))
        origin = frame.edges[axis][0]
        first = np.floor((low - origin) / step + 1e-6)
        last = max(np.ceil((high - origin) / step - 1e-6), first + 1)
        if last - first <= 1.5 * cells:
            return np.asarray(origin + step * np.arange(first, last + 1))
        span = marginal.between(origin + step * first, origin + step * last)
        ranks = np.round((self.rule(span, cells, finest, periodic) - origin) / step)
        return np.asarray(origin + step * np.unique(ranks))


def _fine_marginal(density: Density, axis: int) -> Marginal:
    grid = density.grid
    edges = grid.edges[axis]
    line = grid.domain.part([axis])
    coarse = Density(Grid.upright(line, (edges,)), density.marginal(axis))
    fine = subdivided(edges, _PIECES)
    return Marginal(fine, coarse.on(Grid.upright(line, (fine,))).masses)


def subdivided(edges: Array, pieces: int) -> Array:
    """Each interval cut into even pieces."""
    ranks = np.arange(len(edges))
    return np.unique(np.interp(np.linspace(0, ranks[-1], pieces * ranks[-1] + 1), ranks, edges))


def _sample_marginal(values: Array, weights: Array, step: float, finest: float) -> Marginal:
    """Pieces of equal count in the bulk, and of ever fewer points towards the ends."""
    values, weights = values[weights > 0], weights[weights > 0]
    ranks = np.geomspace(1, max(len(values) / 64, 1), 48).astype(np.intp) - 1
    even = np.linspace(0, len(values) - 1, min(129, max(len(values) // 8, 2))).astype(np.intp)
    knots = np.unique(np.sort(values)[np.concatenate([ranks, even, -1 - ranks])])
    if step or len(knots) == 1:
        half = max(step, finest, 1e-12 * abs(knots[0]), 1e-150) / 2
        knots = np.union1d(knots - half, knots + half)
    masses = np.histogram(values, knots, weights=weights)[0]
    return Marginal(knots, np.maximum(masses, 0) / masses.sum())
