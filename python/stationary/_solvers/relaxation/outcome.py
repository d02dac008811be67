"""When a relaxation is over, and what to tell the user."""

import math

from ..advice import USE_WALKERS
from ..result import Status
from .exchange import Exchange
from .probe import LONGEST
from .verdict import Verdict

NEAR = 0.05
"""The error, as a fraction of the spread, that an optimiser must reach if there is no `tol`."""
_FAR = 0.25  # an error that no amount of noise excuses
_NEAR_NOISES, _SETTLED_NOISES, _MOVING_NOISES = 3, 1.6, 2  # what noise explains, in its own units
_BALANCED_NOISES = 3.5  # of a well's share; measuring it twice makes 1.7 of them by itself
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


def unbalanced(verdict: Verdict, tol: float | None, *, scheduled: bool) -> list[Exchange]:
    """The wells whose shares are further off than the ensemble may be, the worst first. Each is
    judged by itself, since among many variables it hardly adds to the error."""
    noises = _BALANCED_NOISES * noise(verdict) / max(verdict.sampling, _LEAST_NOISE)
    near = NEAR if scheduled or tol is not None else 0.0

    def allowed(well: Exchange) -> float:
        even_split = 0.5 / math.sqrt(len(well.members))  # its noise: a tiny well need be no better
        return max(noises * well.noise, near * well.spread, even_split)

    wells = [w for w in verdict.exchanges if not w.measured or w.imbalance > allowed(w)]
    return sorted(wells, key=lambda well: -well.imbalance)


def wait_for(well: Exchange) -> int:
    """The plain bursts after which its share will be right to within the noise."""
    return math.ceil(well.lifetime * math.log(max(well.imbalance / well.noise, math.e)))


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
        return _disconnected(verdict.disconnected, "none was seen to cross")
    wells = unbalanced(verdict, tol, scheduled=scheduled)
    status, message = _judge_ensemble(verdict, tol, scheduled)
    if (
        status != "converged"
    ):  # then lumps that mix quickly, or follow the shared state, are not why
        wells = [well for well in wells if not (well.closed or verdict.shared_drifts)]
    if wells and status == "no-steady-state" and not wells[0].measured:
        return status, f"{message} A well in {wells[0].name} may be filling slowly."
    return _out_of_balance(wells[0], scheduled) if wells else (status, message)


def _disconnected(name: str, crossings: str) -> tuple[Status, str]:
    return "disconnected", (
        f"The particles form groups that differ in {name}, between which {crossings}, so their "
        f"shares are unknown. Use a far longer horizon.{USE_WALKERS} If the groups never mix, "
        "solve each by itself."
    )


def _out_of_balance(well: Exchange, scheduled: bool) -> tuple[Status, str]:
    if not well.measured:
        return _disconnected(well.name, "too few cross to measure a rate")
    patience = "method='simulate'" if scheduled else "a longer horizon or a larger max_bursts"
    return "unresolved", (
        f"Wells that differ in {well.name} may be out of balance: one holds {well.share:.1%} of "
        f"the particles, and tends to {well.steady:.1%} ± {well.doubt:.1%} with a relaxation time "
        f"of about {well.lifetime:.0f} bursts. Use {patience}.{USE_WALKERS}"
    )


def _judge_ensemble(verdict: Verdict, tol: float | None, scheduled: bool) -> tuple[Status, str]:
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
