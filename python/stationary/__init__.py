"""Steady states, stability and tipping points of stochastic particle simulators."""

from ._base.version import __version__
from ._models.simulator import Simulator
from ._represent.distribution import Distribution, Estimate
from ._solvers.result import ConvergenceWarning, Result
from ._solvers.solve import solve
from ._transport.samples import sliced_wasserstein, transport_velocity, wasserstein

__all__ = [
    "ConvergenceWarning",
    "Distribution",
    "Estimate",
    "Result",
    "Simulator",
    "__version__",
    "sliced_wasserstein",
    "solve",
    "transport_velocity",
    "wasserstein",
]
