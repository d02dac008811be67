"""Moves the ends of a grid outward when mass presses against them."""

import numpy as np

from .._base.types import Array
from .._coarse.partition import CROWDED, Pressure
from .._represent.density import Density
from .._represent.layout import Layout

_NEW_CELLS = 12


def pressure_on(
    before: Density, after: Density, beyond: Array, farthest: Array, layout: Layout
) -> Pressure:
    """`beyond` was seen in a burst from `before`. It is scaled to the masses of `after`."""
    grid = before.grid
    axes = range(grid.dim)
    was, now = (np.array([d.marginal(a)[[0, -1]] for a in axes]) for d in (before, after))
    spill = now * np.minimum(3 * beyond / np.maximum(was, 1e-300), 1)
    limits = np.array([layout.limits(grid, a) for a in axes])
    ends = np.array([edges[[0, -1]] for edges in grid.edges])
    room = (limits - ends) * [-1, 1]
    return Pressure(spill, np.where(room > 1e-9 * np.diff(ends), room, 0), farthest, layout.tail)


def extended(
    density: Density, pressure: Pressure, tail: float, reach: Array, bold: bool
) -> Density:
    """`density` with a thin tail past each crowded end, so that particles get lifted there.

    Where mass piles up, the end moves by `reach` or more. Unless `bold`, an end that particles
    barely pass moves only as far as they went: it may be a wall that nobody declared.
    """
    spread = np.sqrt(np.diag(density.moments[1]))
    crowded = (pressure.spill > CROWDED * tail) & (pressure.movable > 0)
    for axis, side in np.argwhere(crowded).tolist():
        spill, farthest = pressure.spill[axis, side], pressure.farthest[axis, side]
        length = farthest
        if bold or farthest > 0.03 * spread[axis]:
            length = max(_tail_length(density, axis, side, spill / tail, reach[axis]), farthest)
        length = min(length, pressure.movable[axis, side])
        density = _with_tail(density, axis, side, length, spill, tail)
    return density


def _tail_length(density: Density, axis: int, side: int, excess: float, reach: float) -> float:
    """How far the tail goes on until it has fallen by the factor `excess`."""
    inward = slice(None, None, -1 if side else 1)
    edges, masses = density.grid.edges[axis][inward], density.marginal(axis)[inward]
    depth, held = np.abs(edges - edges[0]), np.append(0, np.cumsum(masses))
    span = depth[-1]
    outer, inner = np.diff(np.interp([0, 0.08 * span, 0.16 * span], depth, held))
    if inner <= 1.5 * outer or outer > 0.05:
        return float(max(span, reach))
    return float(min(0.08 * span * np.log(excess) / np.log(inner / max(outer, 1e-300)), span))


def _with_tail(
    density: Density, axis: int, side: int, length: float, spill: float, tail: float
) -> Density:
    grid = density.grid
    edges, step = grid.edges[axis], grid.spacing[axis]
    offsets = length * np.arange(1, _NEW_CELLS + 1) / _NEW_CELLS
    if step:
        offsets = step * np.ceil(offsets / step - 1e-6)
    new = np.setdiff1d(edges[-1] + offsets if side else edges[0] - offsets, edges)
    if new.size == 0:
        return density
    profile = np.geomspace(0.3 * spill, 3 * tail, new.size)
    masses = np.moveaxis(density.masses.reshape(grid.shape), axis, -1)
    outer = masses[..., [-side]] / masses[..., -side].sum()
    parts = [masses, outer * profile] if side else [outer * profile[::-1], masses]
    masses = np.moveaxis(np.concatenate(parts, axis=-1), -1, axis).ravel()
    return Density(grid.with_edges(axis, np.union1d(edges, new)), masses / masses.sum())
