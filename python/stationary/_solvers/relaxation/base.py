"""The iteration that `Simulate`, `EulerOT` and `Adam` share. They differ in how they move."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..._base import memory, seeds
from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._represent.sample_distribution import SampleDistribution
from ..._storage.records import stored_as
from ..driver import Solver, drive
from ..result import Iteration, Result
from ..start import prepare
from ..task import DEFAULT_PARTICLES, Method, Task
from . import outcome
from .ensemble import propagate, resized
from .exchange import Exchange, measure_exchanges
from .probe import SlowMode, probe
from .record import Record
from .verdict import Verdict

_FIRST_VERDICT = 32  # bursts: fewer do not show a trend against the noise
_VERDICT_SPACING = 8  # later ones come after 1/8 more, so a run overshoots by no more than that
_EXCHANGE_SPACING = 2  # or after 1/2 more, if they took bursts to measure wells
_MOST_BURSTS = 2000
_MOST_VALUES = 10**7
"""`tol` alone never asks for more particles times dimensions than this."""
_FIRST_PASS = 4000  # particles, enough to learn how many `tol` needs
_NOISE_MARGIN = 2.5  # `tol` over the noise that it then aims for


@stored_as("relaxation")
@dataclass(frozen=True, eq=False)
class State:
    """All that the next burst depends on."""

    points: Array
    horizon: float
    record: Record
    history: Array
    """One row of `Iteration`'s fields per move."""
    memory: tuple[Array, ...] = ()
    """The method's own."""
    strays: float = 0.0
    """The fraction of the particles that the last burst left beyond a wall."""
    next_verdict: int = _FIRST_VERDICT
    slow: SlowMode | None = None
    stopped_under: int | None = None
    """The limit on bursts under which it stopped. Under another, it may have to go on."""
    exchanges: tuple[Exchange, ...] | None = None
    """Those of the wells of `points`, once they have been measured."""

    def verdict(self, variables: tuple[str, ...]) -> Verdict:
        return Verdict(self.record, self.points, self.slow, self.exchanges or (), variables)


@dataclass(frozen=True, eq=False)
class Move:
    """A method's answer to one burst."""

    points: Array
    residual: float | None
    """As in `Iteration`. None if the method only took note of the burst."""
    step: float = 0.0
    memory: tuple[Array, ...] = ()


class Relaxation(Method):
    """A method that runs a burst from its ensemble, and moves the ensemble accordingly."""

    _name: ClassVar[str]
    _scheduled: ClassVar[bool] = False
    """Whether it runs to its limit by design, and does not wait until the ensemble settles."""

    @abstractmethod
    def _move(self, state: State, end: Array, record: Record, rng: np.random.Generator) -> Move:
        """The next ensemble, given where a burst took `state.points`. `record` includes it."""

    def _limit(self, budget: int | None) -> int:
        """The number of bursts after which it gives up."""
        return max(_MOST_BURSTS, budget or 0)

    def _period(self) -> int:
        """The bursts in one iteration."""
        return 1

    def _default_size(self, dim: int) -> int:
        return DEFAULT_PARTICLES

    def _check(self, horizon: float) -> None:
        """Refuse settings that do not go with this horizon."""

    def _advice(self, dim: int) -> str:
        """A remedy of its own for a run that did not arrive, with a leading space."""
        return ""

    def _solve(self, task: Task[ParticleDynamics]) -> Result:
        if task.team.size > 1:
            raise ValueError(f"comm: only Newton can run under MPI, not method {self._name!r}")
        if task.representation is not None:
            raise ValueError(
                f"method {self._name!r} works on particles: leave out representation, "
                "or use method='newton'"
            )
        solver = _Relaxing(self, task)
        return solver.result(drive(task, solver))


