"""The Jacobian of a burst as far as the particles' own moves explain it."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from .._core import krylov
from .._core import represent as core
from .._represent.density import Density
from .connectivity import Connectivity
from .moves import Moves

_DIRECT_CELLS = 300
"""Up to here a dense factorisation is quickest. It is also the size of the coarse level."""


class Transition:
    """J maps a change of the masses before a burst to the change after it, with the mean field
    held still. It is exact for independent particles, to within the counts' noise.

    With `tilting`, J includes how each cell's tilt follows its neighbours' masses. Without, it is a
    Markov matrix, less accurate but safe far from the solution. Without `moves` it is zero.
    `damping` makes every mode decay by at least that much in a burst.
    """

    def __init__(
        self, density: Density, moves: Moves | None, landing: Array, tilting: bool, damping: float
    ) -> None:
        self._density, self._moves, self.tilting = density, moves, tilting
        self._landing = landing
        """Where the mass of cells without particles is taken to go."""
        self.inexact = False
        """Whether some solve fell short of its tolerance."""
        self.connectivity = Connectivity.of(moves) if moves else Connectivity.unknown(len(landing))
        self._kept = (1 - self.connectivity.leak) * (1 - damping)
        if moves:
            self._blocks = moves.matrix
            self._totals = (self._blocks.T @ np.ones(moves.cells)).reshape(-1, moves.cells)
            self._per_particle = self._kept / np.maximum(self._totals[0], 1)

    @cached_property
    def _loading(self) -> Any:
        """Maps a change of the masses to the weights of the blocks of `Moves`."""
        from scipy.sparse import csr_array

        size = len(self._landing)
        cells = np.arange(size)
        rows, columns, values = [cells], [cells], [self._per_particle]
        for axis in range(self._density.grid.dim if self.tilting else 0):
            mean_offset = self._totals[1 + axis] / np.maximum(self._totals[0], 1)
            for neighbours, factors in self._density.turning(axis):
                rows += [cells + (1 + axis) * size, cells]
                columns += [neighbours, neighbours]
                values += [
                    self._per_particle * factors,
                    -self._per_particle * factors * mean_offset,
                ]
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return csr_array(entries, shape=(self._totals.size, size))

    def apply(self, change: Array) -> Array:
        """J times a change, less its total mass times `landing`: so the steady state's own
        eigenvalue is 0, and I - J can be inverted."""
        if self._moves is None:
            return np.zeros_like(change)
        moved = self._blocks @ (self._loading @ change)
        return np.asarray(moved - self._landing * np.sum(self._kept * change))

    def settle(self) -> Array:
        """The residual that the counts alone give."""
        masses = self._density.masses
        return self.apply(masses) + self._landing - masses

    def solve(self, residual: Array, rtol: float) -> Array:
        """(I - J)^-1 times `residual`."""
        if self._moves is None:
            return residual
        if len(residual) <= _DIRECT_CELLS:
            return self._factors.solve(residual)
        # In these units the tails get digits too.
        scale = np.sqrt(np.maximum(self._density.masses, self._landing) + 1e-10)

        def system(v: Array) -> Array:
            return self._precondition(v * scale - self.apply(v * scale)) / scale

        first = self._precondition(residual) / scale
        solution, _, left = krylov.gmres(system, first, rtol=rtol, max_iterations=400)
        self.inexact |= left > 3e-2 * np.sqrt(np.sum(first**2))
        return solution * scale

    @cached_property
    def _groups(self) -> NDArray[np.intp]:
        """The aggregate of each cell: the cell itself, on a small grid."""
        shape = np.array(self._density.grid.shape)
        coarse = shape.copy()
        while coarse.prod() > _DIRECT_CELLS:
            coarse[np.argmax(coarse)] = coarse.max() * 0.95
        index = np.indices(tuple(shape)).reshape(len(shape), -1) * coarse[:, None] // shape[:, None]
        return np.asarray(np.ravel_multi_index(tuple(index), tuple(coarse)))

    @cached_property
    def _spread(self) -> Array:
        """Each cell's share of its aggregate."""
        masses = self._density.masses + 1e-30
        return np.asarray(masses / self._gather(masses)[self._groups])

    def _gather(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._groups, values), np.float64)

    @cached_property
    def _factors(self) -> core.DenseLU:
        assert self._moves is not None
        size = int(self._groups.max()) + 1
        if size == len(self._landing):
            moved = (self._blocks @ self._loading).toarray()
        else:
            counts = self._moves.counts
            each = np.diff(counts.indptr)
            pairs = self._groups[counts.indices] * size + np.repeat(self._groups, each)
            flows = counts.data * np.repeat(self._per_particle * self._spread, each)
            moved = np.bincount(pairs, flows, size * size).reshape(size, size)
        returned = np.outer(self._gather(self._landing), self._gather(self._kept * self._spread))
        return core.DenseLU(np.eye(size) - moved + returned)

    @cached_property
    def _leaving(self) -> Array:
        assert self._moves is not None
        return np.asarray(np.maximum(1 - self._moves.counts.diagonal() * self._per_particle, 0.02))

    def _precondition(self, residual: Array) -> Array:
        """An exact solve between aggregates, then a Jacobi sweep between cells."""
        guess = self._factors.solve(self._gather(residual))[self._groups] * self._spread
        return np.asarray(guess + (residual - guess + self.apply(guess)) / self._leaving)

    def importance(self, observables: Array) -> Array:
        """How much one particle's luck in each cell moves the steady averages of `observables`."""
        assert self._moves is not None
        counts, variance = self._moves.counts.T, np.zeros(len(self._landing))
        for values in observables:
            worth = self._factors.solve(self._gather(values * self._spread), True)[self._groups]
            for _ in range(2 * (len(values) > _DIRECT_CELLS)):
                worth = values + self._mean_at_end(counts, worth)
            worth = worth - np.sum(worth * self._density.masses)
            spread = self._mean_at_end(counts, worth**2) - self._mean_at_end(counts, worth) ** 2
            variance += np.maximum(spread, 0)
        return np.sqrt(variance)

    def _mean_at_end(self, counts: Any, values: Array) -> Array:
        starts = self._totals[0]
        return np.asarray(np.where(starts > 0, counts @ values / np.maximum(starts, 1), values))
