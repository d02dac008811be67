"""Newton's method in mass: step until the steps are noise, then average bursts there."""

from dataclasses import replace

import numpy as np

from ..._base.types import Array
from ..._coarse.following import CROWDED, Pressure
from ..._coarse.jacobian import FAINT
from ..._coarse.pool import Pool
from ..._coarse.state import CoarseState
from ..._coarse.stepper import Observation
from ..._models.dynamics import ParticleDynamics
from ..._represent.density import Density
from ..._represent.grid_distribution import GridDistribution
from ..pilot import Pilot
from ..result import Iteration
from ..start import prepare
from ..task import DEFAULT_PARTICLES, Task
from . import verdicts
from .barriers import drained, is_gamble, misled, reshapes, rests_on_few_crossings
from .folds import may_lack_root, needs_proof, stands_out
from .search import Search, Travel
from .step import Step
from .switches import Switches
from .tuning import Tuner
from .verdicts import Verdict
from .workshop import Workshop

_FIRST_PARTICLES = 8192
"""With a tolerance, the ensemble grows from this."""
_MOST_STEPS = 60
_MOST_POOLED, _MOST_POOLED_FOR_TOL = 24, 400
_TRUST = 0.7
"""The longest step that measured feedback is good for, in standard deviations, as all below."""
_FINE, _HIDDEN = 0.02, 0.12
"""More bursts are averaged while the noise is above the one. Above the other it is no answer."""
_DOUBTFUL = 0.4
"""With a larger relative error from the probes, neither a step nor its noise means anything."""
_PATIENCE = 5
_SLACK = 0.15
"""Where probes alone find the modes, each should decay by this much in a burst."""
_HEAVY = 1e-3
_UNFIT, _SNUG = 2.5, 1.3
"""How many times too wide a cell may be: as a rule, and where the widths spoil the answer."""
_OUTRUN = 60
"""Mass that has gone this many strides of a burst, and still goes on, is taken to have no end."""


def begin(task: Task[ParticleDynamics], switches: Switches) -> Search:
    start = prepare(task)
    size = task.n_particles or (_FIRST_PARTICLES if task.tol else DEFAULT_PARTICLES)
    site = Workshop.open(task, switches, start, size).site
    longest = task.horizon or Pilot(task.model, task.runner).longest(start.horizon)
    far = not isinstance(task.initial, GridDistribution)
    return Search(site, task.runner.ledger, far, _extent(site.state)[1], longest)


