"""Follows the steady state of independent walkers. It is unique and stable, so there are no events,
and each point is a solve that starts from the last answer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._represent.distribution import Distribution, Estimate
from ..._solvers.departure import AlreadyLeft
from ..._solvers.result import Result
from ..._solvers.task import Task
from ..._solvers.walkers.solve import solve_with_walkers
from ..._storage.records import stored_as
from ..curve.point import Corrector, NoStart, Point
from ..spectrum import Rates


@stored_as("solved-point")
@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedPoint(Point):
    answer: Distribution
    error: float
    message: str
    settings: dict[str, Any]
    escape_rate: tuple[float, float] | None = None
    """With its error."""


class SweepCorrector(Corrector[ParticleDynamics, SolvedPoint]):
    """Lengths are those of the parameter alone."""

    longest_step, shortest_step = 1.0, 0.03

    def _solve(self, task: Task[ParticleDynamics]) -> Result:
        result = solve_with_walkers(task)
        if result.status == "budget-spent":
            task.runner.reserve()
        return result

    def _point(self, value: float, result: Result) -> SolvedPoint:
        none, rate = np.empty(0), result.escape_rate
        return SolvedPoint(
            value=value, value_noise=0.0, value_bias=0.0, tangent=none, slope=self.span.heading,
            noise=0.0, miss=0.0, turn=1.0, firmness=none,
            rates=Rates(none.astype(np.complex128), none, none),
            modes=np.empty((0, 0)), answer=result.distribution, error=result.error,
            message=result.message, settings=dict(result.settings),
            escape_rate=(rate.value, rate.error) if rate else None,
        )  # fmt: skip

    def first(self) -> SolvedPoint:
        result = self._solve(self.task_at(self.span.start))
        if not result.converged:
            raise NoStart(result.message)
        return self._point(self.span.start, result)

    def leaving(self, value: float, fork: Array) -> None:
        """Independent particles have no second branch."""

    def correct(
        self, origin: SolvedPoint, length: float, *, anew: bool = False
    ) -> SolvedPoint | None:
        _, value, _ = self.predict(origin.value, origin.slope, length)
        try:
            result = self._solve(replace(self.task_at(value), initial=origin.answer))
        except AlreadyLeft:  # the condition has moved, so a shorter step is needed
            return None
        return self._point(value, result) if result.converged else None

    def measure(self, point: SolvedPoint, change: Array) -> Array:
        return change

    def between(self, origin: SolvedPoint, other: SolvedPoint) -> Array:
        return origin.tangent

    def result(self, point: SolvedPoint) -> Result:
        task = self.task_at(point.value)
        result = task.result(
            "converged", point.message, point.answer, point.error, [], point.settings
        )
        return replace(result, escape_rate=point.escape_rate and Estimate(*point.escape_rate))
