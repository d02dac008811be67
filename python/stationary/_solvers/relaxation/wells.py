"""Finds groups of particles that a valley of the density sets apart, in any direction.

It needs no particle to be followed. A group is only a suspect: `exchange` finds out whether
particles are slow to leave it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._base import seeds
from ..._base.domain import Domain
from ..._base.types import Array
from ..._core import walkers as core
from ..._represent.discrete import lattice_of
from ..._transport import coupling
from ..._walkers.directions import Directions, slow_directions, spread_of

Mask = NDArray[np.bool_]
Coordinate = Callable[[Array], Array]

_MOST_CUTS = 4  # each costs a twin of the ensemble
_SEARCHED = 2**14  # the particles among which directions are sought
_STARTS, _SWEEPS = 2, 12  # directions of each kind that are sharpened, and how often
_SHELLS = (2, 3)  # the dimensions of wells that lie one inside the other
_BINS = (6, 12, 24, 48)
_DEPTH, _SIGNIFICANCE = 0.5, 3.5
"""A valley is below this share of the lower peak beside it, by so many standard deviations."""
_STRAY_FOLDS = 8
"""An exponential tail has a gap of this many decay lengths in one sample of 3,000."""
_CATEGORIES = 4
"""A variable with more evenly spaced values is a count, and the gaps between them no valleys."""
_ALIKE = 0.7  # the correlation of two groups that are taken for the same


@dataclass(frozen=True, eq=False)
class Cut:
    """A level of some coordinate, which divides the particles in two."""

    coordinate: Coordinate
    level: float

    def __call__(self, points: Array) -> Mask:
        return self.coordinate(points) > self.level


def find_cuts(points: Array, pairs: Array, domain: Domain) -> list[Cut]:
    """The cuts through valleys that are likeliest to be crossed slowly, in that order. `pairs` are
    the same rows before and after a burst, and help if they are the same particles."""
    opened = partial(_opened, points[:: max(len(points) // _SEARCHED, 1)], domain)
    smooth = opened(_dithered(points))
    ranked: list[tuple[float, Cut]] = []
    before, after = opened(pairs[0]), opened(pairs[1])
    for coordinate in _coordinates(smooth, before, after):
        for level, depth in _valleys(np.sort(coordinate(smooth))):
            start, end = coordinate(before) > level, coordinate(after) > level
            mixing = (np.sum(start != end) + 1) / (2 * start.sum() * (1 - start.mean()) + 1)
            ranked.append((depth * mixing, Cut(partial(_composed, coordinate, opened), level)))
    cuts: list[Cut] = []
    groups: list[Mask] = []
    for _, cut in sorted(ranked, key=lambda entry: entry[0]):
        group = cut(points)
        if 0 < group.sum() < len(group) and not any(_alike(group, other) for other in groups):
            cuts.append(cut)
            groups.append(group)
        if len(cuts) == _MOST_CUTS:
            break
    return cuts


def name_of(group: Mask, points: Array, variables: Sequence[str]) -> str:
    """The variables whose mean or spread sets a group apart most."""
    spread = spread_of(points, np.full(len(points), 1 / len(points)))
    scale = np.where(spread > 0, spread, np.inf)
    inside, outside = points[group] / scale, points[~group] / scale
    shift, widening = (f(inside, axis=0) - f(outside, axis=0) for f in (np.mean, np.std))
    return Directions(0 * spread, scale, shift[None], widening[None]).name(0, variables)


def _opened(reference: Array, domain: Domain, points: Array) -> Array:
    """`points`, with each circle cut open where `reference` is emptiest."""
    if not domain.periodic.any():
        return points
    seam = coupling.cut_open(reference, reference, domain)[0]
    period = np.where(domain.periodic, domain.upper - domain.lower, 0)
    low = (seam.min(axis=0) + seam.max(axis=0) - period) / 2
    turns = np.floor((points - low) / np.where(domain.periodic, period, np.inf))
    return np.asarray(points - turns * period)


def _composed(outer: Coordinate, inner: Coordinate, points: Array) -> Array:
    return outer(inner(points))


def _dithered(points: Array) -> Array:
    spacing = lattice_of(points)[0]
    width = np.array(
        [
            step if step and len(np.unique(values)) > _CATEGORIES else 0.0
            for step, values in zip(spacing, points.T, strict=True)
        ]
    )
    return np.asarray(points + width * (seeds.generator(0).random(points.shape) - 0.5))


def _coordinates(points: Array, before: Array, after: Array) -> Iterator[Coordinate]:
    """Each variable, distances from the centre, and mixtures that may show two groups."""
    varies = spread_of(points, np.full(len(points), 1 / len(points))) > 0
    for axis in np.flatnonzero(varies):
        yield partial(np.take, indices=axis, axis=1)
    if varies.sum() < 2:
        return
    few = points[:: max(len(points) // _SEARCHED, 1)]
    centre, scale = few.mean(axis=0), np.where(varies, points.std(axis=0), np.inf)
    variances, axes = np.linalg.eigh(_moment((few - centre) / scale, (few - centre) / scale))
    kept = variances > 1e-10 * variances[-1]  # the rest are conserved totals
    if not kept.any():
        return
    whiten = (axes[:, kept] / np.sqrt(variances[kept])).T / scale
    white = core.project(few, centre, whiten)
    yield partial(_radius, centre, whiten)

    # Two groups make a direction flat-topped if they are alike in size, and else skewed and
    # long-tailed. The extremes of E |z|² z zᵀ find the kurtosis (Cardoso, 1989).
    weighted = white * (white**2).sum(axis=1, keepdims=True)
    by_kurtosis = np.linalg.eigh(_moment(weighted, white))[1].T
    kinds = [by_kurtosis, by_kurtosis[::-1], np.eye(len(whiten))[::-1], weighted.mean(axis=0)[None]]
    if len(slowest := slow_directions(before, after)[0].chosen(slice(max(_SHELLS)))):
        kinds.append(_moment(slowest(few), white))
    for starts in kinds:  # the flattest, longest-tailed, widest, most skewed and slowest
        for start in starts[:_STARTS]:
            yield partial(_along, centre, _sharpened(start, white) @ whiten)
        for count in _SHELLS:
            if count <= len(starts) and count < len(whiten):
                yield partial(_radius, centre, starts[:count] @ whiten)


def _radius(centre: Array, directions: Array, points: Array) -> Array:
    return np.asarray(np.linalg.norm(core.project(points, centre, directions), axis=1))


def _moment(left: Array, right: Array) -> Array:
    return core.overlap(left, right, np.zeros(right.shape[1])) / len(left)


def _along(centre: Array, direction: Array, points: Array) -> Array:
    return core.project(points, centre, direction[None])[:, 0]


def _sharpened(direction: Array, white: Array) -> Array:
    """By turns, split the particles where the variance between the parts is largest (Otsu, 1979),
    and take Fisher's discriminant of the parts, which for white data joins their means."""
    below = np.arange(1, len(white))
    for _ in range(_SWEEPS):
        values = _along(0 * direction, direction, white)
        ordered = np.sort(values)
        between = np.cumsum(ordered)[:-1] ** 2 / (below * (len(white) - below))
        upper = values > ordered[np.argmax(between)]
        direction = _moment(upper[:, None].astype(np.float64), white)[0]
    return direction


