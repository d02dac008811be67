"""What `continuation` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.printout import Printout, Row
from .._base.types import Array, Mask
from .._represent.distribution import Estimate
from .._solvers.labels import Labelled, labels_of
from .._solvers.report import ERROR_BARS
from .._solvers.result import Cost, Result
from .._solvers.tabulation import Columns, Table, as_table
from . import observables

EventKind: TypeAlias = Literal["fold", "branch-point", "hopf"]
BranchStatus: TypeAlias = Literal[
    "left-span", "closed-loop", "budget-spent", "failed", "unresolved"
]

_MEANINGS = {
    "fold": "a tipping point",
    "branch-point": "another branch passes through",
    "hopf": "an oscillation is born",
}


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

    def table(self) -> Table:
        """Return the columns that `save` writes as CSV, as arrays by name, with a row per point.

        ``pandas.DataFrame`` takes them as they are.

        Returns
        -------
        dict
            The parameter; ``stable``, as 1 or 0; the mean and the standard deviation of each
            variable, such as ``mean_x`` and ``mean_x_error``; any order parameter, shared state or
            escape rate; and ``rate`` and ``frequency`` of the leading mode, if it was measured.
        """
        columns: Columns = [(self.parameter, self.values), ("stable", self.stable.astype(int))]
        for name in observables.available(self.results[0]) if self.results else ():
            for label, curve in observables.along(self.results, name).items():
                title = label.replace(" of the", "").replace(" ", "_")
                columns.append((title, curve.value))
                if not np.isnan(curve.error).all():
                    columns.append((f"{title}_error", curve.error))
        if self.eigenvalues.size:
            leading = self.eigenvalues[:, 0]
            columns += [("rate", leading.real), ("frequency", np.abs(leading.imag))]
        return as_table(columns)

    def __repr__(self) -> str:
        return f"<Branch in {self.parameter}: {len(self.values)} points, {len(self.events)} events>"

    def _printout(self) -> Printout:
        title = f"{labels_of(self).title('Branch')} in {self.parameter}: {len(self.values)} points"
        title += "" if self.complete else f", not complete ({self.status})"
        placed = [(event._position, self._event_row(event)) for event in self.events]
        placed += [(part.mean(), self._stretch_row(part)) for part in self._stretches()]
        rows = [row for _, row in sorted(placed, key=lambda pair: pair[0])]
        if not self.events:
            rows.append(("events", "none found"))
        message = f"{self.message} {ERROR_BARS}" if self.events else self.message
        return Printout(title, message, [*rows, ("seed", str(self.seed)), ("cost", str(self.cost))])

    def _stretches(self) -> list[NDArray[np.intp]]:
        """The indices of the points, split at each event and each change of stability."""
        indices = np.arange(len(self.values))
        passed = np.searchsorted(sorted(event._position for event in self.events), indices)
        cuts = np.flatnonzero(np.diff(passed) | np.diff(self.stable)) + 1
        return [part for part in np.split(indices, cuts) if len(part)]

    def _stretch_row(self, part: NDArray[np.intp]) -> Row:
        first, last = self.values[part[[0, -1]]]
        where = f"{len(part)} points, from {self.parameter} = {first:.5g} to {last:.5g}"
        if len(part) == 1:
            where = f"1 point, at {self.parameter} = {first:.5g}"
        return "stable" if self.stable[part[0]] else "unstable", where

    def _event_row(self, event: Event) -> Row:
        turning = "" if event.frequency is None else f", of angular frequency {event.frequency:.4g}"
        where = f"{self.parameter} = {Estimate(event.value, event.error)}"
        return event.kind, f"at {where} ({_MEANINGS[event.kind]}{turning})"


def position_of(event: Event) -> float:
    """Where `event` lies along its branch, as a fractional index into `Branch.values`."""
    return event._position


def fork_of(event: Event) -> Array | None:
    """The directions that lead from a branch point onto the other branch."""
    return event._fork
