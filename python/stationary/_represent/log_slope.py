"""The shape of a density inside one cell: exp(log-slope * offset), for offsets from -1/2 to 1/2."""

import numpy as np

from .._base.types import Array

_FLAT = 1e-3
"""Below this log-slope the closed forms cancel, and their series take over."""


def _steep(log_slope: Array) -> Array:
    return np.where(np.abs(log_slope) < _FLAT, 1.0, log_slope)


def integral(log_slope: Array) -> Array:
    """The integral over the cell."""
    t = _steep(log_slope)
    return np.where(np.abs(log_slope) < _FLAT, 1 + log_slope**2 / 24, np.sinh(t / 2) / (t / 2))


def fraction(log_slope: Array, within: Array) -> Array:
    """The share of the mass in the first part of the cell. `within` runs from 0 to 1."""
    t = _steep(log_slope)
    series = within * (1 + 0.5 * log_slope * (within - 1))
    return np.where(np.abs(log_slope) < _FLAT, series, np.expm1(t * within) / np.expm1(t))


def inverse(log_slope: Array, share: Array) -> Array:
    """The inverse of `fraction`."""
    t = _steep(log_slope)
    series = share * (1 - 0.5 * log_slope * (share - 1))
    return np.where(np.abs(log_slope) < _FLAT, series, np.log1p(share * np.expm1(t)) / t)
