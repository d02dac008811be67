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
from ..._coarse.runner import BudgetSpent, Ledger
from ..._core import krylov
from ..._models.dynamics import FlowDynamics
from ..result import Iteration, Result, Status
from ..task import Task
from .fixed_point import Accuracy, FixedPoint, assess, linear_limit
from .flow import Flow, Gauge, measure
from .horizon import choose_horizon

SMALLEST_SCALE = 1e-3
"""Of the starting scale. A state that tends to zero has no scale of its own."""
_ROUNDS = 8
_STEPS_PER_ROUND = 40
_LONGER_HORIZONS = 3
_LARGEST_ERROR = 1e-3
"""Relative to the state, if no `tol` is given."""

_Verdict = tuple[Status, str]
SOLVED: _Verdict = "converged", "Newton's method converged."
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


@dataclass
class _State:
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
    norms: list[float] = field(default_factory=list)
    """The scaled residuals of this round."""
    crowded: bool = False
    """A linear solve of this round ran out of iterations."""
    alike: bool = False
    """All entries share one scale in this round."""
    rounds: int = 0
    lengthened: int = 0
    history: list[Iteration] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger)


def solve_timestepper(task: Task[FlowDynamics]) -> Result:
    """Find the steady state near `task.initial`."""
    if not isinstance(task.initial, np.ndarray):
        raise ValueError("a Timestepper needs initial=, a first guess of its state")
    task.model.invariants(task.initial.shape)
    solver = _Solver(task, task.initial)
    try:
        status, message = solver.run()
    except BudgetSpent:
        status, message = _SPENT
    state = solver.state
    answer, error = (state.u, solver.error) if solver.error < math.inf else (state.best, math.inf)
    settings = {"method": "newton", "horizon": state.horizon or None}
    answer = answer.reshape(task.initial.shape)
    return task.result(status, message, answer, error, state.history, settings)


