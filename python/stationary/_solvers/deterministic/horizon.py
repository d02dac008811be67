"""Chooses the horizon of a `Timestepper`, with no idea of its unit of time."""

from dataclasses import replace

import numpy as np

from ..._base.types import Array
from ..._base.vectors import norm
from .flow import Flow, random_direction

_SHORTEST, _LONGEST = -15, 12  # powers of ten
_FEW_MODES = 10  # each one that is left costs GMRES about a burst
_NUDGE = 1e-3  # the relative size of the perturbation
_FELT, _FAINT, _SATURATED = 0.3, 0.03, 1.5  # it changed clearly, or a little and then no more
_FAR, _GROWN = 0.5, 1.2  # the state has moved so far, or the perturbation is growing
_MOST_DECADES = 3  # past the first horizon that was felt
_IDLE = 1e-3  # so little happened that a decade can be skipped
_COUNTED = 1e-2  # a smaller entry responds hugely in its own terms, and must not decide


def choose_horizon(flow: Flow, state: Array) -> float:
    """The power of ten over which all but a few modes of a small perturbation die out.

    It is approached from below, since a long burst may cost any amount. Powers of ten are whole
    multiples of the usual time steps.
    """
    exponent = _first_that_matters(flow, state)
    if exponent is None:
        return 1.0
    last_change, decades_past = 0.0, 0
    while exponent < _LONGEST:
        response = _respond(replace(flow, horizon=_power(exponent)), state)
        if response is None:
            return _power(exponent - 1)
        moved, change, left = response
        decades_past += change > _FELT or _FAINT < change < _SATURATED * last_change
        damped = len(state) * left**2 <= _FEW_MODES
        if moved > _FAR or change > _GROWN or decades_past > (0 if damped else _MOST_DECADES):
            break
        exponent += 2 if max(moved, change) < _IDLE else 1
        last_change = change
    return _power(exponent)


def _power(exponent: int) -> float:
    return float(f"1e{exponent}")


def _first_that_matters(flow: Flow, state: Array) -> int | None:
    """Below its own time step, a stepper takes always no step, or always one."""
    nudged = state + _NUDGE * (norm(state) or 1e-6) * np.abs(random_direction(len(state)))
    first = replace(flow, horizon=_power(_SHORTEST))(nudged)
    for exponent in range(_SHORTEST + 1, _LONGEST, 2):
        if not np.array_equal(replace(flow, horizon=_power(exponent))(nudged), first):
            return exponent
    return None


def _respond(flow: Flow, state: Array) -> tuple[float, float, float] | None:
    """How far the state moves, how much a perturbation changes, and how much of it is left."""
    image = flow(state)
    if not np.isfinite(image).all():
        return None
    size = norm(state)
    direction = random_direction(len(state))
    # In proportion to each entry, if possible: that keeps signs, and suits mixed units.
    weights = np.abs(state) + np.abs(image)
    weights = np.where(weights > 0, weights, weights.max() or 1e-6)
    response = (flow(state + _NUDGE * weights * direction) - image) / (_NUDGE * weights)
    if not np.isfinite(response).all():
        return None
    moved = norm(image - state) / size if size else 0.0
    counted = weights > _COUNTED * weights.max()
    length = norm(direction[counted])
    return moved, norm((response - direction)[counted]) / length, norm(response[counted]) / length
