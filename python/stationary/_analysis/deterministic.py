"""The spectrum of a `Timestepper`."""

import warnings

import numpy as np

from .._models.dynamics import FlowDynamics
from .._solvers.deterministic.flow import Flow, measure
from .._solvers.deterministic.horizon import choose_horizon
from .._solvers.deterministic.modes import resolved_modes
from .._solvers.labels import Labels
from .._solvers.result import ConvergenceWarning
from .._solvers.task import Task
from .spectrum import Spectrum, gap_horizon


def timestepper_spectrum(task: Task[FlowDynamics], k: int) -> Spectrum:
    """The `k` rightmost rates at the steady state `task.initial`."""
    assert isinstance(task.initial, np.ndarray)
    model, shape, state = task.model, task.initial.shape, task.initial.ravel()
    horizon = task.horizon or choose_horizon(Flow(model, shape, 0.0, task.runner), state)
    flow = Flow(model, shape, horizon, task.runner)
    gauge = measure(flow, state, model.require_finite(flow(state)))
    modes = resolved_modes(flow, gauge, state, k)
    if not modes.converged:
        warnings.warn(
            "the rates have not converged: too many modes are equally slow over this horizon. "
            "Solve with a longer horizon, or lower k",
            ConvergenceWarning,
            stacklevel=4,
        )
    rows = modes.vectors * gauge.scales
    peaks = np.abs(rows).argmax(axis=1, keepdims=True)
    rows /= np.take_along_axis(rows, peaks, axis=1)
    np.put_along_axis(rows, peaks, 1, axis=1)  # a complex z / z may round to less
    return Spectrum(
        Labels(model.defaults.name),
        eigenvalues=modes.rates,
        errors=modes.errors,
        modes=(rows if modes.rates.imag.any() else rows.real).reshape(-1, *shape),
        positions=model.positions(),
        suggested_horizon=gap_horizon(modes.rates, modes.errors, horizon),
        seed=task.runner.seed,
        cost=task.cost(),
    )
