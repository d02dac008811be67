"""Estimates the error that an SDE's time step adds, which the error bars leave out."""

import contextlib
from dataclasses import replace

import numpy as np

from ..._coarse.runner import BudgetSpent
from ..._models.base import Scheme
from ..._represent.distribution import Distribution
from .iterate import Iterate
from .step import Step
from .system import System

_MAGNIFIED = 6
"""The trial's time step is about this many times as long."""
_SIGNIFICANT, _WORTH_SAYING = 3, 1.5
"""The bias must be so many times its own noise, and so many times the reported error."""
_BEYOND_NOISE = 2
"""So many times its own noise is taken off a chosen step's bias, in squares."""
_TRIAL_SHARE, _LEAST_TRIAL = 8, 4096
"""Paired bursts have little noise, and need only one in so many particles, or so many."""


class StepTooLong(Exception):
    """A step that the library chose has left more bias than noise in `state`."""

    def __init__(self, cut: float, state: Distribution) -> None:
        super().__init__(f"the time step should be {cut:.2g} times as short")
        self.cut, self.state = cut, state


def time_step_caution(system: System, at: Iterate, step: Step) -> str:
    """Raises `StepTooLong` instead, if there can be another attempt."""
    if scheme := system.stepper.model.traits.provisional:
        with contextlib.suppress(BudgetSpent):
            _check_chosen(system, at, step, scheme)
        return ""
    bias = _bias(system, at, step)
    if bias <= _WORTH_SAYING * step.settled.error:
        return ""
    return (
        f"The time step dt={system.stepper.model.traits.time_step:g} adds an error of about "
        f"{bias:.2g}, which is more than the reported one. Use a smaller dt, or dt='auto', to "
        "come nearer to the continuous-time model."
    )


def _check_chosen(system: System, at: Iterate, step: Step, scheme: Scheme) -> None:
    """Slow modes amplify a bias that pilot bursts find harmless. So the difference that half the
    step makes, on the same Brownian paths, goes through the inverse Jacobian."""
    model, (horizon, size) = (
        system.stepper.model,
        (at.conditions.horizon, at.conditions.n_particles),
    )
    used = horizon / np.ceil(horizon / scheme.step * (1 - 1e-12))
    fewer = at.with_particles(max(size // _TRIAL_SHARE, min(size, _LEAST_TRIAL)))
    fewer = replace(fewer, conditions=replace(fewer.conditions, structured=False))
    seed = system.stepper.runner.fresh_seed()
    coarse, fine, twin = (
        system.with_model(model.with_scheme(each)).observe(fewer, seed, count=False)[1].residuals
        for each in replace(scheme, step=used).halves()
    )
    groups = np.array([step.solve(row) for row in coarse - (fine + twin) / 2])
    groups /= 1 - 2.0**-scheme.order
    shift = groups.mean(axis=0)
    noise = step.distance((groups - shift) / np.sqrt(len(groups) * (len(groups) - 1)))
    bias = np.sqrt(max(step.distance(shift[None]) ** 2 - (_BEYOND_NOISE * noise) ** 2, 0))
    if bias > step.settled.error:
        cut = scheme.step / used * (2 * bias / step.settled.error) ** (1 / scheme.order)
        raise StepTooLong(float(cut), step.settled.distribution)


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
