"""How far a change of the masses moves a distribution, as a Wasserstein distance."""

import itertools
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from .density import Density

_BINS = 40
_SCORES = np.linspace(-12, 12, 241)
_LEVELS = 1 / (1 + np.exp(-_SCORES))
_WEIGHTS = _LEVELS * (1 - _LEVELS) / np.sum(_LEVELS * (1 - _LEVELS))


class Ruler:
    """Measures changes of one density: W2 on a line, and sliced W2 in more dimensions."""

    def __init__(self, density: Density) -> None:
        grid, self._masses = density.grid, density.masses
        self._slices: list[tuple[Array, NDArray[np.intp], Array]] = []
        self._step = float(grid.spacing[0]) if grid.dim == 1 else 0.0
        if grid.dim == 1:
            turn = int(np.argmin(self._masses / grid.widths(0))) * int(grid.domain.periodic[0])
            widths = np.roll(grid.widths(0), -turn)
            cells = (np.arange(grid.size) - turn) % grid.size
            self._slices.append((np.append(0, np.cumsum(widths)), cells, np.zeros(grid.size)))
            return
        positions = _unrolled(density)
        for direction in _directions(grid.dim):
            along = np.einsum("ka,a->k", positions, direction)
            spread = max(np.sqrt(np.sum(self._masses * along**2)), 1e-300)
            rank = (np.arcsinh(along / spread / 2).clip(-2, 2) + 2) / 4 * (_BINS - 1.001)
            edges = 2 * spread * np.sinh((np.arange(_BINS + 1) - 0.5) / (_BINS - 1) * 4 - 2)
            self._slices.append((edges, rank.astype(np.intp), rank % 1))

    @cached_property
    def _starts(self) -> list[tuple[Array, Array]]:
        """Along each slice, the cumulative masses and the quantiles."""
        below = [_cumulative(self._masses[None], *each)[0] for each in self._slices]
        pairs = zip(below, self._slices, strict=True)
        return [(b, np.interp(_LEVELS * b[-1], b, edges)) for b, (edges, _, _) in pairs]

    def __call__(self, changes: Array) -> float:
        """The root mean square of the distances that (n, cells) changes move the density."""
        total = 0.0
        unit = max(edges[-1] - edges[0] for edges, _, _ in self._slices)
        for each, (before, start) in zip(self._slices, self._starts, strict=True):
            masses = np.maximum(np.diff(before + _cumulative(changes, *each)), 0)
            below = np.pad(masses.cumsum(axis=1), ((0, 0), (1, 0)))
            ends = np.array([np.interp(_LEVELS * row[-1], row, each[0]) for row in below])
            shift = np.abs(ends - start) / unit
            # Between lattice points, mass moves by whole steps or not at all.
            total += np.sum(_WEIGHTS * shift * np.maximum(shift, self._step / unit))
        return float(unit * np.sqrt(total / (len(self._slices) * len(changes))))


def _cumulative(rows: Array, edges: Array, lower: NDArray[np.intp], upper_share: Array) -> Array:
    """(n, cells) masses summed up to each edge. A cell may be shared between two bins."""
    size = len(rows) * len(edges)
    bins = (1 + lower + len(edges) * np.arange(len(rows))[:, None]).ravel()
    upper = (rows * upper_share).ravel()
    binned = (
        np.bincount(bins, rows.ravel() - upper, size)
        + np.bincount(bins + 1, upper, size + 1)[:size]
    )
    return np.asarray(binned.reshape(len(rows), -1).cumsum(axis=1))


def _unrolled(density: Density) -> Array:
    """Positions about the mean, with each circle cut open opposite its mass."""
    domain, positions = density.grid.domain, density.positions()
    positions = domain.displacement(positions[np.argmax(density.masses)], positions)
    return np.asarray(positions - np.einsum("k,ka->a", density.masses, positions))


@cache
def _directions(dim: int) -> Array:
    """Few directions that average squares as all do: a hexagon's and an icosahedron's."""
    if dim == 2:
        angles = np.pi * (np.arange(6) + 0.3) / 6
        return np.column_stack([np.cos(angles), np.sin(angles)])
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, sign, golden], k) for sign, k in itertools.product((-1, 1), range(3))]
    return np.asarray(corners / np.hypot(1, golden))
