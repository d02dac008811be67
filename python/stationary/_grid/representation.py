"""The interface of a representation."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

from numpy.typing import ArrayLike

from .._base import checks, memory, seeds
from .._base.domain import Domain
from .._base.types import Array, Seed
from .._represent.density import Density
from .._represent.lattice import Lattice
from .._represent.layout import Layout

MAX_CELLS = 2**20
"""The most cells, or knots, that a representation may have."""


class Representation(ABC):
    """A way to describe an ensemble by few numbers. Subclasses are frozen dataclasses.

    It serves in two roles. Users and the paper's recipe see a coarse state, a flat array.
    Newton's steps in mass see a `Density` on a grid that the representation lays out.
    """

    _weighted: ClassVar[bool] = False
    """Whether `_lift_density` can give each cell any share of the particles."""

    def restrict(self, particles: ArrayLike) -> Array:
        """Return the coarse state of `particles`, shape (n,) or (n, dim), as a flat array."""
        points = checks.particles(particles, "particles", copy=False)
        self._check_dim(points.shape[1])
        return self._restrict(points)

    def lift(self, state: ArrayLike, n_particles: int, *, seed: Seed = None) -> Array:
        """Return `n_particles` evenly spread particles that have the coarse state `state`.

        The same `seed` gives the same particles. A state that a solver has pushed out of order is
        mended first.
        """
        values = checks.finite_array(state, "state")
        dim = self._dim_of(values)
        count = checks.count(n_particles, "n_particles")
        memory.check_fits(count, dim)
        lattice = Lattice(dim, count, seeds.resolve(seed), range(count))
        return checks.as_users_see(self._lift(values, lattice))

    @abstractmethod
    def _check_dim(self, dim: int) -> None:
        """Refuse a number of variables that this cannot describe."""

    @abstractmethod
    def _dim_of(self, state: Array) -> int:
        """The number of variables of a coarse state. Refuses a wrong shape."""

    @abstractmethod
    def _within(self, domain: Domain) -> Self:
        """A copy whose coarse states keep to a model's walls."""

    @abstractmethod
    def _magnitude(self, state: Array) -> float:
        """The length of a change that makes a coarse state quite another."""

    @abstractmethod
    def _restrict(self, points: Array) -> Array: ...

    @abstractmethod
    def _lift(self, state: Array, lattice: Lattice) -> Array: ...

    @abstractmethod
    def _layout(self, dim: int, n_particles: int, tail: float, refinement: float) -> Layout:
        """The grid for steps in mass. `refinement` scales the default resolution."""

    @abstractmethod
    def _lift_density(self, density: Density, shares: Array, lattice: Lattice) -> Array:
        """(n, dim) particles. `shares` are the masses, unless the representation is weighted."""


def check_walls(bounds: object, dim: int) -> Domain | None:
    return None if bounds is None else Domain.parse(dim, bounds)


def walls_of(domain: Domain) -> tuple[tuple[float, float], ...]:
    return tuple(zip(domain.lower.tolist(), domain.upper.tolist(), strict=True))
