"""Changes the horizon and the particle count during a search, where they are ours to choose."""

from dataclasses import dataclass

import numpy as np

from ..._base import memory, seeds
from ..._base.types import Array
from ..._coarse.pool import Pool
from ..._models.dynamics import ParticleDynamics
from ..._represent.grid_distribution import GridDistribution
from ..pilot import PARTICLES, Pilot
from ..task import Task
from .search import Search

_MOST_PARTICLES = 4_000_000
_HOPS = 2.6
"""The cells that a particle should cross in a burst, where there is a barrier."""


@dataclass(frozen=True, eq=False)
class Tuner:
    """Its methods return whether they changed anything."""

    task: Task[ParticleDynamics]
    search: Search

    @property
    def _pilot(self) -> Pilot:
        return Pilot(self.task.model, self.task.runner)

    @property
    def _horizon(self) -> float:
        return self.search.site.conditions.horizon

    def follow(self, spread: Array, upward_only: bool) -> bool:
        """Choose the horizon anew if the distribution's size has changed much."""
        search, state = self.search, self.search.site.state
        growth = np.log(spread / search.tuned_spread)
        changed = (growth if upward_only else np.abs(growth)).max() > np.log(2.5)
        if self.task.horizon or search.shortened or not changed:
            return False
        sample = GridDistribution.of(state.density)._sample(PARTICLES, seeds.generator(0))
        horizon = self._pilot.tune(sample, state.shared, self._horizon, search.longest)
        search.tuned_spread = spread
        return self._set(max(horizon, self._horizon) if upward_only else horizon)

    def shorten(self, pool: Pool) -> bool:
        """For weighted particles at a barrier. In long bursts, rare climbs of heavy particles
        decide the answer, and make its noise large and heavy-tailed."""
        search = self.search
        if self.task.horizon_given or search.lengthened or search.shortened > 1 or not pool.moves:
            return False
        share = _HOPS / max(pool.moves.hops(search.site.state.grid), _HOPS)
        if share > 0.75:
            return False
        search.shortened += 1
        return self._set(
            min(self._pilot.rounded(self._horizon * max(share, 0.3) ** 2), self._horizon)
        )

    def lengthen(self, factor: float = 10) -> bool:
        return self._set(max(min(factor * self._horizon, self.search.longest), self._horizon))

    def ease(self) -> bool:
        """For a search that struggles with feedback: longer bursts leave fewer slow modes."""
        self.search.eased += 1
        return self.search.eased <= 2 and self.lengthen(5)

    def enlarge(self, factor: float) -> bool:
        conditions, task = self.search.site.conditions, self.task
        size = min(int(float(f"{conditions.n_particles * factor:.2g}")), _MOST_PARTICLES)
        if task.n_particles or not task.tol or size <= conditions.n_particles:
            return False
        memory.check_fits(size, task.model.domain.dim, task.team.size)
        conditions.n_particles = size
        self.search.forget_bursts()
        return True

    def _set(self, horizon: float) -> bool:
        if horizon == self._horizon:
            return False
        search, site = self.search, self.search.site
        site.conditions.horizon, site.conditions.draws = horizon, ()
        site.probes, site.shared_probed = [], False
        search.forget_bursts()
        search.least_residual, search.was_blind = np.inf, False
        return True
