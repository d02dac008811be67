"""The paper's recipe: Newton-Krylov on the coarse state itself, by finite differences alone."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array
from ..._coarse.stepper import Conditions
from ..._grid.cdf_grid import CDFGrid
from ..._grid.coarse_map import CoarseMap, fitted
from ..._grid.quantiles import Quantiles
from ..._models.dynamics import ParticleDynamics
from ..._represent.displacement import Ruler
from ..._represent.grid_distribution import GridDistribution
from ..._represent.lattice import Lattice
from ..._storage.checkpoint import Checkpoint
from ..._storage.records import stored_as
from ..._transport.samples import sliced_wasserstein
from ..deterministic.newton_krylov import newton_krylov
from ..driver import Solver, drive
from ..result import Iteration, Result
from ..start import prepare
from ..task import DEFAULT_PARTICLES, Task
from . import verdicts
from .in_mass import run
from .search import Search
from .switches import Switches
from .verdicts import Verdict

_MOST_STEPS = 30
_PATIENCE = 3
"""Steps without a new smallest residual, after which the residual is taken to be noise."""
_DRAWN, _DRAWN_FOR_ANSWER = 2**13, 2**17
"""Particles lifted to measure a step, and to stand for the last state."""
_NEAR_ERRORS, _NEAR_SPREAD = 5, 0.02
"""It has arrived within this many errors of the steps in mass, or this share of the spread."""
_MISSED = Verdict(
    "stalled",
    "Steps in position did not reach the steady state. Turn step_in_mass back on.",
)


@stored_as("assessment")
@dataclass(frozen=True, eq=False)
class Assessment:
    """How far the last state is from the one that steps in mass find."""

    verdict: Verdict
    error: float
    shared_error: Array
    deviations: Array | None = None


@stored_as("walk")
@dataclass(frozen=True, eq=False)
class Walk:
    state: Array
    conditions: Conditions
    history: tuple[Iteration, ...] = ()
    assessment: Assessment | None = None


def solve_in_position(task: Task[ParticleDynamics], switches: Switches) -> Result:
    solver = _InPosition(task, switches)
    return solver.result(drive(task, solver))


class _InPosition(Solver[Walk]):
    """Newton steps on Φ(u) - u = 0, where Φ is the `CoarseMap`, and last an assessment."""

    def __init__(self, task: Task[ParticleDynamics], switches: Switches) -> None:
        self.task, self.switches = task, switches
        domain = task.model.domain
        chosen = task.representation or (Quantiles() if domain.dim == 1 else CDFGrid())
        self.representation = fitted(chosen, domain)
        if task.team.size > 1 or task.tol:
            raise ValueError("comm and tol need Newton(step_in_mass=True)")

    def init(self) -> Walk:
        start, size = prepare(self.task), self.task.n_particles or DEFAULT_PARTICLES
        conditions = Conditions(start.horizon, size, self.switches.structured_noise, ordered=False)
        return Walk(self._map(conditions).restrict(start.sample, start.shared), conditions)

    def step(self, state: Walk) -> Walk:
        if _finished(state.history, self.switches.iterations):
            return replace(state, assessment=self._assess(state))
        return self._newton_step(state)

    def terminate(self, state: Walk) -> bool:
        return state.assessment is not None

    def describe(self, state: Walk) -> str:
        return f"residual {state.history[-1].residual:.2g}"

    def _map(self, conditions: Conditions) -> CoarseMap:
        return CoarseMap(self.task.model, self.representation, conditions, self.task.runner)

    def _newton_step(self, walk: Walk) -> Walk:
        runner, switches, advance = self.task.runner, self.switches, self._map(walk.conditions)
        common = runner.fresh_seed()
        images: list[Array] = []

        def residual(state: Array) -> Array:
            image = advance(state, common if switches.common_noise else runner.fresh_seed())
            images[:] = images[:1] or [image]
            return image - state

        # A difference is best at the root of the relative noise, which is N^(-1/2).
        noisy = walk.conditions.n_particles**-0.25
        relative = switches.difference_step or (noisy / 3 if switches.common_noise else noisy)
        steps = [walk.state]
        newton_krylov(
            residual,
            walk.state,
            max_iterations=1,
            max_linear_iterations=switches.krylov_size,
            difference_step=relative * advance.magnitude(walk.state),
            callback=lambda state, _: steps.append(state.copy()),
        )
        start, *ends = (_particles(advance, u, _DRAWN) for u in (walk.state, images[0], steps[-1]))
        entry = Iteration(runner.ledger.bursts, *(sliced_wasserstein(start, end) for end in ends))
        return Walk(steps[-1], advance.conditions, (*walk.history, entry))

    def _answer(self, walk: Walk) -> tuple[Array, Array, GridDistribution]:
        """The state as a sample, its shared values, and the sample's distribution."""
        advance = self._map(walk.conditions)
        sample = _particles(advance, walk.state, _DRAWN_FOR_ANSWER)
        found = GridDistribution.from_sample(sample, self.task.model.domain)
        return sample, advance.split(walk.state)[1], found

    def _assess(self, walk: Walk) -> Assessment:
        """A small residual proves little, so steps in mass measure how far off the state is."""
        sample, shared, found = self._answer(walk)
        check = replace(
            self.task,
            initial=sample,
            shared=shared,
            representation=None,
            horizon=walk.conditions.horizon,
            checkpoint=Checkpoint(),
        )
        _, verdict, truth = run(Search(check, Switches()))
        if verdict.status == "budget-spent":
            self.task.runner.reserve()  # this step is lost too, so that a larger budget goes on
        shared_error = np.hypot(shared - truth.shared, truth.shared_error)
        if verdict.status != "converged":
            return Assessment(verdict, np.inf, shared_error)
        exact = truth.distribution
        assert isinstance(exact, GridDistribution)
        offset = found.density.on(exact.grid).masses - exact.masses
        distance = max(Ruler(exact.density)(offset[None]), _least_distance(sample, exact))
        error = float(np.hypot(distance, truth.error))
        deviations = exact.density.transfer(found.grid, np.vstack([offset, exact.deviations]))[1]
        near = error < max(_NEAR_ERRORS * truth.error, _NEAR_SPREAD * np.linalg.norm(exact.std()))
        verdict = verdicts.CONVERGED if near else _MISSED
        return Assessment(verdict, error, shared_error, deviations)

    def result(self, walk: Walk) -> Result:
        _, shared, found = self._answer(walk)
        unknown = np.full(len(shared), np.inf)
        end = walk.assessment or Assessment(verdicts.BUDGET_SPENT, np.inf, unknown)
        if end.deviations is not None:
            found = replace(found, deviations=end.deviations)
        settings = {
            "method": "newton, in position",
            "representation": type(self.representation).__name__,
            "horizon": walk.conditions.horizon,
            "n_particles": walk.conditions.n_particles,
        }
        history, values = list(walk.history), (shared, end.shared_error)
        return self.task.result(
            end.verdict.status, end.verdict.message, found, end.error, history, settings, values
        )


def _finished(history: tuple[Iteration, ...], iterations: int | None) -> bool:
    if iterations is not None or not history:
        return len(history) >= (iterations or 1)
    best = int(np.argmin([entry.residual for entry in history]))
    return len(history) >= min(best + 1 + _PATIENCE, _MOST_STEPS)


def _particles(advance: CoarseMap, state: Array, count: int) -> Array:
    return advance.lift(state, Lattice(advance.model.domain.dim, count, 0, range(count)))


def _least_distance(sample: Array, exact: GridDistribution) -> float:
    """The distance beyond the noise of sampling. Unlike a `Ruler`, it sees mass off the grid."""
    first, second = (exact.sample(len(sample), seed=seed) for seed in range(2))
    return sliced_wasserstein(sample, first) - sliced_wasserstein(first, second)
