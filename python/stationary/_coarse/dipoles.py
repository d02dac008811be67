"""Takes the rounding noise out of counting particles into cells.

A count forgets where in its cell a particle is. That is noise of the size of a cell, which the slow
modes amplify like any other, and which structured noise does not cancel. So the first moment that
each cell gained is tallied too. The part of it that the new masses do not account for is put back
as a small flux to the neighbours. Means then come out as the particles' own.
"""

import numpy as np

from .._base.types import Array
from .._represent.density import Density

_ATOM = 0.05


def with_dipoles(density: Density, tallies: Array) -> Array:
    """The change of the masses, given the (1 + dim, cells) changes of mass and of first moments."""
    masses, counted = density.masses, tallies[0]
    change: Array = counted.copy()
    for axis in range(density.grid.dim):
        mean, variance = (part[axis] for part in density.offsets)
        turned = sum(factors * counted[cells] for cells, factors in density.turning(axis))
        lost = (tallies[1 + axis] - mean * counted - variance * turned) * density.grid.widths(axis)
        sides = density.sides(axis)
        # Mass is traded with whichever neighbour can spare it.
        room = [np.minimum(masses, masses[side.cells]) * (side.distance != 0) for side in sides]
        lever = sum(each * np.abs(side.distance) for each, side in zip(room, sides, strict=True))
        for each, side in zip(room, sides, strict=True):
            share = np.divide(each, lever, where=lever > 0, out=0 * each)
            atom = (masses > _ATOM) & (masses > 20 * each)  # it would overdraw the neighbours
            most = np.where(atom, each / 2 + np.abs(counted), np.inf)
            flux = np.sign(side.distance) * np.clip(lost * share, -most, most)
            change += np.bincount(side.cells, flux, len(masses)) - flux
    return change
