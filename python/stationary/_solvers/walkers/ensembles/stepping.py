"""Ensembles of particles with equal weights, and the bursts that advance them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._base import seeds
from ...._base.types import Array
from ...._models.dynamics import ParticleDynamics
from ...._storage.records import stored_as
from ...._walkers.given import Given, given_coordinates
from ...._walkers.propagation import Propagator
from ...._walkers.representation import Walkers
from ...pilot import Pilot
from ...task import Task

REPLICAS = 8


@stored_as("replica")
@dataclass(frozen=True, eq=False)
class Ensemble:
    """One replica of the whole system."""

    points: Array
    shared: Array
    value: float = 0.0
    """That of the parameter, in a continuation."""


@stored_as("lag")
@dataclass(frozen=True)
class Lag:
    """The time between two looks at an ensemble: one step."""

    horizon: float
    bursts: int = 1
    fixed: bool = False
    """Whether the horizon must stay, so that only the number of bursts may change."""

    @property
    def time(self) -> float:
        return self.horizon * self.bursts


@dataclass(frozen=True, eq=False)
class Stepper:
    task: Task[ParticleDynamics]
    parameter: str | None = None
    limits: tuple[float, float] = (0.0, 0.0)
    """The least and the largest `Ensemble.value`. The model may be undefined beyond."""

    @cached_property
    def given(self) -> Given:
        chosen = self.task.representation
        return given_coordinates(
            chosen if isinstance(chosen, Walkers) else Walkers(), self.task.model
        )

    def generator(self) -> np.random.Generator:
        return seeds.generator(self.task.runner.fresh_seed())

    def advance(self, ensemble: Ensemble, lag: Lag, seed: int | None = None) -> Ensemble:
        """One step. If the simulator changes the number of particles, it is restored."""
        task, model = self.task, self.task.model
        seed = task.runner.fresh_seed() if seed is None else seed
        if self.parameter:
            model = model.with_params(**{self.parameter: ensemble.value})
        propagate = Propagator(model, task.runner, task.team)
        points, shared = ensemble.points.copy(), ensemble.shared
        for burst in range(lag.bursts):
            end = propagate(points, lag.horizon, seed=seeds.derive(seed, burst), shared=shared)
            points, shared = end.particles, end.shared
            if len(points) != len(ensemble.points):
                points = resized(points, len(ensemble.points), seeds.generator(seed, burst, 1))
        return replace(ensemble, points=points, shared=shared)

    def scaled(self, lag: Lag, factor: float) -> Lag:
        """About `factor` times as long, as far as the model and the user allow."""
        if lag.fixed:
            return replace(lag, bursts=max(round(lag.bursts * factor), 1))
        pilot = Pilot(self.task.model, self.task.runner)
        return replace(lag, horizon=pilot.rounded(lag.horizon * factor))


def resized(points: Array, size: int, rng: np.random.Generator) -> Array:
    """`size` copies of whole particles, each taken as nearly equally often as can be."""
    return points[np.resize(rng.permutation(len(points)), size)]
