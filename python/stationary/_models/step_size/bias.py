"""Measures the bias that a time step gives to averages.

The same Brownian paths are followed with a step h and with h/2. For a scheme of order p, an average
then differs by (1 − 2⁻ᵖ) times its bias at h (Richardson), with little noise. After a time in which
an observable loses the share s of its correlation, that is the share s of its steady bias.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array, Mask
from ..base import BlowUp, Scheme
from ..dynamics import ParticleDynamics
from .trials import Pair, Trials

_FIRST_STEPS, _MOST_STEPS = 8, 32
_SOFT = 3.0
"""Standard deviations at which observables level off, so that a few particles cannot rule them."""
_FLAT = 1e-9
"""A spread that is this share of the values is rounding error."""
_LEAST_MIXED = 0.02
_CLEAR = 3.0
"""Standard errors by which a difference stands out, besides those due to there being many."""
_FEWEST_STOPS = 100
_STOP_SCALE = 10.0
"""A relative error in the share that stops counts this many times less than one of an average.
Rates of escape are never known as well, and no barrier amplifies it."""


class Observables:
    """Odd and even functions of each variable and of its drift, with unit variance on a sample.

    The drift shows fast motions that add little to the spread of any variable.
    """

    def __init__(self, model: ParticleDynamics, sample: Array) -> None:
        self._model, self._sample = model, sample
        raw = self._raw(sample, model.drift(sample))
        centre, spread = raw.mean(axis=1), raw.std(axis=1)
        self._used = spread > _FLAT * abs(centre)
        self._centre, self._spread = centre[self._used, None], spread[self._used, None]
        of_drift = np.arange(len(raw)) >= len(raw) - model.domain.dim
        self.of_drift: Mask = np.tile(of_drift[self._used], 2)
        values = self._shaped(raw)
        self._unit = np.maximum(values.std(axis=1), 1 / _SOFT**2)[:, None]
        self.start: Array = values / self._unit
        """(k, n): their values on the sample."""

    def __call__(self, points: Array, *, ensemble: bool = True) -> Array:
        """(k, n). Averages in the drift are over the points if they are an `ensemble`."""
        drift = self._model.drift(points, None if ensemble else self._sample)
        return np.asarray(self._shaped(self._raw(points, drift)) / self._unit)

    def _raw(self, points: Array, drift: Array) -> Array:
        domain = self._model.domain
        turn = 2 * math.pi / (domain.upper - domain.lower)[domain.periodic]
        angles = (points[:, domain.periodic] * turn).T
        rows = points[:, ~domain.periodic].T, np.cos(angles), np.sin(angles), drift.T
        return np.nan_to_num(np.vstack(rows), nan=0.0, posinf=0.0, neginf=0.0)

    def _shaped(self, raw: Array) -> Array:
        standard = np.clip((raw[self._used] - self._centre) / self._spread, -1e9, 1e9)
        odd = standard / np.sqrt(1 + standard * standard / _SOFT**2)
        return np.vstack([odd, odd * odd])


@dataclass(frozen=True, eq=False)
class Rung:
    """The bias at one step."""

    scheme: Scheme
    biases: Array
    """Their sizes, in standard deviations of the `Observables`."""
    stopping: float
    """The relative bias of the share of the particles that stop."""
    order: float
    """The power of the step with which they have been seen to fall. Walls and kinks lower it."""

    @property
    def bias(self) -> float:
        return float(self.biases.max(initial=self.stopping / _STOP_SCALE))


def ladder(trials: Trials, sample: Array, observables: Observables, top: Scheme) -> Iterator[Rung]:
    """The bias at a step, at half of it, and so on.

    Where noise hides it, it is taken from the longer steps, at which it stood out, as if it
    were of the first order.
    """
    count = len(observables.start) + 1
    clear = _CLEAR + math.sqrt(math.log(count))
    scheme, steps, order = top, _FIRST_STEPS, 1.0
    bound, before = np.full(count, np.inf), np.zeros(count)
    while True:
        try:
            size, noise = _differences(trials.pair(sample, scheme, steps), observables)
        except BlowUp:
            size, noise = np.zeros(count), np.full(count, np.inf)
        least = np.maximum(size - clear * noise, 0)
        if before[worst := np.argmax(before)]:
            fall = before[worst] / max(size[worst], noise[worst], 1e-300)
            order = float(np.clip(math.log2(fall), 1, scheme.order))
        bound = np.minimum(np.maximum(size, noise), np.maximum(least, bound / 2))
        biases = bound / (1 - 2**-order)
        stopping = _STOP_SCALE * biases[-1] if biases[-1] < np.inf else 0.0
        yield Rung(scheme, biases[:-1], stopping, order)
        before = np.where(least > 0, size, 0)
        scheme, steps = replace(scheme, step=scheme.step / 2), min(2 * steps, _MOST_STEPS)


def _differences(pair: Pair, observables: Observables) -> tuple[Array, Array]:
    """The steady differences of the two steps' averages, and their standard errors."""
    running, count = pair.running, len(observables.start) + 1
    if (n := np.count_nonzero(running)) < 2:
        return np.zeros(count), np.full(count, np.inf)
    kept = slice(None) if n == len(running) else running
    coarse, fine, twin = (observables(ends[kept]) for ends in (pair.coarse, *pair.fine))
    mixed = np.mean((fine - observables.start[:, kept]) ** 2, axis=1) / 2
    mixed, gaps = np.clip(mixed, _LEAST_MIXED, 1), coarse - (fine + twin) / 2
    size, noise = abs(gaps.mean(axis=1)) / mixed, gaps.std(axis=1) / math.sqrt(n) / mixed
    stops = pair.stopped.sum(axis=1)
    if stops[1] < _FEWEST_STOPS:
        return np.append(size, 0), np.append(noise, np.inf)
    weight = 1 / (_STOP_SCALE * stops[1])
    disputes = pair.stopped[0] - pair.stopped[1:].mean(axis=0)
    size = np.append(size, weight * abs(disputes.sum()))
    return size, np.append(noise, weight * math.sqrt(np.sum(disputes**2)))
