"""Small bursts that find the model's scales of length and time."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base import seeds
from .._base.domain import Domain
from .._base.types import Array
from .._coarse.paired import PairedSample
from .._coarse.runner import BudgetSpent, Runner
from .._models.base import Burst, Outcome
from .._models.dynamics import ParticleDynamics

PARTICLES = 1024
_STRIDE = 0.35
"""A good burst moves a particle by about this many standard deviations: across a few cells. Longer
ones cost more, and give structured noise less to cancel."""
_UNORDERED_STRIDE = 0.7
"""Without the particles' moves, every slow mode costs a probe. Longer bursts leave fewer."""
_FIRST_STEPS, _MOST_STEPS = 100, 20_000  # time steps in a burst
_MOST_GROWTH = 100  # of a horizon, since a long burst may cost any amount
_ROUNDS = 12
_WATCHED = 64  # variables in which strides are measured, at a cost that goes as their square
_MIXED, _SETTLED = 0.7, 0.15  # in standard deviations: particles move more, the ensemble less
_GOOD_REACH = 0.7, 1.5  # near enough to the ideal stride, given that horizons are rounded
_REACH_POWER = 1.5  # the horizon goes as stride² in diffusion, and as the stride in drift
_FLAT_POWER = 0.15  # a stride that grows with a lower power of the horizon has saturated
_AS_GOOD = 0.25  # logarithms of strides that are this close count as equal


