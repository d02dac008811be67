"""Whether the particles that a grid makes up are like the simulator's own.

The lift spreads each cell's mass smoothly. Here the answer is lifted once, and then run for several
bursts in a row, so that its particles become the simulator's own: the healing time of
equation-free analysis (Kevrekidis and Samaey, 2009). Their cells' masses tell little, as they are
far noisier than the answer. But where they lie inside the cells is measured well, and it is the
cause of any bias. So they are compared with lifted particles in the same cells.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._base import seeds
from ..._base.types import Array
from ..._coarse.partition import Partition, Places
from ..._coarse.runner import BudgetSpent
from ..._represent.lattice import Lattice
from ..._walkers.population import Indices, ratio, totals
from ..._walkers.propagation import Propagator
from ..newton.iterate import Iterate
from ..newton.system import System
from ..newton.verdicts import Verdict

BURSTS, _FEWEST_BURSTS = 5, 2
"""The second number will do if the budget allows no more. The first burst is never judged."""
_MOST_PARTICLES = 40_000
_REFERENCE = 4
"""Lifted particles for each of the simulator's."""
_TIED = 8
"""So many equal values are a point mass, and no accident of rounding."""
_SLIGHT = 2e-3
"""A point mass below this is only reported if the particles interact. Walkers would cost them a
hundred times more, for no change in any smooth average."""
_MISPLACED, _NULLS, _BEYOND_NULL = 3e-4, 3, 1.8
"""A distribution function may be off by this mass, plus the last number times the most by which
so many lifted samples are."""
_THIN, _NOISES = 0.1, 4.0
"""The χ² divergence within cells, and its standard errors, that show a thin structure."""


@dataclass(frozen=True, eq=False)
class Flaws:
    atoms: Array
    """The largest point mass of each variable."""
    misplaced: Array
    """The error of its distribution function. This and the next are in units of what is allowed."""
    thin: float

    def describe(self, variables: tuple[str, ...], slight: float = 0.0) -> str | None:
        """What the grid cannot represent, if anything."""
        if self.atoms.max() > slight:
            return f"{variables[self.atoms.argmax()]} has a point mass or a few allowed values"
        if self.misplaced.max() > 1:
            name = variables[self.misplaced.argmax()]
            return f"the density of {name} has a gap, a jump or a peak inside a cell"
        if self.thin > 1:
            return "the particles keep to a set that is thinner than the cells"
        return None


@dataclass(frozen=True, eq=False)
class Healed:
    particles: Array
    flaw: str | None
    remark: str = ""
    bursts: int = BURSTS


def unfit(flaw: str) -> Verdict:
    return Verdict(
        "unresolved",
        f"On the simulator's own particles, {flaw}. A grid cannot represent that, so its answer "
        "may be far outside its error bars. Use representation=Walkers().",
    )


