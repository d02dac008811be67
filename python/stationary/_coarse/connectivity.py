"""Whether the particles' moves link all the cells."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array, Mask
from .moves import Moves

_FEW = 30
"""A trap with fewer particles than this is taken for bad luck."""
_LONG_LIVED = 300
"""A region that holds its particles for this many bursts must be seen to regain some."""
_SETTLING = 40


@dataclass(frozen=True, eq=False)
class Connectivity:
    leak: Array
    """The share of each cell's mass that is let out where no move was seen, so that a steady state
    is defined."""
    wells: Array
    """(wells, cells): the regions that many particles stayed in, with no way both out and back."""
    graph: Any = None

    @classmethod
    def unknown(cls, cells: int) -> Self:
        return cls(np.ones(cells), np.ones((1, cells)))

    @classmethod
    def of(cls, moves: Moves) -> Self:
        from scipy.sparse.csgraph import connected_components

        counts = moves.counts
        starts = counts.T @ np.ones(moves.cells)
        total, region = connected_components(counts.T, connection="strong")
        source = np.repeat(region, np.diff(counts.indptr))
        crossing = source != region[counts.indices]
        exits = np.bincount(source[crossing], counts.data[crossing], total)
        particles = np.bincount(region, starts, total)
        held = (particles >= _FEW) & (exits < particles / 2)
        if (held & (exits > 0)).any():
            held &= _late_losses(counts, starts, region, crossing) < 1 / _LONG_LIVED
        wells = np.flatnonzero(held)
        leak = np.where((exits == 0) & ~held, 1 / (particles + 1), 0.0)
        if len(wells) > 1:  # they then keep their masses, near enough
            leak[wells] = 0.05
        return cls(leak[region], (region == wells[:, None]).astype(np.float64), counts.T)

    @property
    def split(self) -> bool:
        return len(self.wells) > 1

    def stranded(self) -> Mask:
        """The cells to which no chain of moves leads from the one well."""
        from scipy.sparse.csgraph import breadth_first_order

        found = np.full(len(self.leak), self.graph is not None and len(self.wells) == 1)
        if found.any():
            found[breadth_first_order(self.graph, self.wells[0].argmax())[0]] = False
        return found


def _late_losses(counts: Any, starts: Array, region: NDArray[np.int32], crossing: Mask) -> Array:
    """The share of its mass that each region loses in a burst, once its rim has emptied."""
    inner, mass = counts.copy(), starts
    inner.data[crossing] = 0
    for _ in range(_SETTLING):
        before, mass = mass, inner @ (mass / np.maximum(starts, 1))
    return np.asarray(1 - np.bincount(region, mass) / np.maximum(np.bincount(region, before), 1e-9))
