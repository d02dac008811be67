"""Steady states, stability and tipping points of stochastic particle simulators."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import models
    from ._analysis.continuation import continuation
    from ._analysis.stability import spectrum
    from ._base.version import __version__
    from ._files.saving import load, save
    from ._grid.cdf_grid import CDFGrid
    from ._grid.coarse_map import coarse_stepper
    from ._grid.polar_cdf import PolarCDF
    from ._grid.quantiles import Quantiles
    from ._models.program import Program
    from ._models.reactions.model import Reactions
    from ._models.sde import SDE
    from ._models.simulator import Simulator
    from ._models.timestepper import Timestepper
    from ._plots.plot import plot
    from ._represent.distribution import Distribution, Estimate
    from ._solvers.deterministic.newton_krylov import newton_krylov
    from ._solvers.newton.method import Newton
    from ._solvers.passage.front import passage_time
    from ._solvers.relaxation.adam import Adam
    from ._solvers.relaxation.euler_ot import EulerOT
    from ._solvers.relaxation.simulate import Simulate
    from ._solvers.result import ConvergenceWarning, Result
    from ._solvers.solve import solve
    from ._transport.samples import sliced_wasserstein, transport_velocity, wasserstein
    from ._walkers.representation import Walkers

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
    "Reactions",
    "Result",
    "Simulate",
    "Simulator",
    "Timestepper",
    "Walkers",
    "__version__",
    "coarse_stepper",
    "continuation",
    "load",
    "models",
    "newton_krylov",
    "passage_time",
    "plot",
    "save",
    "sliced_wasserstein",
    "solve",
    "spectrum",
    "transport_velocity",
    "wasserstein",
]

# Names are imported on first use, so that the command line starts at once.
_HOMES = {
    "Adam": "._solvers.relaxation.adam",
    "CDFGrid": "._grid.cdf_grid",
    "ConvergenceWarning": "._solvers.result",
    "Distribution": "._represent.distribution",
    "Estimate": "._represent.distribution",
    "EulerOT": "._solvers.relaxation.euler_ot",
    "Newton": "._solvers.newton.method",
    "PolarCDF": "._grid.polar_cdf",
    "Program": "._models.program",
    "Quantiles": "._grid.quantiles",
    "Reactions": "._models.reactions.model",
    "Result": "._solvers.result",
    "SDE": "._models.sde",
    "Simulate": "._solvers.relaxation.simulate",
    "Simulator": "._models.simulator",
    "Timestepper": "._models.timestepper",
    "Walkers": "._walkers.representation",
    "__version__": "._base.version",
    "coarse_stepper": "._grid.coarse_map",
    "continuation": "._analysis.continuation",
    "load": "._files.saving",
    "newton_krylov": "._solvers.deterministic.newton_krylov",
    "passage_time": "._solvers.passage.front",
    "plot": "._plots.plot",
    "save": "._files.saving",
    "sliced_wasserstein": "._transport.samples",
    "solve": "._solvers.solve",
    "spectrum": "._analysis.stability",
    "transport_velocity": "._transport.samples",
    "wasserstein": "._transport.samples",
}

if not _typing.TYPE_CHECKING:  # or type checkers would accept any name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(_HOMES.get(name, f".{name}"), __name__)
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("_"))})
