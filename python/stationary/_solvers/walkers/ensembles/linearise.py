"""Chooses the slow moments of some ensembles, and measures their Jacobian."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._base.types import Array
from .feedback import Modes
from .moments import Moments, SlowMoments
from .response import GENTLE, Response, measure_response
from .selection import Trial, select
from .stepping import Ensemble, Lag

_TOO_STRONG, _TRIES = 3.0, 4
"""If a unit of a shared value moves the particles by more standard deviations, twins leave the
linear range. The unit is then cut, at most so many times."""


@dataclass(frozen=True, eq=False)
class Linearised:
    slow: SlowMoments
    response: Response
    changes: Array
    """(replicas, p): those of the slow moments over a plain run, times √N."""
    pace: float
    """How far a moment of the particles still moved in its last step."""

    def modes(self) -> Modes:
        return Modes.of(self.response, self.changes)


def linearise(
    moments: Moments, ensembles: Sequence[Ensemble], lag: Lag, *, amplitude: float = GENTLE,
    drift: Array | None = None, count: int | None = None,
) -> Linearised:  # fmt: skip
    """In a continuation, the parameter is the last of the slow moments. The units of shared values
    may come back smaller. `drift` and `count` are those of `select`."""
    trial = Trial.run(moments, ensembles, lag)
    slow = select(moments, trial, drift, count)
    if moments.stepper.parameter:
        last = np.arange(len(moments.frame.unit)) == len(moments.frame.unit) - 1
        slow = replace(slow, rows=np.vstack([slow.rows, last]))
    changes = trial.paths[:, -1] - trial.paths[:, 0]
    for tries_left in range(_TRIES, -1, -1):
        response = measure_response(moments, slow, ensembles, lag, amplitude)
        effects = np.abs(response.impulses.mean(axis=0)[:, : moments.columns]).max(axis=(0, 1))
        strengths = effects[:, None] / (2 * response.amplitude) * np.abs(slow.rows)
        strengths = strengths.max(axis=0, initial=0)
        strengths[: moments.columns] = strengths[-1] = 0
        if strengths.max() < _TOO_STRONG or not tries_left:
            break
        factors = 1 / np.maximum(strengths, 1)
        moments, changes = moments.with_units(factors), changes / factors
        slow = replace(slow, frame=moments.frame)
    last_step = (trial.paths[:, -1] - trial.paths[:, -2]).mean(axis=0)[: moments.columns]
    changes = np.sqrt(trial.size) * np.einsum("pm,rm->rp", slow.rows, changes)
    return Linearised(slow, response, changes, float(np.abs(last_step).max()))
