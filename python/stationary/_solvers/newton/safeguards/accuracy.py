"""The answer stands. Is its error small enough, and what would make it smaller?"""

from dataclasses import replace

import numpy as np

from .. import verdicts
from ..diagnostics import FINE, HIDDEN, MOST_POOLED, MOST_STEPS, Adapt, Diagnostics, Refine
from ..iteration import Action, Resample, Stop
from .horizon import larger

UNFIT, _SNUG = 2.5, 1.3
"""How many times too wide a cell may be: as a rule, and where the widths spoil the answer."""
_COARSE = HIDDEN / 4
"""They do so with a larger bias than this."""
_AIM, _NOISE_AIM, _BIAS_AIM = 0.65, 0.45, 0.4
"""Shares of `tol`. The error is itself an estimate, so the search aims below."""
_NOISE_ORDER = 1.6
"""Structured noise falls faster than 1 / √n, so n need not grow as its square."""
_LEAST_GROWTH, _GROWTH_FOR_CELLS, _MOST_GROWTH = 2, 3, 16
_FINER, _FINEST = 1.5, 8
"""The factor on the cells along an axis at a time, and in all on a line."""
_STALE = 5
"""A step of this many times its noise is worth taking before more is averaged."""
_MOST_POOLED = 400


def noisy(d: Diagnostics) -> Action | None:
    """Without a tolerance, average while the noise would show in a plot."""
    rough = not d.request.tol and d.step.noise > FINE
    return Resample() if rough and d.bursts < MOST_POOLED else None


def _coarse(d: Diagnostics) -> bool:
    return d.step.state.length(d.step.bias) > _COARSE


def unfit_cells(d: Diagnostics) -> Action | None:
    """The cells were laid out for another distribution. Each refit asks for less."""
    tolerance = (_SNUG if _coarse(d) else 2 * UNFIT) * (1 + d.state.descent.stagnation)
    better = d.partitioner.adapt(d.step.state.partition, d.step.regime.resolution, tolerance)
    return None if better is None else Adapt(better)


def tolerance(d: Diagnostics) -> Action | None:
    """The error is above `tol`: use more cells for bias, and more particles or bursts for noise."""
    step, tol, now = d.step, d.request.tol, d.step.regime.resolution
    if not tol or step.settled.error <= _AIM * tol:
        return None
    noise, bias, dim = step.noise_distance, step.distance(step.bias), step.state.dim
    coarse = bias > _BIAS_AIM * tol
    growth = (noise / (_NOISE_AIM * tol)) ** _NOISE_ORDER
    growth = np.clip(growth, _GROWTH_FOR_CELLS * coarse, _MOST_GROWTH)
    size = larger(d, growth if growth > _LEAST_GROWTH else 0)
    finer = replace(now, refinement=min(now.refinement * _FINER**coarse, _FINEST / dim))
    more_cells = d.partitioner.cells(dim, finer) != d.partitioner.cells(dim, now)
    if size > now.n_particles or more_cells or step.size > _STALE * step.noise:
        spent = d.state.descent.steps + 1 >= MOST_STEPS
        return Stop(verdicts.TOLERANCE_MISSED) if spent else Refine(size, finer.refinement)
    hopeless = bias > _AIM * tol or noise**2 * d.bursts > tol**2 * _MOST_POOLED
    if not hopeless and d.bursts < _MOST_POOLED:
        return Resample()
    return Stop(verdicts.CONVERGED if step.settled.error <= tol else verdicts.TOLERANCE_MISSED)


def too_coarse(d: Diagnostics) -> Action | None:
    """Even the best cells are too wide."""
    return Stop(verdicts.TOO_COARSE) if _coarse(d) else None
