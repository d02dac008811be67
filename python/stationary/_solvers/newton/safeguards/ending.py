"""The step is noise. These stop the search, with or without an answer."""

from ...._coarse.partition import CROWDED
from .. import verdicts
from ..diagnostics import MOST_POOLED, Diagnostics
from ..iteration import Action, Resample, Stop
from ..verdicts import Verdict

_TIGHT = 1e-4
"""A smaller loss of mass in a burst is no leak."""


def patiently(d: Diagnostics, verdict: Verdict) -> Action:
    """Stop only once averaging has had its chance."""
    return Resample() if d.bursts < MOST_POOLED else Stop(verdict)


def too_few_bursts(d: Diagnostics) -> Action | None:
    """There is no error bar yet."""
    return None if d.enough else Resample()


def leaking(d: Diagnostics) -> Action | None:
    """Mass leaves where the cells cannot follow."""
    return Stop(verdicts.LEFT_GRID) if d.leak > max(CROWDED * d.pressure.tail, _TIGHT) else None


def disconnected(d: Diagnostics) -> Action | None:
    """The counts do not link the wells, so their shares are unknown."""
    if not d.step.split:
        return None
    weighted = d.step.regime.weighted
    return Stop(verdicts.MOTIONLESS if d.pairs.motionless else verdicts.disconnected(weighted))


def blind(d: Diagnostics) -> Action | None:
    """Without counts, a mode that does not decay may be a barrier that nothing crosses."""
    return Stop(verdicts.MOTIONLESS if d.pairs.motionless else verdicts.BLIND) if d.blind else None


def hidden_by_noise(d: Diagnostics) -> Action | None:
    """The noise of the step, or of its probes, is as large as the distribution's features."""
    return patiently(d, verdicts.UNRESOLVED) if d.hidden else None


def converged(d: Diagnostics) -> Action | None:
    """Nothing speaks against the answer. Say if it is one of a family."""
    if len(d.step.deficits):
        return Stop(verdicts.CONSERVED)
    return Stop(verdicts.NEUTRAL if d.step.truncation else verdicts.CONVERGED)
