"""What Newton, the spectrum and continuation all do at a `Site`."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base import seeds
from ..._base.types import Array
from ..._coarse import invariants
from ..._coarse.following import CROWDED, Pressure, extended
from ..._coarse.jacobian import Jacobian, Probe
from ..._coarse.pool import Pool, active, allot, importance
from ..._coarse.probing import Prober, aged
from ..._coarse.state import CoarseState
from ..._coarse.stepper import Conditions, Observation, Stepper
from ..._grid.cdf_grid import CDFGrid
from ..._grid.representation import Representation
from ..._models.dynamics import ParticleDynamics
from ..._represent.density import Density
from ..._represent.discrete import lattice_of, on_lattice
from ..._represent.grid import Grid
from ..._represent.grid_distribution import GridDistribution
from ..._represent.layout import Layout
from ..start import Start
from ..task import Task
from .search import Site
from .switches import Switches

_DRAWN = 2**14


def representation_for(task: Task[ParticleDynamics]) -> Representation:
    """The user's or the default one. Refuses a model that it cannot describe."""
    chosen: Representation = task.representation or CDFGrid()
    chosen._check_dim(task.model.domain.dim)
    return chosen


@dataclass(frozen=True, eq=False)
class Workshop:
    stepper: Stepper
    site: Site
    switches: Switches

    @classmethod
    def at(cls, site: Site, task: Task[ParticleDynamics], switches: Switches) -> Self:
        stepper = Stepper(
            task.model, representation_for(task), site.conditions, task.runner, task.team
        )
        return cls(stepper, site, switches)

    @classmethod
    def open(cls, task: Task[ParticleDynamics], switches: Switches, start: Start, n: int) -> Self:
        """A first site, at `task.initial` if that is on a grid already."""
        model, sample = task.model, start.sample
        conditions = Conditions(start.horizon, n, switches.structured_noise, ordered=True)
        stepper = Stepper(model, representation_for(task), conditions, task.runner, task.team)
        layout, finest = _layout(stepper, 1.0), 1e-9 * sample.std(axis=0)
        continuous = model.traits.transparent
        earlier = task.initial if isinstance(task.initial, GridDistribution) else None
        if earlier and not (continuous and earlier.grid.discrete_axes):
            density = earlier.density.on(layout.refit(earlier.density, finest, 0.0) or earlier.grid)
        else:
            lattice = (0 * finest, 0 * finest) if continuous else lattice_of(sample)
            density = layout.around(sample, model.domain, lattice)
        scale = np.where(start.shared != 0, np.abs(start.shared), 1.0)
        state = CoarseState(_without_gaps(density, stepper), start.shared, scale)
        targets = invariants.of(sample)[0] if earlier is None else invariants.values(density)
        return cls(stepper, Site(state, conditions, finest, targets), switches)

    def with_params(self, **changes: float) -> "Workshop":
        return replace(self, stepper=self.stepper.with_params(**changes))

    @property
    def layout(self) -> Layout:
        return _layout(self.stepper, self.site.refinement)

    @property
    def coupled(self) -> bool:
        """Whether the particles' moves leave some of the Jacobian to be probed."""
        counted = self.site.conditions.ordered and self.switches.precondition
        return not (counted and self.stepper.model.traits.independent)

    @property
    def known_mean_field(self) -> bool:
        """Such a model may have many steady states, so wells far from its start are not sought."""
        return self.coupled and self.stepper.model.traits.transparent

    @property
    def shares(self) -> Array | None:
        site, stepper = self.site, self.stepper
        return allot(site.state, stepper.tail, site.importance) if stepper.weighted else None

    def observe(self, seed: int | None = None) -> Observation:
        site, stepper = self.site, self.stepper
        seed = stepper.runner.fresh_seed() if seed is None else seed
        seen = stepper.observe(
            site.state, self.shares, seed, count_moves=self.switches.precondition
        )
        site.conserved = (
            seen.conserved if site.conserved is None else site.conserved & seen.conserved
        )
        return seen

    def prober(self, base: Observation) -> Prober:
        return Prober(self.stepper, self.site.state, self.shares, base, self.switches.common_noise)

    def jacobian(
        self, pool: Pool, sloped: bool = True, probes: list[Probe] | None = None
    ) -> Jacobian:
        """By default, with the site's own probes."""
        site = self.site
        # Unweighted particles could not check a step that empties a well which none of them left.
        rash = pool.bursts == 1 and not self.stepper.weighted
        transition = pool.transition(site.state, sloped, rash * 10 / site.conditions.n_particles)
        return Jacobian(
            site.state, transition, site.probes if probes is None else probes, self._laws()[0]
        )

    @property
    def deficits(self) -> Array:
        """What the conserved quantities lack of their starting values."""
        return self._laws()[1]

    def _laws(self) -> tuple[Array, Array]:
        site, state = self.site, self.site.state
        if site.conserved is None or not site.conserved.any():
            return np.empty((0, state.size)), np.empty(0)
        values = invariants.values(state.density)
        rows = invariants.per_cell(state.density) - values[:, None]
        spread = np.sqrt((rows**2 * state.density.masses).sum(axis=1)) + 1e-300
        laws = np.pad(rows / spread[:, None], ((0, 0), (0, len(state.shared))))
        return laws[site.conserved], ((site.targets - values) / spread)[site.conserved]

    def settle_in(self) -> None:
        """At a steady state, learn the model's habits and where particles count most."""
        seen = self.observe()
        pool = Pool.of(seen)
        self.scale_shared(pool, seen)
        self.move(self.jacobian(pool), self.site.state)

    def scale_shared(self, pool: Pool, base: Observation) -> None:
        """Find the scale of the shared state, once."""
        site = self.site
        if len(site.state.shared) and not site.shared_probed:
            scale, probes = self.prober(base).shared_scales(self.jacobian(pool))
            site.state = replace(site.state, shared_scale=scale)
            site.probes, site.shared_probed = probes + site.probes, True

    def adopt_lattice(self, seen: Observation) -> bool:
        """Match the grid to the values that the simulator returns. True if that changed it."""
        if self.stepper.model.traits.transparent:
            return False
        grid, end = self.site.state.grid, seen.glimpse.end
        spacing, value = seen.glimpse.lattice(self.site.conditions.ordered)
        for axis in grid.discrete_axes:
            step, first = grid.spacing[axis], grid.edges[axis][0] + grid.spacing[axis] / 2
            if on_lattice(end[:, axis], step, first):
                spacing[axis], value[axis] = step, first
        if np.array_equal(spacing, grid.spacing):
            return False
        state = self.site.state
        sample = GridDistribution.of(state.density)._sample(_DRAWN, seeds.generator(0))
        for axis in np.flatnonzero(spacing).tolist():
            ranks = np.round((sample[:, axis] - value[axis]) / spacing[axis])
            sample[:, axis] = value[axis] + spacing[axis] * ranks
        density = self.layout.around(sample, grid.domain, (spacing, value))
        self.site.state = replace(state, density=_without_gaps(density, self.stepper))
        self.site.probes, self.site.importance = [], None
        return True

    def regain_order(self, seen: Observation) -> bool:
        """Particles that forgot a poor start may remember a better one. True if they now do."""
        site = self.site
        if site.conditions.ordered or not seen.glimpse.in_order(margin=1.5):
            return False
        site.conditions.ordered = True
        site.probes, site.shared_probed = [], False
        return True

    def pressure(self, pool: Pool, after: CoarseState) -> Pressure:
        before = self.site.state.density
        return Pressure.after(before, after.density, pool.beyond, pool.farthest, self.layout)

    def crowded(self, pressure: Pressure) -> bool:
        return pressure.outward > CROWDED * self.stepper.tail

    def frontier_moves(self, pool: Pool, after: CoarseState) -> bool:
        """Whether particles are still finding new cells. A few strays always do."""
        if not self.stepper.weighted:  # at a true frontier, several land in each empty cell
            state, total = self.site.state, self.site.conditions.n_particles
            gains = total * pool.residual[: state.cells][state.density.masses * total < 1]
            return bool(np.maximum(gains - 3, 0).sum() > 10 + np.count_nonzero(gains > 0.3) / 2)
        if pool.moves is None:
            return False
        new = 1 - active(self.site.state, self.stepper.tail)
        mass = np.sum(after.density.masses * new)
        landed = np.sum(pool.moves.counts * new.take(pool.moves.rows)) / pool.bursts
        expected = mass * self.site.conditions.n_particles
        # At a true frontier they are many and light.
        many = expected > 50 or landed > 10 + 3 * expected
        return bool(many and mass > CROWDED * self.stepper.tail)

    def move(self, jacobian: Jacobian, after: CoarseState) -> None:
        """Go to a state on the same grid."""
        site = self.site
        site.probes = aged(jacobian.probes, site.state.length(after.minus(site.state)))
        if self.stepper.weighted and self.switches.precondition:
            site.importance = importance(jacobian.transition, after)
        site.state = after

    def refit(
        self, tolerance: float, pressure: Pressure | None = None, reach: Array | None = None
    ) -> bool:
        """Follow the mass with the grid, if it no longer fits. True if the grid has changed."""
        site, layout = self.site, self.layout
        density = site.state.density
        if pressure is not None and self.crowded(pressure):
            bold = self.stepper.model.traits.transparent
            reach = 0 * site.finest if reach is None else reach
            density, tolerance = extended(density, pressure, layout.tail, reach, bold), 0.0
        grid = layout.refit(density, site.finest, tolerance)
        if grid is not None:
            self._carry_to(grid)
            site.state = replace(site.state, density=_without_gaps(density.on(grid), self.stepper))
        return grid is not None

    def _carry_to(self, grid: Grid) -> None:
        site, state = self.site, self.site.state
        rows = [row for probe in site.probes for row in (probe.direction, probe.response)]
        carried = state.transfer(grid, np.reshape(rows, (-1, state.size)))[1]
        site.probes = [
            Probe(carried[2 * k], carried[2 * k + 1], probe.moved, paired=probe.paired)
            for k, probe in enumerate(site.probes)
        ]
        if site.importance is not None:
            site.importance = state.density.transfer(grid, site.importance[None])[1][0]


def _layout(stepper: Stepper, refinement: float) -> Layout:
    dim, particles = stepper.model.domain.dim, stepper.conditions.n_particles
    return stepper.representation._layout(dim, particles, stepper.tail, refinement)


def _without_gaps(density: Density, stepper: Stepper) -> Density:
    """On a line, weighted particles can explore the gaps between wells at once. In more dimensions
    an empty cell may be one where the model is not defined, so they go only where others went."""
    if density.grid.dim > 1 or not stepper.weighted:
        return density
    masses = np.where(density.masses > 0, density.masses, 0.01 * stepper.tail)
    return Density(density.grid, masses / masses.sum())
