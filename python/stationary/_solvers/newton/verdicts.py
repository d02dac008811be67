"""How a Newton search can end, in words that name the remedy."""

from dataclasses import dataclass

from ..._storage.records import stored_as
from ..advice import (
    ABSORBED,
    CHECK_THE_SIMULATOR,
    DECLARE_INDEPENDENCE,
    SHORTEN_BURSTS,
    USE_WEIGHTS,
)
from ..result import Status


@stored_as("verdict")
@dataclass(frozen=True)
class Verdict:
    status: Status
    message: str
    caution: str = ""
    """A warning that goes with an answer."""


_STEADY = "The distribution is steady, to within the noise."
CONVERGED = Verdict("converged", _STEADY)
NEUTRAL = Verdict(
    "converged",
    f"{_STEADY} One direction is neutral, so this is one member of a "
    "family of steady states, lies at a bifurcation, or has a mode that is too slow to measure. "
    "Its place along that direction may be further off than the errors say.",
)
CONSERVED = Verdict(
    "converged",
    f"{_STEADY} Bursts conserve a mean or a mean square, so this is "
    "the steady state for the value that it had at the start. Choose that value with initial.",
)
BUDGET_SPENT = Verdict(
    "budget-spent",
    "The bursts ran out before the answer had settled. Raise max_bursts, or go on with this result "
    "as initial.",
)
NO_STEADY_STATE = Verdict(
    "no-steady-state",
    "The mass keeps spreading or drifting, however far the grid follows it, so there seems to be "
    "no steady state. Confine the model with bounds or a restoring force. If it has a steady "
    "state far away, start nearer to it, or use a longer horizon.",
)
LEFT_GRID = Verdict(
    "left-grid",
    "Mass leaves the grid where it cannot grow. Widen or drop the bounds of the model or the "
    "representation, or make the simulator keep its particles between the walls.",
)
STALLED = Verdict(
    "stalled",
    "The Newton steps do not shrink, so there may be no steady state near the start: the model "
    "may oscillate or travel, or be past a fold. Try another initial or a longer horizon, or "
    "look at a run of method='simulate'.",
)
UNRESOLVED = Verdict(
    "unresolved",
    "The slowest mode amplifies the noise until it hides the steady state. Use a longer horizon or "
    f"more particles.{SHORTEN_BURSTS}{DECLARE_INDEPENDENCE}",
)
FEW_CROSSINGS = Verdict(
    "unresolved",
    "With this horizon, a few rare crossings of a barrier decide the share of a well, so the "
    "error bars may be far too small. Leave horizon out, or use more particles.",
)
AT_BIFURCATION = Verdict(
    "unresolved",
    "The model is so near a bifurcation that the noise hides whether there is a steady state here. "
    "Use more particles, or locate the bifurcation with continuation.",
)
DRAINED = Verdict(
    "unresolved",
    "So few particles cross a barrier that noise has emptied a well, whose true share is unknown. "
    "Use more particles or more cells.",
)
BLIND = Verdict(
    "disconnected",
    "One mode does not measurably decay in a burst, as when no particle crosses between two wells, "
    "so it is still as it was at the start. Use a longer horizon, or have the simulator return its "
    "particles in the order in which it got them.",
)
MOTIONLESS = Verdict(
    "disconnected",
    f"The particles came back exactly as they were.{CHECK_THE_SIMULATOR}{ABSORBED}",
)
TOO_COARSE = Verdict(
    "unresolved",
    "The cells are too wide for this distribution or this horizon. Use more cells, more particles "
    "or a longer horizon.",
)
TOLERANCE_MISSED = Verdict(
    "unresolved",
    "The error is still above tol at the largest size that is tried. Raise tol, or use more "
    "particles, more cells or a longer horizon.",
)

INACCURATE = (TOO_COARSE, TOLERANCE_MISSED)
"""These come with an answer whose errors hold."""
SPECIFIC = (LEFT_GRID, AT_BIFURCATION, FEW_CROSSINGS)
"""Their cause is known, however far the mass has travelled."""


def disconnected(weighted: bool) -> Verdict:
    remedy = (
        "Use more particles or another horizon: a shorter one helps up a steep barrier."
        if weighted
        else f"Use a longer horizon or more particles.{USE_WEIGHTS}{DECLARE_INDEPENDENCE}"
    )
    return Verdict(
        "disconnected",
        "No particles crossed both ways between some parts of the distribution, so their shares of "
        f"the mass are unknown. {remedy} If the parts never mix, solve each by itself.",
    )
