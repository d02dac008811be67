"""Tells a steady state near a fold from the ghost that one leaves just past it.

There the residual is small but nowhere zero, and a step by probes that are a little off looks like
any last step. Only averaging, and taking the step, show that the residual stays.
"""

import numpy as np

from .repeats import NOISY
from .step import LINEAR, SLACK, Step

_SOFT = 0.5
"""Below this stiffness, feedback decides where the steady state lies."""
_NEGLIGIBLE = 0.01
_REACH = 0.3
"""Within this many times the stiffness, a curvature of order one does not undo it."""


def needs_proof(step: Step, *, circled: bool) -> bool:
    """Whether the step may aim at a state that does not exist."""
    if not step.shop.coupled or step.blur > NOISY:
        return False
    stiffness = step.jacobian.stiffness
    slack = stiffness < SLACK and not step.pin and step.size > _NEGLIGIBLE
    return circled or slack or (step.nonlinear and stiffness < _SOFT)


def stands_out(step: Step) -> bool:
    """Whether the step, with or without feedback, is more than its noise."""
    length = step.jacobian.state.length
    held_still = length(step.relaxed) > max(_NEGLIGIBLE, 3 * length(step.scatter))
    return held_still or step.size > max(_NEGLIGIBLE, 3 * step.noise)


def may_lack_root(step: Step) -> bool:
    """Whether the feedback may turn neutral within the step and its noise."""
    if not step.jacobian.probes or step.pool.moves is None or step.pin or step.blur > NOISY:
        return False
    return bool(np.hypot(step.size, step.noise) > max(LINEAR, _REACH * step.jacobian.stiffness))
