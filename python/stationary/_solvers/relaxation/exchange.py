"""Measures how far the shares of wells are from their balance.

One burst cannot tell. Most particles that cross a barrier in it fall back, so its rate is far too
high; and a method that moves particles can stop the flow without mending the shares. So the
ensemble runs on in plain bursts, beside a twin in which the well holds more. Both relax as
s(t) = s∞ + (s(0) − s∞) exp(−t/τ). The gap between them gives τ, and the ensemble's drift then s∞.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base import seeds
from ..._base.domain import Domain
from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._storage.records import stored_as
from ..._transport import line
from ..task import Task
from .ensemble import jittered, propagate
from .probe import LONGEST
from .record import Record
from .wells import Mask, find_cuts, name_of

_KICK_NOISES, _MOST_MOVED = 30, 0.25
"""The twin's well gains this many standard deviations of its count, from at most this share of the
rest: enough to measure, and too little to tip an interacting ensemble into another state."""
_LEAST_MOVED = 200  # so that a well of a few stragglers shows its rate once a tenth have left
_CLOSED = 8  # the gap has closed once it has fallen by this factor
_HEALING = 4  # the first of this many parts of the run only undoes what the method did to a barrier
_MEASURED = 3  # standard deviations, by which the gap must fall to give a rate
_UNKNOWN = 0.5  # the error of a share about which nothing is known


@stored_as("exchange")
@dataclass(frozen=True, eq=False)
class Exchange:
    """That of a well with the rest of the ensemble."""

    name: str
    """The variables that set the well apart."""
    members: Array
    """(n,): 1 for the particles in it, which are at most half, and 0 for the others."""
    steady: float
    """The share that it tends to."""
    doubt: float
    """The standard error of `steady`."""
    lifetime: float
    """τ, in bursts. A lower bound unless `measured`."""
    measured: bool
    closed: bool
    """The twin became like the ensemble."""

    @property
    def share(self) -> float:
        return float(self.members.mean())

    @property
    def spread(self) -> float:
        """The standard deviation of `members`."""
        return float(self.members.std())

    @property
    def noise(self) -> float:
        """The error of the share among as many independent draws."""
        return self.spread / float(np.sqrt(len(self.members)))

    @property
    def imbalance(self) -> float:
        """The error of the share."""
        return float(np.hypot(self.steady - self.share, self.doubt))

    @property
    def excess(self) -> float:
        """The part of it that is not the noise of the ensemble or of its last burst."""
        return float(np.sqrt(max(self.imbalance**2 - 2 * self.noise**2, 0)))

    def tilt(self) -> Array:
        """The relative changes of the particles' weights that raise the share by `excess`."""
        return self.excess * (self.members - self.share) / self.spread**2

    def distance(self, points: Array, domain: Domain) -> float:
        """The Wasserstein distance that `excess` stands for, as a mean over the variables."""
        gains = (self.members > 0) == (self.steady >= self.share)
        count = min(round(self.excess * len(points)), int((~gains).sum()))
        other = _moved(points, gains, count, domain, seeds.generator(0))
        return line.rms(np.sort(other, axis=0) - np.sort(points, axis=0))


def measure_exchanges(
    task: Task[ParticleDynamics], points: Array, horizon: float, record: Record
) -> tuple[Exchange, ...]:
    """One for each well that `points` seem to have. Without any, no burst is run."""
    domain, size = task.model.domain, len(points)
    cuts = find_cuts(points, record.pairs, domain)
    if not cuts:
        return ()
    sides = [bool(cut(points).mean() <= 0.5) for cut in cuts]

    def inside(well: int, ensemble: Array) -> Mask:
        return np.equal(cuts[well](ensemble), sides[well])

    rng = seeds.generator(task.runner.fresh_seed())
    own, twins = (points, record.shared[-1]), {}
    wells = [inside(k, points) for k in range(len(cuts))]
    for k, well in enumerate(wells):
        wanted = max(_KICK_NOISES * np.sqrt(well.sum()), _LEAST_MOVED)
        count = min(wanted, _MOST_MOVED * (size - well.sum()))
        twins[k] = _moved(points, well, int(np.ceil(count)), domain, rng), own[1]
    paths: list[list[tuple[float, float]]] = [[] for _ in cuts]
    longest = max(LONGEST, record.bursts // _HEALING)
    while True:
        for k in list(twins):
            paths[k].append((inside(k, own[0]).mean(), inside(k, twins[k][0]).mean()))
            if _has_closed(paths[k]) or len(paths[k]) > longest:
                del twins[k]
        if not twins:
            break
        seed = task.runner.fresh_seed()
        own = propagate(task, *own, horizon, seed)[:2]
        twins = {k: propagate(task, *twin, horizon, seed)[:2] for k, twin in twins.items()}
    names = [name_of(well, points, task.model.variables) for well in wells]
    return tuple(map(extrapolated, names, wells, paths))


def extrapolated(name: str, well: Mask, path: Sequence[tuple[float, float]]) -> Exchange:
    """From the well's share in the ensemble and in its twin, before and after each burst.

    If the gap loses the fraction f, then s∞ = s(0) + (s(t) − s(0)) / f. Among n particles that hop
    independently, s(t) has the variance s (1 − s) f (2 − f) / n.
    """
    closed = _has_closed(path)
    own, twin = np.array(path[0 if closed else len(path) // _HEALING :]).T
    gap, drift, size = twin[0] - own[0], own[-1] - own[0], len(well)
    fading = float(np.clip(1 - (twin[-1] - own[-1]) / gap, 0, 1)) if gap > 0 else 1.0

    def scatter(shares: Array) -> float:
        variance = (shares * (1 - shares)).max() * fading * (2 - fading) / size
        return float(np.sqrt(variance + 1 / size**2))

    unsure = np.hypot(scatter(own), scatter(twin)) / gap if gap > 0 else 0.0
    measured = closed or bool(fading > _MEASURED * unsure)
    steady, doubt = own[-1], _UNKNOWN
    if measured:
        steady = np.clip(own[0] + drift / fading, 0, 1)
        doubt = np.hypot(scatter(own), drift * unsure / fading) / fading
    fastest = min(fading if measured else _MEASURED * unsure, 1 - 1 / _CLOSED)
    lifetime = float((len(own) - 1) / -np.log(1 - fastest))
    members = well.astype(np.float64)
    return Exchange(name, members, float(steady), float(doubt), lifetime, measured, closed)


def _has_closed(path: Sequence[tuple[float, float]]) -> bool:
    first, last = (twin - own for own, twin in (path[0], path[-1]))
    return len(path) > 1 and last <= first / _CLOSED


def _moved(
    points: Array, gains: Mask, count: int, domain: Domain, rng: np.random.Generator
) -> Array:
    """`count` particles from elsewhere become copies of those in `gains`, so of valid states."""
    moved = points.copy()
    copies = points[rng.choice(np.flatnonzero(gains), count)]
    moved[rng.choice(np.flatnonzero(~gains), count, replace=False)] = jittered(copies, points, rng)
    return domain.confine(moved)
