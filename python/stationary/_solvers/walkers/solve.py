"""From a task to the result of walkers: weighted ones if they can be, or else whole ensembles."""

from typing import Any

from ..._models.dynamics import ParticleDynamics
from ..driver import Solver, drive
from ..result import Result
from ..task import Task
from .ensembles.solver import Ensembles
from .rounds import Rounds
from .setup import Setup, Unsuited
from .state import Search

_FEWEST_BURSTS = 200
"""About what walkers take for a single well."""


class WalkerSolver(Solver[Any]):
    """Its state is that of `Rounds` or of `Ensembles`."""

    save_share = 0.1

    def __init__(self, task: Task[ParticleDynamics]) -> None:
        self._rounds = Rounds(Setup(task)) if task.model.traits.independent else None
        self._ensembles = Ensembles(task)

    def init(self) -> Any:
        try:
            return (self._rounds or self._ensembles).init()
        except Unsuited:
            return self._ensembles.init()

    def step(self, state: Any) -> Any:
        try:
            return self._owner(state).step(state)
        except Unsuited:
            return self._ensembles.init()

    def terminate(self, state: Any) -> bool:
        return self._owner(state).terminate(state)

    def describe(self, state: Any) -> str | None:
        return self._owner(state).describe(state)

    def result(self, state: Any) -> Result:
        return self._owner(state).result(state)

    def _owner(self, state: Any) -> Rounds | Ensembles:
        return self._rounds if self._rounds and isinstance(state, Search) else self._ensembles


def solve_with_walkers(task: Task[ParticleDynamics]) -> Result:
    task.runner.forecast.plan(_FEWEST_BURSTS)
    solver = WalkerSolver(task)
    return solver.result(drive(task, solver))
