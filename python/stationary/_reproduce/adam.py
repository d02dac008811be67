"""Adam on the Wasserstein loss, with the paper's schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.types import Array
from .._solvers.relaxation.adam import Adam
from .._solvers.result import Result
from . import figures
from .experiment import PAPER_PARTICLES, Findings, Panel, Row, Setup, Subject


def chemotaxis(setup: Setup) -> Findings:
    """Adam on the chemotaxis model."""
    return _on_a_line(setup, "chemotaxis", "loss 2e-5; 300 bursts, steady after 150")


def traders(setup: Setup) -> Findings:
    """Adam on the traders."""
    return _on_a_line(setup, "traders", "loss 2e-6; 300 bursts")


def half_moon(setup: Setup) -> Findings:
    """Adam on the half-moon, by assignment within batches and by slices."""
    subject = setup.subject("half_moon")
    size, batch = setup.pick((600, 150), (4000, 500), (PAPER_PARTICLES, 1000))
    batched = {"coupling": "assignment", "batch_size": batch}
    runs = {
        "assignment, rate 0.01": (_adam(setup, learning_rate=0.01, **batched), size),
        "assignment, default rate": (_adam(setup, **batched), size),
        "sliced, default rate": (_adam(setup), setup.pick(3000, 20_000, PAPER_PARTICLES)),
    }
    results = {
        label: subject.solve(method=method, horizon=0.1, n_particles=count)
        for label, (method, count) in runs.items()
    }
    claims = ["loss from 0.51 to 0.015; 300 bursts", "", ""]
    rows = [_row(subject, *run, claim) for run, claim in zip(results.items(), claims, strict=True)]
    maps = [figures.heat_map(subject, label, each.distribution) for label, each in results.items()]
    return Findings(
        "Adam on the half-moon",
        [subject.start_row(), *rows],
        [_losses(results), *maps],
        cuts="4,000 particles in batches of 500 (sliced: 20,000), for 100,000 in batches of 1,000",
    )


def _on_a_line(setup: Setup, name: str, claim: str) -> Findings:
    subject, label = setup.subject(name), "rate 0.1"
    size = setup.pick(5000, PAPER_PARTICLES)
    result = subject.solve(method=_adam(setup, learning_rate=0.1), n_particles=size)
    return Findings(
        f"Adam on {name}",
        [subject.start_row(), _row(subject, label, result, claim)],
        [_losses({label: result}), figures.densities(subject, {"Adam": result.distribution})],
    )


def _adam(setup: Setup, **options: Any) -> Adam:
    stage = setup.pick(30, 100)
    return Adam(epochs=3 * stage, decay_every=stage, **options)


def _loss(result: Result) -> Array:
    return np.array([entry.residual**2 / 2 for entry in result.history])


def _row(subject: Subject, label: str, result: Result, claim: str) -> Row:
    loss = _loss(result)
    return subject.row(label, claim, result, f"loss from {loss[0]:.2g} to {loss[-1]:.2g}")


def _losses(results: Mapping[str, Result]) -> Panel:
    curves = {label: _loss(result) for label, result in results.items()}
    return figures.history(curves, "epoch", "loss, W₂² / 2")
