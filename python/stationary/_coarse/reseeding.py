"""Notices a simulator that draws the same noise in every burst.

Averaging its bursts would shrink the error bars, but not the error.
"""

import numpy as np

from .._base.team import Team
from .._base.types import Array
from .paired import PairedSample

WATCHED, _FEWEST = 2048, 400
_COLUMNS = 8
"""The variables that are watched. The work grows as the square of their number."""


class NoiseWatch:
    """Compares the first two bursts of shuffled particles that have different seeds."""

    def __init__(self) -> None:
        self.done = False
        self._first: tuple[int, Array] | None = None
        self._columns: list[int] = []

    def check(self, seen: PairedSample, seed: int, team: Team) -> None:
        """`seen` is in the order in which the simulator got and returned the particles."""
        signs = np.empty((0, 0))
        axes = self._columns = self._columns or _liveliest(seen)
        seen = PairedSample(
            seen.start[:, axes], seen.end[:, axes], seen.weights, seen.domain.part(axes)
        )
        # Particles that start from one point have no order to lose.
        if len(seen.start) >= _FEWEST and (seen.in_order() or _from_one_point(seen)):
            luck = seen.luck()
            signs = np.sign(luck - np.median(luck, axis=1, keepdims=True))
        first_seed, first = self._first = self._first or (seed, signs)
        if seed == first_seed:
            return
        self.done = True
        alike = (
            first.size and first.shape == signs.shape and (first * signs).mean(axis=1).max() > 0.5
        )
        if any(team.gather(bool(alike))):
            raise ValueError(
                "The simulator gives each place in the array the same noise in every burst, "
                "whatever seed it gets. Draw from the rng that it is given, or seed from that, and "
                "not from a constant. A lasting trait of a particle must be one of its variables."
            )


def _liveliest(seen: PairedSample) -> list[int]:
    """A few variables, spread over those that the burst changed in the most particles."""
    count = min(len(seen.start), len(seen.end))
    if seen.domain.dim <= _COLUMNS:
        return list(range(seen.domain.dim))
    steps = seen.end[:count] - seen.start[:count]
    moved = np.minimum((steps != 0).sum(axis=0), (steps != steps[:1]).sum(axis=0))
    lively = np.flatnonzero(2 * moved >= moved.max())
    return [int(part[0]) for part in np.array_split(lively, min(_COLUMNS, len(lively)))]


def _from_one_point(seen: PairedSample) -> bool:
    return len(seen.start) == len(seen.end) and bool((seen.start == seen.start[0]).all())
