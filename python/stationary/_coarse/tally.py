"""Adds up what a burst did to the cells, over all processes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._base.team import Team
from .._base.types import Array
from .._core import coarse as core
from .._represent.grid import Grid, Places
from .counts import CountMatrix

_STRAYS = 4
"""This many particles may leave the grid at each end unheeded: some always do."""


@dataclass(frozen=True, eq=False)
class Tally:
    changes: Array
    """(groups, 1 + dim, cells): of the mass and its first moments, as each group saw them. Taking
    off what was lifted, and not the masses themselves, cancels the lift's own noise."""
    moves: CountMatrix | None
    beyond: Array
    """(dim, 2): the mass that ended below and above the grid."""
    farthest: Array
    """(dim, 2): how far beyond it the farthest particle ended."""

    @classmethod
    def of(
        cls,
        grid: Grid,
        start: Places,
        end: Places,
        weights: Array | None,
        cuts: list[int],
        team: Team,
        *,
        count_moves: bool,
    ) -> Self:
        """Each group has this process's particles from one cut up to the next."""
        sums, off, moves = core.tally(grid.kernel, *start, *end, weights, cuts, count_moves)
        groups = len(cuts) - 1
        sums = team.sum(sums).reshape(2, groups, 1 + grid.dim, grid.size)
        totals = sums[:, :, 0].sum(axis=(1, 2))
        off = np.concatenate(team.gather(off.reshape(2, groups, grid.dim, 2, 3)[1]))
        crowded = off[..., 1].sum(axis=0) > _STRAYS
        end_widths = [(e[1] - e[0], e[-1] - e[-2]) for e in grid.edges]
        return cls(
            groups * (sums[1] / totals[1] - sums[0] / totals[0]),
            CountMatrix.of(moves).summed_over(team) if moves else None,
            crowded * off[..., 0].sum(axis=0) / totals[1],
            crowded * off[..., 2].max(axis=0) * end_widths,
        )
