"""Recognises variables that take only evenly spaced values, such as counts."""

import numpy as np

from .._base.types import Array

_LOOKED_AT = 4096
_SLACK = 1e-6


def lattice_of(points: Array) -> tuple[Array, Array]:
    """The spacing of each variable, or 0 if it is continuous, and one value that it takes."""
    few = points[:: max(1, len(points) // _LOOKED_AT)]
    spacing = np.array([_spacing(column) for column in few.T])
    return spacing, np.where(spacing > 0, few.min(axis=0), 0.0)


def on_lattice(values: Array, spacing: float, value: float) -> bool:
    ranks = (values - value) / spacing
    return bool((np.abs(ranks - np.round(ranks)) < _SLACK).all())


def _spacing(values: Array) -> float:
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-9 * (distinct[-1] - distinct[0])]  # sums of 0.1 differ by rounding
    # Without repeats, evenly spaced fractions are more likely a stratified continuous sample.
    counts = bool((distinct == np.round(distinct)).all())
    if gaps.size == 0 or (gaps.size > 0.8 * len(values) and not counts):
        return 0.0
    span = distinct[-1] - distinct[0]
    whole = on_lattice(distinct, 1.0, 0.0) and bool(2 < span < 1e9)
    for spacing in (span / np.round(span / gaps.min()), *([1.0] * whole)):
        if span < 1e6 * spacing and on_lattice(distinct, spacing, distinct[0]):
            return float(spacing)
    return 0.0
