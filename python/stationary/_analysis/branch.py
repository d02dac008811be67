"""What `continuation` returns."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array, Mask
from .._represent.distribution import Estimate
from .._solvers.labels import Labelled, labels_of
from .._solvers.result import Cost, Result

EventKind: TypeAlias = Literal["fold", "branch-point", "hopf"]
BranchStatus: TypeAlias = Literal[
    "left-span", "closed-loop", "budget-spent", "failed", "unresolved"
]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Event:
    """A bifurcation on a `Branch`.

    To follow the other branch through a branch point, give the event to `continuation` as
    `initial`.

    Attributes
    ----------
    kind : {"fold", "branch-point", "hopf"}
    value : float
        The parameter's value there.
    error : float
        One standard error of `value`.
    frequency : float or None
        The angular frequency of the oscillation born at a Hopf point.
    result : Result
        The steady state found nearest to it.
    """

    kind: EventKind
    value: float
    error: float
    frequency: float | None = None
    result: Result
    _position: float = field(kw_only=False)
    """Where it lies along the branch, as a fractional index into `Branch.values`."""
    _fork: Array | None = field(default=None, kw_only=False)
    """At a branch point, three changes of `result`'s masses and shared values, or of its state, and
    last of the parameter: to the branch point, along this branch, and away from it. The next curve
    sets them at right angles in its own units."""

    def __repr__(self) -> str:
        return f"<Event: {self}>"

    def __str__(self) -> str:
        turning = "" if self.frequency is None else f", angular frequency {self.frequency:.4g}"
        return f"{self.kind} at {Estimate(self.value, self.error)}{turning}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Branch(Labelled):
    """A curve of steady states, in the order in which it was followed. Print it for its events.

    Attributes
    ----------
    parameter : str
        The name of the parameter.
    values : ndarray
        Its value at each point.
    results : tuple of Result
        The steady state at each point.
    stable : ndarray of bool
        Whether each is stable.
    eigenvalues : ndarray of complex
        One row of leading rates per point, rightmost first, padded with NaN.
    events : tuple of Event
        The folds, branch points and Hopf points.
    status : {"left-span", "closed-loop", "budget-spent", "failed", "unresolved"}
        How it ended. All that was found until then is kept. It is "unresolved" if the grid failed
        a check, and walkers could not take over.
    message : str
        The same in a sentence, and whatever is uncertain about the events.
    settings : dict
        The settings used.
    seed : int
        The seed that repeats this branch.
    cost
        As in `Result`.
    """

    parameter: str
    values: Array
    results: tuple[Result, ...]
    stable: Mask
    eigenvalues: NDArray[np.complex128]
    events: tuple[Event, ...]
    status: BranchStatus
    message: str
    settings: Mapping[str, Any]
    seed: int
    cost: Cost

    @property
    def complete(self) -> bool:
        """Whether it ended at the edge of the span or on a closed loop."""
        return self.status in ("left-span", "closed-loop")

    def __repr__(self) -> str:
        return f"<Branch in {self.parameter}: {len(self.values)} points, {len(self.events)} events>"

    def __str__(self) -> str:
        title = labels_of(self).title("Branch")
        unstable = np.count_nonzero(~self.stable)
        lines = [
            f"{title} in {self.parameter}: {len(self.values)} points, {unstable} unstable",
            *textwrap.wrap(self.message, 96, initial_indent="  ", subsequent_indent="  "),
            *([f"  {event}" for event in self.events] or ["  no events"]),
        ]
        return "\n".join([*lines, f"  cost {self.cost}"])


def position_of(event: Event) -> float:
    """Where `event` lies along its branch, as a fractional index into `Branch.values`."""
    return event._position


def fork_of(event: Event) -> Array | None:
    """The directions that lead from a branch point onto the other branch."""
    return event._fork
