"""Up to three dimensions, described by the distribution function on a grid."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._base import checks
from .._base.domain import Domain
from .._base.types import Array
from .._core import represent as core
from .._represent.density import Density
from .._represent.grid import MAX_DIM, Grid
from .._represent.lattice import Lattice
from .._represent.layout import Layout
from .._represent.spacing import Marginal
from .._storage.records import stored_as
from .representation import MAX_CELLS, Representation, check_walls, walls_of

_STATE_CELLS = {1: 128, 2: 64, 3: 24}
_PARTICLES_PER_CELL = {1: 50, 2: 80, 3: 30}
_SOLVER_CELLS = {1: (24, 128), 2: (10, 48), 3: (6, 20)}


@stored_as("cdf-grid")
@dataclass(frozen=True, kw_only=True)
class CDFGrid(Representation):
    """A distribution in one to three dimensions, as its distribution function on a grid.

    Restriction counts particles. Lifting inverts the first variable's marginal distribution and
    then each further one's conditional distribution. In `solve` the grid follows the mass, and
    particles carry weights where the model allows it, which resolves barriers and tails.

    The coarse state is flat: the lower corner of an even grid, its upper corner, and then the
    distribution function at the upper corner of each cell, in row-major order.

    Parameters
    ----------
    cells : int, or one per variable, optional
        The cells along an axis. By default `solve` matches them to the particle count.
    bounds : pair, or one pair per variable, optional
        Fixes the grid's extent where finite. Elsewhere the model's walls or the particles set it.
    uniform : bool
        Keep the cells of `solve` of equal width and along the variables' own axes.

    Examples
    --------
    >>> import numpy as np
    >>> import stationary as sn
    >>> grid = sn.CDFGrid()
    >>> state = grid.restrict(np.random.default_rng(0).normal([1, -2], 1, (50_000, 2)))
    >>> grid.lift(state, 10_000, seed=0).mean(axis=0).round(1).tolist()
    [1.0, -2.0]
    """

    cells: int | tuple[int, ...] | None = None
    bounds: object = None
    uniform: bool = False
    _weighted: ClassVar[bool] = True

    def __post_init__(self) -> None:
        checks.flag(self.uniform, "uniform")
        if self.cells is not None:
            each = self.cells if isinstance(self.cells, list | tuple) else (self.cells,)
            counts = tuple(checks.count(count, "cells", minimum=4) for count in each)
            object.__setattr__(self, "cells", counts[0] if len(counts) == 1 else counts)
            self._shape(len(counts), 0)
        if self.bounds is not None:
            pairs = self.bounds.tolist() if isinstance(self.bounds, np.ndarray) else self.bounds
            listed = pairs if isinstance(pairs, list | tuple) else ()
            nested = any(isinstance(pair, list | tuple | np.ndarray) for pair in listed)
            check_walls(self.bounds, len(listed) if nested else 1)

    def _shape(self, dim: int, default: int) -> tuple[int, ...]:
        cells = default if self.cells is None else self.cells
        shape = cells if isinstance(cells, tuple) else (cells,) * dim
        if len(shape) != dim or not shape:
            raise ValueError(f"cells must be one number, or one per variable ({dim}), not {cells}")
        if math.prod(shape) > MAX_CELLS:
            raise ValueError(f"cells={cells} makes more than the limit of {MAX_CELLS} cells")
        return shape

    def _check_dim(self, dim: int) -> None:
        if dim > MAX_DIM:
            raise ValueError(
                f"a grid describes at most {MAX_DIM} variables, not {dim}; leave out "
                "representation, or use Walkers(), which work in any number of variables"
            )
        self._shape(dim, 1)
        check_walls(self.bounds, dim)

    def _dim_of(self, state: Array) -> int:
        for dim, default in _STATE_CELLS.items():
            cells = self.cells or default
            size = math.prod(cells) if isinstance(cells, tuple) else cells**dim
            if state.shape == (2 * dim + size,):
                self._check_dim(dim)
                return dim
        raise ValueError(f"state has shape {state.shape}, which no state of {self} has")

    def _within(self, domain: Domain) -> Self:
        return self if self.bounds is not None else replace(self, bounds=walls_of(domain))

    def _even_grid(self, corners: Array) -> Grid:
        dim = corners.shape[1]
        shape = self._shape(dim, _STATE_CELLS[dim])
        edges = tuple(np.linspace(corners[0, a], corners[1, a], shape[a] + 1) for a in range(dim))
        for axis, each in enumerate(edges):
            if not (np.diff(each) > 0).all():
                raise ValueError(
                    f"the grid has no extent along axis {axis}, from {each[0]:g} to {each[-1]:g}: "
                    "the particles are constant there, or all beyond a wall"
                )
        return Grid.upright(Domain.parse(dim), edges)

    def _corners(self, walls: Domain, fallback: Array) -> Array:
        corners = np.array([walls.lower, walls.upper])
        return np.where(np.isfinite(corners), corners, fallback)

    def _magnitude(self, state: Array) -> float:
        return 1.0

    def _restrict(self, points: Array) -> Array:
        walls = Domain.parse(points.shape[1], self.bounds)
        corners = np.array([walls.lower, walls.upper])
        if not np.isfinite(corners).all():
            corners = self._corners(walls, np.array([[x.min(), x.max()] for x in points.T]).T)
        return np.append(corners, core.count_cdf(self._even_grid(corners).kernel, points))

    def _lift(self, state: Array, lattice: Lattice) -> Array:
        dim = lattice.dim
        corners = np.sort(state[: 2 * dim].reshape(2, dim), axis=0)
        grid = self._even_grid(self._corners(Domain.parse(dim, self.bounds), corners))
        masses = state[2 * dim :].reshape(grid.shape)
        for axis in range(dim):
            masses = np.diff(masses, axis=axis, prepend=0)
        masses = np.where(masses > 1e-14, masses, 0).ravel()  # differences leave rounding errors
        if not masses.any():
            raise ValueError("state holds no mass: its distribution function never rises")
        density = Density(grid, masses / masses.sum())
        return self._lift_density(density, density.masses, lattice)

    def _layout(self, dim: int, n_particles: int, tail: float, refinement: float) -> Layout:
        fewest, most = _SOLVER_CELLS[dim]
        affordable = (n_particles / _PARTICLES_PER_CELL[dim]) ** (1 / dim)
        shape = self._shape(dim, round(max(fewest, min(affordable, most * refinement))))
        layout = Layout(shape, tail, box=check_walls(self.bounds, dim))
        upright = self.uniform or self.bounds is not None
        return replace(layout, rule=_even_edges if self.uniform else layout.rule, shear=not upright)

    def _lift_density(self, density: Density, shares: Array, lattice: Lattice) -> Array:
        grid = density.grid
        return grid.legal(core.lift_cells(grid.kernel, shares, density.log_slopes, lattice.kernel))


def _even_edges(marginal: Marginal, cells: int, finest: float, periodic: bool) -> Array:
    return np.linspace(marginal.edges[0], marginal.edges[-1], cells + 1)
