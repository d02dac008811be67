"""The one place where the solvers name the kinds of cell."""

from typing import Any

from .._coarse.partition import Partitioner
from .._grid.cdf_grid import CDFGrid
from .._grid.partitioner import GridPartitioner
from .._models.dynamics import ParticleDynamics
from .task import Task


def partitioner_for(task: Task[ParticleDynamics]) -> Partitioner[Any]:
    """That of the user's representation or the default one. Refuses a model that does not fit."""
    return GridPartitioner(task.representation or CDFGrid(), task.model.domain.dim)
