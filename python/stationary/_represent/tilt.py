"""The shape of a density inside one cell: exp(tilt * offset), for offsets from -1/2 to 1/2."""

import numpy as np

from .._base.types import Array

_FLAT = 1e-3
"""Below this tilt the closed forms cancel, and their series take over."""


def _steep(tilt: Array) -> Array:
    return np.where(np.abs(tilt) < _FLAT, 1.0, tilt)


def integral(tilt: Array) -> Array:
    """The integral over the cell."""
    t = _steep(tilt)
    return np.where(np.abs(tilt) < _FLAT, 1 + tilt**2 / 24, np.sinh(t / 2) / (t / 2))


def fraction(tilt: Array, within: Array) -> Array:
    """The share of the mass in the first part of the cell. `within` runs from 0 to 1."""
    t = _steep(tilt)
    series = within * (1 + 0.5 * tilt * (within - 1))
    return np.where(np.abs(tilt) < _FLAT, series, np.expm1(t * within) / np.expm1(t))


def inverse(tilt: Array, share: Array) -> Array:
    """The inverse of `fraction`."""
    t = _steep(tilt)
    series = share * (1 - 0.5 * tilt * (share - 1))
    return np.where(np.abs(tilt) < _FLAT, series, np.log1p(share * np.expm1(t)) / t)
