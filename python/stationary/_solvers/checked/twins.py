"""How far a grid's answer is off because its lift smooths over what lies inside the cells.

A burst of the simulator's own particles is run again with the same noise, but with each particle
replaced by its twin: a lifted one from the same cell. The two residuals differ by d, and the cells'
true masses then differ from the grid's by (I - J)⁻¹ d, to first order.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._base.team import SOLO
from ..._base.types import Array
from ..._coarse.partition import Partition
from ..._coarse.pool import Pool
from ..._models.base import Outcome
from ..._represent.healed_distribution import HealedDistribution
from ..._walkers.propagation import Propagator
from ..newton.diagnostics import FINE, HIDDEN
from ..newton.iterate import Iterate
from ..newton.step import Answer, Step
from ..newton.system import System
from .flaws import twins_in

_NOISES = 2
"""A shift is harmful only if it is so by this many times its noise."""


@dataclass(frozen=True, eq=False)
class Leg:
    """One of several bursts in a row."""

    start: Array
    shared: Array
    seed: int
    end: Outcome


@dataclass(frozen=True, eq=False)
class LiftBias:
    step: Step
    """From one burst at the answer, for its Jacobian."""
    residuals: Array
    """(bursts, size): d, as each pair of bursts saw it."""

    def healed(self, answer: Answer, particles: Array, shift: Array) -> Answer:
        """With `particles` inside the cells, and the `shift` of the state as one more error."""
        cells = self.step.state.cells
        return replace(
            answer,
            distribution=HealedDistribution.around(answer.distribution, particles, shift[:cells]),
            shared_error=np.hypot(answer.shared_error, shift[cells:]),
            error=float(np.hypot(answer.error, self.step.distance(shift[None]))),
        )


def lift_bias(
    system: System, at: Iterate, legs: list[Leg], lifted: Array, rng: np.random.Generator
) -> LiftBias:
    stepper, partition = system.stepper, at.state.partition
    propagate = Propagator(stepper.model, stepper.runner, stepper.team)
    homes, residuals = partition.assign(lifted)[0], []
    for leg in legs:
        cells = partition.assign(leg.start)[0]
        picks = twins_in(cells, homes, rng.random(len(cells)))
        twins = np.where((homes[picks] == cells)[:, None], lifted[picks], leg.start)
        end = propagate(twins.copy(), at.conditions.horizon, seed=leg.seed, shared=leg.shared)
        residuals.append(
            _residual(partition, leg.start, leg.end) - _residual(partition, twins, end)
        )
    at, seen = system.observe(at)
    return LiftBias(system.step(at, Pool.of(seen), whole=False), np.array(residuals))


def harmless(shifts: Array, length: Callable[[Array], float]) -> bool:
    """Whether the mean of the rows is small enough to be left to the error bars."""
    mean, count = shifts.mean(axis=0), len(shifts)
    noise = length(shifts - mean) / np.sqrt(count * (count - 1))
    return bool(length(mean) <= min(FINE + _NOISES * noise, HIDDEN))


def _residual(partition: Partition, start: Array, end: Outcome) -> Array:
    """Its last entries are the shared values themselves, since twins start from the same."""
    cuts = [0, max(len(start), len(end.particles))]
    places = partition.assign(start), partition.assign(end.particles)
    return np.append(partition.tally(*places, None, cuts, SOLO, count=False).changes[0], end.shared)
