"""The Jacobian of a burst: the particles' own moves, plus their feedback on each other.

The feedback acts through a few averages, so it has a low rank. It is measured along some directions
by finite differences, and carried to all others through the smooth features that they share.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.types import Array
from .state import CoarseState
from .transition import TransferOperator

FAINT = 2e-3
"""A push along a neutral direction this small may come from the grid itself."""
_NOVEL, _NOVEL_UNPAIRED = 0.15, 0.5
"""A probe counts only with this share of it outside the span of newer ones. Its noise is divided
by that share."""
_INSIST = 30.0
"""The weight of a conservation law among the equations."""


@dataclass(frozen=True, eq=False)
class Probe:
    """The feedback along one direction: the response that `TransferOperator` does not explain."""

    direction: Array
    response: Array
    moved: float = 0.0
    """How far the state has moved since."""
    image: Array | None = None
    """J times the direction, where that is known better than the transition. It overrides."""
    paired: bool = True
    """Whether its burst had the noise of the one that it was compared with."""

    @property
    def measured(self) -> Array:
        return self.response if self.image is None else self.image

    def times(self, factor: float) -> "Probe":
        image = None if self.image is None else factor * self.image
        return replace(
            self, direction=factor * self.direction, response=factor * self.response, image=image
        )


class Jacobian:
    """J = the transition + responses x coordinates. `probes` go newest first."""

    def __init__(
        self, state: CoarseState, transition: TransferOperator, probes: list[Probe], laws: Array
    ) -> None:
        """`laws` are (n, size) linear functions of the state that the dynamics conserve."""
        self.state, self.transition, self.laws = state, transition, laws
        self.probes: list[Probe] = []
        self.basis = np.empty((0, len(state.measure(np.zeros(state.size)))))
        """Orthonormal features, one row for each of `probes`, `directions` and `responses`."""
        self.directions = self.responses = np.empty((0, state.size))
        self._mixing = np.empty((0, len(probes)))
        """The weights of the probes in `directions` and `responses`."""
        self._solved: dict[int, tuple[Array, Array]] = {}
        """Each probe's measurement and relaxed response, by the identity of the first."""
        for probe in probes:
            self._absorb(probe)

    def with_probe(self, probe: Probe) -> "Jacobian":
        larger = Jacobian(self.state, self.transition, [probe, *self.probes], self.laws)
        larger._solved = self._solved
        return larger

    def _absorb(self, probe: Probe) -> None:
        seen = self.state.measure(probe.direction)
        known = self.basis @ seen
        rest = seen - known @ self.basis
        length = np.linalg.norm(rest)
        if not length > (_NOVEL if probe.paired else _NOVEL_UNPAIRED) * np.linalg.norm(seen):
            return
        if probe.image is not None:
            probe = replace(probe, response=probe.image - self.own(probe.direction))
        self.probes.append(probe)
        self.basis = np.vstack([self.basis, rest / length])
        unit = np.eye(self._mixing.shape[1])[len(known)]
        self.directions, self.responses, self._mixing = (
            np.vstack([rows, (new - combine(known, rows)) / length])
            for rows, new in (
                (self.directions, probe.direction),
                (self.responses, probe.response),
                (self._mixing, unit),
            )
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

    def unexplained(self, probe: Probe) -> Array:
        """The part of a probe's response that this Jacobian does not predict."""
        return probe.response - combine(self.coordinates(probe.direction), self.responses)

    def relax(self, residuals: Array, *, rough: int = 0) -> Array:
        """The changes that (..., size) residuals add up to with the feedback held still.

        The last `rough` of them are noise, and need few digits.
        """
        cells, rows = self.state.cells, residuals.reshape(-1, self.state.size).copy()
        tolerances = np.repeat([3e-4, 5e-3], [len(rows) - rough, rough])
        rows[:, :cells] = self.transition.solve(rows[:, :cells], tolerances)
        return rows.reshape(residuals.shape)

    @cached_property
    def relaxed(self) -> Array:
        """`relax` of each response."""
        new = [probe for probe in self.probes if id(probe.measured) not in self._solved]
        solved = self.relax(np.array([probe.response for probe in new]))
        self._solved |= {id(p.measured): (p.measured, s) for p, s in zip(new, solved, strict=True)}
        rows = [self._solved[id(probe.measured)][1] for probe in self.probes]
        return combine(self._mixing[:, : len(rows)], np.reshape(rows, self.responses.shape))

    @cached_property
    def loop(self) -> Array:
        """The identity less the gain of the feedback loop. It is singular where I - J is."""
        return np.asarray(np.eye(len(self.basis)) - self.coordinates(self.relaxed).T)

    @cached_property
    def equations(self) -> Array:
        """For the weights of `relaxed`: the loop, and below it the conservation laws."""
        return np.vstack([self.loop, _INSIST * np.einsum("ln,pn->lp", self.laws, self.relaxed)])

    def _decomposed(self, drag: float) -> tuple[Array, Array, Array]:
        equations = self.equations + drag * np.eye(*self.equations.shape)
        return np.linalg.svd(equations, full_matrices=False)

    @cached_property
    def _undragged(self) -> tuple[Array, Array, Array]:
        return self._decomposed(0.0)

    @cached_property
    def stiffness(self) -> float:
        """The smallest singular value of `loop`, conservation laws aside. Near 0 is neutral."""
        return float(self._undragged[1].min()) if self.probes else 1.0

    @property
    def slackest(self) -> Array:
        """The change that has that `stiffness`."""
        return combine(self._undragged[2][-1], self.relaxed)

    def close(
        self, relaxed: Array, *, deficits: Array | float = 0.0, pin: float = 0.0, drag: float = 0.0
    ) -> Array:
        """(I - J)^-1 times a residual, given `relax` of it.

        The conserved quantities change by `deficits`. Directions less stiff than `pin` are left
        alone. `drag` stiffens all, which turns Newton's step towards the model's own motion.
        """
        if not self.probes:
            return relaxed
        left, values, right = self._decomposed(drag) if drag else self._undragged
        inverse = np.where(values > max(pin, 1e-12), 1 / np.maximum(values, 1e-12), 0)
        weights = (left.T @ self.wanted(relaxed, deficits) * inverse) @ right
        return relaxed + combine(weights, self.relaxed)

    def pinned(self, relaxed: Array, pin: float) -> Array:
        """The parts of a relaxed residual that `close` leaves unanswered."""
        if not self.probes:
            return np.empty(0)
        left, values, _ = self._undragged
        return np.asarray((left.T @ self.wanted(relaxed, 0.0))[values <= pin])

    def unpinned(self, relaxed: Array, pin: float) -> Array:
        """The change that would answer `pinned`, if no direction were less stiff than `pin / 2`."""
        _, values, right = self._undragged
        slack = values <= pin
        weights = self.pinned(relaxed, pin) / np.maximum(values[slack], pin / 2)
        return combine(weights @ right[slack], self.relaxed)

    def wanted(self, relaxed: Array, deficits: Array | float) -> Array:
        """The right-hand side of `equations`."""
        missing = deficits - np.einsum("ln,n->l", self.laws, relaxed)
        return np.concatenate([self.coordinates(relaxed), _INSIST * missing])


def combine(weights: Array, rows: Array) -> Array:
    """A weighted sum of rows, without BLAS, whose threads may change the rounding."""
    return np.asarray(np.einsum("...p,pn->...n", weights, rows))
