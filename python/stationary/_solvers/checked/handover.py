"""Walkers that take over from a grid, and what is left of the grid's verdict if they fail too."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._storage.records import stored_as
from ..newton import verdicts
from ..newton.state import State
from ..newton.verdicts import Verdict
from ..task import Task
from ..walkers.ensembles import checks as ensemble_verdicts
from ..walkers.ensembles.solver import Ensembles
from ..walkers.solve import WalkerSolver
from ..walkers.state import Search
from ..walkers.verdicts import TOLERANCE_MISSED

_LONG, _WIDER = 128, 1.1
"""A spread keeps growing if, in rounds that have doubled twice to so many bursts or more, it has
risen both times and by this factor in all. Free diffusion doubles it."""
_FOUND = TOLERANCE_MISSED, ensemble_verdicts.TOLERANCE_MISSED
"""With these verdicts there is a steady state, though it is not known well enough."""
_NONE_EITHER = replace(
    verdicts.NO_STEADY_STATE,
    message=f"{verdicts.NO_STEADY_STATE.message} Walkers found none either.",
)


@stored_as("handover")
@dataclass(frozen=True, eq=False)
class Handover:
    """The walkers' state, and why they took over."""

    reason: str
    initial: Array | None = None
    """Their start, if it is not the user's."""
    walkers: Any = None
    grid: State | None = None
    """The grid's last state."""
    spreads: tuple[tuple[int, Array], ...] = ()
    """The length of each round, and the spreads at its end, if the grid saw no steady state."""

    @property
    def doubted(self) -> bool:
        return self.grid is not None and self.grid.verdict == verdicts.NO_STEADY_STATE

    @property
    def _chased(self) -> bool:
        """Whether the grid gave up after it had followed much of the mass outward."""
        if not (self.grid and (verdict := self.grid.verdict) and self.grid.descent.travel):
            return False
        lost = verdict.status in ("no-steady-state", "disconnected")
        return lost and self.grid.descent.travel.extensions > 0

    @property
    def overruling(self) -> Verdict | None:
        """The verdict with which the grid's last state is the result, in place of the walkers'."""
        if self.grid is None:
            return None
        if self.walkers is None or not (self.walkers.history or self.walkers.verdict):
            return verdicts.BUDGET_SPENT
        if not self.doubted:
            return None
        if (verdict := self.walkers.verdict) is None:
            return _NONE_EITHER if keeps_growing(self.spreads) else None
        decided = verdict.status in ("converged", "no-steady-state") or verdict in _FOUND
        return None if decided else _NONE_EITHER

    @property
    def done(self) -> bool:
        return bool(self.walkers and self.walkers.verdict) or keeps_growing(self.spreads)

    def stepped(self, task: Task[ParticleDynamics]) -> "Handover":
        if self.walkers is None:
            start = task.initial if self.initial is None else self.initial
            first = WalkerSolver(replace(task, initial=start)).init()
            if self._chased and not isinstance(first, Search):
                first = Ensembles(task).let_run(first)
            task.runner.reserve()  # a start that the budget cut short must not be kept
            return replace(self, initial=None, walkers=first)
        old, new, spreads = self.walkers, WalkerSolver(task).step(self.walkers), self.spreads
        watched = self.doubted and isinstance(new, Search) and not new.settled
        if watched and new.moments is not old.moments:
            spreads += ((old.round.length, new.moments.values[1]),)
        return replace(self, walkers=new, spreads=spreads)


def keeps_growing(spreads: tuple[tuple[int, Array], ...]) -> bool:
    if not spreads or spreads[-1][0] < _LONG:
        return False
    length, last = spreads[-1]
    half, quarter = ([x for bursts, x in spreads if k * bursts <= length] for k in (2, 4))
    if not quarter:
        return False
    rising = (quarter[-1] < half[-1]) & (half[-1] < last)
    return bool(np.any(rising & (last > _WIDER * quarter[-1])))
