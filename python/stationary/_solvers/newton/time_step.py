"""Estimates the error that an SDE's time step adds, which the error bars leave out."""

import numpy as np

from ..._coarse.runner import BudgetSpent
from .iterate import Iterate
from .step import Step
from .system import System

_MAGNIFIED = 6
"""The trial's time step is about this many times as long."""
_SIGNIFICANT, _WORTH_SAYING = 3, 1.5
"""The bias must be so many times its own noise, and so many times the reported error."""


def time_step_caution(system: System, at: Iterate, step: Step) -> str:
    bias = _bias(system, at, step)
    if bias <= _WORTH_SAYING * step.settled.error:
        return ""
    return (
        f"The time step dt={system.stepper.model.traits.time_step:g} adds an error of about "
        f"{bias:.2g}, which is more than the reported one. Use a smaller dt to come nearer "
        "to the continuous-time model."
    )


def _bias(system: System, at: Iterate, step: Step) -> float:
    """The Wasserstein distance to the continuous-time steady state, or 0 if noise hides it.

    Euler's error is proportional to dt, so by Richardson's rule a step k times as long shifts the
    steady state by k - 1 times the bias. One cheap burst shows that shift.
    """
    model, horizon = system.stepper.model, at.conditions.horizon
    if model.traits.time_step is None:
        return 0.0
    steps = np.ceil(horizon / model.traits.time_step * (1 - 1e-12))
    for other in (np.ceil(steps / _MAGNIFIED), 2 * steps)[int(steps < 3) :]:
        trial = system.with_model(model.with_time_step(horizon / other))
        try:
            seen = trial.observe(at, count=False)[1]
        except BudgetSpent:
            break
        except ValueError:  # the longer step is unstable
            continue
        shift = step.solve(seen.residual - step.pool.residual)
        if at.state.length(shift) < _SIGNIFICANT * step.noise * np.sqrt(step.pool.bursts + 1):
            break
        return step.distance(shift[None] / (steps / other - 1))
    return 0.0
