"""Estimates the error that an SDE's time step adds, which the error bars leave out."""

from dataclasses import replace

import numpy as np

from ..._coarse.runner import BudgetSpent
from .step import Step


def time_step_error(step: Step) -> float:
    """The Wasserstein distance to the continuous-time steady state, or 0 if noise hides it.

    Euler's error is proportional to dt, so one cheap burst with a longer step magnifies it.
    """
    shop, stepper = step.shop, step.shop.stepper
    dt = stepper.model.traits.time_step
    if dt is None:
        return 0.0
    horizon = stepper.conditions.horizon
    steps = np.ceil(horizon / dt * (1 - 1e-12))
    for other in (np.ceil(steps / 6), 2 * steps)[int(steps < 3) :]:
        trial = replace(stepper, model=stepper.model.with_time_step(horizon / other))
        try:
            seed = stepper.runner.fresh_seed()
            seen = trial.observe(shop.site.state, shop.shares, seed, count_moves=False)
        except BudgetSpent:
            break
        except ValueError:  # the longer step is unstable
            continue
        shift = step.solve(seen.residual - step.pool.residual)
        if shop.site.state.length(shift) < 3 * step.noise * np.sqrt(step.pool.bursts + 1):
            break
        return step.distance(shift[None] / (steps / other - 1))
    return 0.0
