"""The distribution of an ensemble, for methods whose answer is particles."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.domain import Domain
from .._base.types import Array
from .._storage.records import stored_as
from .discrete import lattice_of
from .distribution import Distribution, Estimate, Observable, Statistic, evaluate
from .grid_distribution import GridDistribution
from .histogram import require_few

_BINS = 100


@stored_as("sample-distribution", _domain="domain")
@dataclass(frozen=True, eq=False, repr=False)
class SampleDistribution(Distribution):
    """Equal masses on `points`. Only `pdf` smooths them."""

    _domain: Domain
    points: Array
    """(n, dim), inside the domain."""
    tilts: Array
    """(k, n): relative changes of the masses, each row summing to zero.

    Their effects, squared and added to the variance of sampling, make an error bar.
    """

    _plain_sample = True

    @cached_property
    def _smooth(self) -> GridDistribution:
        require_few(self.dim)
        return GridDistribution.from_sample(self.points, self._domain)

    def _widened(self, factor: float) -> Distribution:
        """The variance of sampling cannot grow, so one more tilt moves the means and spreads."""
        spread = self.points.std(axis=0)
        u = (self.points - self.points.mean(axis=0)) / np.where(spread > 0, spread, 1)
        tilt = (u + u * u / np.sqrt(2)).sum(axis=1) * np.sqrt((factor**2 - 1) / len(u))
        return replace(self, tilts=np.vstack([factor * self.tilts, tilt - tilt.mean()]))

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        size = len(self.points)
        return self.points[rng.choice(size, n, replace=n > size)]

    def _pdf(self, points: Array) -> Array:
        return self._smooth._pdf(points)

    def _cdf(self, points: Array) -> Array:
        if self.dim == 1:
            below = np.searchsorted(np.sort(self.points[:, 0]), points[:, 0], side="right")
        else:
            columns = np.ascontiguousarray(self.points.T)
            below = np.array([(columns <= p[:, None]).all(axis=0).sum() for p in points])
        return below / len(self.points)

    def _quantile(self, levels: Array) -> Array:
        ranks = np.ceil(levels * len(self.points)).astype(np.intp) - 1
        return np.asarray(np.sort(self.points[:, 0])[ranks.clip(0)])

    def _mean_and_variance(self) -> tuple[Array, Array]:
        return self.points.mean(axis=0), self.points.var(axis=0)

    def _moments(self) -> tuple[Array, Array]:
        mean = self.points.mean(axis=0)
        centred = self.points - mean
        return mean, np.einsum("ni,nj->ij", centred, centred) / len(centred)

    def _expect(self, f: Observable) -> Estimate:
        values = evaluate(f, self.points)
        mean = values.mean(axis=0)
        shifts = np.einsum("kn,n...->k...", self.tilts, values - mean) / len(values)
        error = np.sqrt((shifts**2).sum(axis=0) + values.var(axis=0) / len(values))
        return Estimate(mean, error) if mean.ndim else Estimate(float(mean), float(error))

    def _marginal(self, axis: int) -> tuple[Array, Array, Array]:
        x = self.points[:, axis]
        low, high = np.quantile(x, [1e-4, 1 - 1e-4])
        step = lattice_of(x[:, None])[0][0]
        if step:
            low, high = x.min(), x.max()
            width = step * np.ceil(((high - low) / step + 1) / _BINS)
            edges = np.arange(low - step / 2, high + width, width)
        else:
            edges = np.histogram_bin_edges(x, min(_BINS, int(np.sqrt(len(x)))), (low, high))
        counts = np.histogram(x, edges)[0]
        variance = counts + sum(np.histogram(x, edges, weights=t)[0] ** 2 for t in self.tilts)
        unit = len(x) * np.diff(edges) / (step or 1)
        return (edges[1:] + edges[:-1]) / 2, counts / unit, np.sqrt(variance) / unit

    def _quantile_error(self, levels: Array) -> Array:
        size = len(self.points)
        ranks = np.minimum(levels * size, size - 1).astype(np.intp)
        shifts = np.cumsum(self.tilts[:, np.argsort(self.points[:, 0])], axis=1)[:, ranks] / size
        doubt = np.sqrt((shifts**2).sum(axis=0) + (levels * (1 - levels) + 1 / size) / size)
        low, high = (self._quantile(np.clip(levels + side * doubt, 0, 1)) for side in (-1, 1))
        return (high - low) / 2

    def _image(self, f: Statistic, line: Domain) -> Distribution:
        return SampleDistribution(line, f(self.points), self.tilts)
