"""Tells a steady state near a fold from the ghost that one leaves just past it.

There the residual is small but nowhere zero, and a step by probes that are a little off looks like
any last step. Only averaging, and taking the step, show that the residual stays.
"""

import numpy as np

from ...._coarse.linearisation import FAINT
from .. import verdicts
from ..diagnostics import MOST_POOLED, Diagnostics
from ..feedback import SOFT
from ..iteration import Action, Move, Resample, Stop
from ..repeats import NOISY
from .ending import patiently
from .motion import LINEAR, nonlinear, trusted

_DECISIVE = 0.5
"""Below this singular value, feedback decides where the steady state lies."""
_NEGLIGIBLE = 0.01
_SIGNIFICANT = 3
"""A step or a push stands out if it is this many times its noise."""
_REACH = 0.3
"""Within this many times the singular value, a curvature of order one does not undo it."""


def _needs_proof(d: Diagnostics) -> bool:
    """Whether the step may aim at a state that does not exist."""
    step = d.step
    if not step.regime.coupled or step.blur > NOISY:
        return False
    soft = step.sigma_min < SOFT and not step.truncation and step.size > _NEGLIGIBLE
    return d.state.descent.circled or soft or (nonlinear(step) and step.sigma_min < _DECISIVE)


def refuted(d: Diagnostics) -> Action | None:
    """Such a step stands out from its noise, with or without feedback: take it and look again."""
    step = d.step
    if not (trusted(d) and d.enough and _needs_proof(d)):
        return None
    pairs = (step.held_size, step.held_noise), (step.size, step.noise)
    stands_out = any(size > max(_NEGLIGIBLE, _SIGNIFICANT * noise) for size, noise in pairs)
    return Move() if stands_out else None


def unproven(d: Diagnostics) -> Action | None:
    """Such a step is within its noise: give it every chance to stand out."""
    return Resample() if _needs_proof(d) and d.bursts < MOST_POOLED else None


def may_lack_root(d: Diagnostics) -> Action | None:
    """The feedback may turn neutral within the step and its noise."""
    step = d.step
    if not step.jacobian.probes or step.pool.counts is None or step.truncation or step.blur > NOISY:
        return None
    reach = max(LINEAR, _REACH * step.sigma_min)
    return (
        patiently(d, verdicts.AT_BIFURCATION) if np.hypot(step.size, step.noise) > reach else None
    )


def pushed_along_neutral(d: Diagnostics) -> Action | None:
    """Just past a fold a direction is neutral too, but the bursts keep pushing along it."""
    if not d.step.truncation:
        return None
    push, noise = d.step.push(d.step.truncation)
    if push + 2 * noise > FAINT and d.bursts < MOST_POOLED:
        return Resample()
    return Stop(verdicts.STALLED) if push > np.hypot(_SIGNIFICANT * noise, FAINT) else None
