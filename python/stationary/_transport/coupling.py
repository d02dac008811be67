"""Couplings of two (n, dim) clouds, as the displacement of each point of the first."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .._base.domain import Domain
from .._base.types import Array
from . import line

MAX_ASSIGNMENT = 5000
"""The largest exact assignment: its costs take 200 MB, and its time grows as the cube."""


def assigned(x: Array, y: Array) -> Array:
    """The exact optimal coupling of two clouds of equal size."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    # Shifting or stretching a cloud keeps the optimum, and overlapping clouds solve far faster.
    a, b = (cloud - cloud.mean(axis=0) for cloud in (x, y))
    costs = cdist(a / (line.rms(a) or 1), b / (line.rms(b) or 1), "sqeuclidean")
    moves: Array = y[linear_sum_assignment(costs)[1]] - x
    return moves


def batched(x: Array, y: Array, size: int, rng: np.random.Generator, threads: int) -> Array:
    """Exact couplings within random batches of at most `size` rows, the same in both clouds."""
    batches = np.array_split(rng.permutation(len(x)), -(-len(x) // size))
    moves = np.empty_like(x)
    with ThreadPoolExecutor(threads) as pool:  # SciPy releases the GIL
        solved = pool.map(lambda rows: assigned(x[rows], y[rows]), batches)
        for rows, part in zip(batches, solved, strict=True):
            moves[rows] = part
    return moves


def sliced(x: Array, y: Array, directions: Array) -> Array:
    """The mean of the couplings along `directions`, scaled so that a shift is found exactly."""
    moves = np.array([line.displacement(x @ unit, y @ unit) for unit in directions])
    mean: Array = moves.T @ directions * (x.shape[1] / len(directions))
    return mean


def frames(dim: int, count: int, rng: np.random.Generator) -> Array:
    """At least `count` unit vectors, as rows, in whole random orthonormal frames."""
    if dim == 2:  # evenly spaced angles are frames too, and far less noisy
        count += count % 2
        angles = np.pi * (np.arange(count) + rng.random()) / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    bases = np.linalg.qr(rng.standard_normal((-(-count // dim), dim, dim)))[0]
    return np.concatenate(bases.transpose(0, 2, 1))


def cut_open(x: Array, y: Array, domain: Domain) -> tuple[Array, Array]:
    """Both clouds with each periodic axis cut where it is emptiest, so that it is a line."""
    if not domain.periodic.any():
        return x, y
    x, y = x.copy(), y.copy()
    for axis in np.flatnonzero(domain.periodic):
        low, high = domain.lower[axis], domain.upper[axis]
        counts, edges = np.histogram([*(cloud[:, axis] for cloud in (x, y))], 32, (low, high))
        crowding = counts + (np.roll(counts, 1) + np.roll(counts, -1)) / 2
        cut = edges[np.argmin(crowding)] + (edges[1] - edges[0]) / 2
        for cloud in (x, y):
            cloud[cloud[:, axis] < cut, axis] += high - low
    return x, y


def whitening(points: Array) -> tuple[Array, Array]:
    """A matrix that gives `points @ matrix` unit covariance, and its inverse."""
    scale = points.std(axis=0)
    scale[scale == 0] = 1
    scaled = (points - points.mean(axis=0)) / scale
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(points))
    root = np.sqrt(np.maximum(variances, 1e-8))
    return (axes / root) @ axes.T / scale[:, None], (axes * root) @ axes.T * scale


def length(moves: Array) -> float:
    """The root mean square length of (n, dim) displacements."""
    return line.rms(moves) * float(np.sqrt(moves.shape[1]))
