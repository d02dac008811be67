"""One burst from a coarse state: lift, run, restrict."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._base.team import Team
from .._base.types import Array, Mask
from .._core.coarse import hand_out, populations, with_first_moments
from .._grid.representation import Representation
from .._models.base import Burst
from .._models.dynamics import ParticleDynamics
from .._represent.lattice import Lattice
from . import invariants, paired
from .counts import CountMatrix
from .lifted import run_lifted
from .paired import PairedSample
from .runner import Runner
from .state import CoarseState
from .tally import Tally

GROUPS = 4
"""The ensemble is lifted as this many lattices. Their scatter shows the noise of one burst."""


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
    moves: CountMatrix | None
    beyond: Array
    """(dim, 2): the mass that ended below and above the grid."""
    farthest: Array
    """(dim, 2): how far beyond it the farthest particle ended."""
    glimpse: PairedSample
    conserved: Mask
    """Which of the `invariants` the burst left exactly as they were."""

    @property
    def residual(self) -> Array:
        return np.asarray(self.residuals.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Stepper:
    """Runs bursts from coarse states. Each process handles its own share of the particles."""

    model: ParticleDynamics
    representation: Representation
    conditions: Conditions
    runner: Runner
    team: Team

    @property
    def weighted(self) -> bool:
        allowed = self.model.traits.weighted and self.representation._weighted
        return allowed and self.conditions.ordered

    @property
    def tail(self) -> float:
        """The mass that the grid may leave off each end of an axis."""
        unweighted = 0.1 / self.conditions.n_particles
        dim = self.model.domain.dim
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
        watched = paired.SIZE if self.model.traits.transparent else paired.OPAQUE_SIZE
        stride = max(total // watched, 1)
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
        if self.conditions.ordered and not self.model.traits.transparent:
            kept = all(self.team.gather(len(outcome.particles) == len(share)))
            self.conditions.ordered = kept and seen.in_order()
            if weights is not None and not self.conditions.ordered:
                return self.observe(state, None, seed)
        end = grid.locate(outcome.particles)
        conserved = invariants.unchanged(before, self._invariants(outcome.particles))
        shared_change = outcome.shared - state.shared
        del particles, burst, outcome

        cuts = [0, max(len(start[0]), len(end[0]))]
        if self.conditions.ordered:
            cuts = [max(total * g // GROUPS - share.start, 0) for g in range(GROUPS + 1)]
        counted = count_moves and self.conditions.ordered
        tally = Tally.of(grid, start, end, weights, cuts, self.team, count_moves=counted)
        residuals = np.array(
            [
                np.append(with_first_moments(state.density.kernel, t), shared_change)
                for t in tally.changes
            ]
        )
        return Observation(
            seed, residuals, tally.moves, tally.beyond, tally.farthest, seen, conserved
        )

    def _weights(self, state: CoarseState, cells: NDArray[np.int32]) -> Array:
        counts = self.team.sum(populations(cells, state.cells))
        return hand_out(state.density.masses / np.maximum(counts, 1), cells)

    def _invariants(self, particles: Array) -> Array:
        traits = self.model.traits
        return invariants.of(particles[: 0 if traits.weighted or traits.independent else None])

    def _glimpse(self, start: Array, end: Array, weights: Array | None) -> PairedSample:
        mine = (start, end.copy(), np.ones(len(start)) if weights is None else weights.copy())
        first, last, weights = map(np.concatenate, zip(*self.team.gather(mine), strict=True))
        return PairedSample(first, last, weights, self.model.domain)
