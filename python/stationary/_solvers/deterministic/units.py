"""Finds the units of the unknowns and of the equations of ``f(x) = 0``, by probing `f`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._base import seeds
from ..._base.types import Array

_GAP = 1e-3
"""Sizes within this ratio may share a unit."""
_FEW = 16
"""Up to so many entries are each on their own. More form at most so many fields, split at gaps in
size, so that the smooth tail of a density stays with its bulk."""
_PROBE = 1e-6
"""Of an unknown's size: far above rounding, and small enough to hide curvature."""
_GROWTH, _MOST_GROWTHS = 1e6, 12
_NEXT_TO_ZERO = 1e-36
"""Of the largest unknown: where the search for the unit of a zero begins."""


@dataclass(frozen=True, eq=False)
class Units:
    """Powers of two, at most 1, in which all unknowns, and all equations, are of like size."""

    unknowns: Array
    equations: Array

    @classmethod
    def common(cls, size: int) -> Self:
        return cls(np.ones(size), np.ones(size))

    def like(self, other: Self) -> bool:
        ratios = np.append(self.unknowns / other.unknowns, self.equations / other.equations)
        return bool(((ratios > _GAP) & (ratios < 1 / _GAP)).all())


@dataclass(frozen=True, eq=False)
class Survey:
    units: Units
    imbalance: Array
    """Each residual, as a share of what a change of the unknowns by their own size does to it."""


def has_gap(x: Array) -> bool:
    """Whether the entries that are not zero may have different units."""
    sizes = np.sort(np.abs(x[x != 0]))[::-1]
    return bool(_gaps(sizes[[0, -1]] if 0 < len(sizes) <= _FEW else sizes).size)


def survey(f: Callable[[Array], Array], x: Array, residual: Array) -> Survey:
    """Equilibrate the columns and the rows of the Jacobian, in about one call of `f` per field.

    The unit of a field is its size. If no equation notices a change of that size, the field is
    small by accident, and its unit is the change that one does notice.
    """
    rng = seeds.generator(0)
    direction = rng.uniform(0.5, 1, len(x)) * np.where(x, np.sign(x), 1)
    direction *= np.where(x, rng.choice([-1, 1], len(x)), 1)  # a zero may lie on a boundary

    def response(field: NDArray[np.intp], size: float) -> Array:
        for step in (_PROBE * size, -_PROBE * size):
            moved = x.copy()
            moved[field] += step * direction[field]
            if np.isfinite(change := np.abs(f(moved) - residual) / _PROBE).all():
                return change
        return np.zeros(len(x))

    largest = float(np.abs(x).max())
    if not largest:
        return Survey(Units.common(len(x)), np.where(residual, np.inf, 0.0))
    fields = _fields(np.abs(x))
    sizes = [float(np.abs(x[field]).max()) or _NEXT_TO_ZERO * largest for field in fields]
    responses = [response(field, size) for field, size in zip(fields, sizes, strict=True)]
    level = np.maximum(np.max(responses, axis=0), np.abs(residual))
    unknowns = np.empty(len(x))
    for field, size, change in zip(fields, sizes, responses, strict=True):
        for _ in range(_MOST_GROWTHS if len(fields) > 1 else 0):
            share = np.max(change / np.maximum(level, np.finfo(float).tiny).clip(change))
            if share >= _GAP:
                break
            size *= min(1 / share, _GROWTH) if share else _GROWTH
            change = response(field, size)
        else:  # there is no other field, or nothing depends on this one
            size = largest
        unknowns[field], level = size, np.maximum(level, change)
    equations = np.empty(len(x))
    for field in fields:  # an equation most often has the place of its own unknown
        for rows in (field[part] for part in _fields(level[field])):
            equations[rows] = level[rows].max() or level.max() or 1.0
    return Survey(Units(_relative(unknowns), _relative(equations)), np.abs(residual) / equations)


def _fields(sizes: Array) -> list[NDArray[np.intp]]:
    """Groups of entries that share a unit."""
    order = np.argsort(-sizes, kind="stable")
    return np.split(order, len(sizes) if len(sizes) <= _FEW else _gaps(sizes[order])[: _FEW - 1])


def _gaps(falling: Array) -> NDArray[np.intp]:
    return np.flatnonzero(falling[1:] < _GAP * falling[:-1]) + 1


def _relative(sizes: Array) -> Array:
    ratios = np.maximum(sizes / sizes.max(), np.finfo(float).tiny)
    return np.asarray(np.exp2(np.round(np.log2(ratios))))
