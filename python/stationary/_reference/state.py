"""An exact steady state, held as the masses of the cells of a fine grid."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base import seeds
from .._base.domain import Domain
from .._base.types import Array
from .._represent.distribution import Distribution, Estimate, Observable, Statistic, evaluate
from .._represent.walker_distribution import WalkerDistribution

_CELLS = {1: 40_000, 2: 640}


def grid(box: Sequence[tuple[float, float]], cells: int) -> tuple[list[Array], list[Array]]:
    """The edges of equal cells along each axis, and the coordinates of all their centres."""
    edges = [np.linspace(low, high, cells + 1) for low, high in box]
    return edges, list(np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges), indexing="ij"))


class ExactState(Distribution):
    """The distribution with density proportional to exp(-potential), inside a box.

    Attributes
    ----------
    rates : callable
        ``rates(k)`` gives the k rightmost eigenvalues, without the zero that stands for the mass.
    """

    def __init__(
        self,
        potential: Callable[..., Any],
        box: Sequence[tuple[float, float]],
        rates: Callable[[int], Any],
        *,
        periodic: bool = False,
    ) -> None:
        self._domain = Domain.parse(len(box), box, "periodic" if periodic else "reflect")
        self._potential, self.rates = potential, rates
        self._edges, centres = grid(box, _CELLS[len(box)])
        self._points = np.column_stack([axis.ravel() for axis in centres])
        self._widths = np.array([edges[1] - edges[0] for edges in self._edges])
        energy = potential(*centres)
        self._shift = energy.min() - np.log(np.exp(energy.min() - energy).sum())
        self._masses: Array = np.exp(self._shift - energy)

    @property
    def stable(self) -> bool:
        """Whether no mode grows. One that a symmetry makes neutral does not."""
        return bool(self.rates(1)[0].real < 1e-6)

    def expect(self, f: Observable) -> Any:
        """The expectation of `f`."""
        return np.tensordot(self._masses.ravel(), evaluate(f, self._points), 1)[()]

    @functools.cached_property
    def _cumulative(self) -> Array:
        total = np.pad(self._masses, (1, 0))
        for axis in range(self.dim):
            total = total.cumsum(axis)
        return total / float(total.max())

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        cells = rng.choice(len(self._points), n, p=self._masses.ravel())
        points: Array = self._points[cells] + self._widths * rng.uniform(-0.5, 0.5, (n, self.dim))
        return points

    def _pdf(self, points: Array) -> Array:
        inside = np.clip(points, self._domain.lower, self._domain.upper)
        density = np.exp(self._shift - self._potential(*inside.T)) / self._widths.prod()
        return np.where((inside == points).all(axis=1), density, 0)

    def _cdf(self, points: Array) -> Array:
        from scipy.interpolate import interpn

        inside = np.clip(points, self._domain.lower, self._domain.upper)
        return np.asarray(interpn(self._edges, self._cumulative, inside))

    def _quantile(self, levels: Array) -> Array:
        return np.asarray(np.interp(levels, self._cumulative, self._edges[0]))

    def _moments(self) -> tuple[Array, Array]:
        masses = self._masses.ravel()
        centred = self._points - (mean := masses @ self._points)
        return mean, (masses * centred.T) @ centred

    def _expect(self, f: Observable) -> Estimate:
        value = self.expect(f)
        return Estimate(value, 0 * value)

    def _marginal(self, axis: int) -> tuple[Array, Array, Array]:
        masses = self._masses.sum(tuple(other for other in range(self.dim) if other != axis))
        positions = self._edges[axis][:-1] + self._widths[axis] / 2
        return positions, masses / self._widths[axis], np.zeros_like(masses)

    def _quantile_error(self, levels: Array) -> Array:
        return np.zeros_like(levels)

    def _image(self, f: Statistic, line: Domain) -> Distribution:
        # The centres of even cells would pass for the values of a discrete variable.
        jitter = self._widths * seeds.generator(0).uniform(-0.5, 0.5, self._points.shape)
        values, together = f(self._points + jitter), np.zeros(len(jitter), np.int32)
        return WalkerDistribution(line, values, self._masses.ravel(), together, np.zeros((1, 1)))
