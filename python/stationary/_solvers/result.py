"""What `solve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from .._base.printout import Printout, Row
from .._base.types import Array
from .._represent.distribution import Distribution, Estimate, Observable, expectation, named
from .._storage.records import stored_as
from . import report
from .labels import Labelled
from .tabulation import Table, tabulate

Status: TypeAlias = Literal[
    "converged",
    "budget-spent",
    "no-steady-state",
    "disconnected",
    "left-grid",
    "unresolved",
    "stalled",
]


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
        bursts = f"{self.bursts} burst{'s' * (self.bursts != 1)}"
        return f"{self.seconds:.3g} s, for {bursts} of {self.simulated_time:.4g} time units in all"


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
        An `SDE` with ``dt="auto"`` adds its ``"scheme"`` and ``"dt"``.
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

    def table(self) -> Table:
        """Return the columns that `save` writes as CSV, as arrays by name.

        ``pandas.DataFrame`` takes them as they are. A title that repeats the name of a variable
        gets an underscore.

        Returns
        -------
        dict
            For one variable: its values, ``density``, ``density_error`` and ``cdf``. For two or
            three: their values on a grid, and ``density``. For more, one marginal after another:
            ``variable``, ``value``, ``density`` and ``density_error``. For a `Timestepper`: the
            index or position of each entry, and ``state``.
        """
        return tabulate(self._answer, self._labels)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, error {self.error:.2g}, {self.cost.bursts} bursts>"

    def _printout(self) -> Printout:
        message = self.message
        if isinstance(self._answer, Distribution) or not self.converged:
            message += f" {report.trust(self.status)}"
        subject = "Steady state" if self.escape_rate is None else "Quasi-stationary state"
        title = f"{self._labels.title(subject)}: {report.outcome(self.status)}"
        return Printout(title, message, [*self._findings(), ("cost", str(self.cost))])

    def _findings(self) -> list[Row]:
        if not isinstance(self._answer, Distribution):
            return report.state_rows(self._answer, self.error)
        rows = report.moment_rows(self._answer, self._labels.variables)
        if self.shared is not None:
            rows.append(report.shared_row(Estimate(self.shared, self.shared_error)))
        if self.escape_rate is not None:
            rows.append(("inside", str(self.settings.get("inside"))))
            rows.append(("escape rate", f"{self.escape_rate} per unit of time"))
        rows.append(report.error_row(self.error, "distribution (Wasserstein distance)"))
        rows += report.finding_rows(self.settings)
        if self.settings.get("explored") is None:
            rows.append(("explored", "only what the start leads to, so other states may exist"))
        return [*rows, ("seed", str(self.seed))]


def answer_of(result: Result) -> Distribution | Array:
    """The distribution of a particle model, or the state of a `Timestepper`."""
    return result._answer
