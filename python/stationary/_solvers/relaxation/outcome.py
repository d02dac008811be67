"""When a relaxation is over, and what to tell the user."""

from ..result import Status
from .probe import LONGEST
from .verdict import Verdict

NEAR = 0.05
"""The error, as a fraction of the spread, that an optimiser must reach if there is no `tol`."""
_FAR = 0.25  # an error that no amount of noise excuses
_NEAR_NOISES, _SETTLED_NOISES, _MOVING_NOISES = 3, 1.6, 2  # what noise explains, in its own units
_LEAST_NOISE = 1e-5  # for an ensemble that shrinks to a point
_STRAYS = 0.01  # the share of the particles that a burst may leave beyond a wall
_PATIENCE = 128
"""The bursts to wait for a first crossing between separate groups of particles."""
_FAMILY = (
    f" A displacement of it did not fade in {LONGEST} bursts, so it is one of a family of steady "
    "states. If the model has no symmetry or conserved quantity, use a far longer horizon."
)


def _near(verdict: Verdict) -> float:
    return min(max(NEAR, _NEAR_NOISES * verdict.sampling), _FAR)


def noise(verdict: Verdict) -> float:
    """The error that no amount of waiting removes. Interactions can raise it, within reason."""
    return max(verdict.sampling, min(verdict.scatter, _near(verdict)), _LEAST_NOISE)


def is_near(verdict: Verdict) -> bool:
    return verdict.error <= _near(verdict)


def is_settled(verdict: Verdict) -> bool:
    return verdict.error <= min(_SETTLED_NOISES * noise(verdict), _FAR)


def _meets(verdict: Verdict, tol: float) -> bool:
    return verdict.distance <= tol and is_near(verdict)


def is_too_noisy(verdict: Verdict, tol: float, *, last: bool) -> bool:
    """Whether it takes more particles, and not more bursts, to reach `tol`."""
    arrived = is_near(verdict) and (last or is_settled(verdict))
    return arrived and noise(verdict) * verdict.length >= tol / 2


def is_final(verdict: Verdict, tol: float | None, *, strays: float, bursts: int) -> bool:
    """Whether more bursts would change nothing."""
    if verdict.disconnected or strays > _STRAYS:
        return bursts >= _PATIENCE
    return is_settled(verdict) if tol is None else _meets(verdict, tol)


def judge(
    verdict: Verdict | None, tol: float | None, *, strays: float, spent: bool, scheduled: bool
) -> tuple[Status, str]:
    """The status and message of a run that has ended."""
    if spent or verdict is None:
        return "budget-spent", (
            "max_bursts was reached before the ensemble had settled. Raise it, or use a longer "
            "horizon."
        )
    if strays > _STRAYS:
        return "left-grid", (
            f"The last burst left {strays:.0%} of the particles outside the bounds. Widen the "
            "bounds, or make the simulator keep to them."
        )
    if verdict.disconnected:
        return "disconnected", (
            "The particles form groups between which none was seen to cross, so each group keeps "
            "the mass that it started with. Use a longer horizon, or method='newton', which can "
            "resolve rare crossings."
        )
    if scheduled and verdict.conserves:
        return "unresolved", (
            "The model seems to conserve a quantity, such as its mean, and Adam does not keep it. "
            "Use method='simulate' or 'euler-ot'."
        )
    note = _FAMILY if verdict.neutral else ""
    if tol is not None:
        if _meets(verdict, tol):
            return "converged", f"The estimated error is within tol.{note}"
        if is_settled(verdict) or (is_near(verdict) and noise(verdict) * verdict.length > tol):
            return "unresolved", "The noise of this ensemble exceeds tol. Raise n_particles or tol."
    elif is_settled(verdict):
        return "converged", f"The ensemble has settled, to within its own noise.{note}"
    elif scheduled and is_near(verdict):
        return "converged", f"The estimated error is {verdict.error:.1%} of the spread.{note}"
    return _unsettled(verdict, scheduled)


def _unsettled(verdict: Verdict, scheduled: bool) -> tuple[Status, str]:
    longer = f"a longer horizon, {'more epochs' if scheduled else 'a larger max_bursts'}"
    status: Status = "stalled" if scheduled else "budget-spent"
    if verdict.shared_drifts:
        return status, f"The shared state is still drifting. Try {longer}, or method='newton'."
    moving = max(verdict.travel, verdict.scatter) > _MOVING_NOISES * noise(verdict)
    if verdict.error > _FAR and moving:
        return "no-steady-state", (
            "The ensemble keeps drifting, spreading or oscillating, with no end in sight. Check "
            f"that the model has a stable steady state; if so, try {longer}, or method='newton'."
        )
    return status, (
        f"The ensemble has not settled: the estimated error is {verdict.error:.1%} of the spread. "
        f"Try {longer}, or method='newton'."
    )
