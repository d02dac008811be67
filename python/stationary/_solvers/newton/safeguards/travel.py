"""After a move: is the search getting anywhere? The state is the new one, and the step the last."""

import numpy as np

from .. import verdicts
from ..diagnostics import HEAVY, HIDDEN, MOST_STEPS, PATIENCE, Diagnostics
from ..iteration import Action, Stop
from ..state import State
from .horizon import longer

_OUTRUN = 60
"""Mass that has gone this many strides of a burst, and still goes on, is taken to have no end."""
_FEW_EXTENSIONS, _MOST_EXTENSIONS = 3, 25
_TAIL, _GONE = 5, 25
"""Mass has escaped if its tail, so many of its own standard deviations out, lies so many of the
first ones from where it began."""
_DIVERGED = 100


def outrun(d: Diagnostics) -> Action | None:
    """The cells keep growing, and the mass keeps up. Longer bursts may yet catch it."""
    travel = d.state.descent.travel
    if travel is None or d.pressure.outward <= HEAVY:
        return None
    if travel.extensions > _MOST_EXTENSIONS:
        return Stop(verdicts.NO_STEADY_STATE)
    mean, spread = d.state.iterate.state.partition.extent()
    gone = (np.abs(mean - travel.origin) + spread > _OUTRUN * d.stride) & (d.stride > 0)
    if travel.extensions < _FEW_EXTENSIONS or not gone.any():
        return None
    return longer(d) or Stop(verdicts.NO_STEADY_STATE)


def exhausted(d: Diagnostics) -> Action | None:
    """The steps diverge, or there have been too many."""
    descent, step = d.state.descent, d.step
    diverged = descent.stagnation >= 2 * PATIENCE and step.held_size + step.size > _DIVERGED
    if not diverged and descent.steps < MOST_STEPS + d.request.least_steps:
        return None
    return Stop(verdicts.UNRESOLVED if step.noise > HIDDEN else verdicts.STALLED)


def escaped(state: State) -> bool:
    """Whether the cells have chased the mass so far that bursts no longer cross them. That, and
    not what it leads to, is then the cause of a failure."""
    travel = state.descent.travel
    if travel is None or travel.extensions < _FEW_EXTENSIONS:
        return False
    mean, spread = state.iterate.state.partition.extent()
    return bool((np.abs(mean - travel.origin) + _TAIL * spread > _GONE * travel.spread).any())
