"""From a task to the result of walkers."""

from ..._models.dynamics import ParticleDynamics
from ..result import Result
from ..task import Task


def solve_with_walkers(task: Task[ParticleDynamics]) -> Result:
    raise NotImplementedError
