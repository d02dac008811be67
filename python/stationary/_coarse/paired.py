"""What a few particles, seen before and after a burst, tell about the model."""

from dataclasses import dataclass

import numpy as np

from .._base.domain import Domain
from .._base.types import Array
from .._represent.discrete import lattice_of, on_lattice
from .._represent.features import standardised

SIZE, OPAQUE_SIZE = 2048, 16384
"""A black box needs more, to show its order even if its particles nearly forget their starts."""


@dataclass(frozen=True, eq=False)
class PairedSample:
    """Rows of `start` and `end` had the same index, if the model kept the number of particles."""

    start: Array
    end: Array
    weights: Array
    domain: Domain

    @property
    def motionless(self) -> bool:
        return np.array_equal(self.start, self.end)

    def in_order(self, margin: float = 1) -> bool:
        """Whether the particles came back in order, by `margin` times the least evidence. If they
        forgot where they started, it cannot be told, and is of no use."""
        if len(self.start) != len(self.end):
            return False
        even = np.full(len(self.start), 1 / len(self.start))
        before, after = (self._shapes(points, even) for points in (self.start, self.end))
        correlation = np.abs(np.einsum("an,bn->ab", before, after)).max() / len(even)
        return bool(correlation > margin * min(5 / np.sqrt(len(even)), 0.45))

    def _shapes(self, points: Array, even: Array) -> Array:
        t = np.tanh(standardised(points, even, self.domain) / 2)
        rows = np.vstack([t, t**2])
        rows -= rows.mean(axis=1, keepdims=True)
        return np.asarray(rows / np.maximum(rows.std(axis=1, keepdims=True), 1e-9))

    def shares_noise_with(self, other: "PairedSample") -> bool:
        """Whether two bursts from nearly the same particles seem to have drawn the same noise."""
        if len({len(points) for points in (self.start, self.end, other.start, other.end)}) > 1:
            return False
        mine, theirs = self.luck(), other.luck()
        agreed, power = (mine * theirs).sum(axis=1), (mine**2 + theirs**2).sum(axis=1) / 2
        return bool((agreed >= power / 2).all())

    def luck(self) -> Array:
        """(dim, n): the part of each displacement that its start does not explain."""
        even = np.full(len(self.start), 1 / len(self.start))
        shapes = np.vstack([standardised(self.start, even, self.domain), np.ones(len(even))])
        steps = self.domain.displacement(self.start, self.end)
        gram, overlap = (
            np.einsum("an,bn->ab", shapes, shapes),
            np.einsum("an,nb->ab", shapes, steps),
        )
        return np.asarray(steps.T - np.einsum("ab,an->bn", np.linalg.pinv(gram) @ overlap, shapes))

    def stride(self, mix: Array) -> Array:
        """The displacement along each of the coordinates ``mix @ x``. For a diffusion it is the
        root mean square, but rare long jumps count for little."""
        steps = np.einsum("ab,nb->an", mix, self.domain.displacement(self.start, self.end))
        return np.asarray(1.25 * (np.abs(steps) * self.weights).sum(axis=1) / self.weights.sum())

    def lattice(self, paired: bool) -> tuple[Array, Array]:
        """As `lattice_of`. Whole-numbered steps mean whole numbers, whatever the start was."""
        spacing, value = lattice_of(self.end)
        for axis in np.flatnonzero(spacing == 0) if paired else ():
            steps = self.end[:, axis] - self.start[:, axis]
            if np.abs(steps).max() > 0.5 and on_lattice(steps, 1.0, 0.0):
                spacing[axis] = 1.0
        return spacing, value
