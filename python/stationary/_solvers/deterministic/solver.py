"""Steady states of a `Timestepper`, by Newton-Krylov in rounds.

A round gauges the stepper, iterates until the residual is all noise or stops falling, and assesses
the error. After a failed round, the state relaxes for a while or the horizon grows.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._base.vectors import norm
from ..._core import krylov
from ..._models.dynamics import FlowDynamics
from ..._storage.records import stored_as
from ..driver import Solver, drive
from ..result import Iteration, Result, Status
from ..task import Task
from .fixed_point import FixedPoint, assess, linear_limit
from .flow import Flow, Gauge, measure
from .horizon import choose_horizon

_SMALLEST_SCALE = 1e-3  # of the first: a state that tends to zero has no scale of its own
_ROUNDS, _STEPS_PER_ROUND, _LONGER_HORIZONS = 8, 40, 3  # the effort before it gives up
_PLAIN_RETRIES = 2  # rounds that may just gauge afresh, before the state is left to relax
_STAGNATION_STEPS, _STAGNATION = 6, 0.7  # over so many steps, the residual must fall to this share
_LARGEST_ERROR = 1e-3  # relative to the state, if no `tol` is given
_AIM, _FLOOR = 10, 100  # residuals in units of the noise: the one sought, and one that is all noise
_TOL_AIM, _TOL_SMALL = 1e-4, 1e-3  # residuals in units of `tol`, with room for slow modes
_SMALL = 1e-6  # a scaled residual that is worth assessing, whatever `tol` is
_MOST_NOISE = 1e-3  # above this, a finite difference is good to no more than 3%
_RUNAWAY = 1e3  # a state that has grown so much may drift by less than its rounding error
_PART_WAY, _MOVING = 0.7, 1e-3  # a share of the horizon, and the change there that shows an orbit
_STALE_OCTAVES, _GAINED = 3, 1e-3  # scales that far off after such a gain are what held it up

_Verdict = tuple[Status, str]
SOLVED: _Verdict = "converged", "The state is steady, to within its error."
_NEUTRAL: _Verdict = (
    "converged",
    "The state is steady, but not isolated: some direction is neutral, or too slow to show over "
    "this horizon, and the error does not cover it. If a quantity is conserved, give conserved=.",
)
_FROZEN: _Verdict = "stalled", "One burst changes nothing near this state. Raise horizon."
_PERIODIC: _Verdict = (
    "stalled",
    "The state returns after one horizon but moves in between: it lies on a periodic orbit. "
    "Shorten horizon, or start elsewhere.",
)
_SLOW: _Verdict = (
    "unresolved",
    "The residual is small, but slow modes could hide a large error behind it. Raise horizon.",
)
_NOISY: _Verdict = (
    "unresolved",
    "The stepper's own noise, amplified by its slow modes, exceeds the tolerance. Raise horizon "
    "or tol, or make step more precise. A random step belongs in a Simulator.",
)
_STALLED: _Verdict = (
    "stalled",
    "Newton's method stalled, also after the state was left to relax. There may be no steady "
    "state at these parameters; otherwise, give a better initial or another horizon.",
)
_BLOWN_UP: _Verdict = (
    "no-steady-state",
    "Newton's method found no steady state, and the stepper blows up from this start. Check the "
    "parameters, or give an initial nearer to a steady state.",
)
_SPENT: _Verdict = "budget-spent", "max_bursts was spent before convergence. Raise it."


@stored_as("rounds")
@dataclass(frozen=True, eq=False)
class State:
    """All that the next iteration depends on."""

    horizon: float
    u: Array
    relaxed: Array
    """The start, as far as plain time stepping has taken it."""
    best: Array
    best_residual: float = math.inf
    first_scales: Array | None = None
    gauge: Gauge | None = None
    """None between rounds."""
    residual: Array = field(default_factory=lambda: np.empty(0))
    memory: tuple[Any, ...] | None = None
    norms: tuple[float, ...] = ()
    """The scaled residuals of this round."""
    crowded: bool = False
    """A linear solve of this round ran out of iterations."""
    alike: bool = False
    """All entries share one scale in this round."""
    rounds: int = 0
    lengthened: int = 0
    history: tuple[Iteration, ...] = ()
    halted: bool = False
    """Newton's method can do no more in this round."""
    error: float = math.inf
    """That of `u`, if it has been assessed."""
    verdict: _Verdict | None = None


