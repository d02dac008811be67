"""Finds the points of a `Timestepper`'s curve, by Newton-Krylov on the bordered equations."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array
from ..._base.vectors import norm
from ..._core import krylov
from ..._models.dynamics import FlowDynamics
from ..._solvers.deterministic.fixed_point import FixedPoint, assess, linear_limit
from ..._solvers.deterministic.flow import Flow, Gauge, measure
from ..._solvers.deterministic.modes import Linearisation, slow_modes
from ..._solvers.deterministic.solver import SOLVED, solve_timestepper
from ..._solvers.result import Result
from ..._storage.records import stored_as
from ..spectrum import Rates
from .point import Corrector, NoStart, Point, across

_ITERATIONS = 10
_RATE_TOLERANCE = 1e-6
_AIM, _ACCEPTED = 10, 1e3  # residuals in units of the stepper's noise
_ERROR_PER_RESIDUAL = 100  # room for slow modes, in a point's own error
_TANGENT_TOLERANCE = 1e-4  # the tangent only predicts, so it can be rough
_VANISHED, _OUTGROWN = 1e-3, 3  # a state this much smaller, or larger, needs other scales
_FIRST_MODES = 3  # until a point has shown how many grow
_OVERSHOOT = 1.5  # a first step off a branch that is this much too long is taken again


@stored_as("flow-point")
@dataclass(frozen=True, eq=False, kw_only=True)
class FlowPoint(Point):
    state: Array
    gauge: Gauge
    horizon: float
    error: float


class FlowCorrector(Corrector[FlowDynamics, FlowPoint]):
    """The unknowns are the state over its scales, and last the parameter in units of the span."""

    longest_step, shortest_step = 0.1, 1e-5

    @property
    def _initial(self) -> Array:
        assert isinstance(self.task.initial, np.ndarray)
        return self.task.initial

    def _flow(self, value: float, horizon: float) -> Flow:
        return Flow(self.task_at(value).model, self._initial.shape, horizon, self.task.runner)

    def _gauge(self, value: float, horizon: float, state: Array, floor: Array | float) -> Gauge:
        flow = self._flow(value, horizon)
        return measure(flow, state, flow.model.require_finite(flow(state)), floor)

    def _first_gauge(self, value: float, horizon: float, state: Array) -> Gauge:
        """A steady state of zero has no scale, but the user's first guess may."""
        gauge = self._gauge(value, horizon, state, 0.0)
        if norm(state) > _VANISHED * norm(self._initial):
            return gauge
        return self._gauge(value, horizon, state, norm(self._initial))

    def first(self) -> FlowPoint:
        value = self.span.start
        result = solve_timestepper(self.task_at(value))
        self.task.runner.reserve()
        if not result.converged:
            raise NoStart(result.message)
        state, horizon = result.state.ravel(), result.settings["horizon"]
        heading = np.append(0 * state, self.span.heading)
        gauge = self._first_gauge(value, horizon, state)
        point = self._solve(state, value, heading, True, gauge, horizon)
        if point is None:
            raise NoStart("The state there is too near a fold.")
        return point

    def leaving(self, value: float, fork: Array) -> FlowPoint | None:
        state, horizon = self._initial.ravel(), self.task.horizon
        assert horizon is not None
        offset, along, away = fork
        size = norm(away[:-1])  # what counted as a length of one on the branch that is left
        gauge = self._gauge(value, horizon, state, size * (norm(state) < _VANISHED * size))
        heading = across(along, away, lambda change: change / gauge.scales)

        def step(wanted: float) -> FlowPoint | None:
            length, ahead, fixed = self.predict(value, heading[-1], wanted)
            start = state + offset[:-1] + length * heading[:-1]
            return self._solve(start, ahead, heading, fixed, gauge, horizon)

        point = step(length := self.stride(heading[-1]) / 3)
        # The other branch may cross at a shallow angle, so that the point skips much of the span.
        excess = abs(point.value - value) / self.span.unit / self.stride(1.0) if point else 0
        return (step(length / excess) or point) if excess > _OVERSHOOT else point

    def correct(self, origin: FlowPoint, length: float, *, anew: bool = False) -> FlowPoint | None:
        length, value, fixed = self.predict(origin.value, origin.slope, length)
        state = origin.state + length * origin.tangent
        heading = np.append(origin.tangent, origin.slope)
        gauge = origin.gauge
        if norm(origin.state / gauge.scales) > _OUTGROWN * math.sqrt(len(np.unique(gauge.scales))):
            gauge = self._gauge(origin.value, origin.horizon, origin.state, gauge.scales)
        return self._solve(state, value, heading, fixed, gauge, origin.horizon, origin.modes_wanted)

    def _solve(
        self,
        state: Array,
        value: float,
        heading: Array,
        fixed: bool,
        gauge: Gauge,
        horizon: float,
        modes: int = _FIRST_MODES,
    ) -> FlowPoint | None:
        """Solve Φ(u, p) − u = 0 and t · (x − x₀) = 0 for x = (u, p), from the prediction x₀ along
        the heading t (Keller, 1977). With `fixed`, the second equation is p = p₀."""
        span, scales = self.span, np.append(gauge.scales, 1)
        along = heading / scales / norm(heading / scales)
        predicted = np.append(state / gauge.scales, 0)

        def value_at(x: Array) -> float:
            return value + float(x[-1]) * span.unit

        def problem(at: float) -> FixedPoint:
            return FixedPoint(self._flow(at, horizon), gauge, self._initial.ravel())

        def residual(x: Array) -> Array:
            """Beyond the span, where the model may be undefined, it goes on in a straight line."""
            edge = span.clip(wanted := value_at(x))
            try:
                at_edge = problem(edge)
                mirrored = None if edge == wanted else problem(span.clip(2 * edge - wanted))
            except ValueError:  # the model refuses the parameter
                return np.full(len(x) - 1, np.nan)
            return at_edge(x[:-1]) if mirrored is None else 2 * at_edge(x[:-1]) - mirrored(x[:-1])

        def equations(x: Array) -> Array:
            return np.append(residual(x), x[-1] if fixed else np.sum(along * (x - predicted)))

        x = _root(equations, predicted, gauge)
        if x is None:
            return None
        found = value if fixed else value_at(x)
        if found != span.clip(found):
            edge = self._solve(
                x[:-1] * gauge.scales, span.clip(found), heading, True, gauge, horizon, modes
            )
            return edge and replace(edge, miss=edge.miss + norm(x - predicted))
        base = residual(x)

        def bordered(v: Array) -> Array:
            return np.append(
                (residual(x + gauge.difference * v) - base) / gauge.difference, np.sum(along * v)
            )

        last = np.append(0 * base, 1)
        turn = krylov.gmres(
            bordered,
            last - bordered(along),
            rtol=_TANGENT_TOLERANCE,
            atol=_AIM * gauge.difference,
            max_iterations=linear_limit(len(x)),
        )[0]
        tangent = (along + turn) / norm(along + turn)
        state, here = x[:-1] * gauge.scales, problem(found)
        slow = slow_modes(Linearisation(here.flow, gauge, state), modes, tol=_RATE_TOLERANCE)
        noise = _ERROR_PER_RESIDUAL * (norm(base) + gauge.noise)
        return FlowPoint(
            value=found,
            value_noise=noise * span.unit,
            value_bias=0.0,
            tangent=tangent[:-1] * gauge.scales,
            slope=float(tangent[-1]),
            noise=noise,
            miss=norm(x - predicted),
            turn=float(np.sum(tangent * along)),
            firmness=np.empty(0),
            rates=Rates(slow.rates, slow.errors, 0 * slow.errors),
            modes=slow.vectors.real * gauge.scales,
            state=state,
            gauge=gauge,
            horizon=horizon,
            error=assess(here, x[:-1], base).error,
        )

    def measure(self, point: FlowPoint, change: Array) -> Array:
        return change / point.gauge.scales

    def between(self, origin: FlowPoint, other: FlowPoint) -> Array:
        return other.state - origin.state

    def result(self, point: FlowPoint) -> Result:
        task, state = self.task_at(point.value), point.state.reshape(self._initial.shape)
        settings = {"method": "newton", "horizon": point.horizon}
        return task.result(*SOLVED, state, point.error, [], settings)


def _root(equations: Callable[[Array], Array], guess: Array, gauge: Gauge) -> Array | None:
    last = [guess, equations(guess)]
    if not math.isfinite(norm(last[1])):
        return None

    def keep(x: Array, residual: Array, memory: object) -> None:
        last[:] = x.copy(), residual.copy()

    krylov.newton(
        equations,
        *last,
        tolerance=_AIM * gauge.noise,
        max_iterations=_ITERATIONS,
        max_linear_iterations=linear_limit(len(guess)),
        difference_step=gauge.difference,
        callback=keep,
    )
    return last[0] if norm(last[1]) <= _ACCEPTED * gauge.noise else None
