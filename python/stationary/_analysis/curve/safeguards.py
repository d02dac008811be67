"""When the Newton iteration for a point of a curve resamples or stops. Otherwise it steps.

Sizes are lengths along the curve, as in `Point`.
"""

from dataclasses import dataclass

from ..._coarse.partition import Pressure
from ..._coarse.state import CoarseState
from ..._solvers.newton import verdicts
from ..._solvers.newton.iteration import Action, Resample, Stop
from ..._solvers.newton.step import Step
from .bordered import Correction

MOST_BURSTS = 32
_MOST_STEPS = 8
_NEAR = 0.002
"""Within this length, a last step from the pooled bursts finishes the point. Each step that has
been needed adds as much again."""
_LUCK = 0.05
"""How far off the root of a single burst may lie."""
_QUIET, _NOISIEST = 0.012, 0.06
"""A point with more noise than the one gets further bursts. With more than the other it is none."""
_ASTRAY = 1.0
"""A longer correction leads to another branch."""


@dataclass(frozen=True, eq=False)
class Diagnostics:
    step: Step
    correction: Correction
    after: CoarseState
    value: float
    """Where the correction leads."""
    inside: bool
    """Whether that is within the span."""
    pressure: Pressure
    steps: int
    aimed: bool
    """Whether the luck of a single burst is known, and has been taken off."""
    averaged: bool

    @property
    def near(self) -> float:
        return _NEAR * (1 + self.steps)


def near_root(d: Diagnostics) -> Action | None:
    """A single burst can lead no nearer, and the cells cover the mass: start averaging."""
    if d.averaged or not d.inside:
        return None
    blur = 2 * d.correction.noise if d.aimed else max(_LUCK, 4 * d.correction.noise)
    if not d.correction.size < max(d.near, blur):
        return None
    return None if d.pressure.crowded or d.step.finds_new_cells(d.after) else Resample()


def noisy(d: Diagnostics) -> Action | None:
    """The averages are still too rough to draw."""
    rough = d.averaged and d.correction.noise > _QUIET
    return Resample() if rough and d.step.pool.bursts < MOST_BURSTS else None


def arrived(d: Diagnostics) -> Action | None:
    """The averaged correction is short or is noise."""
    small = d.correction.size < max(3 * d.near, 5 * d.correction.noise)
    if not (d.averaged and small and d.inside) or d.step.creeping:
        return None
    known = not d.step.split and d.correction.noise <= _NOISIEST
    return Stop(verdicts.CONVERGED if known else verdicts.UNRESOLVED)


def lost(d: Diagnostics) -> Action | None:
    """The prediction was too poor. A shorter step along the curve is cheaper than going on."""
    near = d.correction.size < _ASTRAY
    return None if near and d.steps + 1 < _MOST_STEPS else Stop(verdicts.STALLED)


SAFEGUARDS = (near_root, noisy, arrived, lost)
