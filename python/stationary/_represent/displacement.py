"""How far a change of the masses moves a distribution, as a Wasserstein distance."""

import itertools
from functools import cache

import numpy as np

from .._base.types import Array
from .._core import represent as core
from .density import Density

_BINS = 40


class Ruler:
    """Measures changes of one density: W2 on a line, and sliced W2 in more dimensions."""

    def __init__(self, density: Density) -> None:
        grid, self._masses = density.grid, density.masses
        self._step = float(grid.spacing[0]) if grid.dim == 1 else 0.0
        if grid.dim == 1:
            widths = grid.widths(0)
            turn = int(np.argmin(self._masses / widths)) * int(grid.domain.periodic[0])
            self._edges = np.append(0, np.cumsum(np.roll(widths, -turn)))[None]
            self._ranks = (np.arange(grid.size, dtype=np.float64)[None] - turn) % grid.size
            return
        along = np.einsum("sa,ak->sk", _directions(grid.dim), _unrolled(density).T.copy())
        spread = np.maximum(np.sqrt((self._masses * along**2).sum(axis=1, keepdims=True)), 1e-300)
        self._ranks = (np.arcsinh(along / (2 * spread)).clip(-2, 2) + 2) / 4 * (_BINS - 1.001)
        self._edges = 2 * spread * np.sinh((np.arange(_BINS + 1) - 0.5) / (_BINS - 1) * 4 - 2)

    def __call__(self, changes: Array) -> float:
        """The root mean square of the distances that (n, cells) changes move the density."""
        unit = (self._edges[:, -1] - self._edges[:, 0]).max()
        total = sum(
            core.squared_displacement(edges, ranks, self._masses, changes, self._step / unit)
            for edges, ranks in zip(self._edges / unit, self._ranks, strict=True)
        )
        return float(unit * np.sqrt(total / (len(self._ranks) * len(changes))))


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
