"""Whether a round shows a steady state, and the verdicts if none does. Runs no burst."""

import numpy as np

from ...._base.types import Array
from ...advice import DECLARE_INDEPENDENCE
from ...newton.verdicts import Verdict
from .rounds import Round, standard_error

_TICKS, _UNABATED = 8, 0.7
"""A common change that keeps this share of its size over so many rounds is taken for endless."""
FAR = 0.3
"""In standard deviations: a change of a moment after which the Jacobian is measured again."""
_RESTLESS, _RESTLESS_NOISES = 0.15, 5.0
"""The typical change of a moment in one step, in standard deviations and in sampling errors, above
which the ensemble moves as a whole."""

STEADY = Verdict("converged", "Independent runs agree, and their averages have stopped changing.")
RUNS_AWAY = Verdict(
    "no-steady-state",
    "The ensemble keeps spreading or drifting, however long it runs, so there seems to be no "
    "steady state. Confine the model with bounds or a restoring force. If it has a steady state "
    "far away, start nearer to it, or use a longer horizon.",
)
RESTLESS = Verdict(
    "stalled",
    "The ensemble as a whole keeps moving, and Newton steps do not bring it to rest: it may "
    "oscillate or travel, or all particles may share one noise. If it has an unstable steady "
    "state, start nearer to that, or reach it by continuation from a stable one.",
)
TOLERANCE_MISSED = Verdict(
    "unresolved",
    "The error is still above tol, and the longest run that is tried would not reach it. Raise "
    "tol, or use more particles.",
)


def too_slow(name: str) -> Verdict:
    return Verdict(
        "unresolved",
        f"A disturbance of {name} does not measurably decay, as when no particle crosses between "
        "two wells, so it is still as it was at the start. Use a longer horizon or more particles."
        f"{DECLARE_INDEPENDENCE}",
    )


def scattered(name: str) -> Verdict:
    return Verdict(
        "unresolved",
        f"The replicas still disagree about {name}. They may have gone to different steady states, "
        "or the model may be near a bifurcation. Use more particles, or another initial.",
    )


def is_restless(run: Round) -> bool:
    size = len(run.ensembles[0].points)
    typical = np.median(np.abs(run.residuals), axis=(0, 1)).max()
    return bool(typical > max(_RESTLESS, _RESTLESS_NOISES / np.sqrt(size)))


def differs_from_zero(values: Array, least_error: float) -> bool:
    """Whether the mean of any column of (replicas, k) does. The more there are, the further one
    strays by chance. `least_error` guards against a scatter that happens to be small."""
    errors = np.maximum(standard_error(values), least_error)
    threshold = 3 + np.sqrt(np.log(max(values.shape[1], 1)) / 2)
    return bool((np.abs(values.mean(axis=0)) > threshold * errors).any())


def ticking(changes: tuple[float, ...], variable: str) -> Verdict | None:
    """From the changes, round by round, of a variable that all particles have in common."""
    if len(changes) > _TICKS and changes[-1] > _UNABATED * changes[-1 - _TICKS]:
        return Verdict(
            "no-steady-state",
            f"{variable} is the same in all particles and keeps changing, as a clock does. Leave "
            "it out of the state. If it does settle in time, start it nearer to where it ends.",
        )
    return None
