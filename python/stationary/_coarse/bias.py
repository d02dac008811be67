"""Estimates what the cells' finite size costs."""

from dataclasses import replace

import numpy as np

from .._base.types import Array
from .._core.coarse import with_first_moments
from .._represent.density import Density
from .jacobian import Jacobian

_GAIN = 8.0
"""How much smaller the bias is than on cells twice as wide. The scheme is of fourth order where
the density is smooth, which would make it 16."""


def coarsening(jacobian: Jacobian, density: Density) -> tuple[Array, Array]:
    """The bias, as (what is lost inside cells, the residual that this causes in a burst).

    The burst is replayed on a grid half as fine, with the Jacobian in the simulator's place.
    """
    grid, state = density.grid, jacobian.state
    wide = replace(
        grid,
        edges=tuple(_every_other(*axis) for axis in zip(grid.edges, grid.spacing, strict=True)),
    )
    coarse = density.on(wide)
    lost = np.append(coarse.on(grid).masses - density.masses, 0 * state.shared)
    change = jacobian.apply(lost) - lost
    cells, offsets = wide.locate(density.positions())
    tallies = [np.bincount(cells, change[: state.cells] * w, wide.size) for w in (1, *offsets.T)]
    residual = coarse.transfer(grid, with_first_moments(coarse.kernel, np.array(tallies))[None])[1][
        0
    ]
    return lost / _GAIN, np.append(residual, change[state.cells :]) / _GAIN


def _every_other(edges: Array, spacing: float) -> Array:
    """Cells that hold a single value of a discrete variable lose nothing, and are kept."""
    single = np.diff(edges) < 1.5 * spacing
    keep = np.arange(len(edges)) % 2 == 0
    keep[:-1] |= single
    keep[1:] |= single
    keep[-1] = True
    return np.asarray(edges[keep])
