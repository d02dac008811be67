"""Wasserstein distances and velocities between samples."""

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, seeds
from .._base.types import Array, Seed
from .._storage.columns import in_order_of, labels_of
from . import coupling, line


def wasserstein(x: ArrayLike, y: ArrayLike) -> float:
    """Return the Wasserstein-2 distance between two samples.

    Parameters
    ----------
    x, y : array_like
        Shape (n,) or (n, dim). In one dimension they may have any sizes. Otherwise the sizes
        must be equal, and at most 5000.

    See Also
    --------
    sliced_wasserstein : For large samples in several dimensions.

    Examples
    --------
    >>> import stationary as sn
    >>> sn.wasserstein([0, 1, 2], [5, 4, 3])
    3.0
    """
    a, b = _clouds(x, y)
    if a.shape[1] == 1:
        return line.distance(np.sort(a[:, 0]), np.sort(b[:, 0]))
    return coupling.length(_exact(a, b, "use sliced_wasserstein, or subsamples"))


def sliced_wasserstein(
    x: ArrayLike, y: ArrayLike, *, n_directions: int = 128, seed: Seed = 0
) -> float:
    """Return the root mean square of the Wasserstein-2 distances between projections.

    It is at most ``wasserstein(x, y) / sqrt(dim)``, with equality for a shift.

    Parameters
    ----------
    x, y : array_like
        Shape (n,) or (n, dim), of any sizes.
    n_directions : int
        The number of projections. It is rounded up to a multiple of `dim`.
    seed : int or None
        Picks the directions. By default they are the same in every call.
    """
    a, b = _clouds(x, y)
    count, rng = checks.count(n_directions, "n_directions"), seeds.generator(seeds.resolve(seed))
    directions = np.ones((1, 1)) if a.shape[1] == 1 else coupling.frames(a.shape[1], count, rng)
    return line.rms(np.array([line.distance(np.sort(a @ u), np.sort(b @ u)) for u in directions]))


def transport_velocity(x: ArrayLike, y: ArrayLike, horizon: float) -> Array:
    """Return the velocity that carries the sample `x` to `y` at least cost.

    It vanishes at a steady state, however far single particles move.

    Parameters
    ----------
    x, y : array_like
        The particles before and after, in any order, with sizes as for `wasserstein`. If the
        sizes differ, each point moves to the mean of where its mass goes.
    horizon : float
        The time between them.

    Returns
    -------
    ndarray
        The velocity at each point of `x`, in the shape of `x`.

    Examples
    --------
    >>> import stationary as sn
    >>> sn.transport_velocity([0, 2], [3, 2], 0.5)
    array([4., 2.])
    """
    a, b = _clouds(x, y)
    horizon = checks.positive(horizon, "horizon")
    one_dimensional = a.shape[1] == 1
    moves = line.displacement(a[:, 0], b[:, 0]) if one_dimensional else _exact(a, b, "subsample")
    return moves.reshape(np.shape(x)) / horizon


def _clouds(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    first = checks.particles(x, "x")
    titles, others = (labels_of(table) if np.ndim(table) == 2 else None for table in (x, y))
    if titles and others and set(titles) == set(others):
        y = in_order_of(list(map(str, titles)), y, "y")
    return first, checks.particles(y, "y", first.shape[1])


def _exact(x: Array, y: Array, remedy: str) -> Array:
    if len(x) != len(y) or len(x) > coupling.MAX_ASSIGNMENT:
        raise ValueError(
            f"beyond one dimension, x and y must have the same size, of at most "
            f"{coupling.MAX_ASSIGNMENT} points, not {len(x)} and {len(y)}; {remedy}"
        )
    return coupling.assigned(x, y)
