"""How far a change of the masses moves a distribution, as a Wasserstein distance."""

import itertools
from functools import cache

import numpy as np

from .._base import seeds
from .._base.domain import Domain
from .._base.types import Array
from .._core import represent as core
from .._core import walkers as products
from .density import Density
from .discrete import lattice_of

_BINS, _POINT_BINS = 40, 64
_RANDOM_SLICES = 6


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


def sliced_distance(points: Array, weights: Array, changes: Array, domain: Domain) -> float:
    """The root mean square of the distances that (k, n) changes move weighted (n, dim) points.

    Along any direction, W2² is the squared shift of the mean plus W2² between the centred
    distributions. The average of the former over all directions is |shift|² / dim, so only the
    latter is estimated from a few slices.
    """
    dim = domain.dim
    if domain.periodic.any():
        points = domain.displacement(_circular_mean(points, weights, domain), points)
    mean = points[0] + products.overlap(weights[:, None], points, points[0])[0]
    directions = _directions(dim)
    slices = products.project(points, mean, directions).T
    if not (unit := float(np.abs(slices).max())):
        return 0.0
    shifts = products.overlap(np.ascontiguousarray(changes.T), points, mean) / unit
    step = float(lattice_of(points)[0][0]) / unit if dim == 1 else 0.0
    total = sum(_squared_along(along / unit, weights, changes, step) for along in slices)
    in_shape = max(total - np.sum(np.einsum("sa,ka->sk", directions, shifts) ** 2), 0)
    return float(unit * np.sqrt((in_shape / len(slices) + np.sum(shifts**2) / dim) / len(changes)))


def _squared_along(along: Array, weights: Array, changes: Array, step: float) -> float:
    """In bins that are even in the bulk, and widen to reach the farthest point."""
    width = max(2 * np.sqrt(np.einsum("n,n,n->", weights, along, along)), 1e-100)
    stretched = np.arcsinh(along / width)
    low, span = stretched.min(), np.ptp(stretched)
    if not span:
        return 0.0
    ranks = (stretched - low) / span * (_POINT_BINS - 1.001)
    edges = width * np.sinh(low + span * (np.arange(_POINT_BINS + 1) - 0.5) / (_POINT_BINS - 1))
    return core.squared_displacement(edges, ranks, weights, changes, step)


def _circular_mean(points: Array, weights: Array, domain: Domain) -> Array:
    """(dim,), with zero on the axes that are not periodic."""
    circles, centre = domain.periodic, np.zeros(domain.dim)
    turn = 2 * np.pi / (domain.upper - domain.lower)[circles]
    resultant = np.einsum("n,na->a", weights, np.exp(1j * turn * points[:, circles]))
    centre[circles] = np.angle(resultant) / turn
    return centre


def _unrolled(density: Density) -> Array:
    """Positions about the mean, with each circle cut open opposite its mass."""
    domain, positions = density.grid.domain, density.positions()
    positions = domain.displacement(positions[np.argmax(density.masses)], positions)
    return np.asarray(positions - np.einsum("k,ka->a", density.masses, positions))


@cache
def _directions(dim: int) -> Array:
    """Few directions that average squares as all do: a hexagon's and an icosahedron's. Past three
    dimensions they are random."""
    if dim == 1:
        return np.ones((1, 1))
    if dim > 3:
        rows = seeds.generator(0).standard_normal((_RANDOM_SLICES, dim))
        return np.asarray(rows / np.sqrt((rows**2).sum(axis=1, keepdims=True)))
    if dim == 2:
        angles = np.pi * (np.arange(6) + 0.3) / 6
        return np.column_stack([np.cos(angles), np.sin(angles)])
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, sign, golden], k) for sign, k in itertools.product((-1, 1), range(3))]
    return np.asarray(corners / np.hypot(1, golden))
