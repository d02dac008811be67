"""Looks for wells that a grid has missed, with the scouts of the walkers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base import checks
from ..._base.types import Array, Mask
from ..._models.dynamics import ParticleDynamics
from ..._walkers.chart import Axes
from ..._walkers.population import Population
from ..newton.iterate import Iterate
from ..newton.system import System
from ..newton.verdicts import Verdict
from ..task import Task
from ..walkers.setup import Setup
from ..walkers.survey import Survey, plan_survey, scout

_PER_SCOUT, _FEWEST, _MOST = 64, 512, 1536
"""There is a scout for so many of the grid's particles, within these limits."""
_SOLVED = 100
"""A cell with this many times the mass that may be left off the grid has been solved for."""

MISSED_WELL = Verdict(
    "unresolved",
    "Scouts found a well that the grid does not cover, whose share of the mass is unknown. Leave "
    "representation out, use Walkers(), or give an initial that covers the well.",
)


@dataclass(frozen=True, eq=False)
class Scouts:
    task: Task[ParticleDynamics]
    system: System
    at: Iterate

    @property
    def possible(self) -> bool:
        """Scouts have weights. With feedback, another well would also be another steady state."""
        return self.task.model.traits.independent and self.at.conditions.ordered

    @cached_property
    def _setup(self) -> Setup:
        size = min(max(self.at.conditions.n_particles // _PER_SCOUT, _FEWEST), _MOST)
        size = min(size, self.at.conditions.n_particles)
        return Setup(replace(self.task, representation=None, n_particles=size))

    def plan(self, healed: Array) -> Survey:
        setup = self._setup
        axes = Axes.none(setup.space.features(healed))
        rung = setup.rung_of(self.at.conditions.horizon)
        return plan_survey(setup, Population.of(healed, 1), 0, axes, rung)

    def step(self, survey: Survey) -> Survey:
        return scout(self._setup, survey, self._known)

    def strays(self, survey: Survey) -> Array:
        assert survey.found is not None
        return survey.found.points[survey.found.labels > 0]

    def _known(self, points: Array) -> Mask:
        partition, tail = self.at.state.partition, self.system.regime(self.at).resolution.tail
        solved = partition.masses[partition.assign(points)[0]] > _SOLVED * tail
        density = partition.distribution().pdf(checks.as_users_see(points))
        return np.asarray(solved & (density > 0))
