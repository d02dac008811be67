"""Finds the points of a particle model's curve."""

import contextlib
import copy
from dataclasses import replace

import numpy as np

from ..._base import seeds
from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._represent.grid_distribution import GridDistribution
from ..._solvers.newton.in_mass import report, search_on
from ..._solvers.newton.search import Site
from ..._solvers.newton.switches import Switches
from ..._solvers.newton.verdicts import CONVERGED
from ..._solvers.newton.workshop import Workshop
from ..._solvers.result import Result
from ..._solvers.start import prepare
from .approach import MOST_BURSTS, Approach, ParticlePoint
from .point import Corrector, NoStart, across

PARTICLES = 50_000
_MOST_STRETCH = 30
_BALANCED = 0.45
"""The least change of the state, in standard deviations, that a unit of the span should make."""


class ParticleCorrector(Corrector[ParticleDynamics, ParticlePoint]):
    longest_step, shortest_step = 0.25, 0.004

    def _workshop(self, site: Site, value: float) -> Workshop:
        return Workshop.at(site, self.task_at(value), Switches())

    def _seeds(self, anew: bool) -> list[int]:
        runner = self.task.runner
        common = (seeds.derive(runner.seed, 0, index) for index in range(MOST_BURSTS))
        return [runner.fresh_seed() if anew else seed for seed in common]

    def _approach(self, site: Site, value: float, heading: Array, fixed: bool) -> Approach:
        """One that knows nothing from an earlier point."""
        seeds = self._seeds(anew=False)
        return Approach(self._workshop, self.span, site, value, heading, fixed, None, seeds, 3)

    def first(self) -> ParticlePoint:
        finish = search_on(self.task_at(self.span.start), Switches())
        self.task.runner.reserve()
        step, site = finish.iterator.step, finish.iterator.search.site
        if finish.verdict.status != "converged" or step is None:
            raise NoStart(finish.verdict.message)
        step.shop.move(step.jacobian, site.state.moved(step.change))
        heading = np.append(np.zeros(site.state.size), self.span.heading)
        point = self._approach(site, self.span.start, heading, fixed=True).run()
        if point is None:
            raise NoStart("The state there is too near a fold, or too noisy.")
        return point

    def leaving(self, value: float, fork: Array) -> ParticlePoint | None:
        task = self.task_at(value)
        assert isinstance(task.initial, GridDistribution)
        shop = Workshop.open(task, Switches(), prepare(task), task.n_particles or PARTICLES)
        shop.settle_in()
        site = shop.site
        given = replace(site.state, density=task.initial.density)
        changes = given.transfer(site.state.grid, fork[:, :-1])[1]
        offset, along, away = np.column_stack([changes, fork[:, -1]])
        heading = across(along, away, site.state.measure)
        length, value, fixed = self.predict(value, heading[-1], self.stride(heading[-1]))
        site.state, site.probes = site.state.moved((offset + length * heading)[:-1]), []
        return self._approach(site, value, heading, fixed).run()

    def correct(
        self, origin: ParticlePoint, length: float, *, anew: bool = False
    ) -> ParticlePoint | None:
        length, value, fixed = self.predict(origin.value, origin.slope, length)
        site = copy.copy(origin.site)
        site.conditions = copy.copy(site.conditions)
        site.state = site.state.moved(length * origin.tangent)
        site.probes = [replace(probe, image=None, moved=0.0) for probe in site.probes]
        heading, effect = np.append(origin.tangent, origin.slope), origin.effect
        approach = Approach(
            self._workshop, self.span, site, value, heading, fixed, effect, self._seeds(anew),
            origin.modes_wanted, None if anew else origin.luck, origin.near_branch_point,
        )  # fmt: skip
        factor = 1.0 if anew else self._stretch(origin)
        if factor != 1:
            site.conditions.horizon *= factor
            site.conditions.draws, site.probes, approach.effect, approach.luck = (), [], None, None
        # Only the library's own kernels may fail quietly. A user's exception goes to the user.
        with contextlib.suppress(*(ValueError,) * self.task.model.traits.transparent):
            point = approach.run()
            return point and replace(point, stretch=factor * origin.stretch)
        return None

    def _stretch(self, point: ParticlePoint) -> float:
        """By what to multiply a horizon that is ours to choose, as the time scale changes."""
        growth = point.rates.values.real * point.site.conditions.horizon
        if self.task.horizon or len(growth) == 0:
            return 1.0
        if growth[0] > 1 and point.stretch > 1 / _MOST_STRETCH:
            return 0.5
        least = 0.02 if point.site.conditions.ordered else 0.3
        crowded = -least < growth[-1] < 0 and growth[0] < 0.2
        return 2.0 if crowded and point.stretch < _MOST_STRETCH else 1.0

    def balanced(self, first: ParticlePoint) -> tuple[float, ParticlePoint]:
        """If the state changes little over the span, a fold would be a needle that noise blurs."""
        change = first.site.state.length(first.tangent) / max(abs(first.slope), 1e-9)
        zoom = float(np.clip(_BALANCED / change, 1, 6)) if change > 0.03 + 5 * first.noise else 1.0
        tangent = np.append(first.tangent, first.slope / zoom)
        tangent /= np.hypot(first.site.state.length(first.tangent), tangent[-1])
        effect, firmness = zoom * first.effect, first.firmness[: 0 if zoom > 1 else None]
        return zoom, replace(
            first, tangent=tangent[:-1], slope=float(tangent[-1]), effect=effect, firmness=firmness
        )

    def measure(self, point: ParticlePoint, change: Array) -> Array:
        return point.site.state.measure(change)

    def between(self, origin: ParticlePoint, other: ParticlePoint) -> Array:
        return -origin.site.state.minus(other.site.state)

    def result(self, point: ParticlePoint) -> Result:
        shop = self._workshop(point.site, point.value)
        return report(self.task_at(point.value), shop, CONVERGED, point.answer, [])
