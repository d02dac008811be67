"""What the control of the step asks of an answer, and what it adds to it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ..._base.types import Array
from ..._represent.distribution import Distribution, widened
from ..._represent.walker_distribution import WalkerDistribution
from ..result import Cost, Result

T = TypeVar("T")


_ABOVE_TOL = (
    "With the bias of the time step, the error is still above tol. Raise tol, or give a short dt."
)


@dataclass(frozen=True)
class Amendment:
    """What the time step adds to an answer."""

    settings: Mapping[str, Any]
    factor: float
    """By which its errors grow."""
    remark: str
    tol: float | None
    cost: Cost
    """Of the whole run."""

    def __call__(self, result: Result) -> Result:
        labels, rate = result._labels, result.escape_rate
        if result.converged and self.tol and self.factor * result.error > self.tol:
            result = replace(result, status="unresolved", message=_ABOVE_TOL)
        return replace(
            result,
            _labels=replace(labels, chosen=(*labels.chosen, "dt")),
            _answer=widened(result.distribution, self.factor),
            escape_rate=rate and replace(rate, error=self.factor * rate.error),
            error=self.factor * result.error,
            message=f"{result.message} {self.remark}".strip(),
            settings={**result.settings, "tol": self.tol, **self.settings},
        )


@dataclass(frozen=True, eq=False)
class Escape:
    params: Mapping[str, Any]
    points: Array
    """Walkers all along the way out, whatever their weights."""
    time: float
    error: float
    """Relative."""


class Findings(ABC, Generic[T]):
    """What the control of the step needs to know about one kind of answer."""

    @abstractmethod
    def states(self, found: T) -> Sequence[Result]:
        """The steady states to measure the bias on."""

    @abstractmethod
    def amended(self, found: T, amend: Amendment) -> T:
        """The same with the amendment made."""

    def escapes(self, found: T) -> Sequence[Escape]:
        """Its times until particles leave."""
        return [
            Escape(state.params, answer.points, 1 / rate.value, rate.error / rate.value)
            for state in self.states(found)
            if (rate := state.escape_rate) and rate.value > 0
            if isinstance(answer := state.distribution, WalkerDistribution)
        ]

    def restart(self, found: T) -> Distribution | None:
        """A better start for another attempt."""
        return None


class OneState(Findings[Result]):
    def states(self, found: Result) -> Sequence[Result]:
        return [found] if found.converged else []

    def amended(self, found: Result, amend: Amendment) -> Result:
        return replace(amend(found), cost=amend.cost)

    def restart(self, found: Result) -> Distribution:
        return found.distribution
