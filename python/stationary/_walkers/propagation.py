"""Runs a burst of walkers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.team import Team
from .._base.types import Array
from .._coarse.lifted import run_lifted
from .._coarse.runner import Runner
from .._formula.condition import Condition
from .._models.base import Burst, Outcome
from .._models.dynamics import ParticleDynamics


class Ends(NamedTuple):
    """Of a burst that watches for an exit."""

    points: Array
    lived: Array
    """The part of the burst after which each particle left, or infinity."""
    work: int = 0
    """As in `Outcome`."""


@dataclass(frozen=True, eq=False)
class Propagator:
    """Every process holds all the walkers and keeps the same books. Each runs its own share."""

    model: ParticleDynamics
    runner: Runner
    team: Team

    def __call__(
        self, points: Array, horizon: float, *, seed: int | None = None,
        shared: Array | None = None, weights: Array | None = None, until: Condition | None = None,
    ) -> Outcome:  # fmt: skip
        """May overwrite `points`. A black box that keeps their order returns them in it."""
        share = self.team.share(len(points))
        mine = slice(share.start, share.stop)
        burst = Burst(
            points[mine], horizon, self.runner.fresh_seed() if seed is None else seed,
            np.empty(0) if shared is None else shared.copy(),
            None if weights is None else weights[mine], offset=share.start, team=self.team,
            until=until,
        )  # fmt: skip
        outcome = run_lifted(self.runner, self.model, burst, len(points))
        if self.team.size == 1:
            return outcome
        ends = np.concatenate(self.team.gather(outcome.particles))
        work = np.concatenate(self.team.gather(np.array([float(outcome.work)]))).sum()
        times = outcome.stopped
        stopped = None if times is None else np.concatenate(self.team.gather(times))
        return Outcome(ends, outcome.shared, stopped=stopped, work=int(work))
