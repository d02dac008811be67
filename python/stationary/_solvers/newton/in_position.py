"""The paper's recipe: Newton-Krylov on the coarse state itself, by finite differences alone."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array
from ..._coarse.runner import BudgetSpent, Ledger
from ..._coarse.stepper import Conditions
from ..._grid.cdf_grid import CDFGrid
from ..._grid.coarse_map import CoarseMap
from ..._grid.quantiles import Quantiles
from ..._models.dynamics import ParticleDynamics
from ..._represent.displacement import Ruler
from ..._represent.grid_distribution import GridDistribution
from ..._represent.lattice import Lattice
from ..._storage.checkpoint import Checkpoint
from ..._transport.samples import sliced_wasserstein
from ..deterministic.newton_krylov import newton_krylov
from ..result import Iteration, Result
from ..start import prepare
from ..task import DEFAULT_PARTICLES, Task
from . import verdicts
from .in_mass import search_on
from .switches import Switches
from .verdicts import Verdict

_MOST_STEPS, _PATIENCE = 30, 3
_DRAWN = 2**13
_MISSED = Verdict(
    "stalled",
    "Steps in position did not reach the steady state. Turn step_in_mass back on.",
)


@dataclass
class Walk:
    state: Array
    conditions: Conditions
    ledger: Ledger
    history: list[Iteration]


def solve_in_position(task: Task[ParticleDynamics], switches: Switches) -> Result:
    domain = task.model.domain
    chosen = task.representation or (Quantiles() if domain.dim == 1 else CDFGrid())
    chosen._check_dim(domain.dim)
    if task.team.size > 1 or task.tol:
        raise ValueError("comm and tol need Newton(step_in_mass=True)")
    representation = chosen._within(domain)
    walk = task.checkpoint.restore(Walk)
    if walk is None:
        start, size = prepare(task), task.n_particles or DEFAULT_PARTICLES
        conditions = Conditions(start.horizon, size, switches.structured_noise, ordered=False)
        state = np.append(representation._restrict(start.sample), start.shared)
        walk = Walk(state, conditions, task.runner.ledger, [])
    task.runner.ledger = walk.ledger
    advance = CoarseMap(task.model, representation, walk.conditions, task.runner)
    with contextlib.suppress(BudgetSpent):
        while not _finished(walk.history, switches.iterations):
            task.runner.reserve()
            task.checkpoint.save(walk)
            _step(walk, advance, switches)
            task.progress.say(f"residual {walk.history[-1].residual:.2g}")
        task.checkpoint.save(walk)
    return _judged(task, walk, advance)


def _finished(history: list[Iteration], iterations: int | None) -> bool:
    if iterations is not None or not history:
        return len(history) >= (iterations or 1)
    best = int(np.argmin([entry.residual for entry in history]))
    return len(history) >= min(best + 1 + _PATIENCE, _MOST_STEPS)


def _step(walk: Walk, advance: CoarseMap, switches: Switches) -> None:
    runner, common = advance.runner, advance.runner.fresh_seed()
    images: list[Array] = []

    def residual(state: Array) -> Array:
        image = advance(state, common if switches.common_noise else runner.fresh_seed())
        images[:] = images[:1] or [image]
        return image - state

    noisy = walk.conditions.n_particles**-0.25
    relative = switches.difference_step or (noisy / 3 if switches.common_noise else noisy)
    before, steps = walk.state, [walk.state]
    newton_krylov(
        residual,
        before,
        max_iterations=1,
        max_linear_iterations=switches.krylov_size,
        difference_step=relative * advance.representation._magnitude(advance.split(before)[0]),
        callback=lambda state, _: steps.append(state.copy()),
    )
    walk.state = steps[-1]
    start, image, end = (_particles(advance, u, _DRAWN) for u in (before, images[0], walk.state))
    sizes = (sliced_wasserstein(start, other) for other in (image, end))
    walk.history.append(Iteration(runner.ledger.bursts, *sizes))


def _particles(advance: CoarseMap, state: Array, count: int) -> Array:
    domain = advance.model.domain
    lattice = Lattice(domain.dim, count, 0, range(count))
    return domain.confine(advance.representation._lift(advance.split(state)[0], lattice))


def _least_distance(sample: Array, exact: GridDistribution) -> float:
    """The distance beyond the noise of sampling. Unlike a `Ruler`, it sees mass off the grid."""
    first, second = (exact.sample(len(sample), seed=seed) for seed in range(2))
    return sliced_wasserstein(sample, first) - sliced_wasserstein(first, second)


def _judged(task: Task[ParticleDynamics], walk: Walk, advance: CoarseMap) -> Result:
    """A small residual proves little, so steps in mass measure how far off the state still is."""
    sample, shared = _particles(advance, walk.state, 16 * _DRAWN), advance.split(walk.state)[1]
    found = GridDistribution.from_sample(sample, task.model.domain)
    check = replace(
        task,
        initial=sample,
        shared=shared,
        representation=None,
        horizon=walk.conditions.horizon,
        checkpoint=Checkpoint(),
    )
    finish = search_on(check, Switches())
    verdict, truth, error = finish.verdict, finish.answer, np.inf
    if verdict.status == "converged":
        exact = truth.distribution
        offset = found.density.on(exact.grid).masses - exact.masses
        distance = max(Ruler(exact.density)(offset[None]), _least_distance(sample, exact))
        error = float(np.hypot(distance, truth.error))
        deviations = np.vstack([offset, exact.deviations])
        found = replace(found, deviations=exact.density.transfer(found.grid, deviations)[1])
        near = error < max(5 * truth.error, 0.02 * np.linalg.norm(exact.std()))
        verdict = verdicts.CONVERGED if near else _MISSED
    settings = {
        "method": "newton, in position",
        "representation": type(advance.representation).__name__,
        "horizon": walk.conditions.horizon,
        "n_particles": walk.conditions.n_particles,
    }
    shared_error = np.hypot(shared - truth.shared, truth.shared_error)
    return task.result(*verdict, found, error, walk.history, settings, (shared, shared_error))
