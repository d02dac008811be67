"""How far the coarse chain's Newton step would overshoot."""

import numpy as np

from .._base.types import Array
from .cells import Cells
from .population import Indices, ratio, totals

_MEASURABLE = 0.1
"""A smaller correlation is mostly noise, and counts as this."""


def overshoot(
    chain: Array, cells: Cells, pairs: tuple[Indices, Indices], weights: Array, lag: int
) -> float:
    """The chain's relaxation time over the walkers' own, along its slowest coordinate.

    The step is about the relaxation time times the change in one burst. A chain forgets in which
    direction a walker was going, so where walkers keep theirs, it relaxes too slowly. `pairs` are
    the cells of ancestors and of their heirs `lag` bursts later. Hops between wells are omitted.
    """
    starts, ends = pairs
    same = cells.basins[:, None] == cells.basins
    weights = weights * same[starts, ends]
    if not cells.centres.size or not weights.any():
        return 1.0
    seen = totals(starts * len(cells) + ends, weights, len(cells) ** 2).reshape(len(cells), -1)
    masses = seen.sum(axis=1)
    foreseen = _power(chain, lag) * same
    foreseen = ratio(foreseen, foreseen.sum(axis=1, keepdims=True)) * masses[:, None]
    mixed = masses[:, None] * same * ratio(masses, totals(cells.basins, masses)[cells.basins])
    squares = (cells.centres[:, None] - cells.centres) ** 2
    real, coarse, full = (np.einsum("ab,abk->k", x, squares) for x in (seen, foreseen, mixed))
    real, coarse = (
        -np.log(np.clip(1 - ratio(x, full), _MEASURABLE, 1 - 1e-9)) for x in (real, coarse)
    )
    slowest = np.argmin(np.where(full > 0, coarse, np.inf))
    return float(real[slowest] / coarse[slowest])


def _power(chain: Array, exponent: int) -> Array:
    """By squaring, and without BLAS, whose rounding may depend on its threads."""
    result = np.eye(len(chain))
    for bit in f"{exponent:b}":
        result = np.einsum("ab,bc->ac", result, result)
        if bit == "1":
            result = np.einsum("ab,bc->ac", result, chain)
    return result
