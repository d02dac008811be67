"""The coordinates that a user has given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._models.dynamics import ParticleDynamics
from .._represent.distribution import evaluate
from .representation import Walkers


@dataclass(frozen=True, eq=False)
class Given:
    values: Callable[[Array], Array]
    """From (n, dim) particles to (n, k) finite values. Without coordinates, k is 0."""
    formulas: tuple[str, ...] = ()

    def name(self, index: int) -> str:
        return self.formulas[index] if self.formulas else f"given coordinate {index + 1}"


def given_coordinates(walkers: Walkers, model: ParticleDynamics) -> Given:
    function = walkers.coordinates
    if not callable(function):
        return Given(lambda points: np.empty((len(points), 0)))
    return Given(lambda points: evaluate(function, points).reshape(len(points), -1))
