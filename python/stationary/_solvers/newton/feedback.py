"""Spends bursts on the feedback, where a step or its noise depends on it."""

from dataclasses import replace

import numpy as np

from ..._base.types import Array
from ..._coarse.krylov import Products
from ..._coarse.linearisation import UNTRUNCATED, Linearisation
from ..._coarse.probing import Prober
from .repeats import NOISY, Repeats
from .step import Step

SOFT = 0.1
"""Below this singular value, the probes' own error may be much of it."""
_ROUGH, _FINE = 0.3, 0.15
"""The forcing terms: the relative accuracy of a step on the way, and of one that gives errors."""
_STEP_WEIGHT = 0.3
"""How much a last step counts beside its noise. Only its miss enters the error."""


def probed(step: Step, prober: Prober, most: int, *, final: bool) -> Step:
    """With the feedback measured along the step; if `final`, along its noise too."""
    counted = step.pool.counts is not None
    most, forcing = (most, _FINE) if final or not counted else (2 + step.state.dim, _ROUGH)

    def solutions(jacobian: Linearisation) -> Array:
        other = replace(step, jacobian=jacobian)
        return _with_noise(other) if final and len(step.scatter) else other.change[None]

    jacobian = Products(prober, step.jacobian, forcing, most).refine(solutions)
    if final and prober.smooth and jacobian.sigma_min < SOFT:
        # As a mixture of other probes, this direction has the errors of them all.
        jacobian = jacobian.with_probe(prober.along(jacobian, jacobian.softest))
    return replace(step, jacobian=jacobian)


def _with_noise(step: Step) -> Array:
    """The solutions on which an error bar rests. None is truncated, for a direction has to be seen
    to be neutral by up-to-date probes."""
    state, jacobian, counted = step.state, step.jacobian, step.pool.counts is not None
    noise = [jacobian.woodbury(row, UNTRUNCATED) for row in step.scatter]
    rows = np.vstack([_STEP_WEIGHT * step.change, *noise])
    if counted and not step.regime.smooth:
        return rows
    # A mode that no particle takes part in has no residual and no noise to show it, and structured
    # noise nearly spares the means.
    modes = state.trials(state.means if counted else None)
    trials = [jacobian.woodbury(row, UNTRUNCATED) for row in modes]
    return np.vstack([rows, *(t * state.length(rows) / state.length(t) for t in trials)])


def repeated(step: Step, prober: Prober, repeats: Repeats | None) -> tuple[Step, Repeats | None]:
    """With one more repeat of the probes, if a single one is too noisy."""
    noise = step.scatter * np.sqrt(step.pool.bursts)
    paired = step.pool.counts is not None and all(probe.paired for probe in step.jacobian.probes)
    # Soft feedback amplifies the noise of the probes that measure it.
    clear = paired and step.blur <= NOISY * min(2 * step.sigma_min, 1)
    if prober.smooth or not len(noise) or (repeats is None and clear):
        return step, None
    repeats = (repeats or Repeats.along(prober, step.jacobian, noise, not paired)).once_more(prober)
    trusted = paired and step.blur <= NOISY
    step = replace(step, jacobian=repeats.sharpened(step.jacobian, 0.0 if trusted else step.blur))
    return replace(step, doubt=repeats.doubt(step.jacobian, step.truncation)), repeats
