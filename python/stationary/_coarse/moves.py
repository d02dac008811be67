"""Which cell each particle of a burst started in, and which it ended in."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.team import Team
from .._base.types import Array
from .._core import represent as core
from .._represent.grid import Grid, Places

_DENSE_CELLS = 512


@dataclass(frozen=True, eq=False)
class Moves:
    """A sparse matrix of 1 + dim square blocks side by side, each with a column per start cell and
    a row per end cell. The first counts particles, and the others add up their start offsets."""

    cells: int
    values: Array
    rows: NDArray[Any]
    column_starts: NDArray[Any]

    @classmethod
    def count(cls, grid: Grid, start: Places, end_cells: NDArray[np.int32], team: Team) -> Self:
        columns, rows, sums = core.count_moves(grid.kernel, *start, end_cells)
        blocks = 1 + grid.dim
        starts = [columns[:-1] + block * len(rows) for block in range(blocks)]
        moves = cls(
            grid.size,
            sums.reshape(-1, blocks).T.ravel(),
            np.tile(rows, blocks),
            np.concatenate([*starts, [blocks * len(rows)]], dtype=np.int64),
        )
        if team.size == 1:
            return moves
        if grid.size <= _DENSE_CELLS:  # a message of a fixed size
            return cls.of(team.sum(moves.matrix.toarray()))
        return cls.of(sum(part.matrix for part in team.gather(moves)))

    @classmethod
    def of(cls, matrix: Any) -> Self:
        from scipy.sparse import csc_array

        packed = csc_array(matrix)
        return cls(packed.shape[0], packed.data, packed.indices, packed.indptr)

    @property
    def matrix(self) -> Any:
        return self._first(len(self.column_starts) - 1)

    @property
    def counts(self) -> Any:
        """The first block."""
        return self._first(self.cells)

    def _first(self, columns: int) -> Any:
        from scipy.sparse import csc_array

        end = self.column_starts[columns]
        starts = self.column_starts[: columns + 1].astype(self.rows.dtype)
        return csc_array((self.values[:end], self.rows[:end], starts), (self.cells, columns))

    def hops(self, grid: Grid) -> float:
        """How many cells a particle typically crosses, along the axis on which that is fewest."""
        counts = self.counts.tocoo()
        ends, starts = (np.unravel_index(cells, grid.shape) for cells in (counts.row, counts.col))
        gaps = np.abs(np.subtract(ends, starts))
        round_trip = np.where(grid.domain.periodic, grid.shape, np.inf)[:, None]
        return float(
            (np.minimum(gaps, round_trip - gaps) * counts.data).sum(axis=1).min()
            / counts.data.sum()
        )

    def __add__(self, other: "Moves") -> "Moves":
        return Moves.of(self.matrix + other.matrix)
