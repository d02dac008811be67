"""What a run remembers of its bursts, in order to judge itself."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base.domain import Domain
from ..._base.types import Array
from ..._storage.records import stored_as
from ..._transport import line
from .slices import Slices

_PAIRS = 2**15
_PAIRS_PER_BURST = 2**12


@stored_as("relaxation-record")
@dataclass(frozen=True, eq=False)
class Record:
    """Summaries of the later half of the bursts, and some particles of the last few."""

    slices: Slices
    states: Array
    """(bursts, cells): the summary before each burst."""
    changes: Array
    """(bursts, cells): what the burst added to it."""
    shared: Array
    """(all bursts + 1, values): the ensemble-level state."""
    pairs: Array
    """(2, n, dim): the same rows of the ensemble before and after a burst."""
    residual: float = 0.0
    """The sliced Wasserstein distance that the last burst covered."""

    @classmethod
    def blank(cls, points: Array, shared: Array, domain: Domain) -> Self:
        slices = Slices.around(points, domain)
        rows = np.empty((0, len(slices.directions) * (len(slices.levels) - 1)))
        return cls(slices, rows, rows, shared[None], np.empty((2, 0, domain.dim)))

    @property
    def bursts(self) -> int:
        return len(self.shared) - 1

    def extended(self, start: Array, end: Array, shared: Array, rng: np.random.Generator) -> Self:
        """The record with one more burst, between ensembles of equal size."""
        before, after = (np.sort(self.slices.project(points)) for points in (start, end))
        state = self.slices.summary(before)
        kept = self.bursts // 2 + 1
        rows = rng.choice(len(start), min(len(start), _PAIRS_PER_BURST), replace=False)
        pairs = np.concatenate([self.pairs, [start[rows], end[rows]]], axis=1)
        axes = len(self.slices.scale)
        moved = (after - before)[:axes] * self.slices.scale[:, None]
        return replace(
            self,
            states=np.vstack([self.states, state])[-kept:],
            changes=np.vstack([self.changes, self.slices.summary(after) - state])[-kept:],
            shared=np.vstack([self.shared, shared]),
            pairs=pairs[:, -min(_PAIRS, kept * len(rows)) :],
            residual=line.rms(moved) * float(np.sqrt(axes / start.shape[1])),
        )
