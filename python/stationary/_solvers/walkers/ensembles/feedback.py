"""Chooses, from the Jacobian, how long a step should be and how to correct it. Runs no burst.

A step takes the slow moments from s to s + r. A correction then takes them to s + G r. With G = I
that is plain time-stepping, and with G = -γ J⁻¹ a damped Newton step. The other moments are only
time-stepped: this is the recursive projection method (Shroff and Keller, 1993). At a steady state
r vanishes on average, and with it the correction, so an error of J costs time but not accuracy.
"""

from dataclasses import dataclass

import numpy as np

from ...._base.types import Array, Complex, Mask
from ...._storage.records import stored_as
from .response import Response

DAMPING, _MOST_GAIN = 0.25, 1.5
"""γ, and a bound on G. Larger ones would amplify the noise until it mattered that J varies."""
SLACK = 0.1
"""A mode that decays by less in a step calls for longer steps. For one that grows it is half."""
EXPLOSIVE = 1.6
"""A growth per step that would take twins out of the linear range."""
_WANTED = 0.2  # the change per step at which a new lag aims
_MOST_FACTOR = 5  # by which the lag changes at once
_NOISES, _TAIL = 3.0, 5.0
"""An eigenvalue counts if it exceeds so many errors, and a decay if it outlasts so many more terms
like the last of its memory. A moment that is only partly stuck behind a barrier has a long tail
of such terms."""
_FAINTEST = 0.02  # an eigenvalue below this may be only the memory that was cut off
_WANDERING = 3.0
"""N times the variance of a moment's change over a trial run. Particles that stay within their
wells cannot make it exceed 2."""


@stored_as("feedback")
@dataclass(frozen=True, eq=False)
class Feedback:
    gain: Array | None
    """G, or None for plain time-stepping."""
    rate: float
    """The share of an offset that one corrected step removes, at least."""
    neutral: int = 0
    """The number of directions that have no preferred place, and are held where they are."""


@dataclass(frozen=True, eq=False)
class Modes:
    """The eigenvalues j of J, with their vectors."""

    values: Complex
    right: Complex
    noise: Array
    unseen: Mask
    """The modes that cannot be told from neutral ones."""
    wandering: bool
    """Whether ensembles diffuse along all of those, as along a symmetry. If they do not, a barrier
    holds the particles back, or the step is too short to tell."""

    @classmethod
    def of(cls, response: Response, changes: Array) -> "Modes":
        """`changes` is (replicas, p): those over a trial run, times √N."""
        values, right = (x.astype(np.complex128) for x in np.linalg.eig(response.jacobians[0]))
        noise, last = response.doubts(values)
        possible = values + np.linspace(0, _TAIL, 21)[:, None] * last * (values.real < 0)
        unseen = np.abs(possible).min(axis=0) < np.maximum(_NOISES * noise, _FAINTEST)
        left = np.linalg.pinv(right)[unseen]
        if not len(left):
            return cls(values, right, noise, unseen, False)
        axes = np.linalg.svd(np.vstack([left.real, left.imag]))[2][: len(left)]
        variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(axes @ changes.T)))
        return cls(values, right, noise, unseen, bool(variances[0] > _WANDERING))

    @property
    def decay(self) -> Array:
        """The share of each mode that a plain step surely removes."""
        return np.where(self.unseen, 0, 1 - np.abs(1 + self.values) - self.noise)

    @property
    def growth(self) -> float:
        return float(np.abs(1 + self.values).max(initial=0))

    def lag_factor(self) -> float:
        """By what the lag should be multiplied."""
        if self.growth > EXPLOSIVE:
            return float(np.clip(_WANTED / np.log(self.growth), 1 / _MOST_FACTOR, 1 / 2))
        sizes = np.abs(self.values)
        slack = self.unseen | (sizes < np.where(self.values.real > 0, SLACK / 2, SLACK))
        room = np.log(EXPLOSIVE) / np.log(max(self.growth, 1 + _FAINTEST))
        if not slack.any() or room < 2:
            return 1.0
        return float(min(max(_WANTED / max(sizes[slack].min(), _FAINTEST), 2), _MOST_FACTOR, room))

    def feedback(self) -> Feedback:
        """Plain time-stepping for the modes that decay well, and Newton steps for the others."""
        plain = self.decay > SLACK / 2
        if plain.all():
            return Feedback(None, float(self.decay.min(initial=2 * DAMPING)))
        sizes = np.maximum(np.abs(self.values), _FAINTEST)
        rates = np.where(plain, self.decay, np.minimum(DAMPING, _MOST_GAIN * sizes))
        gains = np.where(plain, 1, -rates * self.values.conj() / sizes**2) * ~self.unseen
        rate = float(rates[~self.unseen].min(initial=DAMPING))
        return Feedback(self._matrix(gains), rate, int(self.unseen.sum()))

    def holding(self) -> Array | None:
        """The gain that lets every decaying mode settle, and holds the others."""
        decays = self.decay > 0
        return None if decays.all() else self._matrix(decays)

    def _matrix(self, gains: Complex | Mask) -> Array:
        return np.array(((self.right * gains) @ np.linalg.pinv(self.right)).real)
