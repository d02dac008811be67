"""One dimension, described by its quantile function."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Literal, Self

import numpy as np

from .._base import checks
from .._base.domain import Domain
from .._base.types import Array
from .._core import represent as core
from .._represent.density import Density
from .._represent.lattice import Lattice
from .._represent.layout import Layout
from .._represent.spacing import Marginal, resolving_edges, split_wide
from .._storage.records import stored_as
from .representation import MAX_CELLS, Representation, check_walls, walls_of

_OUTERMOST_SCORE = 3.1


@stored_as("quantiles")
@dataclass(frozen=True, kw_only=True)
class Quantiles(Representation):
    """A one-dimensional distribution as its quantiles at fixed levels: the paper's ICDF.

    The coarse state holds one quantile per knot. All particles have the same weight.

    Parameters
    ----------
    knots : int
        The number of levels.
    spacing : {"normal", "uniform"}
        Levels evenly spaced in the normal score, which reach into the tails, or the paper's
        percentiles ``(k - 1/2) / knots``.
    spline : {"cubic", "linear"}
        A monotone cubic in the normal score, or the paper's straight lines, which go on to the
        walls.
    bounds : pair, optional
        Walls that lifted particles keep to. By default the model's.

    Examples
    --------
    >>> import numpy as np
    >>> import stationary as sn
    >>> quantiles = sn.Quantiles()
    >>> state = quantiles.restrict(np.random.default_rng(0).normal(3, 2, 100_000))
    >>> round(float(quantiles.lift(state, 10_000, seed=0).std()), 1)
    2.0
    """

    knots: int = 48
    spacing: Literal["normal", "uniform"] = "normal"
    spline: Literal["cubic", "linear"] = "cubic"
    bounds: object = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "knots", checks.count(self.knots, "knots", minimum=4))
        if self.knots > MAX_CELLS:
            raise ValueError(f"knots must be at most {MAX_CELLS}, not {self.knots}")
        checks.choice(self.spacing, "spacing", ("normal", "uniform"))
        checks.choice(self.spline, "spline", ("cubic", "linear"))
        check_walls(self.bounds, 1)

    @cached_property
    def _levels(self) -> Array:
        if self.spacing == "uniform":
            return (np.arange(self.knots) + 0.5) / self.knots
        scores = np.linspace(-_OUTERMOST_SCORE, _OUTERMOST_SCORE, self.knots)
        return np.array([NormalDist().cdf(score) for score in scores])

    def _check_dim(self, dim: int) -> None:
        if dim != 1:
            raise ValueError(
                f"Quantiles describes one variable, not {dim}; use CDFGrid, or Walkers past three"
            )

    def _dim_of(self, state: Array) -> int:
        if state.shape != (self.knots,):
            raise ValueError(f"state must have shape ({self.knots},), not {state.shape}")
        return 1

    def _within(self, domain: Domain) -> Self:
        return self if self.bounds is not None else replace(self, bounds=walls_of(domain))

    def _magnitude(self, state: Array) -> float:
        return float(np.ptp(state))

    def _restrict(self, points: Array) -> Array:
        return core.sample_quantiles(points[:, 0], self._levels)

    def _lift(self, state: Array, lattice: Lattice) -> Array:
        return self._spline(self._levels, state, Domain.parse(1, self.bounds), lattice)

    def _spline(self, levels: Array, values: Array, walls: Domain, lattice: Lattice) -> Array:
        low, high = walls.lower[0], walls.upper[0]
        values = np.sort(values).clip(low, high)
        return core.lift_quantiles(
            levels, values, low, high, self.spline == "cubic", lattice.kernel
        )

    def _layout(self, dim: int, n_particles: int, tail: float, refinement: float) -> Layout:
        return Layout((self.knots + 1,), tail, self._edges, box=check_walls(self.bounds, 1))

    def _edges(self, marginal: Marginal, cells: int, finest: float, periodic: bool) -> Array:
        ends = marginal.edges[[0, -1]]
        knots = np.interp(self._levels, marginal.below, marginal.edges)
        # An atom would put many knots in one place.
        apart = np.diff(knots, prepend=ends[0]) > max(finest, 1e-4 * marginal.scale)
        edges = np.concatenate([ends[:1], knots[apart & (ends[1] - knots > finest)], ends[1:]])
        # A spline across a barrier would carry particles over it, so wide gaps get more knots.
        return split_wide(edges, resolving_edges(marginal, cells, finest, periodic))

    def _lift_density(self, density: Density, shares: Array, lattice: Lattice) -> Array:
        grid = density.grid
        levels, first = np.unique(np.cumsum(density.masses)[:-1], return_index=True)
        inside = (levels > 1e-12) & (levels < 1 - 1e-12)
        if grid.spacing[0] or np.count_nonzero(inside) < 4:  # nothing to draw a spline through
            return grid.legal(
                core.lift_cells(grid.kernel, shares, density.log_slopes, lattice.kernel)
            )
        walls = check_walls(self.bounds, 1) or grid.domain
        return self._spline(levels[inside], grid.edges[0][1:-1][first[inside]], walls, lattice)


def levels_of(quantiles: Quantiles) -> Array:
    """The probability below each knot."""
    return quantiles._levels
