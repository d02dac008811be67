"""The Jacobian of a burst: the particles' own moves, plus their feedback on each other.

The feedback acts through a few averages, so it has a low rank. It is measured along some directions
by finite differences, and carried to all others through the smooth features that they share.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.types import Array
from .state import CoarseState
from .transition import Transition

FAINT = 2e-3
"""A push along a neutral direction this small may come from the grid itself."""
_NOVEL = 0.15
"""A probe counts only with this share of it outside the span of newer ones."""
_INSIST = 30.0
"""The weight of a conservation law among the equations."""


@dataclass(frozen=True, eq=False)
class Probe:
    """The feedback along one direction: the response that `Transition` does not explain."""

    direction: Array
    response: Array
    moved: float = 0.0
    """How far the state has moved since."""
    image: Array | None = None
    """J times the direction, where that is known better than the transition. It overrides."""

    def times(self, factor: float) -> "Probe":
        image = None if self.image is None else factor * self.image
        return Probe(factor * self.direction, factor * self.response, self.moved, image)


class Jacobian:
    """J = the transition + responses x coordinates. `probes` go newest first."""

    def __init__(
        self, state: CoarseState, transition: Transition, probes: list[Probe], laws: Array
    ) -> None:
        """`laws` are (n, size) linear functions of the state that the dynamics conserve."""
        self.state, self.transition, self.laws = state, transition, laws
        self.probes: list[Probe] = []
        self.basis = np.empty((0, len(state.measure(np.zeros(state.size)))))
        """Orthonormal features, one row for each of `probes`, `directions` and `responses`."""
        self.directions = self.responses = np.empty((0, state.size))
        for probe in probes:
            self._absorb(probe)

    def _absorb(self, probe: Probe) -> None:
        seen = self.state.measure(probe.direction)
        known = self.basis @ seen
        rest = seen - known @ self.basis
        length = np.linalg.norm(rest)
        if not length > _NOVEL * np.linalg.norm(seen):
            return
        if probe.image is not None:
            probe = replace(probe, response=probe.image - self.own(probe.direction))
        self.probes.append(probe)
        self.basis = np.vstack([self.basis, rest / length])
        self.directions, self.responses = (
            np.vstack([rows, (new - combine(known, rows)) / length])
            for rows, new in ((self.directions, probe.direction), (self.responses, probe.response))
        )

    def coordinates(self, changes: Array) -> Array:
        """(..., size) changes in terms of `directions`."""
        return np.asarray(self.state.measure(changes) @ self.basis.T)

    def own(self, change: Array) -> Array:
        """The part of J times `change` that needs no feedback."""
        cells = self.state.cells
        return np.append(self.transition.apply(change[:cells]), 0 * change[cells:])

    def apply(self, change: Array) -> Array:
        return self.own(change) + combine(self.coordinates(change), self.responses)

    def relax(self, residual: Array, *, roughly: bool = False) -> Array:
        """The change that a residual adds up to with the feedback held still."""
        cells, rtol = self.state.cells, 5e-3 if roughly else 3e-4
        return np.append(self.transition.solve(residual[:cells], rtol), residual[cells:])

    @cached_property
    def relaxed(self) -> Array:
        """`relax` of each response."""
        return np.array([self.relax(row) for row in self.responses]).reshape(self.responses.shape)

    @cached_property
    def loop(self) -> Array:
        """The identity less the gain of the feedback loop. It is singular where I - J is."""
        return np.asarray(np.eye(len(self.basis)) - self.coordinates(self.relaxed).T)

    @cached_property
    def equations(self) -> Array:
        """For the weights of `relaxed`: the loop, and below it the conservation laws."""
        return np.vstack([self.loop, _INSIST * np.einsum("ln,pn->lp", self.laws, self.relaxed)])

    @cached_property
    def stiffness(self) -> float:
        """The smallest singular value of `loop`, conservation laws aside. Near 0 is neutral."""
        return float(np.linalg.svd(self.equations, compute_uv=False).min()) if self.probes else 1.0

    def close(
        self, relaxed: Array, *, deficits: Array | float = 0.0, pin: float = 0.0, drag: float = 0.0
    ) -> Array:
        """(I - J)^-1 times a residual, given `relax` of it.

        The conserved quantities change by `deficits`. Directions less stiff than `pin` are left
        alone. `drag` stiffens all, which turns Newton's step towards the model's own motion.
        """
        if not self.probes:
            return relaxed
        equations = self.equations + drag * np.eye(*self.equations.shape)
        left, values, right = np.linalg.svd(equations, full_matrices=False)
        inverse = np.where(values > max(pin, 1e-12), 1 / np.maximum(values, 1e-12), 0)
        weights = (left.T @ self.wanted(relaxed, deficits) * inverse) @ right
        return relaxed + combine(weights, self.relaxed)

    def pinned(self, relaxed: Array, pin: float) -> Array:
        """The parts of a relaxed residual that `close` leaves unanswered."""
        if not self.probes:
            return np.empty(0)
        left, values, _ = np.linalg.svd(self.equations, full_matrices=False)
        return np.asarray((left.T @ self.wanted(relaxed, 0.0))[values <= pin])

    def wanted(self, relaxed: Array, deficits: Array | float) -> Array:
        """The right-hand side of `equations`."""
        missing = deficits - np.einsum("ln,n->l", self.laws, relaxed)
        return np.concatenate([self.coordinates(relaxed), _INSIST * missing])


def combine(weights: Array, rows: Array) -> Array:
    """A weighted sum of rows, without BLAS, whose threads may change the rounding."""
    return np.asarray(np.einsum("...p,pn->...n", weights, rows))