def _valleys(ordered: Array) -> list[tuple[float, float]]:
    """The level and the relative density of the deepest valley, of the deepest on either side of
    it, and of gaps that set a few particles apart."""
    found = [*_gaps(ordered), *((-level, depth) for level, depth in _gaps(-ordered[::-1]))]
    if deepest := _valley(ordered):
        sides = np.split(ordered, [np.searchsorted(ordered, deepest[0])])
        found += [deepest, *filter(None, map(_valley, sides))]
    return found


def _valley(ordered: Array) -> tuple[float, float] | None:
    best = None
    for trimmed in (0, len(ordered) // 100) if len(ordered) else ():  # long tails waste the bins
        for bins in _BINS:
            edges = np.linspace(ordered[trimmed], ordered[-1 - trimmed], bins + 1)
            counts = np.diff([*np.searchsorted(ordered, edges[:-1]), len(ordered) - trimmed])
            peaks = np.minimum(
                np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
            )
            # The root of a Poisson count has a standard deviation of one half.
            clear = 2 * (np.sqrt(_DEPTH * peaks) - np.sqrt(counts)) > _SIGNIFICANCE
            depths = np.where(clear, (counts + 1) / (peaks + 1), np.inf)
            if clear.any() and (best is None or depths.min() < best[1]):
                floor = np.flatnonzero(depths == depths.min())
                middle = floor[len(floor) // 2]
                best = float(edges[middle : middle + 2].mean()), float(depths.min())
    return best


def _gaps(ordered: Array) -> list[tuple[float, float]]:
    """The innermost gap in the top 1% that an exponential tail would not leave. Beyond it may be
    the first particles to have found another well."""
    edge, inner = len(ordered) // 100 + 1, len(ordered) // 20 + 2
    top = ordered[::-1][: inner + 1]
    decay = (top[edge] - top[-1]) / np.log(inner / edge)
    wide = np.flatnonzero(-np.diff(top[: edge + 1]) > _STRAY_FOLDS * decay)
    return [(float(top[k : k + 2].mean()), 1 / (k + 2)) for k in wide[-1:]]


def _alike(first: Mask, second: Mask) -> bool:
    covariance = np.mean(first & second) - first.mean() * second.mean()
    return bool(abs(covariance) > _ALIKE * first.std() * second.std())
