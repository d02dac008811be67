"""Steady states, stability and tipping points of stochastic particle simulators."""

from . import models
from ._analysis.continuation import continuation
from ._analysis.stability import spectrum
from ._base.version import __version__
from ._coarse.coarse_map import coarse_stepper
from ._files.saving import load, save
from ._models.program import Program
from ._models.sde import SDE
from ._models.simulator import Simulator
from ._models.timestepper import Timestepper
from ._plots.plot import plot
from ._represent.cdf_grid import CDFGrid
from ._represent.distribution import Distribution, Estimate
from ._represent.polar_cdf import PolarCDF
from ._represent.quantiles import Quantiles
from ._solvers.newton.method import Newton
from ._solvers.newton_krylov import newton_krylov
from ._solvers.relaxation.adam import Adam
from ._solvers.relaxation.euler_ot import EulerOT
from ._solvers.relaxation.simulate import Simulate
from ._solvers.result import ConvergenceWarning, Result
from ._solvers.solve import solve
from ._transport.samples import sliced_wasserstein, transport_velocity, wasserstein

__all__ = [
    "SDE",
    "Adam",
    "CDFGrid",
    "ConvergenceWarning",
    "Distribution",
    "Estimate",
    "EulerOT",
    "Newton",
    "PolarCDF",
    "Program",
    "Quantiles",
    "Result",
    "Simulate",
    "Simulator",
    "Timestepper",
    "__version__",
    "coarse_stepper",
    "continuation",
    "load",
    "models",
    "newton_krylov",
    "plot",
    "save",
    "sliced_wasserstein",
    "solve",
    "spectrum",
    "transport_velocity",
    "wasserstein",
]
