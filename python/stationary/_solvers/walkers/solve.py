"""From a task to the result of walkers."""

from ..._models.dynamics import ParticleDynamics
from ..driver import drive
from ..result import Result
from ..task import Task
from .ensembles.solver import Ensembles
from .rounds import Rounds
from .setup import Setup


def solve_with_walkers(task: Task[ParticleDynamics]) -> Result:
    if not task.model.traits.independent:
        ensembles = Ensembles(task)
        return ensembles.result(drive(task, ensembles))
    solver = Rounds(Setup(task))
    return solver.result(drive(task, solver))
