"""What `spectrum` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.printout import Printout
from .._base.types import Array
from .._represent.distribution import Estimate
from .._solvers.labels import Labelled, labels_of
from .._solvers.report import ERROR_BARS
from .._solvers.result import Cost
from .._storage.records import stored_as

SIGNIFICANT = 3.0
"""A rate counts as growth only this many errors above zero."""

_MEANINGS = {
    "stable": "Small disturbances die out, each as exp(rate × time).",
    "unstable": "Some small disturbances grow, as exp(rate × time), so a long run would leave this "
    "state.",
    "neutral or undecided": "No disturbance clearly grows, but one does not clearly die out. It "
    "may be neutral, as with a symmetry, or too slow to measure.",
}
_NO_MODE = "No mode was measurable: a shorter horizon shows those that die out fast."


@stored_as("rates")
@dataclass(frozen=True, eq=False)
class Rates:
    """Eigenvalues per unit time, rightmost first."""

    values: NDArray[np.complex128]
    noise: Array
    bias: Array
    """The part of the error that more bursts would not remove."""

    @property
    def errors(self) -> Array:
        return np.hypot(self.noise, self.bias)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Spectrum(Labelled):
    """The slowest modes of a steady state. Print it for a report.

    Attributes
    ----------
    eigenvalues : ndarray of complex
        Rates per unit time, rightmost first, without the zero that conservation of mass gives.
    errors : ndarray
        One standard error of each, noise and bias together.
    modes : ndarray
        One row per eigenvalue, scaled to a largest entry of one: the change of the density at
        `positions`, or of a `Timestepper`'s state. With walkers, it is the change of each
        standardised variable's mean, and then of each one's mean square. Complex if an eigenvalue
        is.
    positions : ndarray or None
        Where the entries of a mode sit: shape (n,) in one dimension, otherwise (n, dim).
    stable : bool
        Whether no mode grows. A rate within three errors of zero counts as neutral.
    suggested_horizon : float
        The horizon that the spectral-gap rule suggests: the time in which the second slowest
        mode falls tenfold against the slowest. If no gap shows, the horizon that was used.
    seed : int
        The seed that repeats this spectrum.
    cost
        As in `Result`.
    """

    eigenvalues: NDArray[np.complex128]
    errors: Array
    modes: NDArray[Any]
    positions: Array | None
    suggested_horizon: float
    seed: int
    cost: Cost

    @property
    def stable(self) -> bool:
        return not (self.eigenvalues.real > SIGNIFICANT * self.errors).any()

    def __repr__(self) -> str:
        verdict = "stable" if self.stable else "unstable"
        return f"<Spectrum: {verdict}, {len(self.eigenvalues)} eigenvalues>"

    def _printout(self) -> Printout:
        doubt = (self.eigenvalues.real >= -SIGNIFICANT * self.errors).any()
        verdict = ("neutral or undecided" if doubt else "stable") if self.stable else "unstable"
        modes = enumerate(zip(self.eigenvalues, self.errors, strict=True), 1)
        rows = [(f"rate {number}", _in_words(*mode)) for number, mode in modes]
        message = f"{_MEANINGS[verdict]} {ERROR_BARS}" if rows else _NO_MODE
        title = f"{labels_of(self).title('Spectrum')}: {verdict}"
        return Printout(title, message, [*rows, ("cost", str(self.cost))])


def _in_words(rate: complex, error: float) -> str:
    if abs(rate.real) > SIGNIFICANT * error:
        change = "grows" if rate.real > 0 else "decays"
        meaning = f"{change} e-fold in {1 / abs(rate.real):.3g} time units"
    else:
        meaning = "zero, within its error"
    turning = f", angular frequency {rate.imag:+.4g}" if rate.imag else ""
    return f"{Estimate(rate.real, error)}{turning} ({meaning})"


def gap_horizon(rates: NDArray[np.complex128], errors: Array, fallback: float) -> float:
    """The time in which the first clearly faster mode falls tenfold against the slowest."""
    gaps = rates.real[:1] - rates.real
    clear = gaps[gaps > SIGNIFICANT * np.hypot(errors[:1], errors)]
    return float(np.log(10) / clear[0]) if len(clear) else fallback
