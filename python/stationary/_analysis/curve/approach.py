"""Newton's method from one prediction on a particle model's curve."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array
from ..._coarse.bias import coarsening
from ..._coarse.following import Pressure
from ..._coarse.jacobian import Jacobian
from ..._coarse.pool import Pool
from ..._coarse.probing import learn
from ..._coarse.stepper import Observation
from ..._solvers.newton.search import Answer, Site
from ..._solvers.newton.step import Step
from ..._solvers.newton.workshop import Workshop
from ..linearised import Linearised
from .bordered import Bordered, Correction
from .point import Point, Span

_REPLICATES, MOST_BURSTS = 4, 32
_QUIET = 0.012
"""A point with more noise than this gets further bursts, without probes."""
_ITERATIONS = 8
_NEAR = 0.002
"""Within this length, a last step from the pooled bursts finishes the point."""
_LUCK = 0.05
"""How far off the root of a single burst may lie."""
_MISS = 0.05
"""The share of its own length by which that step may be off."""
_NOISIEST = 0.06
_UNFIT = 3.0
_MOST_PROBES = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class ParticlePoint(Point):
    site: Site
    effect: Array
    """The change of a burst's residual per unit of the span."""
    luck: Array
    """The pooled residual less that of the first burst. With common noise it changes slowly."""
    answer: Answer
    stretch: float = 1.0
    """The horizon, as a multiple of the first point's."""


