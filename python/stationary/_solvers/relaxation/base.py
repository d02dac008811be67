"""The loop that `Simulate`, `EulerOT` and `Adam` share. They differ in how they move."""

import time
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..._base import memory, seeds
from ..._base.types import Array
from ..._coarse.runner import BudgetSpent, Ledger
from ..._models.dynamics import ParticleDynamics
from ..._represent.sample_distribution import SampleDistribution
from ..result import Iteration, Result, Status
from ..start import prepare
from ..task import DEFAULT_PARTICLES, Method, Task
from . import outcome
from .ensemble import propagate, resized
from .probe import SlowMode, probe
from .record import Record
from .verdict import Verdict

_FIRST_VERDICT = 32
_MOST_BURSTS = 2000
_MOST_VALUES = 10**7
"""`tol` alone never asks for more particles times dimensions than this."""


@dataclass(frozen=True, eq=False)
class State:
    """All that the next burst depends on."""

    points: Array
    horizon: float
    record: Record
    history: Array
    """One row of `Iteration`'s fields per move."""
    ledger: Ledger
    memory: tuple[Array, ...] = ()
    """The method's own."""
    strays: float = 0.0
    """The fraction of the particles that the last burst left beyond a wall."""
    next_verdict: int = _FIRST_VERDICT
    slow: SlowMode | None = None

    def verdict(self) -> Verdict:
        return Verdict(self.record, self.points, self.slow)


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
            raise ValueError(f"method {self._name!r} works on particles: leave out representation")
        state = task.checkpoint.restore(State) or self._begin(task)
        task.runner.ledger = replace(state.ledger)
        state, spent = self._iterate(task, state)
        verdict = state.verdict() if state.record.bursts else None
        status, message = outcome.judge(
            verdict, task.tol, strays=state.strays, spent=spent, scheduled=self._scheduled
        )
        if status in ("stalled", "budget-spent", "no-steady-state") and not spent:
            message += self._advice(task.model.domain.dim)
        return self._result(task, state, verdict, status, message)

    def _begin(self, task: Task[ParticleDynamics]) -> State:
        domain = task.model.domain
        start = prepare(task)
        self._check(start.horizon)
        size = task.n_particles or self._default_size(domain.dim)
        if task.n_particles is None and task.tol is not None:
            size = min(size, 4000)  # a first pass, to learn how many `tol` needs
        memory.check_fits(size, domain.dim)
        rng = seeds.generator(task.runner.fresh_seed())
        points = resized(start.sample, size, domain, rng)
        record = Record.blank(points, start.shared, domain)
        return State(points, start.horizon, record, np.empty((0, 3)), replace(task.runner.ledger))

    def _iterate(self, task: Task[ParticleDynamics], state: State) -> tuple[State, bool]:
        """The last state, and whether the budget cut the run short."""
        limit = self._limit(task.runner.max_bursts)
        next_save = 0.0
        try:
            while True:
                bursts = state.record.bursts
                due = bursts >= state.next_verdict and bursts % self._period() == 0
                if bursts >= limit or (due and (task.tol is not None or not self._scheduled)):
                    following = self._review(task, state, last=bursts >= limit)
                    if following is None:
                        return state, False
                    state = following
                else:
                    state = self._advance(task, state)
                if (started := time.perf_counter()) >= next_save:
                    task.checkpoint.save(state)
                    next_save = started + 20 * (time.perf_counter() - started)  # 5% of the time
        except BudgetSpent:
            return state, True
        finally:
            task.checkpoint.save(state)

    def _review(self, task: Task[ParticleDynamics], state: State, *, last: bool) -> State | None:
        """The state to go on from, or None to stop."""
        bursts, verdict = state.record.bursts, state.verdict()
        final = outcome.is_final(verdict, task.tol, strays=state.strays, bursts=bursts)
        if state.slow is None and (final or last) and _needs_probe(task.model, verdict):
            slow = probe(task, state.points, state.horizon, state.record)
            return replace(state, slow=slow, ledger=replace(task.runner.ledger))
        if final:
            return None
        if task.tol is not None and outcome.is_too_noisy(verdict, task.tol, last=last):
            wanted = task.n_particles or _size_for(task.tol, verdict, *state.points.shape)
            if wanted > len(state.points):
                return _restarted(task, state, wanted)
            if outcome.noise(verdict) * verdict.length > task.tol:
                return None
        return None if last else replace(state, next_verdict=bursts + bursts // 8)

    def _advance(self, task: Task[ParticleDynamics], state: State) -> State:
        domain, runner = task.model.domain, task.runner
        end, shared, strays = propagate(
            task, state.points, state.record.shared[-1], state.horizon, runner.fresh_seed()
        )
        rng = seeds.generator(runner.fresh_seed())
        record = state.record.extended(state.points, end, shared, rng)
        move = self._move(state, end, record, rng)
        history = state.history
        if move.residual is not None:
            history = np.vstack([history, (runner.ledger.bursts, move.residual, move.step)])
            if len(history) % 10 == 1:
                task.progress.say(f"iteration {len(history)}, residual {move.residual:.3g}")
        return replace(
            state,
            points=domain.confine(move.points),
            record=record,
            history=history,
            ledger=replace(runner.ledger),
            memory=move.memory,
            strays=strays,
        )

    def _result(
        self,
        task: Task[ParticleDynamics],
        state: State,
        verdict: Verdict | None,
        status: Status,
        message: str,
    ) -> Result:
        size, shared = len(state.points), state.record.shared
        tilts = verdict.tilts() if verdict else np.empty((0, size))
        recent = shared[len(shared) // 2 :]
        value = recent[len(recent) // 2 :].mean(axis=0)
        return task.result(
            status,
            message,
            SampleDistribution(task.model.domain, state.points, tilts),
            verdict.distance if verdict and not (self._scheduled and verdict.conserves) else np.inf,
            [Iteration(int(bursts), *sizes) for bursts, *sizes in state.history.tolist()],
            {"method": self._name, "horizon": state.horizon, "n_particles": size},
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
    return int(min(size * (2.5 * outcome.noise(verdict) * verdict.length / tol) ** 2, room))


def _restarted(task: Task[ParticleDynamics], state: State, size: int) -> State:
    """A new run with `size` particles, from where `state` has got to."""
    domain = task.model.domain
    points = resized(state.points, size, domain, seeds.generator(task.runner.fresh_seed()))
    record = Record.blank(points, state.record.shared[-1], domain)
    return State(points, state.horizon, record, state.history, replace(task.runner.ledger))
