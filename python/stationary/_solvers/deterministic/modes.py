"""The slow modes of a `Timestepper` at a steady state, by Arnoldi on differences of its flow."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array, Complex
from ..._base.vectors import norm
from ..._core import krylov
from .fixed_point import linear_limit
from .flow import Flow, Gauge, random_direction

_OTHER_HORIZONS = 3
_BRIEF = 0.1  # the part of the horizon over which a frequency is checked for whole turns
_SAME_BURST, _WHOLE = 1e-3, 0.2  # the slack in telling equal multipliers, and a whole turn
_TOLERANCE, _VISIBLE = 10, 30  # in errors of a difference: Arnoldi's aim, and the least multiplier
_SAME_RATE = 0.05  # the share by which two horizons may disagree, beyond their errors


@dataclass(frozen=True, eq=False)
class Modes:
    """Rates, rightmost first. Those that die out within the noise of one burst are left out."""

    rates: Complex
    errors: Array
    vectors: Complex
    """Unit rows, as changes of ``state / gauge.scales``."""
    converged: bool
    """False if Arnoldi ran out of iterations."""


class Linearisation:
    """The flow's Jacobian for ``state / gauge.scales``, on changes that keep the invariants."""

    def __init__(self, flow: Flow, gauge: Gauge, state: Array, stretch: float = 1.0) -> None:
        self.flow, self.gauge, self.state = flow, gauge, state
        self._conserved = flow.conserved_directions(gauge.scales)
        # Central differences: the eigenvalues of a drift magnify a forward difference's error.
        self._step = stretch * gauge.noise ** (1 / 3)
        self.error = gauge.noise / self._step + self._step**2
        self.size = len(state) - self._conserved.shape[1]

    def __call__(self, direction: Array) -> Array:
        nudge = self._step * self.gauge.scales * self.project(direction)
        ahead, behind = self.flow(self.state + nudge), self.flow(self.state - nudge)
        if not math.isfinite(norm(ahead) + norm(behind)):
            raise ValueError(
                "step returned NaN or infinite values next to the steady state. Its stability "
                "needs a stepper that accepts small changes of either sign"
            )
        return self.project((ahead - behind) / (2 * self._step * self.gauge.scales))

    def project(self, direction: Array) -> Array:
        return np.asarray(direction - self._conserved @ (self._conserved.T @ direction))


def slow_modes(jacobian: Linearisation, k: int, *, tol: float = 0.0, stream: int = 2) -> Modes:
    """At most `k` modes, or one more to complete a pair. `tol` is on their multipliers.

    A multiplier μ of a burst of length h gives the rate log(μ) / h.
    """
    size, horizon = len(jacobian.state), jacobian.flow.horizon
    if jacobian.size == 0:
        return Modes(np.empty(0, complex), np.empty(0), np.empty((0, size), complex), True)
    tol = max(tol, _TOLERANCE * jacobian.error)
    start = jacobian.project(random_direction(size, stream))
    values, vectors, residuals = krylov.arnoldi(
        jacobian, start, k=min(k, jacobian.size), tol=tol, max_iterations=linear_limit(size)
    )
    largest = max(abs(values[0]), 1.0)
    doubt = residuals + 3 * jacobian.error * largest
    seen = np.abs(values) > _VISIBLE * jacobian.error * largest
    values, rows = values[seen], vectors.T[seen]
    rates = np.log(values) / horizon
    for i in np.flatnonzero(values.imag > 0):
        rates[i] += 2j * math.pi * _whole_turns(jacobian, rates[i], rows[i]) / horizon
        rates[i + 1] = rates[i].conjugate()
        if rates[i].imag < 0:
            rates[i : i + 2], rows[i : i + 2] = rates[i : i + 2].conj(), rows[i : i + 2].conj()
    errors = doubt[seen] / np.abs(values) / horizon
    return Modes(rates, errors, rows, converged=bool((residuals <= 10 * tol * largest).all()))


def _whole_turns(jacobian: Linearisation, rate: complex, mode: Complex) -> int:
    """A multiplier shows a frequency only up to whole turns per burst. A shorter burst tells."""
    horizon = jacobian.flow.horizon
    shorter = replace(jacobian.flow, horizon=_BRIEF * horizon)
    brief = Linearisation(shorter, jacobian.gauge, jacobian.state)
    found = np.vdot(mode, brief(mode.real) + 1j * brief(mode.imag))
    if abs(found / np.exp(rate * horizon) - 1) < _SAME_BURST:  # it cannot take a shorter one
        return 0
    phase = np.log(found / np.exp(rate * shorter.horizon)) if found else 0j
    turns = round(phase.imag / (2 * math.pi * _BRIEF))
    return turns if abs(phase - 2j * math.pi * _BRIEF * turns) < _WHOLE else 0


def resolved_modes(flow: Flow, gauge: Gauge, state: Array, k: int) -> Modes:
    """`slow_modes` over a horizon that shows all `k`, with errors checked by a second search."""
    jacobian = Linearisation(flow, gauge, state)
    modes = slow_modes(jacobian, k)
    for _ in range(_OTHER_HORIZONS):
        if modes.converged and len(modes.rates) >= min(k, jacobian.size):
            break
        # A long burst hides fast modes in its noise, and a short one crowds the slow ones.
        flow = replace(
            jacobian.flow, horizon=jacobian.flow.horizon * (0.1 if modes.converged else 10)
        )
        other = Linearisation(flow, gauge, state)
        found = slow_modes(other, k)
        if modes.converged and not _extends(found, modes):
            break
        jacobian, modes = other, found
    if not len(modes.rates):
        return modes
    again = slow_modes(Linearisation(jacobian.flow, gauge, state, stretch=2), k, stream=3)
    change = np.abs(modes.rates[:, None] - again.rates).min(axis=1, initial=np.inf)
    return replace(modes, errors=np.maximum(modes.errors, np.minimum(change, np.abs(modes.rates))))


def _extends(brief: Modes, known: Modes) -> bool:
    """Whether shorter bursts show the same dynamics. Below a stepper's time step they do not."""
    count = len(known.rates)
    if not brief.converged or len(brief.rates) < count:
        return False
    if not count:
        return bool((np.abs(brief.rates) >= brief.errors).all())
    slack = _SAME_RATE * np.abs(known.rates) + 3 * (known.errors + brief.errors[:count])
    return bool((np.abs(brief.rates[:count] - known.rates) <= slack).all())
