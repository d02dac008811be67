"""Finds the wells of a density that a high barrier parts."""

import numpy as np

from .._base.types import Array
from .._represent.grid import Grid

_DEPTHS = 7, 9, 11, 13
"""In kT below the highest density. Past the first, the density changes so much across a cell of a
plane that the flux over a pass rests on a few particles, and its errors come out too small."""
_RISE, _LEAST = 2, 1e-4
"""A well rises so many kT above such a level, and has this mass. Noise makes lesser islands."""


def evened_wells(grid: Grid, masses: Array, volumes: Array) -> Array | None:
    """`masses` with the same share in each deep well, if there are several. A well is a connected
    part of the set where the density is above some level."""
    from scipy import ndimage

    order = np.arange(grid.size).reshape(grid.shape)
    for axis in np.flatnonzero(grid.domain.periodic).tolist():  # cut where there is least
        profile = np.moveaxis(masses[order], axis, 0).reshape(grid.shape[axis], -1).sum(axis=1)
        order = np.roll(order, -profile.argmin(), axis)
    density = masses / volumes
    height, labels = density / density.max(), np.zeros(grid.size, np.intp)
    for depth in _DEPTHS:
        labels[order] = ndimage.label(height[order] > np.exp(-depth), np.ones((3,) * grid.dim))[0]
        shares = np.bincount(labels, masses)
        wells = np.unique(labels[(height > np.exp(_RISE - depth)) & (shares[labels] > _LEAST)])
        if len(wells) > 1:
            even = np.isin(labels, wells) * masses / shares[labels].clip(_LEAST)
            return np.asarray(even / even.sum())
    return None
