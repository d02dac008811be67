"""The Jacobian of a burst as far as the particles' own moves explain it."""

from functools import cached_property

import numpy as np

from .._base.types import Array
from .._core import coarse as core
from .._represent.density import Density
from .connectivity import Connectivity
from .counts import CountMatrix


class TransferOperator:
    """J maps a change of the masses before a burst to the change after it, with the mean field
    held still. It is exact for independent particles, to within the counts' noise.

    With `sloped`, J includes how each cell's log-slope follows its neighbours' masses. Without, it is a
    Markov matrix, less accurate but safe far from the solution. Without `moves` it is zero.
    `damping` makes every mode decay by at least that much in a burst.
    """

    def __init__(
        self,
        density: Density,
        moves: CountMatrix | None,
        landing: Array,
        sloped: bool,
        damping: float,
    ) -> None:
        self._masses, self.sloped = density.masses, sloped
        self._landing = landing
        """Where the mass of cells without particles is taken to go."""
        self.inexact = False
        """Whether some solve fell short of its tolerance."""
        self.connectivity = Connectivity(moves, len(landing))
        kept = (1 - self.connectivity.leak()) * (1 - damping)
        self._kernel = (
            core.TransferOperator(density.kernel, moves.kernel, landing, kept, sloped)
            if moves
            else None
        )

    def apply(self, change: Array) -> Array:
        """J times a change, less its total mass times `landing`: so the steady state's own
        eigenvalue is 0, and I - J can be inverted."""
        return self._kernel.apply(change) if self._kernel else np.zeros_like(change)

    def settle(self) -> Array:
        """The residual that the counts alone give."""
        return self.apply(self._masses) + self._landing - self._masses

    @cached_property
    def _relaxation(self) -> core.Resolvent:
        assert self._kernel is not None
        return core.Resolvent(self._kernel)

    def solve(self, residuals: Array, tolerances: Array) -> Array:
        """(I - J)^-1 times each of (n, cells) residuals, to its own relative tolerance."""
        if self._kernel is None or not len(residuals):
            return residuals
        solutions, near = self._relaxation.solve(residuals, tolerances)
        self.inexact |= not near
        return solutions.reshape(residuals.shape)

    def importance(self, observables: Array) -> Array:
        """How much one particle's luck in each cell moves the steady averages of `observables`."""
        return self._relaxation.importance(observables)
