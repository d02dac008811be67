"""Tells when rare crossings of a barrier make the noise of weighted particles heavy-tailed.

The scatter of the bursts then misses the very events that decide the answer.
"""

import numpy as np

from .step import Step

_LEAP = 0.08
"""In a long burst a particle typically crosses this share of the cells."""
_EMPTY, _NEGLIGIBLE = 1e-9, 1e-3
_AMPLIFIED, _NOISY = 25, 0.02
"""A barrier amplifies the noise of plain counting by the one. Below the other, enough cross it."""


def rests_on_few_crossings(step: Step) -> bool:
    grid, moves = step.jacobian.state.grid, step.pool.moves
    if moves is None or not step.shop.stepper.weighted:
        return False
    particles = step.shop.site.conditions.n_particles * step.pool.bursts
    if grid.dim > 1:  # cells are so wide that neighbours' weights differ much at any horizon
        return bool(step.noise > max(_NOISY, _AMPLIFIED / np.sqrt(particles)))
    return moves.hops(grid) > _LEAP * grid.size and _outweighs_a_well(step, 3 / particles)


def _outweighs_a_well(step: Step, mass: float) -> bool:
    """Whether `mass`, if each burst carried it to one end of the line, would double a well."""
    state = step.jacobian.state
    masses, after = state.density.masses, state.moved(step.change).density.masses
    for end in np.flatnonzero(masses > _EMPTY)[[0, -1]]:
        carried = np.append(mass * ((np.arange(state.cells) == end) - masses), 0 * state.shared)
        gain = step.jacobian.relax(carried)[: state.cells]
        lighter = min(after[gain > 0].sum(), after[gain <= 0].sum())
        if gain[gain > 0].sum() > max(lighter, _NEGLIGIBLE):
            return True
    return False
