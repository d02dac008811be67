"""The weight that leaves through an exit during a round, and how the walkers are made whole."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._base.types import Array, Mask
from .._storage.records import stored_as
from .population import Indices, Population, totals

_ARRIVALS = 512


@stored_as("losses")
@dataclass(frozen=True, eq=False)
class Losses:
    """Summed over bursts, by where the walkers began them."""

    by_stratum: Array
    """(replicas, strata)"""
    idle: Array
    """(replicas, strata): the weight, times the part of the burst that was left."""
    counts: Array
    """(strata,): the number of walkers."""
    arrivals: Population | None = None
    """A sample of the places where they left."""

    @classmethod
    def none(cls, replicas: int, strata: int) -> Self:
        table = np.zeros((replicas, strata))
        return cls(table, table, table[0])

    def added(
        self, walkers: Population, starts: Indices, lived: Array, rng: np.random.Generator
    ) -> Self:
        """`lived` is the part of the burst after which each walker left, or infinite."""
        if not (gone := np.flatnonzero(lived <= 1)).size:
            return self
        owners, weights = walkers.owners[gone], walkers.weights[gone]

        def plus(table: Array, values: Array) -> Array:
            entries = owners * table.shape[1] + starts[gone]
            return table + totals(entries, values, table.size).reshape(table.shape)

        arrivals = Population(walkers.points[gone], weights, 0 * starts[gone], 1)
        arrivals = self.arrivals.joined(arrivals) if self.arrivals else arrivals
        if len(arrivals) > 2 * _ARRIVALS:
            same = np.zeros(len(arrivals))
            arrivals = arrivals.resampled(arrivals.labels, same, np.ones(1), _ARRIVALS, rng)[0]
        return type(self)(
            plus(self.by_stratum, weights),
            plus(self.idle, weights * (1 - lived[gone])),
            self.counts + np.bincount(starts[gone], minlength=len(self.counts)),
            arrivals,
        )


def refilled(
    walkers: Population, gone: Mask, before: Array, sources: Population | None,
    rng: np.random.Generator,
) -> tuple[Population, Array]:  # fmt: skip
    """Those that are `gone` start again from the `sources`, with their weights (Hill, 1989).

    Without sources, they are put back where they were `before` with no weight, and the survivors
    share it. Also returns the points one burst ago, in which no walker has jumped.
    """
    points, weights, labels = walkers.points.copy(), walkers.weights, walkers.labels.copy()
    if sources is None:
        points[gone] = before[gone]
        wiped_out = (totals(walkers.owners, weights * ~gone) == 0)[walkers.owners]
        return replace(walkers, points=points).weighted(weights * (~gone | wiped_out)), before
    picks, before = rng.integers(len(sources), size=np.count_nonzero(gone)), before.copy()
    points[gone], labels[gone] = sources.points[picks], sources.labels[picks]
    before[gone] = points[gone]
    return replace(walkers, points=points, labels=labels), before
