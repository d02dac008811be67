"""The first ensembles, and the first lag."""

import contextlib
from dataclasses import replace

import numpy as np

from ...._base.types import Array
from ...._coarse.runner import BudgetSpent
from ...._models.base import Burst
from ...._represent.distribution import Distribution, draw
from ...pilot import PARTICLES, Pilot
from ...start import prepare
from .stepping import REPLICAS, Ensemble, Lag, Stepper, resized

_SIZE, _FEWEST, _VALUES = 2048, 512, 2**20
"""The particles in a replica: enough that the bias of a finite ensemble, which goes as 1 / N, is
well below the error. With many variables there are fewer, to make up this many values."""


def default_size(dim: int) -> int:
    return int(np.clip(_VALUES // dim, _FEWEST, _SIZE))


def first_ensembles(stepper: Stepper, size: int) -> tuple[Ensemble, ...]:
    task, rng = stepper.task, stepper.generator()
    sample, shared = task.initial, task.shared
    if sample is None:
        first = Pilot(task.model, task.runner).first_horizon
        start = prepare(replace(task, horizon=task.horizon or first))
        sample, shared = start.sample, start.shared
    if isinstance(sample, Distribution):
        return tuple(Ensemble(draw(sample, size, rng), shared) for _ in range(REPLICAS))
    return tuple(Ensemble(resized(sample, size, rng), shared) for _ in range(REPLICAS))


def first_lag(stepper: Stepper, ensemble: Ensemble) -> Lag:
    """The user's horizon, or one in which particles cross a fair part of the ensemble. It is kept
    fixed if the population grows or shrinks, which it might do without limit in a long burst."""
    task, pilot = stepper.task, Pilot(stepper.task.model, stepper.task.runner)
    horizon, keeps_number = task.horizon or pilot.first_horizon, True
    if task.horizon and task.horizon_given:
        return Lag(horizon, fixed=True)

    def trial(sample: Array) -> Array:
        burst = Burst(sample.copy(), horizon, task.runner.fresh_seed(), ensemble.shared.copy())
        return task.runner.run(task.model, burst).particles

    with contextlib.suppress(BudgetSpent):
        sample = resized(ensemble.points, PARTICLES, stepper.generator())
        if not task.horizon and np.ptp(sample, axis=0).any():
            horizon = pilot.tune(sample, ensemble.shared, horizon, pilot.longest())
        keeps_number = task.model.traits.transparent or len(trial(sample)) == len(sample)
    return Lag(horizon, fixed=not keeps_number)
