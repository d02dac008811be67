"""A point on a curve of steady states, and the interface of whatever finds such points."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from ..._base.types import Array
from ..._base.vectors import norm
from ..._models.base import Model
from ..._models.dynamics import Dynamics
from ..._solvers.checked.handover import Handover
from ..._solvers.result import Result
from ..._solvers.task import Task
from ..._storage.checkpoint import Checkpoint
from ..._storage.records import stored_as
from ..spectrum import SIGNIFICANT, Rates

FIRM = 0.1
"""A point that is held less firmly than this is at the mercy of noise."""
_LONGEST_RISE = 1 / 14
"""The most that the parameter changes in one step, in widths of the span."""


@stored_as("span")
@dataclass(frozen=True)
class Span:
    """The values that the parameter may take, and which way it sets out."""

    parameter: str
    start: float
    end: float
    zoom: float = 1.0

    @property
    def width(self) -> float:
        return abs(self.end - self.start)

    @property
    def unit(self) -> float:
        """The change of the parameter that counts as a length of one along the curve."""
        return self.zoom * self.width

    @property
    def heading(self) -> float:
        return float(np.sign(self.end - self.start))

    def clip(self, value: float) -> float:
        return float(sorted((self.start, value, self.end))[1])

    def nudge(self, value: float, size: float) -> float:
        """A change of about `size` widths that stays inside. A model may be undefined outside."""
        ahead = size * self.width
        return ahead if self.clip(value + ahead) == value + ahead else -ahead


@dataclass(frozen=True, eq=False, kw_only=True)
class Point:
    """Lengths are unit-free: the state against its own size, and the parameter against its span."""

    value: float
    value_noise: float
    value_bias: float
    """The errors of `value`, at this place along the curve."""
    tangent: Array
    """The change of the state per unit of length, in the unknowns of the `Corrector`."""
    slope: float
    """That of the parameter, in units of the span."""
    noise: float
    """The length of the point's own error."""
    miss: float
    """How far it lies from where it was predicted."""
    turn: float
    """The cosine of the angle between its tangent and the one that led here."""
    firmness: Array
    """How firmly the equations hold the point against noise, along their slackest directions. One
    of these passes through zero at a branch point. Empty without noise."""
    rates: Rates
    modes: Array
    """For each rate, the real part of its mode."""
    flaw: str = ""
    """The message of a check that it has failed."""
    fine: str = ""
    """The flaw for which its answer holds the simulator's own particles inside the cells."""
    lift_bias: float = 0.0
    """The error of `value` from leaving them out of the bursts."""

    @property
    def growing(self) -> tuple[int, int]:
        """How many modes surely grow, and how many may."""
        real, margin = self.rates.values.real, SIGNIFICANT * self.rates.errors
        return int(np.sum(real > margin)), int(np.sum(real >= -margin))

    @property
    def near_branch_point(self) -> bool:
        """Directions with no firmness at all are those of a symmetry."""
        return bool(((self.firmness > 0.3 * FIRM) & (self.firmness < 2 * FIRM)).any())

    @property
    def modes_wanted(self) -> int:
        """Enough for the next point to show which ones cross next."""
        return self.growing[1] + 2


class NoStart(Exception):
    """There is no steady state to set out from. Holds the solver's message."""


class GridUnfit(Exception):
    """The grid cannot follow this model, and walkers may take over."""

    def __init__(self, handover: Handover) -> None:
        self.handover = handover


M = TypeVar("M", bound=Dynamics[Model])
P = TypeVar("P", bound=Point)


@dataclass(frozen=True, eq=False)
class Corrector(ABC, Generic[M, P]):
    """Finds points for one kind of model. It keeps nothing between calls: points hold it all."""

    task: Task[M]
    span: Span
    longest_step: ClassVar[float]
    """The most that the state may change between two points."""
    shortest_step: ClassVar[float]

    @abstractmethod
    def first(self) -> P:
        """The steady state at the start of the span, heading into it."""

    @abstractmethod
    def leaving(self, value: float, fork: Array) -> P | None:
        """The point one step off the branch of the task's initial state. `fork` is an event's, with
        the parameter in units of the span."""

    @abstractmethod
    def correct(self, origin: P, length: float, *, anew: bool = False) -> P | None:
        """The point at `length` along the tangent of `origin`, or at the edge of the span if that
        comes first. None if there is none. `anew` takes noise that no other point shares."""

    @abstractmethod
    def measure(self, point: P, change: Array) -> Array:
        """A change of a point's state, as a unit-free vector."""

    @abstractmethod
    def between(self, origin: P, other: P) -> Array:
        """The change of state that leads from `origin` to `other`."""

    @abstractmethod
    def result(self, point: P) -> Result: ...

    def checked(self, point: P, fine: str = "") -> P:
        """With its `flaw`, if the simulator's own particles are unlike those made up for it.
        `fine` is that of another point, which here may be too slight to show."""
        return point

    def balanced(self, first: P) -> tuple[float, P]:
        """The `Span.zoom` that suits the first point, and that point measured with it."""
        return 1.0, first

    def zoomed(self, zoom: float) -> Self:
        return replace(self, span=replace(self.span, zoom=zoom))

    def task_at(self, value: float) -> Task[M]:
        model = self.task.model.with_params(**{self.span.parameter: value})
        return replace(self.task, model=model, checkpoint=Checkpoint())

    def stride(self, slope: float) -> float:
        """The longest step along a tangent with this slope."""
        drift = np.sqrt(max(1 - slope**2, 1e-12))
        rise = _LONGEST_RISE / self.span.zoom / max(abs(slope), 1e-9)
        return float(min(rise, self.longest_step / drift))

    def predict(self, value: float, slope: float, length: float) -> tuple[float, float, bool]:
        """The length that the span allows, the parameter there, and whether that is at its edge."""
        rate = float(slope) * self.span.unit
        # A sliver of a last step would show nothing new.
        ahead = self.span.clip(wanted := value + 1.2 * length * rate)
        if ahead == wanted:
            return length, value + length * rate, False
        return (ahead - value) / rate, ahead, True

    def offset(self, origin: P, other: P) -> tuple[float, float]:
        """How far `other` lies along the tangent of `origin`, and how far in all."""
        gap = self.measure(origin, self.between(origin, other))
        rise = (other.value - origin.value) / self.span.unit
        along = np.sum(gap * self.measure(origin, origin.tangent)) + rise * origin.slope
        return float(along), float(np.hypot(norm(gap), rise))


def across(along: Array, away: Array, measure: Callable[[Array], Array]) -> Array:
    """The part of `away` at right angles to `along`, with a length of one.

    Both are a change of the state, which `measure` makes unit-free, and last one of the parameter.
    """
    curve, way = (np.append(measure(v[:-1]), v[-1]) for v in (along, away))
    overlap = np.sum(way * curve) / max(np.sum(curve**2), 1e-300)
    return np.asarray((away - overlap * along) / max(norm(way - overlap * curve), 1e-300))