class Iterator:
    """Takes a search one burst further at a time, not counting probes."""

    def __init__(self, task: Task[ParticleDynamics], switches: Switches, search: Search) -> None:
        self.task, self.search = task, search
        self.shop = Workshop.at(search.site, task, switches)
        self.tuner = Tuner(task, search)
        self.step: Step | None = None
        """The last one computed."""

    def advance(self) -> Verdict | None:
        """None while the search goes on."""
        search, shop = self.search, self.shop
        seen = shop.observe()
        if search.steps < _MOST_STEPS / 2 and shop.regain_order(seen):
            search.forget_bursts()
            search.steps, search.was_blind = search.steps + 1, False
            return None
        if search.steps < _PATIENCE and shop.adopt_lattice(seen):
            search.pool, search.far = None, True
            search.steps += 1
            return None
        pool = search.pool = search.pool.with_burst(seen) if search.pool else Pool.of(seen)
        search.repeats = search.repeats if pool.bursts > 1 else None
        shop.scale_shared(pool, seen)
        self.step = step = self._newton_step(pool, seen)
        self._record(step)
        search.was_blind |= step.blind
        if self._fill_light_wells(step):
            return None
        after = shop.site.state.moved(self._trusted(step))
        pressure = shop.pressure(pool, after)
        if shop.stepper.weighted and not search.far and _slow(step) and self.tuner.shorten(pool):
            return None
        slack = pool.moves is None and not search.far and step.jacobian.stiffness < _SLACK
        circling = shop.coupled and search.fruitless >= _PATIENCE - 1
        if (slack or circling) and self.tuner.ease():
            return None
        if self._must_move(step, after, pressure):
            return self._move(step, after, pressure, seen)
        verdict = self._conclude(step) if pool.bursts >= self._fewest else None
        if verdict and verdict.status == "disconnected" and seen.glimpse.motionless:
            return verdicts.MOTIONLESS
        return verdict

    @property
    def _fewest(self) -> int:
        """The bursts that an error bar needs."""
        return 6 if self.shop.coupled else 3

    def _newton_step(self, pool: Pool, seen: Observation) -> Step:
        search, shop = self.search, self.shop
        ungrouped = pool.residuals.shape[1] == 1 or len(shop.site.state.shared) > 0
        whole = shop.coupled and pool.bursts >= (2 if ungrouped else self._fewest)
        replicates = 6 if pool.bursts < self._fewest else 96 // shop.site.state.grid.dim**2
        step = Step.of(shop, pool, seen, far=search.far, whole=whole, replicates=replicates)
        if not search.far and shop.site.state.overdraft(step.relaxed) > 0.03:
            search.far = True
            step = Step.of(shop, pool, seen, far=True, whole=whole)
        if not search.far and pool.bursts >= self._fewest and search.restarts < 3 and misled(step):
            search.far, search.restarts = True, search.restarts + 1
            step = Step.of(shop, pool, seen, far=True, whole=whole)
        leaving = shop.pressure(pool, shop.site.state.moved(step.relaxed)).outward > 30 * _HEAVY
        if not shop.coupled or leaving or step.jacobian.transition.connectivity.split:
            return step
        if pool.bursts in (1, self._fewest):
            step = step.probed(seen, final=pool.bursts > 1)
            shop.site.probes = step.jacobian.probes
        if pool.bursts >= self._fewest:
            step, search.repeats = step.repeated(seen, search.repeats)
        if search.fruitless % (4 * _PATIENCE) >= _PATIENCE and step.jacobian.probes:
            # Newton is circling, as it does past a fold. Go with the flow for a while.
            slackest = np.linalg.eigvals(step.jacobian.loop).real.min()
            step = replace(step, drag=0.3 - slackest if slackest < 0.05 else 0.0)
        return step

    def _record(self, step: Step) -> None:
        self.search.answer = step.answer(settled=False)
        sizes = step.distance(step.pool.residual[None]), step.step_distance, step.noise_distance
        entry = Iteration(self.search.ledger.bursts, *sizes)
        self.search.history.append(entry)
        noise = f", noise {entry.noise:.2g}" if entry.noise else ""
        self.task.progress.say(f"step {entry.step:.2g}{noise}")

    def _fill_light_wells(self, step: Step) -> bool:
        """A well that the start missed has too few cells and particles to show that it should be
        full, so it is filled once, to drain if it will."""
        search, shop, state = self.search, self.shop, step.jacobian.state
        if search.filled or search.far or shop.known_mean_field:
            return False
        masses = step.jacobian.transition.connectivity.with_wells_filled(state.density.masses)
        if masses is None:
            return False
        shop.move(step.jacobian, replace(state, density=Density(state.grid, masses)))
        shop.refit(0.0)
        search.forget_bursts()
        search.filled, search.least_residual = True, np.inf
        return True

    def _trusted(self, step: Step) -> Array:
        feedback = step.jacobian.state.length(step.change - step.relaxed)
        if feedback < 0.3 * step.size or step.size < _TRUST:
            return step.change
        return step.change * _TRUST / step.size

    def _must_move(self, step: Step, after: CoarseState, pressure: Pressure) -> bool:
        """Whether the step is more than noise, or leads where the grid does not fit."""
        search, shop, bursts = self.search, self.shop, step.pool.bursts
        state = shop.site.state
        if search.far or step.drag or shop.crowded(pressure):
            return True
        if shop.frontier_moves(step.pool, after):
            return True
        if search.steps < (shop.switches.iterations or 0):
            return True
        if step.jacobian.transition.connectivity.split:
            return step.size > 0.3 and search.fruitless < _PATIENCE
        if step.doubt > _DOUBTFUL and bursts < _MOST_POOLED:
            return False
        if search.fruitless < _PATIENCE and reshapes(step):
            return True
        one_burst = max(step.noise * np.sqrt(bursts), search.last_noise / 2)
        if shop.coupled and bursts == 1 and (len(state.shared) or not len(step.scatter)):
            # One burst does not show all the noise. A second one tells whether this is it.
            stuck = 0.4 * search.last_step < step.size < _TRUST
            return not (stuck or step.size < max(4 * one_burst, _FINE))
        search.last_noise = one_burst if bursts > 1 else search.last_noise
        refuted = needs_proof(step, circled=search.circled) and stands_out(step)
        if bursts >= self._fewest and (step.far_off or refuted):
            return True
        linear = min((4 if shop.coupled else 8) * one_burst, 0.1)
        return step.size > max(linear, 3 * one_burst, 1e-5)

    def _move(
        self, step: Step, after: CoarseState, pressure: Pressure, seen: Observation
    ) -> Verdict | None:
        search, shop = self.search, self.shop
        crowded, heavy = shop.crowded(pressure), pressure.outward > _HEAVY
        if is_gamble(step):
            search.staked = shop.site.state.density
        residual = shop.site.state.length(step.relaxed) + step.size
        fell = residual < 0.7 * search.least_residual or heavy
        search.fruitless = 0 if fell else search.fruitless + 1
        search.circled |= search.fruitless >= 2
        if residual <= search.least_residual:
            search.best = search.answer
        search.least_residual = np.inf if heavy else min(residual, search.least_residual)
        search.steps, search.last_step, search.pool = search.steps + 1, step.size, None

        mean, before = _extent(shop.site.state)
        if crowded and search.travel is None:
            search.travel = Travel(mean, before, 0 * mean)
        shop.move(step.jacobian, after)
        travel = search.travel
        tolerance = _UNFIT * (1 + search.fruitless) if search.steps > 1 else 1.5
        refitted = shop.refit(tolerance, pressure, travel.reach if travel else None)
        mean, spread = _extent(shop.site.state)
        search.far = heavy or (refitted and bool((spread < before / 4).any()))
        if travel and heavy:
            travel.extensions += 1
            spans = np.array([np.ptp(edges) for edges in shop.site.state.grid.edges])
            travel.reach = np.maximum(spans, 2 * travel.reach) * pressure.spill.any(axis=1)
            stride = seen.glimpse.stride(np.eye(len(mean))) if shop.site.conditions.ordered else 0
            outrun = (np.abs(mean - travel.origin) + spread > _OUTRUN * stride) & (stride > 0)
            if travel.extensions > 25 or (
                travel.extensions > 2 and outrun.any() and not self.tuner.lengthen()
            ):
                return verdicts.NO_STEADY_STATE
        if search.steps > _PATIENCE and self._leaks(step.pool, pressure) > 10 * _HEAVY:
            return verdicts.LEFT_GRID
        diverged = search.fruitless >= 2 * _PATIENCE and residual > 100
        if diverged or search.steps >= _MOST_STEPS + (shop.switches.iterations or 0):
            search.answer = search.best
            return self._failure(verdicts.UNRESOLVED if step.noise > _HIDDEN else verdicts.STALLED)
        self.tuner.follow(spread, upward_only=heavy)
        return None

    def _leaks(self, pool: Pool, pressure: Pressure) -> float:
        return float((pool.beyond * (pressure.movable == 0)).sum())

    def _failure(self, verdict: Verdict) -> Verdict:
        """A grid that has long chased the mass ends up too coarse for bursts to cross."""
        travel = self.search.travel
        if travel is None:
            return verdict
        mean, spread = _extent(self.search.site.state)
        gone = (np.abs(mean - travel.origin) + 5 * spread > 25 * travel.spread).any()
        return verdicts.NO_STEADY_STATE if gone and travel.extensions >= 3 else verdict

    def _conclude(self, step: Step) -> Verdict | None:
        """The verdict on a step that is noise, unless more work would change it."""
        search, shop, tol = self.search, self.shop, self.task.tol
        after, bursts = shop.site.state.moved(step.change), step.pool.bursts
        if self._leaks(step.pool, shop.pressure(step.pool, after)) > max(
            CROWDED * shop.stepper.tail, 1e-4
        ):
            return verdicts.LEFT_GRID
        split = step.jacobian.transition.connectivity.split
        hidden = step.noise > _HIDDEN or step.size > 3 * _HIDDEN or step.jacobian.transition.inexact
        if step.doubt > _DOUBTFUL and not hidden and bursts < _MOST_POOLED:
            return None
        hidden |= step.doubt > _DOUBTFUL
        blind = search.was_blind and step.nearly_blind
        if split or hidden or blind:
            if shop.site.conditions.n_particles < DEFAULT_PARTICLES and self.tuner.enlarge(4):
                return None
            if not search.lengthened and self.tuner.lengthen():
                search.lengthened = True
                return None
            if split:
                return self._failure(verdicts.disconnected(shop.stepper.weighted))
            if blind:
                return self._failure(verdicts.BLIND)
            return None if bursts < _MOST_POOLED else self._failure(verdicts.UNRESOLVED)
        unproven = needs_proof(step, circled=search.circled)
        if (unproven or (not tol and step.noise > _FINE)) and bursts < _MOST_POOLED:
            return None
        if may_lack_root(step):
            return None if bursts < _MOST_POOLED else verdicts.AT_BIFURCATION
        if self.task.horizon_given and rests_on_few_crossings(step):
            return None if bursts < _MOST_POOLED else verdicts.FEW_CROSSINGS
        if search.staked is not None and drained(search.staked, step):
            return self._failure(verdicts.DRAINED)
        # Just past a fold a direction is neutral too, but the bursts keep pushing along it.
        push, noise = step.push(step.pin) if step.pin else (0.0, 0.0)
        if push + 2 * noise > FAINT and bursts < _MOST_POOLED:
            return None
        if push > np.hypot(3 * noise, FAINT):
            return self._failure(verdicts.STALLED)
        coarse = shop.site.state.length(step.bias) > _HIDDEN / 4
        if shop.refit((_SNUG if coarse else 2 * _UNFIT) * (1 + search.fruitless)):
            search.pool, search.fruitless = None, search.fruitless + 1
            return None
        search.answer = step.answer(settled=True)
        if tol and search.answer.error > 0.65 * tol:
            return self._work_harder(step, after, tol)
        if coarse:
            return verdicts.TOO_COARSE
        if len(step.jacobian.laws):
            return verdicts.CONSERVED
        return verdicts.NEUTRAL if step.pin else verdicts.CONVERGED

    def _work_harder(self, step: Step, after: CoarseState, tol: float) -> Verdict | None:
        search, shop, site = self.search, self.shop, self.search.site
        noise, bias = step.noise_distance, step.distance(step.bias)
        coarse = bias > 0.4 * tol
        factor = np.clip((noise / (0.45 * tol)) ** 1.6, 3 if coarse else 0, 16)
        cells = shop.layout.cells
        site.refinement = min(site.refinement * (1.5 if coarse else 1), 8 / site.state.grid.dim)
        larger = factor > 2 and self.tuner.enlarge(factor)
        if larger or shop.layout.cells != cells or step.size > 5 * step.noise:
            shop.move(step.jacobian, after)
            shop.refit(0.0)
            search.forget_bursts()
            search.steps += 1
            return None if search.steps < _MOST_STEPS else verdicts.TOLERANCE_MISSED
        hopeless = bias > 0.65 * tol or noise**2 * step.pool.bursts > tol**2 * _MOST_POOLED_FOR_TOL
        if hopeless or step.pool.bursts >= _MOST_POOLED_FOR_TOL:
            assert search.answer is not None
            return verdicts.CONVERGED if search.answer.error <= tol else verdicts.TOLERANCE_MISSED
        return None


def _slow(step: Step) -> bool:
    """Whether a slow mode of the particles' own moves makes the answer noisy, or unknown."""
    jacobian = step.jacobian
    return jacobian.transition.connectivity.split or jacobian.state.length(step.scatter) > _FINE


def _extent(state: CoarseState) -> tuple[Array, Array]:
    """The mean and the standard deviation of each variable."""
    mean, covariance = GridDistribution.of(state.density)._moments()
    return mean, np.sqrt(np.maximum(np.diag(covariance), 1e-300))
