"""The one place where the solvers name the kinds of cell."""

from typing import Any

from .._coarse.partition import Partitioner
from .._grid.cdf_grid import CDFGrid
from .._grid.partitioner import GridPartitioner
from .._models.dynamics import ParticleDynamics
from .._represent.grid import MAX_DIM
from .._walkers.representation import Walkers
from .task import Task


def default_representation(model: ParticleDynamics) -> CDFGrid | Walkers:
    """Counts often hop between a few values, or lie along an axis, which suits no smooth grid."""
    return Walkers() if model.domain.dim > MAX_DIM or model.traits.counts else CDFGrid()


def walkers_for(task: Task[ParticleDynamics]) -> Walkers | None:
    """The user's walkers, or the default ones where a grid cannot serve. None means a grid."""
    if task.exit is not None:
        return task.representation or Walkers()
    chosen = task.representation or default_representation(task.model)
    return chosen if isinstance(chosen, Walkers) else None


def partitioner_for(task: Task[ParticleDynamics]) -> Partitioner[Any]:
    """That of the user's representation or the default one. Refuses a model that does not fit."""
    return GridPartitioner(task.representation or CDFGrid(), task.model.domain.dim)
