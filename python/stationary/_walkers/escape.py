"""What a round says when particles leave through an exit: how soon they do, and by which way.

A particle that leaves is put back, which closes the chain between strata. Put back at the start,
the steady flux through the exit is one over the mean first-passage time (Hill, 1989). Put back
among the survivors, the steady state is the quasi-stationary distribution (Ferrari, Kesten,
Martínez and Picco, 1995).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from .._core import walkers as core
from .chain import NEVER, Classes, first_passage, step_variance, transitions
from .chart import Space
from .estimate import Estimator, presences
from .losses import Losses
from .population import Population, ratio, totals
from .round import Round

_SQUARINGS, _SETTLED = 40, 1e-9
_A_GUESS = 3.0
"""An error of the lifetime's logarithm."""
_FAST_VARIANCE = 1.0
"""In bursts squared. It keeps some walkers where the mass is."""


@dataclass(frozen=True, eq=False)
class EscapeEstimator(Estimator):
    """Its `round` is closed: the weight that left counts as having gone where it is put back."""

    open: Round
    losses: Losses
    is_passage: bool
    searching: bool
    """No walker has left yet, and the solver still looks for the way."""

    @classmethod
    def of(cls, round: Round, space: Space, sources: Population | None, may_search: bool) -> Self:
        losses, cells = round.losses, round.cells
        assert losses is not None
        if sources is None:
            entries = _survivors(round.flux.sum(axis=0), losses.by_stratum.sum(axis=0))
        else:
            homes = cells.locate(space, sources.points, sources.labels).cells
            entries = totals(homes, sources.weights, cells.strata)
        closed = replace(
            round,
            flux=round.flux + losses.by_stratum[..., None] * entries,
            counts=round.counts + losses.counts[:, None] * entries,
        )
        searching = may_search and not losses.counts.any()
        return cls(closed, space, 1.0, 0.0, round, losses, bool(sources), searching)

    @cached_property
    def relaxed(self) -> bool:
        """The flux depends on light strata, which may be far from settled when the wells are. The
        chain also credits a walker that is on its way out, which lowers the noise."""
        return False

    @cached_property
    def jackknife(self) -> Array:
        """Survivors are put back as each part of the jackknife finds them."""
        if self.is_passage:
            return super().jackknife
        flux, lost = self._parts(self.open.flux), self._parts(self.losses.by_stratum)
        return self._by_strata(_closed(flux, lost))

    @cached_property
    def lifetime(self) -> float:
        """In bursts: the mean time of a passage, or one over the survivors' rate of escape."""
        return float(self._lifetimes(self.masses[None], np.ones((1, len(self.round.flux))))[0])

    @cached_property
    def error(self) -> float:
        """That of the lifetime's logarithm. Cells forget where in them a walker is, so a Newton
        step falls short: most of what stands out from its noise counts as an error too."""
        count, held = len(self.round.flux), self._parts(self.round.flux).sum(axis=2)
        after, before = (
            np.log(self._lifetimes(masses, presences(count)))
            for masses in (self.jackknife, held / held.sum(axis=1, keepdims=True))
        )
        noise, step = after.var() * (count - 1) ** 2 / (count - 3), after - before
        # Few replicas may agree by luck. The chain foresees most of the noise, and more steadily.
        foreseen = np.sum(ratio(self.masses**2 * self._variances, self.round.counts.sum(axis=1)))
        unfinished = max(step.mean() ** 2 - step.var() * (count - 1), 0) / 2
        return float(np.sqrt(max(noise, foreseen) + unfinished))

    @cached_property
    def depth(self) -> float:
        """The least mass that a stratum was found to have."""
        return float(self.masses[self.masses > 0].min())

    @cached_property
    def prospects(self) -> tuple[Array, Array]:
        """For each stratum: the chance of leaving before the heaviest one is reached, and by how
        many bursts it is nearer to leaving than that one. Small values keep their digits."""
        members, count = self.classes.members[0], len(self.masses)
        anchor, size = int(self.masses[members].argmax()), len(members)
        loads = np.zeros((size + 1, 2))
        loads[size, 0], loads[:size, 1] = 1, np.arange(size) != anchor
        chance, wait = first_passage(self._absorbing, np.array([anchor, size]), loads).T
        row = self._absorbing[anchor]
        from_anchor = (1 + np.sum(row * wait)) / max(np.sum(row * chance), 1 / NEVER)
        lead = chance * from_anchor - wait
        chances, leads = np.zeros(count + 1), np.zeros(count + 1)
        chances[[*members, count]], leads[[*members, count]] = chance, lead
        return chances, leads

    @cached_property
    def importance(self) -> Array:
        """The spread of the time to leave after one more burst (Aristoff, Copperman, Simpson,
        Webber and Zuckerman, 2023). A search needs walkers everywhere alike, and so does a time
        that rests on a few lucky ones."""
        if self.searching or (self.losses.counts.any() and self.error > _A_GUESS):
            return ratio(np.ones(1), self.masses)
        if len(self.classes.members) > 1 or not self.losses.counts.any():
            return super().importance
        return np.hypot(
            np.sqrt(self._variances), _FAST_VARIANCE if self.is_passage else super().importance
        )

    @cached_property
    def _variances(self) -> Array:
        """Of the time to leave, in bursts, after one more burst from each stratum."""
        members, variances = self.classes.members[0], np.zeros(len(self.masses))
        leads = self.prospects[1][[*members, -1]]
        variances[members] = step_variance(self._absorbing, leads)[:-1]
        return variances

    @cached_property
    def _absorbing(self) -> Array:
        """The chain between the strata of the heaviest class, and last the exit."""
        flux, lost = self.open.flux.sum(axis=0), self.losses.by_stratum.sum(axis=0)
        return _with_exit(flux, lost, self.classes.members[0])

    def _lifetimes(self, masses: Array, present: Array) -> Array:
        tables = self.round.flux.sum(axis=2), self.losses.by_stratum, self.losses.idle
        held, lost, idle = (np.einsum("kr,rs->ks", present, table) for table in tables)
        chance, unused = ((masses * ratio(x, held)).sum(axis=1) for x in (lost, idle))
        chance = np.clip(chance, 1 / NEVER, 1 if self.is_passage else 1 - 1e-9)
        alive = np.maximum(1 - unused, 1e-12)
        return np.asarray(alive / chance if self.is_passage else -1 / np.log1p(-chance))


