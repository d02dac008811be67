"""Newton-Krylov on the two mean-field equations."""

import numpy as np
from matplotlib.axes import Axes

from .. import models
from .._plots import style
from .._plots.exact import exact_density
from .._plots.plot import plot
from .._represent.distribution import marginal_density
from .._solvers.labels import labels_of
from .._solvers.result import Result
from .._solvers.solve import solve
from . import figures
from .experiment import PAPER_PARTICLES, Findings, Panel, Row, Setup


def chemotaxis(setup: Setup) -> Findings:
    """Newton-Krylov on the Fokker-Planck equation of chemotaxis."""
    result = solve(models.chemotaxis_pde())

    def densities(ax: Axes) -> None:
        plot(result, ax=ax)

    row = _row("residual 1e-8; 9 steps", result, f"residual {result.history[-1].residual:.2g}")
    return Findings("The Fokker-Planck equation of chemotaxis", [row], [densities, _steps(result)])


def traders(setup: Setup) -> Findings:
    """Newton-Krylov on the traders' closure, against a simulation of the traders themselves."""
    result, subject = solve(models.traders_pde()), setup.subject("traders")
    agents = subject.solve(method="simulate", n_particles=setup.pick(10_000, PAPER_PARTICLES))

    def densities(ax: Axes) -> None:
        x, density, _ = marginal_density(agents.distribution, 0)
        ax.plot(x, density, label="simulated traders", **style.nth_line(1))
        plot(result, ax=ax)

    mean = np.average(labels_of(result).positions, weights=result.state)  # type: ignore[arg-type]
    rows = [
        _row("mean 0.0892", result, f"mean {mean:.4f}"),
        subject.row("simulation", "mean 0.0892", agents, f"mean {agents.distribution.mean():.4f}"),
    ]
    return Findings("The traders' mean-field equation", rows, [densities, _steps(result)])


def _row(claim: str, result: Result, figure: str) -> Row:
    exact, x = exact_density(result), labels_of(result).positions
    assert exact is not None
    assert x is not None
    error = np.abs(result.state - np.interp(x, *exact)).sum() * (x[1] - x[0])
    cost = f"{len(result.history) - 1} steps; {result.cost.bursts} bursts"
    return Row("Newton", claim, f"{figure}; {cost}; {result.status}", f"L1 {error:.2g}")


def _steps(result: Result) -> Panel:
    residuals = [entry.residual for entry in result.history]
    return figures.history({"Newton": residuals}, "Newton step", "norm of the residual")
