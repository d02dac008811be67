"""Tells a neutral direction from a fold, or from the ghost that a fold leaves just past it.

Along the direction v, the part of the residual that no step can answer is g(t) = g₀ + c t² / 2.
In a family of steady states, and along a mode that is only slow, c is 0. At a fold it is not, and
whether there is a root then hangs on the sign of g₀, which is within the noise. This is the
quadratic coefficient of the fold's normal form (Kuznetsov, Elements of Applied Bifurcation Theory).
"""

from dataclasses import replace

import numpy as np

from ..._base.types import Array
from ..._coarse.linearisation import FAINT
from .iterate import Iterate
from .step import Step
from .system import System

_REPEATS, _SIGNIFICANT = (2, 2, 6), 3
"""Second differences in each pass, and how many times its noise the last mean must be."""


def bends(system: System, at: Iterate, step: Step) -> bool:
    """Whether c stands out, by second differences with common noise. On a circle, a neutral
    direction is taken for a rotation."""
    if not step.truncation or step.state.circular:
        return False
    jacobian, offset = step.jacobian, np.zeros(step.state.size)
    for repeats in _REPEATS:
        held = jacobian.precondition(
            np.array([_second_difference(system, at, step, offset) for _ in range(repeats)])
        )
        # A family may be curved. Newton steps across it keep the outer points on it.
        offset = offset + jacobian.woodbury(held.mean(axis=0) / 2, step.truncation)
    pushes = np.array([jacobian.truncated(row, step.truncation) for row in held])
    noise = np.sqrt(pushes.var(axis=0, ddof=1).sum() / len(pushes))
    return bool(np.linalg.norm(pushes.mean(axis=0)) > _SIGNIFICANT * noise + FAINT)


def _second_difference(system: System, at: Iterate, step: Step, offset: Array) -> Array:
    """G(u + offset + v) + G(u + offset - v) - 2 G(u), for a long v."""
    base = system.observe(at, count=False)[1]
    prober = replace(system.prober(at, base), smooth=False)
    change = prober.shaped(step.jacobian.softest)
    ahead, behind = (prober.observe(offset + sign * change).residual for sign in (1, -1))
    return ahead + behind - 2 * base.residual
