"""Lays out a representation's grid for a solver, and makes it follow the mass."""

import numpy as np

from .._base.domain import Domain
from .._base.types import Array
from .._coarse.paired import PairedSample
from .._coarse.partition import Partitioner, Pressure, Resolution
from .._represent.density import Density
from .._represent.discrete import lattice_of, on_lattice
from .._represent.distribution import draw
from .._represent.grid_distribution import GridDistribution
from .._represent.lattice import Lattice
from .._represent.layout import Layout
from .following import extended, pressure_on
from .partition import GridPartition
from .representation import Representation

_DRAWN = 2**14
_GAP = 0.01
"""The mass that an empty cell of a line is given, as a share of the tail."""


class GridPartitioner(Partitioner[GridPartition]):
    def __init__(self, representation: Representation, dim: int) -> None:
        """Refuses a number of variables that the representation cannot describe."""
        representation._check_dim(dim)
        self._representation = representation
        self.name, self.weighted = type(representation).__name__, representation._weighted

    def _layout(self, dim: int, wanted: Resolution) -> Layout:
        return self._representation._layout(dim, wanted.n_particles, wanted.tail, wanted.refinement)

    def cells(self, dim: int, resolution: Resolution) -> tuple[int, ...]:
        return self._layout(dim, resolution).cells

    def of(self, distribution: object) -> GridPartition | None:
        if not isinstance(distribution, GridDistribution):
            return None
        return GridPartition.of(distribution.density)

    def start(
        self, sample: Array, earlier: GridPartition | None, domain: Domain, resolution: Resolution
    ) -> GridPartition:
        layout, finest = self._layout(domain.dim, resolution), resolution.finest
        if earlier and not (resolution.continuous and earlier.grid.discrete_axes):
            density = earlier.density.on(layout.refit(earlier.density, finest, 0.0) or earlier.grid)
        else:
            lattice = (0 * finest, 0 * finest) if resolution.continuous else lattice_of(sample)
            density = layout.around(sample, domain, lattice)
        return _without_gaps(density, resolution)

    def lift(self, partition: GridPartition, shares: Array, lattice: Lattice) -> Array:
        return self._representation._lift_density(partition.density, shares, lattice)

    def pressure(
        self, before: GridPartition, after: GridPartition, beyond: Array, farthest: Array,
        resolution: Resolution,
    ) -> Pressure:  # fmt: skip
        layout = self._layout(before.grid.dim, resolution)
        return pressure_on(before.density, after.density, beyond, farthest, layout)

    def adapt(
        self, partition: GridPartition, resolution: Resolution, tolerance: float,
        pressure: Pressure | None = None, reach: Array | None = None,
    ) -> GridPartition | None:  # fmt: skip
        density, layout = partition.density, self._layout(partition.grid.dim, resolution)
        if pressure is not None and pressure.crowded:
            reach = 0 * resolution.finest if reach is None else reach
            density = extended(density, pressure, layout.tail, reach, bold=resolution.continuous)
            tolerance = 0.0
        grid = layout.refit(density, resolution.finest, tolerance)
        return None if grid is None else _without_gaps(density.on(grid), resolution)

    def match_values(
        self, partition: GridPartition, pairs: PairedSample, ordered: bool, resolution: Resolution
    ) -> GridPartition | None:
        grid = partition.grid
        spacing, value = pairs.lattice(ordered)
        for axis in grid.discrete_axes:
            step, first = grid.spacing[axis], grid.edges[axis][0] + grid.spacing[axis] / 2
            if on_lattice(pairs.end[:, axis], step, first):
                spacing[axis], value[axis] = step, first
        if np.array_equal(spacing, grid.spacing):
            return None
        sample = draw(partition.distribution(), _DRAWN)
        for axis in np.flatnonzero(spacing).tolist():
            ranks = np.round((sample[:, axis] - value[axis]) / spacing[axis])
            sample[:, axis] = value[axis] + spacing[axis] * ranks
        density = self._layout(grid.dim, resolution).around(sample, grid.domain, (spacing, value))
        return _without_gaps(density, resolution)


def _without_gaps(density: Density, resolution: Resolution) -> GridPartition:
    """On a line, weighted particles can explore the gaps between wells at once. In more dimensions
    an empty cell may be one where the model is not defined, so they go only where others went."""
    if density.grid.dim > 1 or not resolution.weighted:
        return GridPartition.of(density)
    masses = np.where(density.masses > 0, density.masses, _GAP * resolution.tail)
    return GridPartition(density.grid, masses / masses.sum())
