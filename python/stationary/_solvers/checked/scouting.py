"""Looks for wells that a grid has missed, with the scouts of the walkers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base import checks
from ..._base.types import Array, Mask
from ..._models.dynamics import ParticleDynamics
from ..._walkers.chart import Axes
from ..._walkers.population import Population, ratio
from ..newton.iterate import Iterate
from ..newton.system import System
from ..newton.verdicts import Verdict
from ..task import Task
from ..walkers.setup import Setup
from ..walkers.survey import BURSTS, Survey, plan_survey, scout

_PER_SCOUT, _FEWEST, _MOST = 64, 256, 1536
"""There is a scout for so many of the grid's particles: at least the second number per variable."""
_TESTED, _TRIALS = 400, (6, 8)
"""So many strays are tested, over lags that are so many rungs longer than a burst."""
_LEAKING, _NEGLIGIBLE = 0.02, 1e-7
"""If this share of them comes back, their mass can be estimated, and may be below the second."""
_STAYING, _TURNING = 0.3, -0.17
"""The share of them that a well keeps, and the correlation between the signs of their moves. It is
-1/3 in a well, and 0 or more in a tail."""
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
        size = min(
            max(self.at.conditions.n_particles // _PER_SCOUT, _FEWEST * self.at.state.dim), _MOST
        )
        size = min(size, self.at.conditions.n_particles)
        return Setup(replace(self.task, representation=None, n_particles=size))

    def plan(self, healed: Array) -> Survey:
        setup = self._setup
        axes = Axes.none(setup.space.features(healed))
        rung = setup.rung_of(self.at.conditions.horizon)
        return plan_survey(setup, Population.of(healed, 1), 0, axes, rung)

    def step(self, survey: Survey) -> Survey:
        return scout(self._setup, survey, self._known)

    def trapped(self, survey: Survey) -> Array | None:
        """The strays that sit in a well, if any do. Those in a long tail are only slow to return.

        In a well they stay, and two long moves in a row tend to undo each other.
        """
        if survey.found is None or survey.strays is None:
            return None
        setup, strays = self._setup, survey.found.points[survey.found.labels > 0]
        offsets = ratio(survey.strays - survey.ranges.mean(axis=0), survey.spreads)
        sides = np.hstack([offsets, -offsets]).argmax(axis=1)
        for side in np.unique(sides):
            points = np.resize(strays[sides == side], (_TESTED, strays.shape[1]))
            weight = survey.found.weights[survey.found.labels > 0][sides == side].sum()
            for longer in _TRIALS:
                path = [points]
                for _ in range(2):
                    path.append(setup.advance(path[-1].copy(), survey.rung + longer))
                away = ~self._known(points := path[-1])
                back, lag = 1 - away.mean(), 2 * setup.horizon(survey.rung + longer)
                # Their steady mass is the flux that fed them, times how long they stay.
                flux = weight / (BURSTS * setup.horizon(survey.rung))
                if back > 1 - _STAYING or (back > _LEAKING and flux * lag < _NEGLIGIBLE * back):
                    break
                along = [setup.space.coordinates(survey.directions, x[away]) for x in path]
                first, second = np.sign(np.diff(along, axis=0)[..., side % offsets.shape[1]])
                if np.sum(first * second) <= _TURNING * np.sum(first**2):
                    return np.asarray(points[away])
        return None

    def _known(self, points: Array) -> Mask:
        partition, tail = self.at.state.partition, self.system.regime(self.at).resolution.tail
        solved = partition.masses[partition.assign(points)[0]] > _SOLVED * tail
        density = partition.distribution().pdf(checks.as_users_see(points))
        return np.asarray(solved & (density > 0))
