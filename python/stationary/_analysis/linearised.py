"""The slow modes of a particle model at one site, with errors from replicate bursts."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Array
from .._coarse.jacobian import Jacobian, Probe, combine
from .._coarse.modes import Complex, leading_modes, real_span
from .._coarse.pool import Pool, widening
from .._coarse.probing import Prober
from .._coarse.stepper import Observation
from .._solvers.newton.workshop import Workshop
from .spectrum import Rates

_HIDDEN_SHARE = 0.06
"""Probing ends when no mode has more than this share outside the probed directions."""
_CELL_BIAS = 0.1
"""The bias of a rate, as a share of what the slopes inside the cells contribute to it."""
_FEEDBACK_BIAS_SMOOTH, _FEEDBACK_BIAS_ROUGH = 0.004, 0.01
"""The share of the feedback that finite differences along smoothed directions may miss."""
_SENSITIVITY = 0.7
"""By what share the feedback is taken to change when the state moves by a standard deviation."""

Wanted = Callable[[Jacobian], Array]


@dataclass(frozen=True, eq=False)
class Linearised:
    """Bursts from one site, each with probes along the same directions."""

    shop: Workshop
    bursts: Sequence[Observation]
    probes: Sequence[Sequence[Probe]]
    """A row per burst."""

    @classmethod
    def measure(
        cls, shop: Workshop, bursts: Sequence[Observation], k: int, wanted: Wanted | None = None
    ) -> "Linearised":
        """Probe the feedback along the `k` leading modes, and along the rows of `wanted`."""
        if not shop.coupled:
            return cls(shop, bursts, [[] for _ in bursts])
        shop.site.probes = [replace(probe, image=None) for probe in shop.site.probes]
        jacobian = shop.jacobian(_pooled(bursts))
        first = _explore(shop, bursts[0], jacobian, k, wanted)
        rows = [first]
        for index, burst in enumerate(bursts[1:], 1):
            prober, sign = shop.prober(burst), (-1) ** index  # cancels the curvature
            rows.append(
                [prober.difference(jacobian, sign * p.direction).times(sign) for p in first]
            )
        return cls(shop, bursts, rows)

    @functools.cached_property
    def pool(self) -> Pool:
        return _pooled(self.bursts)

    @functools.cached_property
    def jacobian(self) -> Jacobian:
        return self._jacobian(self.pool, self.probes)

    def _jacobian(
        self, pool: Pool, rows: Sequence[Sequence[Probe]], sloped: bool = True
    ) -> Jacobian:
        return self.shop.jacobian(pool, sloped, [_mean(each) for each in zip(*rows, strict=True)])

    def modes(self, k: int, offset: float) -> tuple[Rates, Complex]:
        """At most `k` modes, or one more to complete a pair. Noise may hide the fast ones.

        `offset` is about how far the site is from the steady state, which changes the feedback.
        """
        jacobian, count = self.jacobian, len(self.bursts)
        tail = self.shop.stepper.tail
        values, vectors = leading_modes(jacobian, k, tail)
        start = real_span(values, vectors).sum(axis=0)

        def matched(other: Jacobian) -> Complex:
            found = np.append(leading_modes(other, k + 1, tail, start)[0], 0)
            return np.asarray(found[np.abs(values[:, None] - found).argmin(axis=1)])

        def without(index: int) -> Jacobian:
            bursts, probes = ([*x[:index], *x[index + 1 :]] for x in (self.bursts, self.probes))
            return self._jacobian(_pooled(bursts), probes)

        jackknife = np.array([matched(without(index)) for index in range(count)])
        groups = 2 if jacobian.probes else 1  # what alternates with the probes' sign cancels
        for group in range(groups):
            jackknife[group::groups] -= jackknife[group::groups].mean(axis=0)
        noise = np.linalg.norm(jackknife, axis=0) * (count - 1) / np.sqrt(count * (count - groups))
        strength, unseen = self._feedback(vectors)
        noise = np.hypot(widening(count - groups + 1) * noise, _SENSITIVITY * offset * strength)
        flat = matched(self._jacobian(self.pool, [[]], sloped=False))
        own = matched(self._jacobian(self.pool, [[]])) if jacobian.probes else values
        smooth = self.shop.prober(self.bursts[0]).smooth
        missed = (_FEEDBACK_BIAS_SMOOTH if smooth else _FEEDBACK_BIAS_ROUGH) * strength
        bias = np.linalg.norm([_CELL_BIAS * np.abs(flat - own), missed, unseen], axis=0)
        seen = np.abs(values) > 2 * np.hypot(noise, bias)
        horizon, size = self.shop.site.conditions.horizon, np.abs(values[seen])
        noise, bias = (part[seen] / size / horizon for part in (noise, bias))
        return Rates(np.log(values[seen]) / horizon, noise, bias), vectors[seen]

    def _feedback(self, vectors: Complex) -> tuple[Array, Array]:
        """Its strength along each mode, and how much more may hide outside the probes."""
        jacobian = self.jacobian
        parts = np.stack([vectors.real, vectors.imag])
        known = jacobian.coordinates(parts)
        feedback, rest = (
            combine(known, jacobian.responses),
            parts - combine(known, jacobian.directions),
        )
        found, hidden, whole = (
            np.linalg.norm(jacobian.state.measure(x), axis=(0, 2)) for x in (feedback, rest, parts)
        )
        typical = jacobian.state.length(jacobian.responses) / max(len(jacobian.responses), 1)
        return found / whole, typical * hidden / whole


def _pooled(bursts: Sequence[Observation]) -> Pool:
    return functools.reduce(Pool.with_burst, bursts[1:], Pool.of(bursts[0]))


def _mean(probes: Sequence[Probe]) -> Probe:
    images = [probe.image for probe in probes if probe.image is not None]
    response = np.mean([probe.response for probe in probes], axis=0)
    return Probe(probes[0].direction, response, image=np.mean(images, axis=0) if images else None)


def _explore(
    shop: Workshop, base: Observation, jacobian: Jacobian, k: int, wanted: Wanted | None
) -> list[Probe]:
    """Davidson's method: probe whatever part of the leading modes is not yet covered.

    Older probes only steer it. Feedback can lift a mode that decays fast without it, so the means
    and the shared values are always covered.
    """
    state, prober = jacobian.state, shop.prober(base)
    always = np.vstack([state.trials(state.means), state.shared_trials()])
    fresh: list[Probe] = []
    rows = always
    for _ in range(2 * k + len(always) + 4):
        covered = Jacobian(state, jacobian.transition, fresh, jacobian.laws)
        if not len(novel := _uncovered(covered, prober, rows)):
            values, vectors = leading_modes(jacobian, k, shop.stepper.tail)
            rows = np.vstack([real_span(values, vectors), *([wanted(jacobian)] if wanted else [])])
            if len(values) < k:
                rows = np.vstack([rows, state.trials(k + 1)])
            if not len(novel := _uncovered(covered, prober, rows)):
                break
        probe = prober.difference(jacobian, novel[0])
        fresh, jacobian = [probe, *fresh], jacobian.with_probe(probe)
    return fresh


def _uncovered(covered: Jacobian, prober: Prober, rows: Array) -> list[Array]:
    """Changes along what the probes leave of each row, if that is much and can be measured."""
    length = covered.state.length

    def rest(change: Array) -> Array:
        return change - combine(covered.coordinates(change), covered.directions)

    changes = [prober.shaped(rest(r)) for r in rows if length(rest(r)) > _HIDDEN_SHARE * length(r)]
    return [c for c in changes if length(rest(c)) > max(0.5 * length(c), 0.1 * prober.size)]
