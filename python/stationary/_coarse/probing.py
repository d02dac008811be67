"""Measures the particles' feedback by finite differences, with common random numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.types import Array
from .jacobian import Jacobian, Probe, combine
from .pool import Pool
from .state import CoarseState
from .stepper import Observation, Stepper
from .transition import TransferOperator

_SMOOTH, _ROUGH = 0.03, 0.2
"""The size of a difference, in standard deviations. Paths of an SDE answer a small one smoothly.
Jumps, or noise that is not repeated, need a large one to stand out."""
_MOST_OF_A_CELL = 0.7


@dataclass(frozen=True, eq=False)
class Prober:
    """Differences against one burst, `base`, that was run from `state` with `shares`."""

    stepper: Stepper
    state: CoarseState
    shares: Array | None
    base: Observation
    common_noise: bool
    _transitions: dict[bool, TransferOperator] = field(default_factory=dict)

    @property
    def smooth(self) -> bool:
        return self.common_noise and self.stepper.model.traits.time_step is not None

    @property
    def size(self) -> float:
        return _SMOOTH if self.smooth else _ROUGH

    def _observe(self, change: Array, stepper: Stepper) -> Observation:
        seed = self.base.seed if self.common_noise else self.stepper.runner.fresh_seed()
        return stepper.observe(self.state.moved(change), self.shares, seed, count_moves=False)

    def residual_at(self, change: Array, stepper: Stepper | None = None) -> Array:
        return self._observe(change, stepper or self.stepper).residual

    def image(self, change: Array) -> Array:
        """J times exactly this change."""
        return self.residual_at(change) - self.base.residual + change

    def along(self, jacobian: Jacobian, direction: Array) -> Probe:
        """The feedback along a smoothed `direction`."""
        return self.difference(jacobian, self.shaped(direction))

    def difference(self, jacobian: Jacobian, change: Array) -> Probe:
        """The feedback along exactly this change."""
        seen = self._observe(change, self.stepper)
        image = seen.residual - self.base.residual + change
        if self.shares is None or self.base.moves is None or not self.common_noise:
            paired = self.smooth or seen.glimpse.shares_noise_with(self.base.glimpse)
            return Probe(change, image - jacobian.own(change), image=image, paired=paired)
        # Only the weights have changed, so the base burst's own moves cancel the noise.
        own = self._transitions.get(sloped := jacobian.transition.sloped)
        own = self._transitions[sloped] = own or Pool.of(self.base).transition(self.state, sloped)
        cells = self.state.cells
        return Probe(change, image - np.append(own.apply(change[:cells]), 0 * change[cells:]))

    def shaped(self, direction: Array) -> Array:
        """A multiple of `direction` without its noise, which no cell's mass limits."""
        state, size = self.state, self.size
        masses, cells = state.density.masses, state.cells
        both = np.array([direction[:cells], masses])
        for axis in range(state.grid.dim):
            before, after = state.grid.neighbours(axis)
            for _ in range(state.grid.shape[axis] // 40 + (state.grid.shape[axis] > 24)):
                both = 0.5 * both + 0.25 * (both[:, before] + both[:, after])
        ratio = both[0] / np.maximum(both[1], 1e-200)
        change = np.append(masses * ratio, direction[cells:])
        roughness = np.sum(masses * np.abs(ratio))
        factor = size / max(state.length(change), 0.5 * roughness, 1e-300)
        ratio = np.clip(factor * ratio, -_MOST_OF_A_CELL, _MOST_OF_A_CELL)
        ratio = (1 + ratio) / np.sum(masses * (1 + ratio)) - 1
        return np.append(masses * ratio, factor * direction[cells:])

    def shared_scales(self, jacobian: Jacobian) -> tuple[Array, list[Probe]]:
        """For each shared value, the change that shifts the steady state by a standard deviation,
        and the probes that found it. Many values are probed as one."""
        state = self.state
        value = state.shared + self.base.residual[state.cells :]
        scale = np.maximum(np.abs(state.shared), np.abs(value))
        scale = np.where(scale > 0, scale, scale.max() or 1.0)
        probes = []
        for chosen in state.shared_trials()[:, state.cells :] > 0:
            step = 0.03 * scale * chosen * np.where(value < 0, -1, 1)
            for last in (False, False, True):
                probe = self.difference(jacobian, np.append(np.zeros(state.cells), step))
                effect = state.length(jacobian.relax(probe.response) * _masses_only(state))
                if last or 0.03 < effect < 0.5:
                    break
                step = step * np.clip(0.15 / max(effect, 1e-300), 0.01, 20)
            scale = np.where(chosen, np.abs(step) / max(effect, 0.03), scale)
            probes.append(probe)
        return scale, probes


def _masses_only(state: CoarseState) -> Array:
    return (np.arange(state.size) < state.cells).astype(np.float64)


def learn(
    prober: Prober,
    jacobian: Jacobian,
    answers: Callable[[Jacobian], Array],
    *,
    tolerance: float,
    most: int,
) -> Jacobian:
    """Probe until the (n, size) `answers` of the Jacobian rest on up-to-date probes, or further
    ones no longer change them. Like GMRES, it probes along what the answers still hide."""
    state, current, settled = jacobian.state, answers(jacobian), False
    for _ in range(most):
        seen = state.measure(current)
        known = _up_to_date(jacobian, tolerance)
        overlap = seen @ jacobian.basis[:known].T
        mixtures, hidden, _ = np.linalg.svd(
            seen - overlap @ jacobian.basis[:known], full_matrices=False
        )
        if hidden[0] <= (0.35 if settled else tolerance / 2) * np.linalg.norm(seen):
            break
        novel = combine(mixtures[:, 0], current - combine(overlap, jacobian.directions[:known]))
        jacobian = jacobian.with_probe(prober.along(jacobian, novel))
        before, current = current, answers(jacobian)
        settled = state.length(current - before) < tolerance * state.length(current)
    return jacobian


def _up_to_date(jacobian: Jacobian, tolerance: float) -> int:
    """How many of the newest probes still hold. Feedback changes as the state moves, and that
    matters more the stronger it is, and the nearer the loop is to neutral."""
    if not jacobian.probes:
        return 0
    gain = max(jacobian.state.length(jacobian.relaxed), 0.2)
    allowed = tolerance * np.clip(2 * jacobian.stiffness, 0.05, 1) / min(gain, 1)
    return int(np.cumprod([probe.moved <= allowed for probe in jacobian.probes]).sum())


def aged(probes: list[Probe], distance: float) -> list[Probe]:
    """The probes that are still of use after the state has moved by `distance`."""
    older = (replace(probe, moved=probe.moved + distance, image=None) for probe in probes)
    return [probe for probe in older if probe.moved < 1]
