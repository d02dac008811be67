"""How the simulator's own particles differ from lifted ones in the same cells. Runs no burst.

Their cells' masses tell little, as they are far noisier than the answer. But where they lie inside
the cells is measured well, and it is the cause of any bias.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Array
from ..._coarse.partition import Partition, Places
from ..._walkers.population import Indices, ratio, totals

_TIED = 8
"""So many equal values are a point mass, and no accident of rounding."""
_MISPLACED, _NULLS, _BEYOND_NULL = 3e-4, 3, 1.8
"""A distribution function may be off by this mass, plus the last number times the most by which
so many lifted samples are."""
_CURVATURE = 1 / 4
"""It may also be off by this share of what cells twice as wide would change. On a smooth density
the lift's error goes as the cube of the width, so the share is 1/7, and somewhat more in few cells.
At a jump or a singular edge it is near one."""
_THIN, _NOISES = 0.1, 4.0
"""The χ² divergence within cells, and its standard errors, that show a thin structure."""
_BOTH_NOISY = 2
"""Two samples differ by √2 times the noise of one, and the noise is itself only estimated."""
_ROUNDING = 1e-9
"""Lifted counts may differ by this share of their value."""
_INSIDE = 0.5 + 1e-4
"""The largest offset in a cell, with room for single precision."""


@dataclass(frozen=True, eq=False)
class Flaws:
    atoms: Array
    """The largest point mass of each variable."""
    misplaced: Array
    """The error of its distribution function. This and the next are in units of what is allowed."""
    thin: float

    def describe(self, variables: tuple[str, ...]) -> str | None:
        """What the grid cannot represent, if anything."""
        if self.atoms.any():
            return f"{variables[self.atoms.argmax()]} has a point mass or a few allowed values"
        if self.misplaced.max() > 1:
            name = variables[self.misplaced.argmax()]
            return f"the density of {name} has a gap, a jump or a peak inside a cell"
        if self.thin > 1:
            return "the particles keep to a set that is thinner than the cells"
        return None


def compare(
    partition: Partition, path: list[Array], lifted: Array, coarse: Array, rng: np.random.Generator
) -> Flaws:
    """How the simulator's own particles, at several times, differ from `lifted` ones. The `coarse`
    ones are lifted from cells twice as wide."""
    atoms = np.array([_atom(*pair) for pair in zip(path[-1].T, lifted.T, strict=True)])
    places, count = partition.assign(lifted), len(partition.masses)
    thin = _thinness(partition.assign(path[-1]), places, count)
    curvature = [_shift(*pair, places[0], count) for pair in zip(lifted.T, coarse.T, strict=True)]
    allowed = _MISPLACED + _CURVATURE * np.array(curvature)
    return Flaws(atoms, _misplaced(partition, path, lifted, places[0], allowed, rng), thin)


def differ(partition: Partition, early: Array, late: Array, rng: np.random.Generator) -> bool:
    """Whether two samples of the same size lie differently inside the cells."""
    allowed = np.full((early.shape[1], len(partition.masses)), _MISPLACED)
    homes, cells = (partition.assign(x)[0] for x in (early, late))
    if any(_fills(*pair, homes, cells) for pair in zip(early.T, late.T, strict=True)):
        return True
    return bool(_misplaced(partition, [late], early, homes, allowed, rng).max() > _BOTH_NOISY)


def twins_in(cells: Indices, homes: Indices, luck: Array) -> NDArray[np.intp]:
    """For each of `cells`, the index of an equal one of `homes`, if there is one. `luck` is uniform
    in [0, 1), and picks among them."""
    sizes = np.bincount(homes, minlength=cells.max() + 1)
    ranks = (np.cumsum(sizes) - sizes)[cells] + (luck * sizes[cells]).astype(np.intp)
    return np.asarray(np.argsort(homes, kind="stable").take(ranks, mode="clip"))


def _misplaced(
    partition: Partition, path: list[Array], others: Array, homes: Indices, allowed: Array,
    rng: np.random.Generator,
) -> Array:  # fmt: skip
    """The largest gap between the distribution functions of each variable, once `others` have the
    path's masses. Its unit is the noise plus what is `allowed` for each variable and cell."""
    own, count = np.vstack(path), len(partition.masses)
    (cells, offsets), sizes = partition.assign(own), np.bincount(homes, minlength=count)
    # A particle that stays in its cell may not have moved, so its twin stays as well.
    luck = rng.random((_NULLS, max(map(len, path))))
    luck = np.hstack([luck[:, : len(x)] for x in path])
    # A few always stray past the ends of the grid, and say nothing of what is inside it.
    if not (covered := (sizes[cells] > 0) & (np.abs(offsets) <= _INSIDE).all(axis=1)).any():
        return np.full(own.shape[1], np.inf)
    own, cells = own[covered], cells[covered]
    weights = np.bincount(cells, minlength=count)[homes] / sizes[homes] / len(own)
    twins, misplaced = twins_in(cells, homes, luck[:, covered]), []
    for axis, values in enumerate(others.T):
        order = np.argsort(values)
        ranked, below = values[order], np.r_[0, np.cumsum(weights[order])]
        gaps, levels, where = _gaps(own[:, axis], ranked, below)
        chance = max(_gaps(twin, ranked, below)[0].max() for twin in values[twins])
        # Near an end, where edges may be singular, few particles make little noise.
        outer = np.minimum(levels, 1 - levels).clip(0) + gaps
        noise = np.minimum(_BEYOND_NULL * chance, _NOISES * np.sqrt(outer / len(gaps)))
        home = homes[order[where]]
        misplaced.append((gaps / (allowed[axis, home] + noise)).max())
    return np.array(misplaced)


