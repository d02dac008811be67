from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_Cells = NDArray[np.int32]
_Offsets = NDArray[np.float32]

class Grid:
    def __init__(
        self,
        edges: Sequence[Sequence[float]],
        periodic: Sequence[bool],
        mix: _Array,
        unmix: _Array,
        /,
    ) -> None: ...

class Lattice:
    def __init__(
        self, total: int, first: int, count: int, steps: _Array, shifts: _Array, /
    ) -> None: ...
    def normals(self, coordinate: int, /) -> _Array: ...

class DenseLU:
    def __init__(self, matrix: _Array, /) -> None: ...
    def solve(self, vector: _Array, transposed: bool = False) -> _Array: ...

def lift_cells(grid: Grid, shares: _Array, tilts: _Array, lattice: Lattice, /) -> _Array: ...
def lift_polar(
    grid: Grid,
    masses: _Array,
    tilts: _Array,
    centre: Sequence[float],
    scale: Sequence[float],
    lattice: Lattice,
    /,
) -> _Array: ...
def lift_quantiles(
    levels: _Array, values: _Array, lower: float, upper: float, cubic: bool, lattice: Lattice, /
) -> _Array: ...
def sample_quantiles(sample: _Array, levels: _Array, /) -> _Array: ...
def count_cdf(grid: Grid, points: _Array, /) -> _Array: ...
def locate(grid: Grid, points: _Array, /) -> tuple[_Cells, _Offsets]: ...
def deposit(
    grid: Grid, cells: _Cells, offsets: _Offsets, weights: _Array | None, /
) -> tuple[_Array, _Array]: ...
def count_moves(
    grid: Grid, cells: _Cells, offsets: _Offsets, end_cells: _Cells, /
) -> tuple[_Cells, _Cells, _Array]: ...