@dataclass(frozen=True, eq=False)
class Pilot:
    """Every process runs the same pilot bursts for itself."""

    model: ParticleDynamics
    runner: Runner

    @property
    def _unit(self) -> float:
        return self.model.unit_of_time

    @property
    def first_horizon(self) -> float:
        """A black box starts with one step of its own, which may be a whole period."""
        return self._unit * (_FIRST_STEPS if self.model.traits.time_step else 1)

    @property
    def usual_horizon(self) -> float:
        """What limits on a run's length go by. One step may be far too brief for that."""
        return self._unit * (_FIRST_STEPS if self.model.traits.step else 1)

    def longest(self, chosen: float | None = None) -> float:
        """The longest horizon worth its cost, given the one that was first `chosen`."""
        if self.model.traits.time_step:
            return _MOST_STEPS * self._unit
        most = _MOST_STEPS * self._unit if self.model.traits.fixed_step else math.inf
        if chosen is None:
            return most
        return min(max(_MOST_GROWTH * chosen, self.first_horizon), max(most, chosen))

    def _run(self, sample: Array, shared: Array, horizon: float, seed: int) -> Outcome:
        return self.runner.run(self.model, Burst(sample.copy(), horizon, seed, shared.copy()))

    def _lengthening(self, horizon: float | None) -> Iterator[float]:
        """Horizons that about triple, from the user's or the first."""
        length = horizon or self.first_horizon
        longest = _MOST_GROWTH * (horizon or self.usual_horizon)
        while length <= longest:
            yield length
            length = self.rounded(3 * length)

    def settle(self, sample: Array, shared: Array, horizon: float | None) -> tuple[Array, Array]:
        """Run ever longer until the ensemble has about stopped changing, or the budget is spent."""
        # Independent particles spread over the whole box already visit every well.
        boxed = np.isfinite([self.model.domain.lower, self.model.domain.upper]).all()
        brief = boxed and self.model.traits.independent and is_spread(sample)
        with contextlib.suppress(BudgetSpent):
            for length in self._lengthening(horizon):
                outcome = self._run(sample, shared, length, self.runner.fresh_seed())
                end, spread = outcome.particles, outcome.particles.std(axis=0)
                if brief:
                    return (sample, shared) if self.model.traits.transparent else (end, shared)
                drift = abs(end.mean(axis=0) - sample.mean(axis=0))
                drift += abs(spread - sample.std(axis=0))
                mixed = len(end) != len(sample) or (self._strides(sample, end) > _MIXED).all()
                sample, shared = end, outcome.shared
                if mixed and (drift <= _SETTLED * spread).all():
                    break
        return sample, shared

    def spread(self, sample: Array, shared: Array, horizon: float | None) -> tuple[Array, Array]:
        """Let the model spread a start in which some variable is constant. It may stay so."""
        if not np.ptp(sample, axis=0).any():
            return self.settle(_few(sample), shared, horizon)
        # The other variables say where the user wants to start, so run no longer than it takes.
        # All particles go along, since a subsample would have other values of what is conserved.
        few, whole = _few(sample), np.tile(sample, (math.ceil(PARTICLES / len(sample)), 1))
        with contextlib.suppress(BudgetSpent):
            for length in self._lengthening(horizon):
                seed = self.runner.fresh_seed()
                outcome = self._run(few, shared, length, seed)
                if is_spread(outcome.particles):
                    outcome = self._run(whole, shared, length, seed)
                sample = outcome.particles
                if is_spread(sample):
                    return sample, outcome.shared
        return sample, shared

    def tune(self, sample: Array, shared: Array, horizon: float, longest: float) -> float:
        """A horizon in which particles cross a fair part of the distribution, slow axes too."""
        sample, seed = _few(sample), self.runner.fresh_seed()
        tried: dict[float, float] = {}
        with contextlib.suppress(BudgetSpent):
            while horizon not in tried and len(tried) < _ROUNDS:
                tried[horizon] = reach = self._reach(sample, shared, horizon, seed)
                if _GOOD_REACH[0] < reach < _GOOD_REACH[1] or _saturated(tried):
                    break
                factor = np.clip(reach**-_REACH_POWER if reach else 10, 1e-3, 10)
                horizon = min(self.rounded(horizon * factor), longest)
        return _best(tried) if tried else horizon

    def _reach(self, sample: Array, shared: Array, horizon: float, seed: int) -> float:
        """How far a burst moves particles along the slowest axis, as a multiple of the ideal."""
        end = self._run(sample, shared, horizon, seed).particles
        if self.model.traits.transparent or self._watched(sample, end).in_order():
            strides = self._strides(sample, end) / _STRIDE
        else:  # particles that all start alike need not be told apart
            scale = np.maximum(sample.std(axis=0), 1e-300)
            middle = np.argsort((((sample - np.median(sample, axis=0)) / scale) ** 2).sum(axis=1))
            cloud = sample[np.resize(middle[: PARTICLES // 16], PARTICLES)]
            end = self._run(cloud, shared, horizon, seed).particles
            squares = [
                (self.model.domain.displacement(cloud[0], x) ** 2).mean(0) for x in (cloud, end)
            ]
            strides = np.sqrt(np.abs(squares[1] - squares[0])) / scale / _UNORDERED_STRIDE
        return float(strides[strides > 1e-9].min()) if (strides > 1e-9).any() else 0.0

    def _watched(self, start: Array, end: Array) -> PairedSample:
        whole = self.model.domain
        some = slice(None, None, -(-whole.dim // _WATCHED))
        domain = Domain(whole.lower[some], whole.upper[some], whole.periodic[some])
        return PairedSample(start[:, some], end[:, some], np.ones(len(start)), domain)

    def _strides(self, start: Array, end: Array) -> Array:
        """Displacements in standard deviations, along the ensemble's own principal directions."""
        seen = self._watched(start, end)
        start, domain = seen.start, seen.domain
        centred = domain.displacement(np.median(start, axis=0), start)
        scale = np.maximum(centred.std(axis=0), 1e-300)
        centred = (centred - centred.mean(axis=0)) / scale
        correlation = np.einsum("na,nb->ab", centred, centred) / len(start)
        whiten = np.linalg.inv(np.linalg.cholesky(correlation + 1e-10 * np.eye(domain.dim)))
        with np.errstate(over="ignore", invalid="ignore"):
            return seen.stride(whiten / scale)

    def rounded(self, horizon: float) -> float:
        """1, 2 or 5 times a power of ten: likely a whole number of the simulator's own steps."""
        steps = max(horizon / self._unit, 1 if self.model.traits.step else 1e-300)
        decade = math.floor(math.log10(steps))
        leading = min((1, 2, 5, 10), key=lambda k: abs(math.log10(k / steps) + decade))
        return self._unit * float(f"{leading}e{decade}")


def is_spread(sample: Array) -> bool:
    """Whether every variable takes more than one value."""
    return bool(np.ptp(sample, axis=0).all())


def _few(sample: Array) -> Array:
    """A pilot's worth of whole particles."""
    picks = seeds.generator(0).permutation(max(len(sample), PARTICLES))[:PARTICLES]
    return sample[picks % len(sample)]


def _saturated(tried: dict[float, float]) -> bool:
    """Whether changing the horizon has stopped changing the reach, as it does inside a deep well.
    The very same reach only means that the simulator rounded both to the same number of steps."""
    if len(tried) < 2:
        return False
    (h0, r0), (h1, r1) = list(tried.items())[-2:]
    if r0 == r1:
        return r0 > 0 and list(tried.values()).count(r0) > 3
    return h1 > h0 and 0 < r1 < r0 * (h1 / h0) ** _FLAT_POWER


def _best(tried: dict[float, float]) -> float:
    """The horizon of the most fitting reach; of those that are about as good, the first tried."""
    misfit = {h: abs(math.log(reach)) if reach else math.inf for h, reach in tried.items()}
    return next(h for h, each in misfit.items() if each <= min(misfit.values()) + _AS_GOOD)
