"""The processes that share one ensemble: one by default, several under MPI."""

from typing import TypeVar

from .types import Array

T = TypeVar("T")

BLOCK = 1024
"""Slices start at multiples of this, so kernels can key their random streams by block."""


class Team:
    """A team of one. Subclasses spread the same operations over several processes."""

    rank = 0
    size = 1

    def share(self, total: int) -> range:
        """The particles, out of `total`, that this process holds."""
        blocks = -(-total // BLOCK)
        start, stop = (BLOCK * (blocks * r // self.size) for r in (self.rank, self.rank + 1))
        return range(min(start, total), min(stop, total))

    def sum(self, values: Array) -> Array:
        """The sum over all processes, identical on each."""
        return values

    def gather(self, value: T) -> list[T]:
        """The value of every process, in rank order, on each."""
        return [value]


SOLO = Team()
