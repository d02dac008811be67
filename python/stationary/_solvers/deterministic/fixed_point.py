"""The equation for a steady state of a `Timestepper`, and the error of a solution."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.types import Array
from ..._base.vectors import norm
from ..._core import krylov
from .flow import Flow, Gauge, random_direction

_LEAK = 1e-9  # an invariant may change by this much, and by the two shares below
_LEAK_PER_NOISE, _LEAK_PER_RESIDUAL = 1e3, 1e-4
_ADDED_NOISE = 3  # times the residual, so that it cannot cancel that
_OVERLOOKED = 0.003  # the part of one mode's share that the linear solve may leave
_RESOLVED = 10  # a rate within so many errors of the differences is no different from zero


def linear_limit(size: int) -> int:
    """The most iterations of one Krylov solve. Beyond 30, each set of vectors may take 0.2 GB."""
    return min(size, 300, max(30, 25_000_000 // size))


class FixedPoint:
    """The residual ``flow(u) - u`` as a function of ``z = u / scales``.

    It has no part along a conserved direction, which would make the Jacobian singular. In its
    place stands the invariant's distance from its value at `anchor`.
    """

    def __init__(self, flow: Flow, gauge: Gauge, anchor: Array) -> None:
        self.flow, self.gauge = flow, gauge
        self.conserved = flow.conserved_directions(gauge.scales)
        self._anchor = anchor / gauge.scales

    def __call__(self, z: Array) -> Array:
        return self.residual(z, self.flow(z * self.gauge.scales))

    def residual(self, z: Array, image: Array) -> Array:
        """The residual at `z`, given the burst from there."""
        with np.errstate(all="ignore"):
            moved = image / self.gauge.scales - z
            return moved - self.conserved @ (self.conserved.T @ (moved + z - self._anchor))

    def check_invariants(self, state: Array, image: Array, residual: Array) -> None:
        """Refuse supposed invariants that one burst changes."""
        leak = norm(self.conserved.T @ ((image - state) / self.gauge.scales))
        if leak > _LEAK + _LEAK_PER_NOISE * self.gauge.noise + _LEAK_PER_RESIDUAL * norm(residual):
            raise ValueError(
                f"conserved does not hold: one burst changes the invariant by {leak:.1e} of the "
                "state's size. Check its weights, or leave it out"
            )

    def derivative(self, z: Array, residual: Array, direction: Array) -> Array:
        """The Jacobian at `z` times a unit vector; zero if the flow fails on both sides."""
        for step in (self.gauge.difference, -self.gauge.difference):
            shifted = self(z + step * direction)
            if math.isfinite(norm(shifted)):
                return (shifted - residual) / step
        return np.zeros_like(z)


@dataclass(frozen=True)
class Accuracy:
    """How far a state is from the steady state."""

    error: float
    """As a norm in the units of the state."""
    relative: float
    isolated: bool
    """False if some direction is neutral, or too slow to tell from neutral."""
    frozen: bool
    """The flow moves nothing at all."""
    exhausted: bool
    """There were too many slow modes for one linear solve."""


def assess(problem: FixedPoint, z: Array, residual: Array) -> Accuracy:
    """The error ‖J⁻¹(r + e)‖, for the residual r and noise e of its size in every mode.

    A very slow mode can hide a large error in a tiny share of the residual, which a linear solve
    would overlook. The added noise gives every mode a share that it cannot overlook.
    """
    size, gauge = len(z), problem.gauge
    level = norm(residual) + gauge.noise
    load = residual + _ADDED_NOISE * level * random_direction(size, stream=1)
    gains = []

    def apply(direction: Array) -> Array:
        product = problem.derivative(z, residual, direction)
        gains.append(norm(product))
        return product

    rtol, limit = _OVERLOOKED / math.sqrt(size), linear_limit(size)
    step, iterations, left = krylov.gmres(apply, load, rtol=rtol, max_iterations=limit)
    solved = left <= rtol * norm(load)
    unresolved = 0.0 if solved else left / gauge.difference
    slowest = norm(load) / math.sqrt(size) / max(norm(step), 1e-300)
    return Accuracy(
        error=norm(step * gauge.scales) + unresolved * gauge.scales.max(),
        relative=norm(step) + unresolved,
        isolated=solved and slowest > _RESOLVED * gauge.difference,
        frozen=max(gains) < _RESOLVED * gauge.difference,
        exhausted=not solved and iterations == limit < size,
    )