def check_lift(system: System, at: Iterate) -> Healed:
    """Finds what is wrong with the grid at a steady state, if anything."""
    stepper, partition, size = system.stepper, at.state.partition, at.conditions.n_particles
    if stepper.model.traits.independent:  # otherwise their number is a part of the model
        size = min(2 * size // 5, _MOST_PARTICLES)
    points, shared = _lifted(system, partition, size), at.state.shared
    propagate = Propagator(stepper.model, stepper.runner, stepper.team)
    path: list[Array] = []
    for _ in range(BURSTS):
        try:
            outcome = propagate(points.copy(), at.conditions.horizon, shared=shared)
        except BudgetSpent:
            if len(path) < _FEWEST_BURSTS:
                raise
            break
        points, shared = outcome.particles, outcome.shared
        path.append(points)
        if not len(points):
            return Healed(points, "none of them is left after a few bursts")
    if not stepper.model.traits.independent:  # the ensemble may have left an unstable state
        cells = partition.assign(np.vstack(path[1:]))[0]
        partition = partition.with_masses(np.bincount(cells, minlength=at.state.cells) / len(cells))
    lifted = _lifted(system, partition, _REFERENCE * min(size, _MOST_PARTICLES))
    rng = seeds.generator(stepper.runner.fresh_seed())
    flaws, variables = compare(partition, path[1:], lifted, rng), stepper.model.variables
    remark = (
        f"The grid smooths over a point mass of about {flaws.atoms.max():.1g} in "
        f"{variables[flaws.atoms.argmax()]}, which Walkers() would keep."
    )
    flaw = flaws.describe(variables, 0 if stepper.model.traits.independent else _SLIGHT)
    return Healed(points, flaw, remark if flaws.atoms.any() else "", len(path))


def compare(
    partition: Partition, path: list[Array], lifted: Array, rng: np.random.Generator
) -> Flaws:
    """How the simulator's own particles, at several times, differ from `lifted` ones."""
    path, count = [x[:_MOST_PARTICLES] for x in path], len(partition.masses)
    atoms = np.array([_atom(*pair) for pair in zip(path[-1].T, lifted.T, strict=True)])
    places = partition.assign(lifted)
    thin = _thinness(partition.assign(path[-1]), places, count)
    own, homes = np.vstack(path), places[0]
    cells, sizes = partition.assign(own)[0], np.bincount(homes, minlength=count)
    # A particle that stays in its cell may not have moved, so its lifted twin stays as well.
    luck = rng.random((_NULLS, max(map(len, path))))
    luck = np.hstack([luck[:, : len(x)] for x in path])
    if not (covered := sizes[cells] > 0).any():
        return Flaws(atoms, 0 * atoms, np.inf)
    own, cells, luck = own[covered], cells[covered], luck[:, covered]
    weights = ratio(totals(cells, np.ones(len(cells)), count), sizes.astype(np.float64))[
        homes
    ] / len(own)
    members, firsts = np.argsort(homes, kind="stable"), np.cumsum(sizes) - sizes
    twins = members[firsts[cells] + (luck * sizes[cells]).astype(np.intp)]
    misplaced = []
    for axis, values in enumerate(lifted.T):
        order = np.argsort(values)
        ranked, below = values[order], np.r_[0, np.cumsum(weights[order])]
        gaps, levels = _gaps(own[:, axis], ranked, below)
        chance = max(_gaps(twin, ranked, below)[0].max() for twin in values[twins])
        # Near an end, where edges may be singular, few particles make little noise.
        outer = np.minimum(levels, 1 - levels).clip(0) + gaps
        noise = np.minimum(_BEYOND_NULL * chance, _NOISES * np.sqrt(outer / len(gaps)))
        misplaced.append((gaps / (_MISPLACED + noise)).max())
    return Flaws(atoms, np.array(misplaced), thin)


def _lifted(system: System, partition: Partition, size: int) -> Array:
    lattice = Lattice(partition.domain.dim, size, system.stepper.runner.fresh_seed(), range(size))
    return system.partitioner.lift(partition, partition.masses, lattice)


def _atom(own: Array, lifted: Array) -> float:
    """The share of the largest group of equal values. A grid of counts makes ties too."""
    if np.unique(lifted[:: max(len(lifted) // 4096, 1)], return_counts=True)[1].max() >= _TIED:
        return 0.0
    most = np.unique(own, return_counts=True)[1].max()
    return float(most / len(own)) if most >= _TIED else 0.0


def _gaps(sample: Array, ranked: Array, below: Array) -> tuple[Array, Array]:
    """At each distinct value: the gap between two distribution functions, and the lesser of them.
    One is the sample's. The other has the mass `below[k]` on the first k of `ranked`."""
    values, counts = np.unique(sample, return_counts=True)
    slack = 1e-9 * np.abs(values)  # lifted counts may differ by rounding
    mass = below[np.searchsorted(ranked, values + slack, "right")]
    last = np.r_[np.diff(values) > slack[1:], True]
    seen = np.cumsum(counts) / len(sample)
    return np.abs(seen - mass)[last], np.minimum(seen, mass)[last]


def _thinness(own: Places, lifted: Places, count: int) -> float:
    """From the first two Legendre moments of the offsets in each cell, as in Neyman's smooth test.
    Squared differences are taken between disjoint pairs, so noise does not bias them."""
    dim = own[1].shape[1]
    if dim == 1:
        return 0.0

    def moments(cells: Indices, offsets: NDArray[np.float32]) -> tuple[Array, Array, Array]:
        z = offsets.T * 12**0.5
        basis = [
            *z,
            *((z**2 - 1) * 1.25**0.5),
            *(z[a] * z[b] for a in range(dim) for b in range(a)),
        ]
        sizes = totals(cells, np.ones(len(cells)), count)
        means = np.array([ratio(totals(cells, x, count), sizes) for x in basis])
        squares = np.array([ratio(totals(cells, x**2, count), sizes) for x in basis])
        return sizes, means, ratio(squares - means**2, sizes - 1)

    (sizes, means, noise), (others, targets, scatter) = moments(*own), moments(*lifted)
    shares = sizes * (np.minimum(sizes, others) > 1) / sizes.sum()
    # A lattice has less noise than independent draws, so this errs towards passing.
    terms = shares * ((means - targets) ** 2 - noise - scatter).sum(axis=0)
    error = np.sqrt(2 * np.sum((shares * (noise + scatter)) ** 2))
    return float(terms.sum() / (_THIN + _NOISES * error))
