"""Runs the core's Newton steps in suitable units, and decides when they have found a root."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._base.vectors import norm
from ..._core import krylov
from .units import Units, has_gap, survey

_FINEST = 1e-10
"""Rounding in `f` seldom lets a step be smaller than this share of the unknowns."""
_ROUNDING = 1e-12
"""Of the first residual: as far as that of a root at zero can be expected to fall."""
_FAST, _SLOW = 0.01, 0.5
"""What a step leaves of the residual, if the linear model is good, and if it is poor."""


@dataclass(frozen=True)
class Options:
    rtol: float
    atol: float
    max_linear_iterations: int
    difference_step: float
    """0 follows the size of the unknowns."""
    line_search: bool


@dataclass(frozen=True, eq=False)
class _Iterate:
    x: Array
    residual: Array
    units: Units
    memory: tuple[Any, ...] | None = None
    """The core's, which holds only in these units."""
    step: Array | None = None
    """The one that led here."""
    rate: float = 1.0
    """What that left of the residual."""

    @property
    def error(self) -> float:
        """The steps still to come, as a share of x, if they go on shrinking at this rate."""
        size = norm(self.x / self.units.unknowns)
        if self.step is None or self.rate >= 1 or not size:
            return math.inf
        return norm(self.step / self.units.unknowns) / size * self.rate / (1 - self.rate)


class RootSearch:
    """A small residual alone proves little: it may be small only beside that of a distant start,
    or beside those of equations in larger units (Dennis and Schnabel, 1983, chapter 7)."""

    def __init__(
        self,
        f: Callable[[Array], Array],
        precondition: Callable[[Array, Array], Array] | None,
        options: Options,
    ) -> None:
        self._f, self._precondition, self._options = f, precondition, options
        self._tolerance = max(options.rtol, _FINEST)

    def run(
        self, x: Array, residual: Array, steps: int, record: Callable[[Array, Array], None]
    ) -> tuple[str, Array]:
        """One of the core's statuses, and the last iterate."""
        options, first = self._options, norm(residual)
        target = max(options.atol, options.rtol * first)
        at = _Iterate(x, residual, Units.common(len(x)))
        if first <= options.atol:
            return "converged", x
        if has_gap(x):
            at = self._surveyed(at)[0]
        at_rounding = False
        for _ in range(steps):
            status, after = self._step(at, target)
            if after is None and (resurveyed := self._surveyed(at)[0]).units is not at.units:
                status, after = self._step(at := resurveyed, target)
            if after is None:
                # Noise in f leaves about half the digits.
                near = norm(at.residual) <= target and at.error <= math.sqrt(self._tolerance)
                return "rounding" if near or at_rounding else status, at.x
            record((at := after).x, at.residual)
            if norm(at.residual) <= options.atol:
                return "converged", at.x
            at_rounding |= at.rate < _FAST and norm(at.residual) <= _ROUNDING * first
            small = norm(at.residual) <= target
            settled, stepped = small and at.error <= self._tolerance, at
            if settled or at.rate > _SLOW:
                at, imbalance = self._surveyed(at)
                if settled and imbalance <= self._tolerance:
                    return "converged", at.x
                at_rounding &= at.units is stepped.units
            if small and (zeroed := self._zeroed(stepped, settled)) is not None:
                record(zeroed.x, zeroed.residual)
                return "converged", zeroed.x
        return "iteration-limit", at.x

    def _step(self, at: _Iterate, target: float) -> tuple[str, _Iterate | None]:
        columns, rows = at.units.unknowns, at.units.equations
        options, given, size = self._options, self._precondition, norm(at.residual)
        accepted: list[tuple[Array, Array, tuple[Any, ...]]] = []
        status = krylov.newton(
            lambda z: self._f(z * columns) / rows,
            at.x / columns,
            at.residual / rows,
            memory=at.memory,
            # It spares the linear solve needless digits, but only until the target is met.
            tolerance=target if size > target and (rows == 1).all() else 0.0,
            max_iterations=1,
            max_linear_iterations=options.max_linear_iterations,
            difference_step=options.difference_step,
            line_search=options.line_search,
            precondition=given and (lambda z, v: given(z * columns, v * rows) / columns),
            callback=lambda z, residual, memory: accepted.append((z, residual, memory)),
        )
        if not accepted:
            return status, None
        z, residual, memory = accepted[0]
        x, rate = z * columns, norm(residual) / norm(at.residual / rows)
        return status, _Iterate(x, residual * rows, at.units, memory, x - at.x, rate)

    def _surveyed(self, at: _Iterate) -> tuple[_Iterate, float]:
        """The iterate in the units that suit it, and its largest relative residual."""
        if self._options.difference_step or not at.residual.any():
            return at, 0.0
        found = survey(self._f, at.x, at.residual)
        if not found.units.like(at.units):
            at = replace(at, units=found.units, memory=None)
        return at, float(found.imbalance.max())

    def _zeroed(self, at: _Iterate, settled: bool) -> _Iterate | None:
        """No step towards a root at zero is small beside it, so try zero itself.

        Unless the steps are small beside the other unknowns, that must solve exactly each equation
        that it changes.
        """
        assert at.step is not None
        vanishing = (at.x != 0) & (np.abs(at.x) < (1 - _FAST) * np.abs(at.x - at.step))
        if not vanishing.any():
            return None
        x = np.where(vanishing, 0.0, at.x)
        try:
            with np.errstate(all="ignore"):
                residual = self._f(x.copy())
        except (ArithmeticError, ValueError):  # f need not be defined there
            return None
        zeroed = replace(at, x=x, residual=residual, step=np.where(vanishing, 0, at.step))
        if not residual.any():
            return zeroed
        changed = residual != at.residual
        plausible = np.isfinite(residual).all() if settled else not residual[changed].any()
        if not (plausible and changed.any() and zeroed.error <= self._tolerance):
            return None
        return zeroed if self._surveyed(zeroed)[1] <= self._tolerance else None