class _Relaxing(Solver[State]):
    """One step is a burst and a move, or now and then a review of the run so far."""

    save_share = 0.05  # a state holds every particle, and a step may be quick

    def __init__(self, method: Relaxation, task: Task[ParticleDynamics]) -> None:
        self.method, self.task = method, task
        self.limit = method._limit(task.runner.max_bursts)

    def init(self) -> State:
        task = self.task
        domain = task.model.domain
        start = prepare(task, for_grid=False)
        self.method._check(start.horizon)
        size = task.n_particles or self.method._default_size(domain.dim)
        if task.n_particles is None and task.tol is not None:
            size = min(size, _FIRST_PASS)
        memory.check_fits(size, domain.dim)
        rng = seeds.generator(task.runner.fresh_seed())
        points = resized(start.sample, size, domain, rng)
        record = Record.blank(points, start.shared, domain)
        return State(points, start.horizon, record, np.empty((0, 3)))

    def step(self, state: State) -> State:
        state, bursts = replace(state, stopped_under=None), state.record.bursts
        due = bursts >= state.next_verdict and bursts % self.method._period() == 0
        may_stop_early = self.task.tol is not None or not self.method._scheduled
        if bursts < self.limit and not (due and may_stop_early):
            return self._advance(state)
        following = self._review(state, last=bursts >= self.limit)
        return following or replace(state, stopped_under=self.limit)

    def terminate(self, state: State) -> bool:
        return state.stopped_under == self.limit

    def describe(self, state: State) -> str | None:
        count = len(state.history)
        return (
            f"iteration {count}, residual {state.history[-1, 1]:.3g}" if count % 10 == 1 else None
        )

    def _review(self, state: State, *, last: bool) -> State | None:
        """The state to go on from, or None to stop."""
        task, bursts = self.task, state.record.bursts
        verdict = state.verdict(task.model.variables)
        final = outcome.is_final(verdict, task.tol, strays=state.strays, bursts=bursts)
        if state.slow is None and (final or last) and _needs_probe(task.model, verdict):
            return replace(state, slow=probe(task, state.points, state.horizon, state.record))
        if state.exchanges is None and (final or last) and not verdict.disconnected:
            exchanges = measure_exchanges(task, state.points, state.horizon, state.record)
            return replace(state, exchanges=exchanges)
        if wells := outcome.unbalanced(verdict, task.tol, scheduled=self.method._scheduled):
            wait = max(outcome.wait_for(well) for well in wells)
            if last or (bursts + wait > self.limit and not self.method._scheduled):
                return None
            return replace(state, next_verdict=bursts + max(wait, bursts // _EXCHANGE_SPACING))
        if final:
            return None
        if task.tol is not None and outcome.is_too_noisy(verdict, task.tol, last=last):
            wanted = task.n_particles or _size_for(task.tol, verdict, *state.points.shape)
            if wanted > len(state.points):
                return _restarted(task, state, wanted)
            if outcome.noise(verdict) * verdict.length > task.tol:
                return None
        spacing = _EXCHANGE_SPACING if state.exchanges else _VERDICT_SPACING
        return None if last else replace(state, next_verdict=bursts + bursts // spacing)

    def _advance(self, state: State) -> State:
        task, runner = self.task, self.task.runner
        end, shared, strays = propagate(
            task, state.points, state.record.shared[-1], state.horizon, runner.fresh_seed()
        )
        rng = seeds.generator(runner.fresh_seed())
        record = state.record.extended(state.points, end, shared, rng)
        move = self.method._move(state, end, record, rng)
        history = state.history
        if move.residual is not None:
            history = np.vstack([history, (runner.ledger.bursts, move.residual, move.step)])
        points = task.model.domain.confine(move.points)
        moved = replace(state, points=points, record=record, history=history, exchanges=None)
        return replace(moved, memory=move.memory, strays=strays)

    def result(self, state: State) -> Result:
        task, scheduled, spent = self.task, self.method._scheduled, not self.terminate(state)
        verdict = state.verdict(task.model.variables) if state.record.bursts else None
        status, message = outcome.judge(
            verdict, task.tol, strays=state.strays, spent=spent, scheduled=scheduled
        )
        if status in ("stalled", "budget-spent", "no-steady-state") and not spent:
            message += self.method._advice(task.model.domain.dim)
        size, shared = len(state.points), state.record.shared
        tilts = verdict.tilts() if verdict else np.empty((0, size))
        recent = shared[len(shared) // 2 :]
        value = recent[len(recent) // 2 :].mean(axis=0)
        return task.result(
            status,
            message,
            SampleDistribution(task.model.domain, state.points, tilts),
            verdict.distance if verdict and not (scheduled and verdict.conserves) else np.inf,
            [Iteration(int(bursts), *sizes) for bursts, *sizes in state.history.tolist()],
            {"method": self.method._name, "horizon": state.horizon, "n_particles": size},
            (value, np.sqrt(((recent - value) ** 2).mean(axis=0))),
        )


def _needs_probe(model: ParticleDynamics, verdict: Verdict) -> bool:
    """Whether the motion of single particles may hide how slow the ensemble is."""
    traits = model.traits
    plain = traits.independent and (traits.transparent or verdict.follows_particles)
    return not plain and not verdict.disconnected


def _size_for(tol: float, verdict: Verdict, size: int, dim: int) -> int:
    """The number of particles whose noise is well within `tol`, as far as there is room."""
    room = min(_MOST_VALUES, memory.available() / memory.BYTES_PER_VALUE / 2) // dim
    excess = _NOISE_MARGIN * outcome.noise(verdict) * verdict.length / tol
    return int(min(size * excess**2, room))


def _restarted(task: Task[ParticleDynamics], state: State, size: int) -> State:
    """A new run with `size` particles, from where `state` has got to."""
    domain = task.model.domain
    points = resized(state.points, size, domain, seeds.generator(task.runner.fresh_seed()))
    record = Record.blank(points, state.record.shared[-1], domain)
    return State(points, state.horizon, record, state.history)
