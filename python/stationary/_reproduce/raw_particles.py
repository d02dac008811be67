"""Newton-Krylov on the particles themselves, which the paper shows to fail."""

import numpy as np

from .._base import seeds
from .._base.types import Array
from .._transport.samples import transport_velocity
from . import figures, recipe
from .experiment import PAPER_PARTICLES, Findings, Row, Setup


def chemotaxis(setup: Setup) -> Findings:
    """Newton on the raw particles of the chemotaxis model."""
    subject, rng = setup.subject("chemotaxis"), seeds.generator(setup.seed)
    model, size = subject.model, setup.pick(2000, 10_000, PAPER_PARTICLES)

    def residual(particles: Array) -> Array:
        x = model.domain.confine(particles[:, None])[:, 0]
        after = model.source.advance(x, 1.0, seed=int(rng.integers(2**63)))
        return -transport_velocity(x, after, 1.0)

    state = subject.start().quantile((np.arange(size) + 0.5) / size)
    norms, bursts = [], 0
    # No step lowers this residual for long, so the solver is restarted whenever it gives up.
    for _ in range(setup.pick(10, 100)):
        root = recipe.attempt(residual, state, epsilon=0.1, steps=1, krylov=setup.pick(4, 4, 20))
        state, bursts = root.x, bursts + root.evaluations
        norms.append(root.residuals[0] / np.sqrt(size))
    found = subject.ensemble(state)
    here = f"residual from {norms[0]:.2g} to {norms[-1]:.2g}; {len(norms)} steps; {bursts} bursts"
    row = Row("printed recipe", "barely moves; 100 steps", here, subject.distance(found))
    panels = [
        figures.history({"Newton": norms}, "Newton step", "residual, root mean square"),
        figures.densities(subject, {"Newton": found}),
    ]
    return Findings(
        "Newton on the raw particles of chemotaxis",
        [subject.start_row(), row],
        panels,
        cuts="10,000 particles for 100,000, and at most 4 finite differences a step",
    )
