"""Where to put the edges of cells along one axis."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.types import Array

_GRADING = 0.3
"""How fast the width of cells may change with distance."""


@dataclass(frozen=True, eq=False)
class Marginal:
    """A finely divided distribution on a line, even within each piece."""

    edges: Array
    masses: Array

    @cached_property
    def below(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.masses)])

    @cached_property
    def above(self) -> Array:
        """Summed from the top, so that the upper tail keeps its digits."""
        return np.concatenate([np.cumsum(self.masses[::-1])[::-1], [0.0]])

    @cached_property
    def median(self) -> float:
        return float(np.interp(0.5, self.below, self.edges))

    @cached_property
    def scale(self) -> float:
        """The mean distance from the median."""
        distance = np.abs(self.edges - self.median)
        return float(np.sum(self.masses * (distance[:-1] + distance[1:])) / 2)

    def reach(self, tail: float) -> tuple[float, float]:
        """The tightest edges that leave at most `tail` outside on each side."""
        return self.edges[self.below <= tail][-1], self.edges[self.above <= tail][0]

    def between(self, low: float, high: float) -> "Marginal":
        """The same from `low` to `high`, with what lies outside in the outer pieces."""
        inside = (self.edges > low) & (self.edges < high)
        edges = np.union1d(self.edges[inside], np.linspace(low, high, 65))
        below = np.interp(edges, self.edges, self.below)
        above = np.interp(edges, self.edges, self.above)
        below[0] = above[-1] = 0
        below[-1] = above[0] = 1
        masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
        return Marginal(edges, np.maximum(masses, 0))


def resolving_edges(marginal: Marginal, cells: int, finest: float, periodic: bool) -> Array:
    """Edges that resolve the bulk, the tails and any barrier between wells."""
    edges, widths = marginal.edges, np.diff(marginal.edges)
    if periodic:
        needs = [(0.4, np.sqrt(marginal.masses * widths)), (0.1, marginal.masses), (0.5, widths)]
    else:
        slow = marginal.below * marginal.above  # where slow modes carry their flux
        remoteness = np.arcsinh((edges - marginal.median) / (3 * marginal.scale))
        needs = [
            (0.35, np.diff(_scores(marginal))),
            (0.1, marginal.masses),
            (0.25, (slow[:-1] + slow[1:]) * widths),
            (0.3, np.diff(remoteness)),
        ]
    need = sum(share * part / max(part.sum(), 1e-300) for share, part in needs)
    narrowest = max(finest, 2e-3 * marginal.scale)
    size = _graded(edges, np.maximum(widths / np.maximum(cells * need, 1e-12), narrowest))
    count = np.concatenate([[0.0], np.cumsum(widths / size)])
    return np.interp(np.linspace(0, count[-1], cells + 1), count, edges)


def _scores(marginal: Marginal) -> Array:
    """Roughly the normal score at each edge. A density that ends in a step has no tail to resolve,
    so it is given the mass next to that end as if it went on."""
    edges = marginal.edges
    margin = min(0.03 * (edges[-1] - edges[0]), 0.15 * marginal.scale)
    below = marginal.below + np.interp(edges[0] + margin, edges, marginal.below)
    above = marginal.above + np.interp(edges[-1] - margin, edges, marginal.above)
    tail = np.maximum(np.minimum(below, above) / (below + above), 1e-10)
    scores: Array = np.sign(below - above) * (np.sqrt(0.64 - 2 * np.log(2 * tail)) - 0.8)
    return np.maximum.accumulate(scores)


def _graded(edges: Array, size: Array) -> Array:
    """The largest sizes, at most `size`, that change no faster than `_GRADING`."""
    slope = _GRADING * ((edges[:-1] - edges[0]) + np.diff(edges) / 2)
    forward = np.minimum.accumulate(size - slope) + slope
    backward = np.minimum.accumulate((size + slope)[::-1])[::-1] - slope
    return np.asarray(np.clip(np.minimum(forward, backward), size.min(), size))


def split_wide(edges: Array, ideal: Array) -> Array:
    """`edges`, with more wherever one cell covers several of `ideal`."""
    ranks = np.arange(len(ideal))
    spans = itertools.pairwise(np.interp(edges, ideal, ranks))
    extra = [np.linspace(a, b, int(b - a) + 1)[1:-1] for a, b in spans]
    return np.union1d(edges, np.interp(np.concatenate(extra), ranks, ideal))


def coarseness(edges: Array, ideal: Array) -> float:
    """The most cells of `ideal` that any one cell of `edges` covers."""
    return float(np.diff(np.interp(edges, ideal, np.arange(len(ideal)))).max())
