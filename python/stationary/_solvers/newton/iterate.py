"""The point at which Newton's method stands, and what is known around it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base.types import Array, Mask
from ..._coarse import invariants
from ..._coarse.linearisation import Probe
from ..._coarse.partition import Partition, Resolution
from ..._coarse.state import CoarseState
from ..._coarse.stepper import Conditions
from ..._storage.records import stored_as


@stored_as("iterate")
@dataclass(frozen=True, eq=False)
class Iterate:
    state: CoarseState
    conditions: Conditions
    finest: Array
    """The narrowest cells allowed along each axis, so that closing in on a point has an end."""
    targets: Array
    """The value of each of the `invariants` at the start."""
    conserved: Mask | None = None
    """Which of them every burst has kept."""
    probes: tuple[Probe, ...] = ()
    """Products with the feedback, kept for later steps."""
    importance: Array | None = None
    refinement: float = 1.0
    shared_probed: bool = False

    def laws(self) -> tuple[Array, Array]:
        """The conserved quantities as unit-free rows, and what each lacks of its starting value."""
        state = self.state
        if self.conserved is None or not self.conserved.any():
            return np.empty((0, state.size)), np.empty(0)
        values = invariants.values(state.partition)
        rows = invariants.per_cell(state.partition) - values[:, None]
        spread = np.sqrt((rows**2 * state.masses).sum(axis=1)) + 1e-300
        laws = np.pad(rows / spread[:, None], ((0, 0), (0, len(state.shared))))
        return laws[self.conserved], ((self.targets - values) / spread)[self.conserved]

    def with_horizon(self, horizon: float) -> Self:
        """The feedback and the draws of noise depend on the horizon, so they are forgotten."""
        conditions = replace(self.conditions, horizon=horizon, draws=())
        return replace(self, conditions=conditions, probes=())

    def with_particles(self, count: int) -> Self:
        return replace(self, conditions=replace(self.conditions, n_particles=count))

    def on(self, partition: Partition) -> Self:
        """With other cells, to which the probes and the importance are carried over."""
        state, importance = self.state, self.importance
        rows = [row for probe in self.probes for row in (probe.direction, probe.response)]
        carried = state.carry(partition, np.reshape(rows, (-1, state.size)))
        probes = tuple(
            Probe(carried[2 * k], carried[2 * k + 1], probe.moved, paired=probe.paired)
            for k, probe in enumerate(self.probes)
        )
        if importance is not None:
            importance = state.partition.carry(partition, importance[None])[1][0]
        state = replace(state, partition=partition)
        return replace(self, state=state, probes=probes, importance=importance)


@dataclass(frozen=True, eq=False)
class Regime:
    """What the model, the representation and the switches allow at an iterate."""

    coupled: bool
    """Whether the particles' moves leave some of the Jacobian to be probed."""
    smooth: bool
    """Whether a small difference gets a smooth answer, as from the paths of an SDE."""
    resolution: Resolution

    @property
    def weighted(self) -> bool:
        return self.resolution.weighted

    @property
    def known_mean_field(self) -> bool:
        """Such a model may have many steady states, so wells far from its start are not sought."""
        return self.coupled and self.resolution.continuous
