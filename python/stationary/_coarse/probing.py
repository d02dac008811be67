"""Products with the feedback F, by finite differences with common random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.types import Array
from .linearisation import Linearisation, Probe
from .pool import Pool
from .state import CoarseState
from .stepper import Conditions, Observation, Stepper
from .transfer import TransferOperator

_SMOOTH, _ROUGH = 0.03, 0.2
"""The size of a difference, in standard deviations. Paths of an SDE answer a small one smoothly.
Jumps, or noise that is not repeated, need a large one to stand out."""
_MOST_OF_A_CELL = 0.7
"""The most that a difference adds to a cell's mass, or takes from it."""
_FIRST_SHARED_STEP = 0.03
"""As a share of the shared value itself."""
_LEAST_EFFECT, _WANTED_EFFECT, _MOST_EFFECT = 0.03, 0.15, 0.5
"""Of such a step on the steady state: above the noise, yet still linear."""
_STALE = 1.0
"""A probe is dropped once the state has moved by this many standard deviations."""


@dataclass(frozen=True, eq=False)
class Prober:
    """Differences against one burst, `base`, that was run from `state` with `shares`."""

    stepper: Stepper
    state: CoarseState
    conditions: Conditions
    shares: Array | None
    base: Observation
    common_noise: bool
    smooth: bool
    _transfers: dict[bool, TransferOperator] = field(default_factory=dict)

    @property
    def size(self) -> float:
        return _SMOOTH if self.smooth else _ROUGH

    def observe(self, change: Array) -> Observation:
        stepper, state = self.stepper, self.state.moved(change)
        seed = self.base.seed if self.common_noise else stepper.runner.fresh_seed()
        return stepper.observe(state, self.conditions, self.shares, seed, count=False)

    def image(self, change: Array) -> Array:
        """J v = G(u + v) - G(u) + v, for the residual G and exactly this change v."""
        return self.observe(change).residual - self.base.residual + change

    def along(self, jacobian: Linearisation, direction: Array) -> Probe:
        """The feedback along a smoothed `direction`."""
        return self.difference(jacobian, self.shaped(direction))

    def difference(self, jacobian: Linearisation, change: Array) -> Probe:
        """F v = J v - T v, for exactly this change v."""
        seen = self.observe(change)
        image = seen.residual - self.base.residual + change
        if self.shares is None or self.base.counts is None or not self.common_noise:
            paired = self.smooth or seen.pairs.shares_noise_with(self.base.pairs)
            return Probe(change, image - jacobian.transport(change), image=image, paired=paired)
        # Only the weights have changed, so the base burst's own moves cancel the noise.
        if (sloped := jacobian.transfer.sloped) not in self._transfers:
            self._transfers[sloped] = Pool.of(self.base).transfer_operator(self.state, sloped)
        cells = self.state.cells
        own = np.append(self._transfers[sloped].apply(change[:cells]), 0 * change[cells:])
        return Probe(change, image - own)

    def shaped(self, direction: Array) -> Array:
        """A multiple of `direction` without its noise, which no cell's mass limits."""
        state = self.state
        masses, cells = state.masses, state.cells
        both = state.partition.smoothed(np.array([direction[:cells], masses]))
        ratio = both[0] / np.maximum(both[1], 1e-200)
        change = np.append(masses * ratio, direction[cells:])
        total_variation = 0.5 * np.sum(masses * np.abs(ratio))
        factor = self.size / max(state.length(change), total_variation, 1e-300)
        ratio = np.clip(factor * ratio, -_MOST_OF_A_CELL, _MOST_OF_A_CELL)
        ratio = (1 + ratio) / np.sum(masses * (1 + ratio)) - 1
        return np.append(masses * ratio, factor * direction[cells:])

    def shared_scales(self, jacobian: Linearisation) -> tuple[Array, tuple[Probe, ...]]:
        """For each shared value, the change that shifts the steady state by a standard deviation,
        and the probes that found it. Many values are probed as one."""
        state = self.state
        value = state.shared + self.base.residual[state.cells :]
        scale = np.maximum(np.abs(state.shared), np.abs(value))
        scale = np.where(scale > 0, scale, scale.max() or 1.0)
        probes, is_mass = [], np.arange(state.size) < state.cells
        for chosen in state.shared_trials()[:, state.cells :] > 0:
            step = _FIRST_SHARED_STEP * scale * chosen * np.where(value < 0, -1, 1)
            for last in (False, False, True):
                probe = self.difference(jacobian, np.append(np.zeros(state.cells), step))
                effect = state.length(jacobian.precondition(probe.response) * is_mass)
                if last or _LEAST_EFFECT < effect < _MOST_EFFECT:
                    break
                step = step * np.clip(_WANTED_EFFECT / max(effect, 1e-300), 0.01, 20)
            scale = np.where(chosen, np.abs(step) / max(effect, _LEAST_EFFECT), scale)
            probes.append(probe)
        return scale, tuple(probes)


def aged(probes: Sequence[Probe], distance: float) -> tuple[Probe, ...]:
    """The probes that are still of use after the state has moved by `distance`."""
    older = (replace(probe, moved=probe.moved + distance, image=None) for probe in probes)
    return tuple(probe for probe in older if probe.moved < _STALE)
