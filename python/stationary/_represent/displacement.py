"""How far a change of the masses moves a distribution, as a Wasserstein distance."""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from .density import Density

_BINS = 40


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

    def __call__(self, changes: Array) -> float:
        """The root mean square of the distances that (n, cells) changes move the density."""
        total = 0.0
        unit = max(edges[-1] - edges[0] for edges, _, _ in self._slices)
        for edges, lower, upper_share in self._slices:
            masses = _binned(np.vstack([self._masses, changes]), len(edges), lower, upper_share)
            masses[1:] = np.maximum(masses[0] + masses[1:], 0)
            below = masses.cumsum(axis=1)
            shifts, weights = _shifts(edges / unit, below / below[:, -1:])
            # Between lattice points, mass moves by whole steps or not at all.
            total += np.sum(weights * shifts * np.maximum(shifts, self._step / unit))
        return float(unit * np.sqrt(total / (len(self._slices) * len(changes))))


def _binned(rows: Array, count: int, lower: NDArray[np.intp], upper_share: Array) -> Array:
    """(n, cells) masses in the bins that end at each of `count` edges. Two may share a cell."""
    size = len(rows) * count
    bins = (1 + lower + count * np.arange(len(rows))[:, None]).ravel()
    upper = (rows * upper_share).ravel()
    binned = np.bincount(bins, rows.ravel() - upper, size)
    return np.reshape(binned + np.bincount(bins + 1, upper, size + 1)[:size], (len(rows), count))


def _shifts(edges: Array, below: Array) -> tuple[Array, Array]:
    """How far the quantiles of each further row lie from the first's, and the weight of each.

    They are taken between the levels of both, so that a little mass crossing a gap is not missed.
    """
    first, others = below[0], below[1:]
    cuts = np.sort(np.hstack([np.broadcast_to(first, others.shape), others]), axis=1)
    levels, apart = (cuts[:, 1:] + cuts[:, :-1]) / 2, 2 * np.arange(len(others))[:, None]
    ends = np.interp(levels + apart, (others + apart).ravel(), np.tile(edges, len(others)))
    return np.abs(ends - np.interp(levels, first, edges)), np.diff(cuts, axis=1)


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