def solve_timestepper(task: Task[FlowDynamics]) -> Result:
    """Find the steady state near `task.initial`."""
    if not isinstance(task.initial, np.ndarray):
        raise ValueError("a Timestepper needs initial=, a first guess of its state")
    task.model.invariants(task.initial.shape)
    state = drive(task, _Rounds(task, task.initial))
    answer = (state.u if state.error < math.inf else state.best).reshape(task.initial.shape)
    settings = {"method": "newton", "horizon": state.horizon or None}
    status, message = state.verdict or _SPENT
    return task.result(status, message, answer, state.error, list(state.history), settings)


class _Rounds(Solver[State]):
    """One step opens a round, takes one Newton step in it, or closes it."""

    def __init__(self, task: Task[FlowDynamics], initial: Array) -> None:
        self.task = task
        self.shape, self.start = initial.shape, initial.ravel()

    def init(self) -> State:
        return State(self.task.horizon or 0.0, self.start, self.start, self.start)

    def step(self, state: State) -> State:
        if state.gauge is None:
            return self._open_round(state)
        return self._newton_step(state) if self._pays(state) else self._close_round(state)

    def terminate(self, state: State) -> bool:
        return state.verdict is not None

    def describe(self, state: State) -> str:
        last = state.history[-1]
        return f"residual {last.residual:.2g}, step {last.step:.2g}"

    def _flow(self, horizon: float) -> Flow:
        return Flow(self.task.model, self.shape, horizon, self.task.runner)

    def _problem(self, state: State) -> FixedPoint:
        assert state.gauge is not None
        return FixedPoint(self._flow(state.horizon), state.gauge, self.start)

    def _open_round(self, state: State) -> State:
        state = replace(state, horizon=state.horizon or choose_horizon(self._flow(0.0), state.u))
        gauged = self._gauged(state)
        if gauged is None:
            return replace(state, verdict=_BLOWN_UP)
        return self._recorded(replace(gauged, memory=None, norms=(), crowded=False, halted=False))

    def _gauged(self, state: State) -> State | None:
        """With the scales, the noise and the residual at `u`. None if the stepper blows up."""
        flow = self._flow(state.horizon)
        image = flow(state.u)
        if state.first_scales is None:
            gauge = measure(flow, state.u, self.task.model.require_finite(image))
            state = replace(state, first_scales=gauge.scales)
        elif np.isfinite(image).all():
            floor = _SMALLEST_SCALE * state.first_scales
            gauge = measure(flow, state.u, image, floor, alike=state.alike)
        else:
            return None
        problem = FixedPoint(flow, gauge, self.start)
        residual = problem.residual(state.u / gauge.scales, image)
        problem.check_invariants(state.u, image, residual)
        return replace(state, gauge=gauge, residual=residual)

    def _pays(self, state: State) -> bool:
        """Whether another Newton step is worth its bursts."""
        norms = state.norms
        if state.halted or len(norms) > _STEPS_PER_ROUND:
            return False
        if state.crowded and self._may_lengthen(state):
            return False
        return (
            len(norms) <= _STAGNATION_STEPS
            or norms[-1] < _STAGNATION * norms[-1 - _STAGNATION_STEPS]
        )

    def _newton_step(self, state: State) -> State:
        problem = self._problem(state)
        gauge, limit = problem.gauge, linear_limit(len(state.u))
        # A later round means that the first one's margin for slow modes was too small.
        wanted = 0.0 if state.rounds else _TOL_AIM * (self.task.tol or 0.0) / gauge.scales.max()
        accepted: list[tuple[Array, Array, tuple[Any, ...]]] = []
        status = krylov.newton(
            problem,
            state.u / gauge.scales,
            state.residual,
            memory=state.memory,
            tolerance=max(_AIM * gauge.noise, wanted),
            max_iterations=1,
            max_linear_iterations=limit,
            difference_step=gauge.difference,
            callback=lambda z, residual, memory: accepted.append((z, residual, memory)),
        )
        state = replace(state, halted=status != "iteration-limit")
        if not accepted:
            return state
        z, residual, memory = accepted[0]
        u, bursts = z * gauge.scales, self.task.runner.ledger.bursts - state.history[-1].bursts
        crowded = state.crowded or limit < min(len(u), bursts)
        moved = replace(state, u=u, residual=residual, memory=memory, crowded=crowded)
        return self._recorded(moved, norm(u - state.u))

    def _recorded(self, state: State, moved: float = 0.0) -> State:
        assert state.gauge is not None
        size = norm(state.residual * state.gauge.scales)
        if size < state.best_residual:
            state = replace(state, best=state.u, best_residual=size)
        entry = Iteration(self.task.runner.ledger.bursts, size, moved)
        norms = (*state.norms, norm(state.residual))
        return replace(state, norms=norms, history=(*state.history, entry))

    def _close_round(self, state: State) -> State:
        opening, gauged = state.gauge, self._gauged(state)
        assert opening is not None
        state, verdict = (state, _STALLED) if gauged is None else self._judged(gauged)
        state = replace(state, rounds=state.rounds + 1)
        over = verdict[0] == "converged" or state.rounds == _ROUNDS
        retry = None if over else self._retry(state, verdict, opening)
        if retry is None:
            return replace(state, verdict=verdict)
        if not np.isfinite(retry.u).all():
            return replace(state, verdict=_BLOWN_UP)
        return replace(retry, error=math.inf, gauge=None)

    def _judged(self, state: State) -> tuple[State, _Verdict]:
        """The state with what an assessment of its error showed, and this round's verdict."""
        problem, tol = self._problem(state), self.task.tol
        gauge, size = problem.gauge, norm(state.residual)
        at_floor = size <= _FLOOR * gauge.noise
        if not at_floor and size > max(_SMALL, _TOL_SMALL * (tol or 0.0) / gauge.scales.max()):
            return state, _STALLED
        accuracy = assess(problem, state.u / gauge.scales, state.residual)
        if accuracy.frozen:
            return state, _FROZEN
        if gauge.noise > _MOST_NOISE:
            return state, _NOISY
        if not accuracy.isolated:
            state = replace(state, crowded=state.crowded or accuracy.exhausted)
            verdict = self._judge_neutral(state) if at_floor and not accuracy.exhausted else _SLOW
            if verdict is not _NEUTRAL:
                return state, verdict
        state = replace(state, error=accuracy.error)
        if accuracy.error <= tol if tol else accuracy.relative <= _LARGEST_ERROR:
            return state, SOLVED if accuracy.isolated else _NEUTRAL
        return state, _NOISY if at_floor else _SLOW

    def _judge_neutral(self, state: State) -> _Verdict:
        """A neutral direction is a symmetry or an invariant, or else the sign of a false root."""
        assert state.gauge is not None
        assert state.first_scales is not None
        scales = state.gauge.scales
        if scales.max() > _RUNAWAY * state.first_scales.max():
            return _STALLED
        between = self._flow(_PART_WAY * state.horizon)(state.u)
        return _PERIODIC if norm((between - state.u) / scales) > _MOVING else _NEUTRAL

    def _may_lengthen(self, state: State) -> bool:
        return self.task.horizon is None and state.lengthened < _LONGER_HORIZONS

    def _retry(self, state: State, verdict: _Verdict, opening: Gauge) -> State | None:
        """With a change to what may have caused the failure. None if nothing can be changed."""
        assert state.gauge is not None
        if (state.crowded or verdict in (_FROZEN, _SLOW, _NOISY)) and self._may_lengthen(state):
            horizon, lengthened = 10 * state.horizon, state.lengthened + 1
            return replace(state, horizon=horizon, lengthened=lengthened, best_residual=math.inf)
        if verdict in (_NOISY, _PERIODIC):
            return None
        stale = np.abs(np.log2(opening.scales / state.gauge.scales)).max() > _STALE_OCTAVES
        nearly = verdict is _SLOW or (stale and state.norms[-1] < _GAINED * state.norms[0])
        if nearly and state.rounds <= _PLAIN_RETRIES:
            return state
        if verdict is _SLOW:
            return None
        relaxed, flow = state.relaxed, self._flow(state.horizon)
        for _ in range(2 ** (state.rounds + 1)):
            relaxed = flow(relaxed)
            if not np.isfinite(relaxed).all():
                break
        # What passed for a field with a tiny unit may be the rounding error of a zero.
        return replace(state, u=relaxed, relaxed=relaxed, alike=bool(np.ptp(opening.scales) > 0))
