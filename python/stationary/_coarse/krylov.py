"""Solves (I - T - F) δ = r by the C++ GMRES, where a product with F costs a burst.

The system is preconditioned from the left with P = (I - T)⁻¹, which leaves I - P F: the identity
less a term of low rank, so few iterations are needed. Every product is kept. A later one that kept
products cover costs nothing, and their Woodbury inverse serves as a second, flexible preconditioner
from the right (Saad, 1993), which points the first burst at the best guess of the solution.
"""

from collections.abc import Callable

import numpy as np

from .._base.types import Array
from .._core import krylov as core
from .linearisation import UNTRUNCATED, Linearisation, combine
from .probing import Prober
from .state import CoarseState

_PASSENGER = 2.0**-100
"""GMRES works on a change's features, whose norm ignores noise. The change itself rides along,
scaled exactly by this so as not to count."""
_EXACT = 1e-12
_LOOSE = 0.35
"""The share of the solutions that one run of GMRES may leave as its residual. As much may stay
unprobed, once products no longer change them."""
_COVERED = 0.3
"""A Krylov vector after the first is only a correction, so this share of it may stay unprobed."""
_LEAST_PROGRESS = 0.9
"""GMRES is asked to reduce the residual at least to this share, so that it takes a product."""
_LEAST_GAIN, _LEAST_MARGIN = 0.2, 0.05
"""Bounds on what is assumed of the feedback, in judging how fast probes age."""

Map = Callable[[Array], Array]


def gmres(
    state: CoarseState, apply: Map, right: Array, tolerance: float, most: int,
    precondition: Map | None = None,
) -> Array:  # fmt: skip
    """x with |right - apply(x)| ≤ tolerance |right|, in the norm of `CoarseState.length`."""
    scale = _PASSENGER / np.append(np.ones(state.cells), state.shared_scale)

    def packed(change: Array) -> Array:
        return np.append(state.measure(change), scale * change)

    def on_packed(function: Map) -> Map:
        return lambda vector: packed(function(vector[-state.size :] / scale))

    solution = core.gmres(
        on_packed(apply), packed(right), precondition=precondition and on_packed(precondition),
        rtol=tolerance, max_iterations=most,
    )[0]  # fmt: skip
    return np.asarray(solution[-state.size :] / scale)


def solve(jacobian: Linearisation, preconditioned: Array) -> Array:
    """(I - J)⁻¹ r, given P r, by the kept products alone. It is exact in rank + 1 iterations."""
    return gmres(jacobian.state, jacobian.reduced, preconditioned, _EXACT, len(jacobian.probes) + 1)


class Products:
    """The operator I - P F with bursts behind it. `jacobian` has all products so far."""

    def __init__(self, prober: Prober, jacobian: Linearisation, forcing: float, most: int) -> None:
        """`forcing` is the relative accuracy wanted of solutions, for at `most` so many bursts."""
        self.jacobian, self._prober, self._forcing, self._left = jacobian, prober, forcing, most

    def refine(self, solutions: Callable[[Linearisation], Array]) -> Linearisation:
        """Add products until the (n, size) `solutions` of a Jacobian rest on up-to-date ones.

        Several right-hand sides are taken by their principal components, the least covered first.
        """
        state, allowed, rows = self.jacobian.state, self._forcing / 2, solutions(self.jacobian)
        while self._left:
            uncovered = state.measure(self._uncovered(rows))
            mixtures, sizes, _ = np.linalg.svd(uncovered, full_matrices=False)
            if sizes[0] <= allowed * state.length(rows):
                break
            self._solve(combine(mixtures[:, 0], rows), _LOOSE * state.length(rows))
            before, rows = rows, solutions(self.jacobian)
            settled = state.length(rows - before) < self._forcing * state.length(rows)
            allowed = _LOOSE if settled else self._forcing / 2
        return self.jacobian

    def _solve(self, guess: Array, accuracy: float) -> None:
        """GMRES on the system that the kept products solve by `guess`. Its products are the gain:
        the solution is taken afterwards from all of them, old and new."""
        state, most, right = self.jacobian.state, self._left, self.jacobian.reduced(guess)

        def precondition(vector: Array) -> Array:
            return guess if self._left == most else self.jacobian.woodbury(vector, UNTRUNCATED)

        def apply(change: Array) -> Array:
            rest = self._uncovered(change)
            if self._left == most or state.length(rest) > _COVERED * state.length(change):
                probe = self._prober.along(self.jacobian, rest)
                self.jacobian, self._left = self.jacobian.with_probe(probe), self._left - 1
            return self.jacobian.reduced(change)

        tolerance = accuracy / max(state.length(right), accuracy / _LEAST_PROGRESS)
        gmres(state, apply, right, tolerance, most, precondition)
        self._left = min(self._left, most - 1)  # a right-hand side of zero must not loop

    def _uncovered(self, changes: Array) -> Array:
        """What the up-to-date probes leave. Feedback changes as the state moves, and that matters
        more the stronger it is, and the nearer I - J is to singular."""
        jacobian = self.jacobian
        gain = np.clip(jacobian.state.length(jacobian.gains), _LEAST_GAIN, 1)
        allowed = self._forcing * np.clip(2 * jacobian.sigma_min, _LEAST_MARGIN, 1) / gain
        recent = np.cumprod([probe.moved <= allowed for probe in jacobian.probes])
        return jacobian.unprobed(changes, int(recent.sum()))
