"""A distribution of weighted particles, with errors from independent replicas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.domain import Domain
from .._base.types import Array
from .._storage.records import stored_as
from .distribution import Distribution, Estimate, Observable, evaluate


@stored_as("walker-distribution", _domain="domain")
@dataclass(frozen=True, eq=False, repr=False)
class WalkerDistribution(Distribution):
    """Weights on states that the simulator produced."""

    _domain: Domain
    points: Array
    """(n, dim)"""
    weights: Array
    """(n,), adding up to one. They may span twenty decades."""
    groups: NDArray[np.int32]
    """(n,): the points whose weights err together, such as those of one replica in one cell."""
    deviations: Array
    """(k, groups): independent relative errors of the weights. Their effects add up in squares,
    and include the noise of sampling. With no rows, the errors are unknown."""
    coordinates: Array | None = None
    """(n, c): the slow coordinates of each point, for plots."""
    coordinate_names: tuple[str, ...] = ()

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self.points[rng.choice(len(self.points), n, p=self.weights)]

    def _moments(self) -> tuple[Array, Array]:
        mean = np.einsum("n,ni->i", self.weights, self.points)
        centred = self.points - mean
        return mean, np.einsum("ni,nj->ij", centred * self.weights[:, None], centred)

    def _expect(self, f: Observable) -> Estimate:
        values = evaluate(f, self.points)
        mean = np.einsum("n,n...->...", self.weights, values)
        rows = self.deviations[:, self.groups] * self.weights
        error = np.sqrt((np.einsum("kn,n...->k...", rows, values - mean) ** 2).sum(axis=0))
        error = error if len(rows) else error + np.inf
        return Estimate(mean, error) if mean.ndim else Estimate(float(mean), float(error))

    def _pdf(self, points: Array) -> Array:
        raise NotImplementedError

    def _cdf(self, points: Array) -> Array:
        raise NotImplementedError

    def _quantile(self, levels: Array) -> Array:
        raise NotImplementedError

    def _marginal(self, axis: int) -> tuple[Array, Array, Array]:
        raise NotImplementedError

    def _quantile_error(self, levels: Array) -> Array:
        raise NotImplementedError


def wasserstein_error(distribution: WalkerDistribution) -> float:
    """The (sliced) Wasserstein distance that the deviations amount to."""
    return float(np.sqrt(np.mean(np.square(distribution._expect(lambda x: x).error))))
