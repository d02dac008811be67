"""Newton-Krylov on smooth representations: the printed recipe beside the default solver."""

from dataclasses import replace

import numpy as np

from .._base.types import Array
from .._grid.cdf_grid import CDFGrid
from .._grid.coarse_map import coarse_stepper
from .._grid.polar_cdf import PolarCDF
from .._grid.quantiles import Quantiles, levels_of
from .._grid.representation import Representation, walls_of
from .._represent.distribution import Distribution
from .._solvers.deterministic.newton_krylov import Root
from . import figures, recipe
from .experiment import PAPER_PARTICLES, Findings, Row, Setup, Subject

_PRINTED = Quantiles(knots=100, spacing="uniform", spline="linear")
_STEPS = 11
_RESIDUAL_AXES = ("Newton step", "norm of the residual")


def bimodal(setup: Setup) -> Findings:
    """Newton on the quantiles of the bimodal model."""
    claim = "residual 0.01; 11 steps; 63 bursts"
    return _on_a_line(setup, "bimodal", 0.01, claim, "hundreds of time units: thousands of bursts")


def chemotaxis(setup: Setup) -> Findings:
    """Newton on the quantiles of the chemotaxis model."""
    return _on_a_line(setup, "chemotaxis", 0.1, "11 steps; 114 bursts", "300 bursts")


def traders(setup: Setup) -> Findings:
    """Newton on the quantiles of the traders."""
    return _on_a_line(setup, "traders", 0.1, "quadratic convergence, then noise", None)


def grid(setup: Setup) -> Findings:
    """Newton on the half-moon's distribution function, lifted along the axes."""
    return _in_the_plane(setup, CDFGrid)


def polar(setup: Setup) -> Findings:
    """Newton on the half-moon's distribution function, lifted by angle and radius."""
    return _in_the_plane(setup, PolarCDF)


def _on_a_line(
    setup: Setup, name: str, epsilon: float, claim: str, euler_claim: str | None
) -> Findings:
    subject, size = setup.subject(name), setup.pick(10_000, PAPER_PARTICLES)
    printed = replace(_PRINTED, bounds=walls_of(subject.model.domain))
    floor = _lifted(subject, printed, subject.exact.quantile(levels_of(printed)), size)
    rows = [
        subject.start_row(),
        Row("exact quantiles, printed lift", "", "", subject.distance(floor)),
    ]
    found, residuals = {}, {}
    for label, quantiles, said in (
        ("printed recipe", printed, claim),
        ("printed, cubic lift", replace(printed, spline="cubic"), ""),
    ):
        root = _printed(setup, subject, quantiles, size, epsilon)
        found[label], residuals[label] = _lifted(subject, quantiles, root.x, size), root.residuals
        rows.append(Row(label, said, recipe.describe(root), subject.distance(found[label])))
    result = subject.solve(representation=CDFGrid(), n_particles=size)
    found["default"] = result.distribution
    rows.append(subject.row("default", "", result))
    if euler_claim:
        euler = subject.solve(method="euler-ot", n_particles=setup.pick(2000, PAPER_PARTICLES))
        rows.append(subject.row("Euler-OT", euler_claim, euler))
    panels = [
        figures.history(residuals, *_RESIDUAL_AXES),
        figures.quantiles(subject, found),
        figures.densities(subject, found),
    ]
    return Findings(f"Newton on the quantiles of {name}", rows, panels)


def _in_the_plane(setup: Setup, kind: type[CDFGrid]) -> Findings:
    subject = setup.subject("half_moon")
    printed = kind(cells=setup.pick(40, 100), bounds=walls_of(subject.model.domain))
    root = _printed(setup, subject, printed, setup.pick(2500, 10_000), epsilon=0.1)
    found = _lifted(subject, printed, root.x, PAPER_PARTICLES)
    result = subject.solve(representation=kind(), n_particles=setup.pick(10_000, PAPER_PARTICLES))
    rows = [
        subject.start_row(),
        Row(
            "printed recipe",
            "falls to the noise floor",
            recipe.describe(root),
            subject.distance(found),
        ),
        subject.row("default", "", result),
    ]
    maps = {"printed recipe": found, "default": result.distribution, "exact": subject.exact}
    panels = [
        figures.history({"printed recipe": root.residuals}, *_RESIDUAL_AXES),
        *(figures.heat_map(subject, *entry) for entry in maps.items()),
    ]
    return Findings(f"Newton on the half-moon with {kind.__name__}", rows, panels)


def _printed(
    setup: Setup, subject: Subject, representation: Representation, size: int, epsilon: float
) -> Root:
    step = coarse_stepper(
        subject.model.source,
        representation,
        n_particles=size,
        seed=setup.seed,
        common_noise=False,
        structured_noise=False,
    )

    def residual(state: Array) -> Array:
        try:
            return state - step(state)
        except ValueError:  # a wild step has left the states that the model can run from
            return np.full_like(state, np.nan)

    start = np.append(representation.restrict(subject.starting_sample()), subject.model.shared)
    return recipe.attempt(residual, start, epsilon=epsilon, steps=_STEPS, krylov=setup.pick(8, 20))


def _lifted(
    subject: Subject, representation: Representation, state: Array, size: int
) -> Distribution:
    """The ensemble of a coarse state, without any shared values that follow it."""
    own = len(representation.restrict(subject.starting_sample()))
    return subject.ensemble(representation.lift(state[:own], size, seed=0))
