"""The unknowns of a steady state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.types import Array
from .._represent.density import Density
from .._represent.features import features
from .._represent.grid import Grid

_SEPARATE_SHARED = 4
_EMPTIED = 1e-9


@dataclass(frozen=True, eq=False)
class CoarseState:
    """A density and the ensemble-level state. A change of it is a vector: masses, then shared."""

    density: Density
    shared: Array
    shared_scale: Array
    """The change of each shared value that counts as much as a shift by a standard deviation."""

    @property
    def grid(self) -> Grid:
        return self.density.grid

    @property
    def cells(self) -> int:
        return len(self.density.masses)

    @property
    def size(self) -> int:
        return self.cells + len(self.shared)

    @cached_property
    def _features(self) -> Array:
        return features(self.density)

    def measure(self, changes: Array) -> Array:
        """(..., size) changes as (..., features): unit-free, with a length near W2 / std."""
        smooth = np.einsum("fk,...k->...f", self._features, changes[..., : self.cells])
        weight = 1 / (self.shared_scale * np.sqrt(max(len(self.shared), 1)))
        return np.concatenate([smooth, changes[..., self.cells :] * weight], axis=-1)

    def length(self, changes: Array) -> float:
        """The unit-free size of a change, or the root of the summed squares of several."""
        return float(np.sqrt(np.sum(self.measure(changes) ** 2)))

    def trials(self, count: int | None = None) -> Array:
        """(count, size) smooth changes, smoothest first. By default, those of means and spreads."""
        dim = self.grid.dim
        rows = self._features[: count or dim * (dim + 3) // 2] * self.density.masses
        return np.pad(rows, ((0, 0), (0, len(self.shared))))

    @property
    def means(self) -> int:
        """How many of the `trials` shift a mean. A periodic axis has two."""
        return self.grid.dim + int(self.grid.domain.periodic.sum())

    def shared_trials(self) -> Array:
        """A change of each shared value. Many values are changed as one."""
        count = len(self.shared)
        rows = np.eye(count) if count <= _SEPARATE_SHARED else np.ones((1, count))
        return np.pad(rows * self.shared_scale, ((0, 0), (self.cells, 0)))

    def moved(self, change: Array) -> "CoarseState":
        """The state after a change. A cell that it would overdraw keeps a little instead."""
        before = self.density.masses
        masses = before + change[: self.cells]
        masses = np.where(masses > 0, masses, np.minimum(-masses, 0.01 * before))
        # An emptied cell holds rounding error, and its logarithm would log-slope the neighbours.
        masses = np.maximum(masses, _EMPTIED * before)
        density = Density(self.grid, masses / masses.sum())
        return CoarseState(density, self.shared + change[self.cells :], self.shared_scale)

    def overdraft(self, change: Array) -> float:
        """The negative mass that a change would leave."""
        return float(np.maximum(-self.density.masses - change[: self.cells], 0).sum())

    def minus(self, other: "CoarseState") -> Array:
        """The change that leads from `other`, on any grid, to this state."""
        masses = self.density.masses - other.density.on(self.grid).masses
        return np.concatenate([masses, self.shared - other.shared])

    def transfer(self, grid: Grid, changes: Array) -> tuple["CoarseState", Array]:
        """This state and (n, size) changes of it, on another grid."""
        density, masses = self.density.transfer(grid, changes[:, : self.cells])
        state = CoarseState(density, self.shared, self.shared_scale)
        return state, np.hstack([masses, changes[:, self.cells :]])
