"""Direct simulation."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Array
from ..._storage.records import stored_as
from .base import Move, Relaxation, State
from .record import Record


@stored_as("simulate")
@dataclass(frozen=True, kw_only=True)
class Simulate(Relaxation):
    """Direct simulation, burst after burst, until the ensemble has settled.

    It works in any dimension, and finds stable states only. The answer is the last ensemble.
    Unless `max_bursts` says otherwise, it gives up after 2000 bursts.

    Examples
    --------
    >>> import numpy as np
    >>> import stationary as sn
    >>> def step(x, horizon, rng):
    ...     return np.exp(-horizon) * x + rng.normal(0, np.sqrt(1 - np.exp(-2 * horizon)), len(x))
    >>> model = sn.Simulator(step)
    >>> result = sn.solve(model, method="simulate", initial=[4, 5], horizon=0.5, seed=0)
    >>> result.converged, round(result.distribution.std(), 1)
    (True, 1.0)
    """

    _name = "simulate"

    def _move(self, state: State, end: Array, record: Record, rng: np.random.Generator) -> Move:
        return Move(end, record.residual, record.residual)