def _fills(early: Array, late: Array, homes: Indices, cells: Indices) -> bool:
    """Whether point masses hold more of their cells' particles than they did. This shows one that
    fills slowly, long before the distribution function does."""
    values, counts = np.unique(late, return_counts=True)
    tied, count = counts >= _TIED, int(max(homes.max(), cells.max())) + 1
    held = totals(homes, np.isin(early, values[tied]).astype(np.float64), count)
    expected = ratio(held, totals(homes, np.ones(len(homes)), count))[cells].sum()
    return bool(counts[tied].sum() - expected > _NOISES * np.sqrt(counts[tied].sum() + expected))


def _shift(fine: Array, coarse: Array, homes: Indices, count: int) -> Array:
    """In each cell, the largest gap between the distribution functions of two lifts."""
    order = np.argsort(fine)
    ranked, largest = fine[order], np.zeros(count)
    first, second = (_at_most(x, ranked) / len(x) for x in (ranked, np.sort(coarse)))
    np.maximum.at(largest, homes[order], np.abs(first - second))
    return largest


def _at_most(ranked: Array, values: Array) -> NDArray[np.intp]:
    return np.searchsorted(ranked, values + _ROUNDING * np.abs(values), "right")


def _atom(own: Array, lifted: Array) -> float:
    """The share of the largest group of equal values. A grid of counts makes ties too."""
    if np.unique(lifted[:: max(len(lifted) // 4096, 1)], return_counts=True)[1].max() >= _TIED:
        return 0.0
    most = np.unique(own, return_counts=True)[1].max()
    return float(most / len(own)) if most >= _TIED else 0.0


def _gaps(sample: Array, ranked: Array, below: Array) -> tuple[Array, Array, NDArray[np.intp]]:
    """At each distinct value: the gap between two distribution functions, the lesser of them, and
    the place in `ranked`. One is the sample's. The other has `below[k]` on the first k of those."""
    values, counts = np.unique(sample, return_counts=True)
    last = np.r_[np.diff(values) > _ROUNDING * np.abs(values[1:]), True]
    ranks, seen = _at_most(ranked, values[last]), np.cumsum(counts)[last] / len(sample)
    return np.abs(seen - below[ranks]), np.minimum(seen, below[ranks]), np.maximum(ranks - 1, 0)


def _thinness(own: Places, lifted: Places, count: int) -> float:
    """From the first two Legendre moments of the offsets in each cell, as in Neyman's smooth test.
    Squared differences are taken between disjoint pairs, so noise does not bias them."""
    dim = own[1].shape[1]
    if dim == 1:
        return 0.0

    def moments(cells: Indices, offsets: NDArray[np.float32]) -> tuple[Array, Array, Array]:
        z = offsets.T * 12**0.5
        basis = [
            *z,
            *((z**2 - 1) * 1.25**0.5),
            *(z[a] * z[b] for a in range(dim) for b in range(a)),
        ]
        sizes = totals(cells, np.ones(len(cells)), count)
        means = np.array([ratio(totals(cells, x, count), sizes) for x in basis])
        squares = np.array([ratio(totals(cells, x**2, count), sizes) for x in basis])
        return sizes, means, ratio(squares - means**2, sizes - 1)

    (sizes, means, noise), (others, targets, scatter) = moments(*own), moments(*lifted)
    shares = sizes * (np.minimum(sizes, others) > 1) / sizes.sum()
    # A lattice has less noise than independent draws, so this errs towards passing.
    terms = shares * ((means - targets) ** 2 - noise - scatter).sum(axis=0)
    error = np.sqrt(2 * np.sum((shares * (noise + scatter)) ** 2))
    return float(terms.sum() / (_THIN + _NOISES * error))
