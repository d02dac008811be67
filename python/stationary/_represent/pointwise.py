"""A user's function of the particles, and whether its value at a point is that point's alone.

A distribution hands it quadrature nodes or weighted particles. Those are no fair sample, so an
average over them, as in ``x - x.mean()``, is not that of the distribution.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.types import Array, Mask

Observable = Callable[[Array], ArrayLike]

_TRIED, _FEWEST_TRIED = 251, 13
"""The points of a trial; fewer for very many variables. No likely number of values equals these, so
a transpose shows."""
_KEPT = 5
_NEGLIGIBLE = 1e-4
"""Of the spread of the values. An iterative solver that treats all points at once stays below."""
_MOSTLY = 0.75
"""Of the points. Vectorised code may round the last few of an array in another way."""


class NotPointwise(ValueError):
    """The value at one point depends on the other points."""


def values_at(f: Observable, points: Array) -> NDArray[Any]:
    """A real or complex value, or an array of them, for each of the (n, dim) points."""
    if not callable(f):
        raise TypeError(f"f must be a formula or a function of the particles, not {f!r}")
    returned, count = f(checks.as_users_see(points.copy())), len(points)
    if returned is None:
        raise TypeError("f returned None; it must return one value per particle")
    if isinstance(returned, list | tuple) and len(returned) != count:
        returned = np.broadcast_arrays(*returned)
    values = np.asarray(returned, dtype=complex if np.iscomplexobj(returned) else float)
    if values.shape[:1] != (count,) and values.shape[-1:] == (count,):  # such as [x, x**2]
        values = np.moveaxis(values, -1, 0)
    if values.shape[:1] != (count,):
        raise ValueError(
            f"f must return one value per particle: given {count} particles, it returned "
            f"shape {values.shape}"
        )
    return values


def checked_values_at(f: Observable, points: Array) -> NDArray[Any]:
    """The same. Raises `NotPointwise` if a value changes when only the other points do."""
    values = values_at(f, points)
    # Evenly through the range of the values, so that the points of a rare event take part.
    ranked = np.argsort(np.abs(values).reshape(len(points), -1).sum(axis=1), kind="stable")
    count = _TRIED if points.shape[1] <= _TRIED else _FEWEST_TRIED
    tried = points[ranked[np.linspace(0, len(points) - 1, count).astype(np.intp)]]
    tried = tried[np.argsort(tried[:, 0], kind="stable")]
    if (before := _trial(f, tried)) is None:  # it serves only these very points
        return values
    index = np.arange(count)
    middle, few = count // 2, np.isin(index, np.linspace(0, count - 1, _KEPT).astype(np.intp))
    # The others move to one end, to the other end, or to the middle.
    moves = ((index < middle, 0), (index >= middle, -1), (few, middle))
    alone = all(
        _agree(before, _trial(f, tried[np.where(kept, index, place)]))[kept].all()
        for kept, place in moves
    )
    if not alone and _agree(before, _trial(f, tried)).all():
        raise NotPointwise(
            "the value of f at one point depends on the other points, which are not a plain "
            "sample. Write a formula such as '(x - mean(x))**2', in which mean, var and std are "
            "those of the steady state, or compute the statistic first, as in "
            "distribution.quantile(0.5), and use that number in f"
        )
    # With a seed of its own, f repeats itself, but only at the same place in the array.
    if not alone or _agree(before[::-1], _trial(f, tried[::-1])).mean() < _MOSTLY:
        warnings.warn(
            "f seems to draw random numbers. The error leaves out that randomness, and an average "
            "over the points inside f would be wrong",
            stacklevel=1,
        )
    return values


def _trial(f: Observable, points: Array) -> NDArray[Any] | None:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            return values_at(f, points)
        except Exception:
            return None


def _agree(before: NDArray[Any], after: NDArray[Any] | None) -> Mask:
    """Whether they do, at each point."""
    if after is None or after.shape != before.shape:
        return np.zeros(len(before), bool)
    with np.errstate(all="ignore"):
        spread = np.nan_to_num(np.median(np.abs(before - np.median(before, axis=0)), axis=0))
        near = np.isclose(after, before, rtol=1e-12, atol=0, equal_nan=True)
        near |= np.abs(after - before) <= _NEGLIGIBLE * spread
    return np.asarray(near.reshape(len(near), -1).all(axis=1))