class _Solver:
    def __init__(self, task: Task[FlowDynamics], initial: Array) -> None:
        self.task = task
        self.shape, self.start = initial.shape, initial.ravel()
        self.error = math.inf
        saved = task.checkpoint.restore(_State)
        if saved is not None:
            task.runner.ledger = saved.ledger
        self.state = saved or _State(task.horizon or 0.0, self.start, self.start, self.start)

    @property
    def flow(self) -> Flow:
        return Flow(self.task.model, self.shape, self.state.horizon, self.task.runner)

    @property
    def problem(self) -> FixedPoint:
        assert self.state.gauge is not None
        return FixedPoint(self.flow, self.state.gauge, self.start)

    def run(self) -> _Verdict:
        state = self.state
        if not state.horizon:
            state.horizon = choose_horizon(self.flow, self.start)
        while True:
            if state.gauge is None and not self._open_round():
                return _BLOWN_UP
            self._iterate()
            opening = self.problem.gauge
            verdict = self._judge() if self._regauge() else _STALLED
            state.rounds += 1
            if verdict[0] == "converged" or state.rounds == _ROUNDS:
                return verdict
            if not self._prepare_retry(verdict, opening):
                return verdict
            if not np.isfinite(state.u).all():
                return _BLOWN_UP
            self.error, state.gauge = math.inf, None
            self._save()

    def _open_round(self) -> bool:
        state = self.state
        if not self._regauge():
            return False
        state.memory, state.norms, state.crowded = None, [], False
        self._record(0.0)
        return True

    def _regauge(self) -> bool:
        """Measure the scales, the noise and the residual here. False if the stepper blows up."""
        state, image = self.state, self.flow(self.state.u)
        if state.first_scales is None:
            gauge = measure(self.flow, state.u, self.task.model.require_finite(image))
            state.first_scales = gauge.scales
        elif np.isfinite(image).all():
            floor = SMALLEST_SCALE * state.first_scales
            gauge = measure(self.flow, state.u, image, floor, alike=state.alike)
        else:
            return False
        state.gauge = gauge
        problem = self.problem
        state.residual = problem.residual(state.u / gauge.scales, image)
        leak = problem.leak(state.u, image)
        if leak > 1e-9 + 1e3 * gauge.noise + 1e-4 * norm(state.residual):
            raise ValueError(
                f"conserved does not hold: one burst changes the invariant by {leak:.1e} of the "
                "state's size. Check its weights, or leave it out"
            )
        return True

    def _iterate(self) -> None:
        """Take Newton steps, one by one, for as long as they pay."""
        state, problem, ledger = self.state, self.problem, self.task.runner.ledger
        gauge, limit = problem.gauge, linear_limit(len(state.u))
        # A later round means that the first one's margin for slow modes was too small.
        wanted = 0.0 if state.rounds else 1e-4 * (self.task.tol or 0.0) / gauge.scales.max()

        def accept(z: Array, residual: Array, memory: tuple[Any, ...]) -> None:
            moved = norm(z * gauge.scales - state.u)
            state.u, state.residual = z * gauge.scales, residual
            state.memory = memory
            state.crowded |= limit < len(z) and ledger.bursts - state.history[-1].bursts > limit
            self._record(moved)

        while self._worth_going_on():
            status = krylov.newton(
                problem,
                state.u / gauge.scales,
                state.residual,
                memory=state.memory,
                tolerance=max(10 * gauge.noise, wanted),
                max_iterations=1,
                max_linear_iterations=limit,
                difference_step=gauge.difference,
                callback=accept,
            )
            if status != "iteration-limit":
                return

    def _worth_going_on(self) -> bool:
        norms = self.state.norms
        if len(norms) > _STEPS_PER_ROUND or (self.state.crowded and self._may_lengthen()):
            return False
        return len(norms) <= 6 or norms[-1] < 0.7 * norms[-7]

    def _judge(self) -> _Verdict:
        state, problem, tol = self.state, self.problem, self.task.tol
        gauge, size = problem.gauge, norm(state.residual)
        at_floor = size <= 100 * gauge.noise
        if not at_floor and size > max(1e-6, 1e-3 * (tol or 0.0) / gauge.scales.max()):
            return _STALLED
        accuracy = assess(problem, state.u / gauge.scales, state.residual)
        if accuracy.frozen:
            return _FROZEN
        if gauge.noise > 1e-3:
            return _NOISY
        if not accuracy.isolated:
            state.crowded |= accuracy.exhausted
            verdict = self._judge_neutral(accuracy) if at_floor else _SLOW
            if verdict is not _NEUTRAL:
                return verdict
        self.error = accuracy.error
        if accuracy.error <= tol if tol else accuracy.relative <= _LARGEST_ERROR:
            return SOLVED if accuracy.isolated else _NEUTRAL
        return _NOISY if at_floor else _SLOW

    def _judge_neutral(self, accuracy: Accuracy) -> _Verdict:
        """A neutral direction is a symmetry or an invariant, or else the sign of a false root."""
        state, gauge = self.state, self.problem.gauge
        assert state.first_scales is not None
        if accuracy.exhausted:
            return _SLOW
        if gauge.scales.max() > 1e3 * state.first_scales.max():  # rounding may hide a drift
            return _STALLED
        between = replace(self.flow, horizon=0.7 * state.horizon)(state.u)
        return _PERIODIC if norm((between - state.u) / gauge.scales) > 1e-3 else _NEUTRAL

    def _may_lengthen(self) -> bool:
        return self.task.horizon is None and self.state.lengthened < _LONGER_HORIZONS

    def _prepare_retry(self, verdict: _Verdict, opening: Gauge) -> bool:
        """Change what may have caused the failure. False if nothing can be changed."""
        state = self.state
        too_short = state.crowded or verdict in (_FROZEN, _SLOW, _NOISY)
        stale = np.abs(np.log2(opening.scales / self.problem.gauge.scales)).max() > 3
        if too_short and self._may_lengthen():
            state.horizon *= 10
            state.lengthened += 1
            state.best_residual = math.inf
            return True
        if verdict in (_NOISY, _PERIODIC):
            return False
        if verdict is _SLOW or (stale and state.norms[-1] < 1e-3 * state.norms[0]):
            if state.rounds <= 2:
                return True
            if verdict is _SLOW:
                return False
        # What passed for a field with a tiny unit may be the rounding error of a zero.
        state.alike = bool(np.ptp(opening.scales) > 0)
        for _ in range(2 ** (state.rounds + 1)):
            state.relaxed = self.flow(state.relaxed)
            if not np.isfinite(state.relaxed).all():
                break
        state.u = state.relaxed
        return True

    def _record(self, moved: float) -> None:
        state, scales = self.state, self.problem.gauge.scales
        size = norm(state.residual * scales)
        state.norms.append(norm(state.residual))
        state.history.append(Iteration(self.task.runner.ledger.bursts, size, moved))
        if size < state.best_residual:
            state.best, state.best_residual = state.u, size
        self.task.progress.say(f"residual {size:.2g}, step {moved:.2g}")
        self._save()

    def _save(self) -> None:
        self.task.runner.update_clock()
        self.state.ledger = self.task.runner.ledger
        self.task.checkpoint.save(self.state)