def _with_exit(flux: Array, lost: Array, members: NDArray[np.intp]) -> Array:
    rows = np.column_stack([flux[np.ix_(members, members)], lost[members]])
    return transitions(np.vstack([rows, np.zeros(len(members) + 1)]))


def _closed(fluxes: Array, losses: Array) -> Array:
    pairs = zip(fluxes, losses, strict=True)
    return np.array([flux + lost[:, None] * _survivors(flux, lost) for flux, lost in pairs])


def _survivors(flux: Array, lost: Array) -> Array:
    """The left Perron vector of the chain that loses weight, from powers of (I - T)⁻¹."""
    held = flux.sum(axis=1) + lost
    shares = held / held.sum()
    members = Classes.around(flux + lost[:, None] * shares, np.array([held.argmax()])).members[0]
    if not lost[members].any():
        return np.asarray(shares)
    count, found = len(members), shares[members]
    visits = first_passage(
        _with_exit(flux, lost, members), np.array([count]), np.eye(count + 1, count)
    )[:count]
    for _ in range(_SQUARINGS):
        visits = visits / visits.max()
        found, last = np.einsum("a,ab->b", found, visits), found
        found /= found.sum()
        if np.abs(found - last).sum() < _SETTLED:
            break
        visits = core.project(visits, np.zeros(count), np.ascontiguousarray(visits.T))
    return totals(members, found, len(held))
