"""Solves, and solves again with a shorter step if the bias was too large."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..._coarse.runner import BudgetSpent
from ..._models.base import BlowUp, Scheme
from ..._models.dynamics import ParticleDynamics
from ..._models.step_size.choice import rounded
from ..._represent.distribution import Distribution
from ..._storage.checkpoint import Checkpoint
from ..._storage.records import stored_as
from ..newton.time_step import StepTooLong
from ..task import Task
from . import excess
from .findings import Amendment, Findings
from .pilot import first_choice

T = TypeVar("T")

_SPARED = 0.9
"""The share of `tol` that the solver gets. The rest is for the bias."""
_ROOM = math.sqrt(_SPARED**-2 - 1)
"""The ratio of bias to noise for which that leaves room."""
_ATTEMPTS = 4
_MOST_CUT, _CUT_AT_A_BLOW_UP = 8, 4
"""Factors by which the step shrinks from one attempt to the next."""
_SCHEMES = {1: "Euler-Maruyama", 2: "weak order 2"}
_UNMEASURED = "The bursts ran out before the bias of the time step was measured on the answer."
_BIASED = "The bias of the time step is larger than the noise, and is part of the errors."


@stored_as("attempt")
@dataclass(frozen=True, eq=False)
class Attempt:
    """A choice of the step, and in a checkpoint the solver's run with it."""

    order: int
    step: float
    initial: Any = None
    """What the solver starts from, if that is not the user's start."""
    number: int = 1
    run: Any = None

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.order, self.step)


def with_automatic_step(
    task: Task[Any],
    solver: Callable[[Task[Any]], T],
    findings: Findings[T] | None,
    *,
    also_at: Mapping[str, Any] | None = None,
) -> T:
    """`solver(task)`, for a model of any kind.

    The step must suit the parameters `also_at` too. Without `findings`, the pilot's choice stands
    and the errors are left as they are.
    """
    if not (isinstance(task.model, ParticleDynamics) and task.model.traits.automatic_step):
        return solver(task)
    if task.exit and task.exit.until(task.model) is None:
        raise ValueError(
            f"with dt='auto', {task.exit.role} must be a formula such as "
            f"'{task.model.variables[0]} > 1'. A function cannot be tested between the steps, "
            "which may be long. Or give dt as a number"
        )
    attempt = task.checkpoint.restore(Attempt)
    if attempt is None:
        scheme, initial = first_choice(task, also_at or {})
        attempt = Attempt(scheme.order, scheme.step, initial)
    while True:
        last = attempt.number >= _ATTEMPTS
        try:
            found = solver(_task_for(task, attempt))
        except StepTooLong as failure:
            attempt = _shorter(attempt, failure.cut, failure.state)
            continue
        except BlowUp:
            if last:
                raise
            attempt = _shorter(attempt, _CUT_AT_A_BLOW_UP, None)
            continue
        if findings is None:
            return found
        states, escapes = findings.states(found), findings.escapes(found)
        try:
            measured = [excess.of_state(task, state, attempt.scheme) for state in states]
            measured += [excess.of_escape(task, escape, attempt.scheme) for escape in escapes]
            ratio, order = max(measured, default=excess.Excess())
            remark = _BIASED if ratio > 1 else ""
        except BudgetSpent:
            (ratio, order), remark = excess.Excess(), _UNMEASURED
        factor = math.hypot(1, ratio)
        shares = [state.error / task.tol for state in states if task.tol]
        shares += [each.error / task.exit.tol for each in escapes if task.exit and task.exit.tol]
        too_long = factor * max(shares) > 1 if shares else ratio > 1
        if last or ratio <= _ROOM or not too_long:
            chosen = {"scheme": _SCHEMES[attempt.order], "dt": attempt.step}
            return findings.amended(found, Amendment(chosen, factor, remark, task.tol, task.cost()))
        attempt = _shorter(attempt, (ratio / _ROOM) ** (1 / order), findings.restart(found))


def _shorter(attempt: Attempt, cut: float, start: Distribution | None) -> Attempt:
    step = rounded(Scheme(attempt.order, attempt.step / min(cut, _MOST_CUT))).step
    return Attempt(attempt.order, step, start or attempt.initial, attempt.number + 1)


def _task_for(task: Task[ParticleDynamics], attempt: Attempt) -> Task[ParticleDynamics]:
    exit = task.exit
    return replace(
        task,
        model=task.model.with_scheme(attempt.scheme, provisional=attempt.number < _ATTEMPTS),
        initial=task.initial if attempt.initial is None else attempt.initial,
        tol=task.tol and _SPARED * task.tol,
        exit=exit and replace(exit, tol=exit.tol and _SPARED * exit.tol),
        checkpoint=_Nested(task.checkpoint, attempt),
    )


class _Nested(Checkpoint):
    """Keeps the solver's run inside its attempt."""

    def __init__(self, outer: Checkpoint, attempt: Attempt) -> None:
        super().__init__(outer.seed)
        self._outer, self._attempt = outer, attempt

    def restore(self, kind: type[T]) -> T | None:
        run = self._attempt.run
        if run is not None and not isinstance(run, kind):
            raise ValueError("the checkpoint's attempt is damaged: delete it to start afresh")
        return run

    def save(self, state: object) -> None:
        self._outer.save(replace(self._attempt, run=state))