@dataclass(eq=False)
class Approach:
    """It changes `site` and `value`, which start at the prediction."""

    workshop: Callable[[Site, float], Workshop]
    span: Span
    site: Site
    value: float
    heading: Array
    """The tangent so far: the change of the state, and last that of the parameter."""
    fixed: bool
    """Whether to hold the parameter, and not the place along the curve."""
    effect: Array | None
    seeds: list[int]
    modes: int
    luck: Array | None = None
    """If known, single bursts can aim at the root of the pooled ones."""
    delicate: bool = True
    """Whether the last point's Jacobian is too near singular to be used here."""

    def __post_init__(self) -> None:
        self._predicted = self.site.state, self.value

    @property
    def shop(self) -> Workshop:
        return self.workshop(self.site, self.value)

    def run(self) -> ParticlePoint | None:
        self._refit()
        for iteration in range(_ITERATIONS):
            seen = self.shop.observe(self.seeds[0])
            lucky = (
                seen if self.luck is None else replace(seen, residuals=seen.residuals + self.luck)
            )
            step = Step.of(self.shop, Pool.of(lucky), seen, far=False, whole=False)
            if self.effect is None or iteration in ((0, 2, 5) if self.delicate else (2, 5)):
                self.effect = self._measure_effect([seen], step.jacobian)
                step = self._reprobed(step, seen)
            correction = self._correct(step)
            near = _NEAR * (1 + iteration)
            blur = (
                2 * correction.noise if self.luck is not None else max(_LUCK, 4 * correction.noise)
            )
            if correction.size < max(near, blur) and self._fits(step, correction):
                step, linearised = self._pooled(seen, step.jacobian)
                step, correction = self._quietened(step, seen)
                self.luck = step.pool.residual - seen.residual
                small = correction.size < max(3 * near, 5 * correction.noise)
                if small and self._inside(correction) and not step.creeping:
                    return self._point(step, linearised, correction)
            if not correction.size < 1:  # too far to belong to this branch
                break
            self._move(step, correction)
        return None

    def _measure_effect(self, bursts: list[Observation], jacobian: Jacobian) -> Array:
        """By differences on alternate sides, each of which should move the state a little."""
        shop, state = self.shop, self.site.state
        size = shop.prober(bursts[0]).size / 2
        size /= 3 if self.effect is None else max(self._reach(jacobian), 1)
        total = np.zeros(state.size)
        for index, burst in enumerate(bursts):
            nudge = self.span.nudge(self.value, size * (-1) ** index)
            other = self.workshop(self.site, self.value + nudge).stepper
            residual = shop.prober(burst).residual_at(0 * total, other)
            total += (residual - burst.residual) * self.span.unit / nudge
        return total / len(bursts)

    def _reach(self, jacobian: Jacobian) -> float:
        """How far the whole span would move the state, with the feedback held still."""
        assert self.effect is not None
        return jacobian.state.length(jacobian.relax(self.effect)) / self.span.zoom

    def _system(self, jacobian: Jacobian, *, fixed: bool) -> Bordered:
        assert self.effect is not None
        normal = np.append(jacobian.state.measure(self.heading[:-1]), self.heading[-1])
        normal = np.append(0 * normal[:-1], 1) if fixed else normal / np.linalg.norm(normal)
        return Bordered(jacobian, jacobian.relax(self.effect), normal)

    @property
    def _gap(self) -> Array:
        """From the prediction to here."""
        state, value = self._predicted
        return np.append(self.site.state.minus(state), (self.value - value) / self.span.unit)

    def _correct(self, step: Step) -> Correction:
        system = self._system(step.jacobian, fixed=self.fixed)
        shortfall = 0.0 if self.fixed else -float(system.measure(self._gap) @ system.normal)
        return system.correction(step.relaxed, step.scatter, step.shop.deficits, shortfall)

    def _reprobed(self, step: Step, seen: Observation) -> Step:
        if not step.shop.coupled:
            return step
        prober, own = step.shop.prober(seen), step.shop.jacobian(step.pool, probes=[])
        again = [prober.along(own, probe.direction) for probe in self.site.probes[:_MOST_PROBES]]

        def answers(jacobian: Jacobian) -> Array:
            return self._correct(replace(step, jacobian=jacobian)).change[None, :-1]

        known = step.shop.jacobian(step.pool, probes=again)
        jacobian = learn(prober, known, answers, tolerance=0.3, most=3)
        self.site.probes = jacobian.probes
        return replace(step, jacobian=jacobian)

    def _value_after(self, change: Array) -> float:
        return self.value if self.fixed else self.value + float(change[-1]) * self.span.unit

    def _inside(self, correction: Correction) -> bool:
        return self.span.clip(value := self._value_after(correction.change)) == value

    def _fits(self, step: Step, correction: Correction) -> bool:
        shop, after = step.shop, self.site.state.moved(correction.change[:-1])
        crowded = shop.crowded(shop.pressure(step.pool, after))
        return self._inside(correction) and not (crowded or shop.frontier_moves(step.pool, after))

    def _move(self, step: Step, correction: Correction) -> None:
        shop, after = step.shop, self.site.state.moved(correction.change[:-1])
        pressure, inside = shop.pressure(step.pool, after), self._inside(correction)
        shop.move(step.jacobian, after)
        self.value = self.span.clip(self._value_after(correction.change))
        self.fixed |= not inside
        self._refit(pressure)

    def _refit(self, pressure: Pressure | None = None) -> None:
        before = self.site.state
        if self.shop.refit(_UNFIT, pressure):

            def carried(row: Array) -> Array:
                return np.asarray(before.transfer(self.site.state.grid, row[None])[1][0])

            self.heading = np.append(carried(self.heading[:-1]), self.heading[-1])
            self.effect, self.luck = (
                x if x is None else carried(x) for x in (self.effect, self.luck)
            )

    def _pooled(self, seen: Observation, jacobian: Jacobian) -> tuple[Step, Linearised]:
        shop = self.shop
        bursts = [seen, *(shop.observe(seed) for seed in self.seeds[1:_REPLICATES])]
        self.effect = self._measure_effect(bursts[:2], jacobian)

        def tangent(jacobian: Jacobian) -> Array:
            return self._system(jacobian, fixed=False).tangent(self.heading)[None, :-1]

        linearised = Linearised.measure(shop, bursts, self.modes, tangent)
        self.site.probes = linearised.jacobian.probes
        return Step.of(shop, linearised.pool, seen, far=False, whole=shop.coupled), linearised

    def _quietened(self, step: Step, seen: Observation) -> tuple[Step, Correction]:
        shop, pool = step.shop, step.pool
        while (correction := self._correct(step)).noise > _QUIET and pool.bursts < MOST_BURSTS:
            for seed in self.seeds[pool.bursts : 2 * pool.bursts]:
                pool = pool.with_burst(shop.observe(seed))
            step = Step.of(shop, pool, seen, far=False, whole=shop.coupled)
        return step, correction

    def _point(
        self, step: Step, linearised: Linearised, correction: Correction
    ) -> ParticlePoint | None:
        if step.jacobian.transition.connectivity.split or correction.noise > _NOISIEST:
            return None
        assert self.effect is not None
        assert self.luck is not None
        state, change, system = self.site.state, correction.change, correction.system
        free = self._system(step.jacobian, fixed=False)
        tangent = free.tangent(self.heading)
        lost, residual = coarsening(step.jacobian, state.moved(change[:-1]).density)
        bias = np.array([np.append(lost, 0), correction.solve(step.jacobian.relax(residual))])
        # On a circle, a slack direction is most likely a rotation, which is no error.
        slack = correction.slack[: 0 if state.grid.domain.periodic.any() else None]
        noise = np.vstack([correction.deviations, _MISS * change])
        # At a given parameter, an error of the parameter is one of the state.
        lever = tangent[:-1] / np.copysign(max(abs(tangent[-1]), 0.1), tangent[-1])
        parts = [rows[:, :-1] - np.outer(rows[:, -1], lever) for rows in (noise, slack, bias)]
        error = float(np.linalg.norm([step.distance(part) for part in parts]))
        rates, modes = linearised.modes(self.modes, np.hypot(correction.size, correction.noise))
        pair = np.array([tangent, self.heading])
        ahead, behind = (row / np.linalg.norm(row) for row in system.measure(pair))
        point = ParticlePoint(
            value=self._value_after(change),
            value_noise=self.span.unit
            * float(np.linalg.norm(np.vstack([noise, correction.slack])[:, -1])),
            value_bias=self.span.unit * abs(float(bias[1, -1])),
            tangent=tangent[:-1],
            slope=float(tangent[-1]),
            noise=system.length(np.vstack([noise, slack])),
            miss=system.length(self._gap + change),
            turn=float(ahead @ behind),
            firmness=free.firmness,
            rates=rates,
            modes=modes.real.copy(),
            site=self.site,
            effect=self.effect,
            luck=self.luck,
            answer=step.answer_after(change[:-1], np.vstack(parts), error),
        )
        step.shop.move(step.jacobian, state.moved(change[:-1]))
        return point
