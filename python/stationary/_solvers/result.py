"""What `solve` returns."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from .._base.types import Array
from .._represent.distribution import (
    Distribution,
    Estimate,
    Observable,
    expectation,
    mean_and_std,
    named,
)
from .._represent.prominence import main_variables
from .._storage.records import stored_as
from .labels import Labelled

Status: TypeAlias = Literal[
    "converged",
    "budget-spent",
    "no-steady-state",
    "disconnected",
    "left-grid",
    "unresolved",
    "stalled",
]

_ON_ONE_LINE, _LISTED = 3, 8
"""A report has so many variables on one line. Of more, it lists so many, and sums up the rest."""
_OWN_ROWS = ("coordinates", "explored", "inside", "left_out", "conserved")


class ConvergenceWarning(UserWarning):
    """A solve did not converge, or its answer needs a second look."""


@stored_as("cost")
@dataclass(frozen=True)
class Cost:
    """All the simulation that a result took, that for tuning and error bars included."""

    bursts: int = 0
    simulated_time: float = 0.0
    particle_time: float = 0.0
    seconds: float = 0.0

    def __str__(self) -> str:
        work = f", {self.particle_time:.3g} of particle-time" if self.particle_time else ""
        return (
            f"{self.bursts} bursts, {self.simulated_time:.4g} of simulated time{work}, "
            f"{self.seconds:.3g} s"
        )


@stored_as("iteration")
@dataclass(frozen=True)
class Iteration:
    """One entry of `Result.history`. For particles, sizes are Wasserstein distances."""

    bursts: int
    """The bursts spent so far."""
    residual: float
    """How far one burst moves the state."""
    step: float
    """How far the solver moved it."""
    noise: float = 0.0
    """The size of a step that is all noise, where the solver knows it."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Labelled):
    """A steady state, how good it is, and what it cost. Print it for a report.

    Attributes
    ----------
    converged : bool
        Whether the state can be trusted as a steady state, within `error`.
    status : str
        ``"converged"``, or a word for what went wrong.
    message : str
        The same in a sentence, with the remedy.
    distribution : Distribution
        The steady distribution of a particle model.
    state : ndarray
        The steady state of a `Timestepper`.
    error : float
        The estimated Wasserstein distance to the simulator's true steady state (sliced, beyond
        one dimension). For a `Timestepper`, the estimated error of `state`, as a norm.
    shared, shared_error : ndarray or None
        The steady ensemble-level state and its standard error, if the model has any.
    escape_rate : Estimate or None
        With ``inside``, the share of the survivors that is lost per unit of time. If none was
        seen to leave, it is zero, and its error is the least rate that would have shown.
    history : tuple
        One entry per iteration, with ``bursts``, ``residual``, ``step`` and ``noise``.
    params : dict
        The model's parameters.
    settings : dict
        The settings used, chosen ones included, such as ``"horizon"`` and ``"n_particles"``.
        Walkers add ``"coordinates"``, which names the variables that change slowly, and
        ``"explored"``, the probability down to which the solver looked for states.
        `Reactions` add the ``"conserved"`` totals, and the species that are ``"left_out"``.
    seed : int
        The seed that repeats this result.
    cost
        With ``bursts``, ``simulated_time``, ``particle_time`` and ``seconds``.
    """

    status: Status
    message: str
    error: float
    history: tuple[Iteration, ...]
    params: Mapping[str, Any]
    settings: Mapping[str, Any]
    seed: int
    cost: Cost
    shared: Array | None = None
    shared_error: Array | None = None
    escape_rate: Estimate | None = None
    _answer: Distribution | Array = field(kw_only=False)

    def __post_init__(self) -> None:
        if isinstance(self._answer, Distribution) and self._labels.variables:
            answer = named(self._answer, self._labels.variables, self.params)
            object.__setattr__(self, "_answer", answer)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def distribution(self) -> Distribution:
        if not isinstance(self._answer, Distribution):
            raise AttributeError("the result of a Timestepper has a state, not a distribution")
        return self._answer

    @property
    def state(self) -> Array:
        if isinstance(self._answer, Distribution):
            raise AttributeError("the result of a particle model has a distribution, not a state")
        return self._answer

    def expect(self, f: str | Observable) -> Estimate:
        """Return the steady-state average of ``f(x)``, with one standard error.

        Parameters
        ----------
        f : str or callable
            A formula in the variables and parameters, such as ``"x * y"`` or ``"x > a"``. In it,
            ``mean``, ``var`` and ``std`` are those of the steady state. A function takes
            particles, shape (n,) in one dimension and otherwise (n, dim), and returns one real or
            complex value, or one row of values, for each; a list such as ``[x, x**2]`` will do.
            If it uses other statistics of the particles than those three, that is an error.
        """
        return expectation(self.distribution, f)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, error {self.error:.2g}, {self.cost.bursts} bursts>"

    def __str__(self) -> str:
        rows = [*self._summary(), ("cost", str(self.cost)), ("settings", self._settings_line())]
        width = max(len(label) for label, _ in rows)
        title = f"{self._labels.title('Steady state')}: {self.status}"
        lines = textwrap.wrap(self.message, 96, initial_indent="  ", subsequent_indent="  ")
        return "\n".join([title, *lines, *(f"  {label:<{width}}  {text}" for label, text in rows)])

    def _summary(self) -> list[tuple[str, str]]:
        if not isinstance(self._answer, Distribution):
            low, high = self._answer.min(), self._answer.max()
            state = f"{self._answer.size} values from {low:.6g} to {high:.6g}"
            return [("state", state), ("error", f"{self.error:.2g}")]
        rows = _moment_rows(self._answer, self._labels.variables)
        if self.shared is not None:
            rows.append(("shared", str(Estimate(self.shared, self.shared_error))))
        rows.append(("error", f"{self.error:.2g} (Wasserstein)"))
        if self.escape_rate is not None:
            rows.append(("inside", str(self.settings.get("inside"))))
            rows.append(("escape rate", str(self.escape_rate)))
        if coordinates := self.settings.get("coordinates"):
            rows.append(("slow coordinates", str(coordinates)))
        if isinstance(depth := self.settings.get("explored"), float) and 0 < depth < 1:
            barrier = f"{-math.log(depth):.0f} kT"
            rows.append(("explored", f"states down to a probability of {depth:.1g} ({barrier})"))
        if totals := self.settings.get("conserved"):
            rows.append(("conserved", str(totals)))
        if species := self.settings.get("left_out"):
            rows.append(("left out", f"{species} (no steady state, and read by no propensity)"))
        return rows

    def _settings_line(self) -> str:
        def show(key: str, value: object) -> str:
            text = f"{value:.4g}" if isinstance(value, float) else str(value)
            return f"{key} {text}{' (chosen)' if key in self._labels.chosen else ''}"

        used = {**self.settings, "seed": self.seed}
        shown = (key for key in used if used[key] is not None and key not in _OWN_ROWS)
        return ", ".join(show(key, used[key]) for key in shown)


def _moment_rows(distribution: Distribution, names: tuple[str, ...]) -> list[tuple[str, str]]:
    mean, std = mean_and_std(distribution)
    if len(names) <= _ON_ONE_LINE:
        of = f" of {', '.join(names)}" if len(names) > 1 else ""
        return [(f"mean{of}", str(mean)), (f"std{of}", str(std))]
    shown = main_variables(distribution, len(names) if len(names) <= _LISTED + 2 else _LISTED)
    means, stds = ([str(Estimate(e.value[i], e.error[i])) for i in shown] for e in (mean, std))
    width = max(map(len, means))
    rows = [
        (names[axis], f"mean {m:<{width}}  std {s}")
        for axis, m, s in zip(shown, means, stds, strict=True)
    ]
    if rest := len(names) - len(shown):
        others = (np.delete(e.value, shown) for e in (mean, std))
        ranges = [f"from {values.min():.3g} to {values.max():.3g}" for values in others]
        rows.append((f"{rest} more", f"means {ranges[0]}, stds {ranges[1]}"))
    return rows


def answer_of(result: Result) -> Distribution | Array:
    """The distribution of a particle model, or the state of a `Timestepper`."""
    return result._answer
