"""Steady states, stability and tipping points of stochastic particle simulators."""

from . import models
from ._base.version import __version__
from ._files.saving import load, save
from ._models.program import Program
from ._models.sde import SDE
from ._models.simulator import Simulator
from ._models.timestepper import Timestepper
from ._plots.plot import plot
from ._represent.distribution import Distribution, Estimate
from ._solvers.newton_krylov import newton_krylov
from ._solvers.result import ConvergenceWarning, Result
from ._solvers.solve import solve
from ._transport.samples import sliced_wasserstein, transport_velocity, wasserstein

__all__ = [
    "SDE",
    "ConvergenceWarning",
    "Distribution",
    "Estimate",
    "Program",
    "Result",
    "Simulator",
    "Timestepper",
    "__version__",
    "load",
    "models",
    "newton_krylov",
    "plot",
    "save",
    "sliced_wasserstein",
    "solve",
    "transport_velocity",
    "wasserstein",
]
