"""One burst from a coarse state: lift, run, restrict."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.team import Team
from .._base.types import Array, Mask
from .._core import represent as core
from .._models.base import Burst, ParticleModel
from .._represent.grid import Grid, Places
from .._represent.lattice import Lattice
from .._represent.representation import Representation
from . import glimpse, invariants
from .dipoles import with_dipoles
from .glimpse import Glimpse
from .lifted import run_lifted
from .moves import Moves
from .runner import Runner
from .state import CoarseState

GROUPS = 4
"""The ensemble is lifted as this many lattices. Their scatter shows the noise of one burst."""
_STRAYS = 4


@dataclass
class Conditions:
    """How bursts are run, and what has been learnt about the model's habits."""

    horizon: float
    n_particles: int
    structured: bool
    ordered: bool
    """Whether each particle's end can be paired with its start."""
    draws: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Observation:
    """What a burst from a coarse state showed."""

    seed: int
    residuals: Array
    """(groups, size): the change of the state, as each group saw it. One group if unordered."""
    moves: Moves | None
    beyond: Array
    """(dim, 2): the mass that ended below and above the grid."""
    farthest: Array
    """(dim, 2): how far beyond it the farthest particle ended."""
    glimpse: Glimpse
    conserved: Mask
    """Which of the `invariants` the burst left exactly as they were."""

    @property
    def residual(self) -> Array:
        return np.asarray(self.residuals.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Stepper:
    """Runs bursts from coarse states. Each process handles its own share of the particles."""

    model: ParticleModel
    representation: Representation
    conditions: Conditions
    runner: Runner
    team: Team

    @property
    def weighted(self) -> bool:
        allowed = self.model._traits.weighted and self.representation._weighted
        return allowed and self.conditions.ordered

    @property
    def tail(self) -> float:
        """The mass that the grid may leave off each end of an axis."""
        unweighted = 0.1 / self.conditions.n_particles
        dim = self.model._domain.dim
        return min((1e-8, 1e-7, 2e-6)[dim - 1], unweighted) if self.weighted else unweighted

    def with_params(self, **changes: float) -> "Stepper":
        return replace(self, model=self.model.with_params(**changes))

    def observe(
        self, state: CoarseState, shares: Array | None, seed: int, *, count_moves: bool = True
    ) -> Observation:
        """Run one burst. `shares` is each cell's share of weighted particles, or None for equal
        weights. If the particles turn out to come back out of order, `conditions` notes it."""
        grid, total = state.grid, self.conditions.n_particles
        share = self.team.share(total)
        lattice = Lattice(grid.dim, total, seed, share, GROUPS)
        wanted = state.density.masses if shares is None else shares
        particles = self.representation._lift_density(state.density, wanted, lattice)
        start = grid.locate(particles)
        weights = None if shares is None else self._weights(state, start[0])
        stride = max(total // glimpse.SIZE, 1)
        few = slice(-share.start % stride, None, stride)
        first = particles[few].copy()
        before = self._invariants(particles)
        endpoints = lattice.endpoints if self.conditions.structured else None
        burst = Burst(
            particles, self.conditions.horizon, seed, state.shared.copy(), weights, endpoints,
            self.conditions.draws, share.start, self.team,
        )  # fmt: skip
        outcome = run_lifted(self.runner, self.model, burst, total)
        self.conditions.draws = outcome.draws
        seen = self._glimpse(
            first, outcome.particles[few], None if weights is None else weights[few]
        )
        if self.conditions.ordered and not self.model._traits.transparent:
            kept = all(self.team.gather(len(outcome.particles) == len(share)))
            self.conditions.ordered = kept and seen.in_order()
            if weights is not None and not self.conditions.ordered:
                return self.observe(state, None, seed)
        end = grid.locate(outcome.particles)
        conserved = invariants.unchanged(before, self._invariants(outcome.particles))
        shared_change = outcome.shared - state.shared
        del particles, burst, outcome

        tallies, beyond = self._tally(grid, start, end, weights, share)
        residuals = [
            np.append(with_dipoles(state.density, each), shared_change) for each in tallies
        ]
        counted = count_moves and self.conditions.ordered
        moves = Moves.count(grid, start, end[0], self.team) if counted else None
        farthest = self._farthest(grid, end[1]) if beyond.any() else 0 * beyond
        beyond *= farthest > 0
        return Observation(seed, np.array(residuals), moves, beyond, farthest, seen, conserved)

    def _weights(self, state: CoarseState, cells: NDArray[np.int32]) -> Array:
        counts = self.team.sum(np.bincount(cells, minlength=state.cells).astype(np.float64))
        return np.asarray((state.density.masses / np.maximum(counts, 1)).take(cells))

    def _invariants(self, particles: Array) -> Array:
        traits = self.model._traits
        return invariants.of(particles[: 0 if traits.weighted or traits.independent else None])

    def _glimpse(self, start: Array, end: Array, weights: Array | None) -> Glimpse:
        mine = (start, end.copy(), np.ones(len(start)) if weights is None else weights.copy())
        first, last, weights = map(np.concatenate, zip(*self.team.gather(mine), strict=True))
        return Glimpse(first, last, weights, self.model._domain)

    def _tally(
        self, grid: Grid, start: Places, end: Places, weights: Array | None, share: range
    ) -> tuple[Array, Array]:
        """(groups, 1 + dim, cells) changes of mass and first moments, and the mass off the grid.

        Taking off what was lifted, and not the masses themselves, cancels the lift's own noise.
        """
        kernel, total = grid.kernel, self.conditions.n_particles
        parts: list[Any] = [slice(None)]
        if self.conditions.ordered:
            cuts = [max(total * g // GROUPS - share.start, 0) for g in range(GROUPS + 1)]
            parts = [slice(*cuts[g : g + 2]) for g in range(GROUPS)]
        sums = np.zeros((2, len(parts), (1 + grid.dim) * grid.size + 4 * grid.dim))
        for side, (cells, offsets) in zip(sums, (start, end), strict=True):
            for row, part in zip(side, parts, strict=True):
                some = None if weights is None else weights[part]
                row[:] = np.concatenate(core.deposit(kernel, cells[part], offsets[part], some))
        sums = self.team.sum(sums)
        sums /= sums[..., : grid.size].sum(axis=(1, 2), keepdims=True)
        tallies = len(parts) * (sums[1] - sums[0])[:, : -4 * grid.dim]
        beyond = sums[1, :, -4 * grid.dim :: 2].sum(axis=0).reshape(grid.dim, 2)
        return tallies.reshape(len(parts), 1 + grid.dim, grid.size), beyond

    def _farthest(self, grid: Grid, offsets: NDArray[np.float32]) -> Array:
        """0 where only a few strays left the grid: some always do."""
        outside = [(-x[x < -0.5], x[x > 0.5]) for x in offsets.T]
        mine = np.array([[(len(x), x.max(initial=0.5)) for x in ends] for ends in outside])
        every = np.array(self.team.gather(mine))
        excess = (every[..., 1].max(axis=0) - 0.5) * (every[..., 0].sum(axis=0) > _STRAYS)
        return np.asarray(excess * [np.diff(e)[[0, -1]] for e in grid.edges])
