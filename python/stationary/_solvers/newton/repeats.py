"""Averages probes where a slow mode amplifies their noise, or common noise does not cancel it.

A single one may then show a strong feedback that is not there, or miss one that is. Either way the
error bars would be far too small.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array
from ..._coarse.linearisation import UNTRUNCATED, Linearisation, Probe, combine
from ..._coarse.probing import Prober
from ..._storage.records import stored_as

NOISY = 0.05
"""A mode's probes are repeated if one burst has this much noise along it."""
_MOST_MODES, _FEWEST = 3, 4
"""The most modes of the noise that are repeated, and the fewest repeats that show their error."""
_APART = 0.4
"""A direction is kept if this share of it lies outside the earlier ones."""
_CLEAR = 2.5
"""A single probe counts if its response is this many times its noise."""
_HOPELESS = 0.2
"""With more noise than this, which is its own size, none counts."""
_FALSE_ALARM = 1e-4
"""The chance that noise passes for feedback. It gets such a chance after every burst."""


@stored_as("repeats")
@dataclass(frozen=True, eq=False)
class Repeats:
    directions: Array
    images: Array
    """(repeats, directions, size): J times each direction, as each burst showed it."""

    @classmethod
    def along(cls, prober: Prober, jacobian: Linearisation, noise: Array, means: bool) -> "Repeats":
        """None yet, along the largest modes of the rows of one burst's `noise`, the one
        that feedback makes largest, the shared state and, if asked for, the `means`."""
        state = prober.state
        amplified = np.array([jacobian.woodbury(row, UNTRUNCATED) for row in noise])
        own, fed_back = _modes(jacobian, noise, _MOST_MODES), _modes(jacobian, amplified, 1)
        rows = np.vstack(
            [own, fed_back, state.shared_trials(), state.trials()[: means * state.means]]
        )
        directions = _distinct(jacobian, np.array([prober.shaped(row) for row in rows]))
        return cls(directions, np.empty((0, *directions.shape)))

    def once_more(self, prober: Prober) -> "Repeats":
        images = [prober.image(direction) for direction in self.directions]
        return replace(self, images=np.concatenate([self.images, [images]]))

    def sharpened(self, jacobian: Linearisation, blur: float) -> Linearisation:
        """With the averages, and those other probes that stand out from their noise, `blur`."""
        means = self.images.mean(axis=0)
        averages = [Probe(d, m, image=m) for d, m in zip(self.directions, means, strict=True)]
        first, length = jacobian.with_probes(averages), jacobian.state.length
        clear = [
            probe
            for probe in jacobian.with_probes([*averages, *jacobian.probes]).probes
            if length(first.precondition(probe.response - first.feedback(probe.direction)))
            > _CLEAR * blur
        ]
        return jacobian.with_probes(averages + (clear if blur < _HOPELESS else []))

    def doubt(self, jacobian: Linearisation, truncation: float) -> float:
        """The relative error that the averages' noise gives to a Newton step along them.

        Noise that looks like a strong restoring feedback would shrink its own effect. So unless the
        feedback passes Student's t test, the step without it has to be as well known.
        """
        from scipy.special import stdtrit

        count, length = len(self.images), jacobian.state.length
        if count < _FEWEST:
            return np.inf
        luck = jacobian.precondition(self.images - self.images.mean(axis=0))
        solved = np.array([[jacobian.woodbury(row, truncation) for row in rows] for rows in luck])
        held, fed_back = (
            max(length(rows[:, k]) / length(each) for k, each in enumerate(self.directions))
            / float(np.sqrt(count * (count - 1)))
            for rows in (luck, solved)
        )
        # The capacitance is held / fed_back ± held, and would be 1 without feedback.
        proven = held - fed_back > stdtrit(count - 1, 1 - _FALSE_ALARM) * held * fed_back
        return fed_back if proven else max(fed_back, held)


def _modes(jacobian: Linearisation, rows: Array, most: int) -> Array:
    mixtures, sizes, _ = np.linalg.svd(jacobian.state.measure(rows), full_matrices=False)
    return combine(mixtures.T[: np.clip(np.count_nonzero(sizes > NOISY), 1, most)], rows)


def _distinct(jacobian: Linearisation, directions: Array) -> Array:
    """Without those that are nearly mixtures of earlier ones: the difference would be noise."""
    seen = jacobian.state.measure(directions)
    kept = [0]
    for k in range(1, len(seen)):
        basis = np.linalg.qr(seen[kept].T)[0]
        if np.linalg.norm(seen[k] - basis @ (seen[k] @ basis)) > _APART * np.linalg.norm(seen[k]):
            kept.append(k)
    return directions[kept]
