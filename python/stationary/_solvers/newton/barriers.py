"""Tells when a step, or its noise, does not show what decides the share of a well."""

import itertools

import numpy as np

from ..._base.types import Array
from ..._represent.density import Density
from .step import Step

_LEAP = 0.08
"""In a long burst a particle typically crosses this share of the cells."""
_EMPTY, _NEGLIGIBLE = 1e-9, 1e-3
_AMPLIFIED, _NOISY = 25, 0.02
"""A barrier amplifies the noise of plain counting by the one. Below the other, enough cross it."""
_WILD = 0.12
_WELL = 0.02
"""The least mass of a well that is watched."""
_RESHAPED, _TRACE, _MISLED = 2e-3, 3e-5, 50


def reshapes(step: Step) -> bool:
    """Whether a step of weighted particles, however short, fills or drains cells too much to be
    linear. Beyond a line, the rim always does so, and it only matters at a barrier."""
    state = step.jacobian.state
    if step.shop.coupled or not step.shop.stepper.weighted:
        return False
    if state.grid.dim > 1 and not _has_wells(state.density):
        return False
    if state.grid.dim == 1 and _feeds_a_light_well(step):
        return True
    masses, change = state.density.masses, np.abs(step.change[: state.cells])
    noise = np.linalg.norm(step.deviations[:, : state.cells], axis=0)
    return bool(change[change > np.maximum(0.5 * masses, 3 * noise)].sum() > _RESHAPED)


def _feeds_a_light_well(step: Step) -> bool:
    """Whether the little mass beyond some narrow valley doubles. It may go on doubling."""
    state = step.jacobian.state
    before, after = state.density.masses, state.moved(step.change).density.masses
    for way in (1, -1):
        was, now = np.cumsum([before[::way], after[::way]], axis=1)
        was, now, valley = was[:-3], now[:-3], now[3:] - now[:-3]
        if ((now > np.maximum(2 * was, _TRACE)) & (now < _WELL) & (valley < 0.1 * now)).any():
            return True
    return False


def misled(step: Step) -> bool:
    """Whether the step changes cells of a line by so many times their mass that their log-slopes are
    far from linear. That can hide a well beyond them."""
    state, shop = step.jacobian.state, step.shop
    if state.grid.dim > 1 or shop.known_mean_field:
        return False
    change = np.abs(step.relaxed[: state.cells])
    least = 1e-5 if shop.stepper.weighted else 20 / shop.site.conditions.n_particles
    return bool(change[change > _MISLED * state.density.masses].sum() > least)


def is_gamble(step: Step) -> bool:
    """Whether the step is so noisy that taking it may empty a well by chance."""
    state = step.jacobian.state
    noise = state.length(step.scatter)
    return noise > _WILD and step.size < 4 * noise and _has_wells(state.density)


def drained(before: Density, step: Step) -> bool:
    """Whether a well of `before` is all but gone after the step. Its noise has gone with it."""
    was, now = _wells(before, step.jacobian.state.moved(step.change).density.on(before.grid))
    return bool((now < np.minimum(_WELL, was / 2)).any())


def _has_wells(density: Density) -> bool:
    return _wells(density, density).size > 0


def _wells(density: Density, other: Density) -> Array:
    """(2, wells): the mass of both beyond each valley that `density` has along some axis."""
    found = []
    for axis, way in itertools.product(range(density.grid.dim), (1, -1)):
        tails = np.cumsum([each.marginal(axis)[::way] for each in (density, other)], axis=1)
        reach = max(tails.shape[1] // 12, 1)
        mass, valley = tails[0, :-reach], tails[0, reach:] - tails[0, :-reach]
        lighter = np.minimum(mass, 1 - mass)
        found.append(tails[:, :-reach][:, (lighter > _WELL) & (valley < 0.1 * lighter)])
    return np.hstack(found)


def rests_on_few_crossings(step: Step) -> bool:
    """For weighted particles, whose noise is then heavy-tailed."""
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
