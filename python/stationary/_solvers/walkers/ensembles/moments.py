"""The averages by which an ensemble is watched, and how a few of them are changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._base.types import Array
from ...._core import walkers as core
from ...._storage.records import stored_as
from ...._walkers.directions import Directions, feature_names, mean_of, spread_of, unrolled
from .stepping import Ensemble, Stepper, resized
from .tilting import resampled, tilt

_COLLAPSED = 1e-6
"""A spread that has fallen to this share of an earlier one is measured against that, so that a
collapse onto a point comes to an end."""
_POOLED_VALUES = 2**23
"""The most values in a sample from which scales and directions are estimated."""


@stored_as("frame")
@dataclass(frozen=True, eq=False)
class Frame:
    """Makes the moments unit-free.

    The columns of a particle are its standardised variables z, then z², then the user's
    coordinates, each standardised again. The moments of an ensemble are the means of these
    columns, then its shared values, and last the parameter.
    """

    centre: Array
    scale: Array
    floor: Array
    """These three belong to z."""
    origin: Array
    unit: Array
    """Of each moment. A unit of zero marks one that does not vary."""

    @property
    def per_unit(self) -> Array:
        return np.divide(1, self.unit, out=np.zeros(len(self.unit)), where=self.unit > 0)

    def raw(self, change: Array) -> Array:
        """A change of the moments, without the parameter, in terms that no frame enters: those of
        the means of x and x², of the coordinates, and of the shared values."""
        return self._unscaled(change * self.unit)

    def position(self, moments: Array) -> Array:
        """The moments themselves, in the terms of `raw`."""
        position = self._unscaled(self.origin + moments * self.unit)
        position[: 2 * len(self.scale)] += np.append(self.centre, self.centre**2)
        return position

    def standard(self, raw: Array) -> Array:
        """The inverse of `raw`."""
        first, second, rest = np.split(raw, [len(self.scale), 2 * len(self.scale)])
        second = (second - 2 * self.centre * first) / self.scale**2
        return np.asarray(np.concatenate([first / self.scale, second, rest, [0]]) * self.per_unit)

    def _unscaled(self, values: Array) -> Array:
        first, second, rest = np.split(values[:-1], [len(self.scale), 2 * len(self.scale)])
        first = first * self.scale
        return np.concatenate([first, second * self.scale**2 + 2 * self.centre * first, rest])


@stored_as("slow-moments")
@dataclass(frozen=True, eq=False)
class SlowMoments:
    """Orthonormal combinations of the moments, each either of particles or of the rest."""

    frame: Frame
    rows: Array
    """(p, moments): the unknowns of Newton's method."""
    conserved: Array
    """(c, moments): those that no burst changes, and so no correction may."""


@dataclass(frozen=True, eq=False)
class Moments:
    stepper: Stepper
    frame: Frame

    @classmethod
    def fitted(
        cls, stepper: Stepper, ensembles: Sequence[Ensemble], last: Frame | None = None
    ) -> "Moments":
        """Scaled to these ensembles. A shared value is measured against its size, or against the
        spread that it would have if it were a mean over particles."""
        points = pooled(ensembles)
        even = np.full(len(points), 1 / len(points))
        features = unrolled(points, stepper.task.model.domain)
        spread = spread_of(features, even)
        floor = np.maximum(_COLLAPSED * spread, 0 if last is None else last.floor)
        scale = np.maximum(spread, floor)
        centre, scale = mean_of(features, even), np.where(scale > 0, scale, 1.0)
        raw = _columns(stepper, points, centre, scale)
        unit = spread_of(raw, even)
        unit[: 2 * len(scale)] *= np.tile(spread > floor, 2)
        shared = np.array([each.shared for each in ensembles])
        reach = np.sqrt(len(ensembles[0].points))
        size = np.maximum(np.abs(shared).max(axis=0), reach * shared.std(axis=0))
        if last is not None:  # it has been fitted to its effect, and must outlast a zero
            size = np.where(last.unit[len(unit) : -1] > 0, last.unit[len(unit) : -1], size)
        origin = np.concatenate([mean_of(raw, even), shared.mean(axis=0), [0.0]])
        units = np.concatenate([unit, size, [0.0 if last is None else last.unit[-1]]])
        return cls(stepper, Frame(centre, scale, floor, origin, units))

    @property
    def columns(self) -> int:
        return len(self.frame.unit) - self.stepper.task.shared.size - 1

    def table(self, points: Array) -> Array:
        """(n, columns)"""
        frame = self.frame
        raw = _columns(self.stepper, points, frame.centre, frame.scale)
        raw -= frame.origin[: self.columns]
        raw *= frame.per_unit[: self.columns]
        return raw

    def of(self, ensemble: Ensemble) -> Array:
        frame = self.frame
        means = _columns(self.stepper, ensemble.points, frame.centre, frame.scale).mean(axis=0)
        raw = np.concatenate([means, ensemble.shared, [ensemble.value]])
        return np.asarray((raw - frame.origin) * frame.per_unit)

    def common_change(self, before: Ensemble, after: Ensemble) -> Array:
        """The change of each mean that has no spread to be measured against, such as a clock's.
        It is 0 for all other moments, and once the change is nothing beside the value."""
        frame, domain = self.frame, self.stepper.task.model.domain
        start, end = (unrolled(each.points, domain).mean(axis=0) for each in (before, after))
        change = np.abs(end - start) * (frame.unit[: len(end)] == 0)
        change *= change > _COLLAPSED * (np.abs(end) + np.abs(frame.centre)) + frame.floor
        return np.pad(change, (0, len(frame.unit) - len(change)))

    def along(self, table: Array, rows: Array) -> Array:
        """(n, rows): each particle's part in these combinations."""
        if not len(rows):
            return np.empty((len(table), 0))
        part = np.ascontiguousarray(rows[:, : self.columns])
        return core.project(table, np.zeros(self.columns), part)

    def shifted(
        self, ensemble: Ensemble, rows: Array, change: Array, rng: np.random.Generator
    ) -> Ensemble:
        """With the combinations `rows` changed by about `change`. Particles are only copied."""
        points, of_particles = ensemble.points, rows[:, : self.columns].any(axis=1)
        if change[of_particles].any():
            values = self.along(self.table(points), rows[of_particles])
            points = resampled(points, tilt(values, change[of_particles]), rng)
        rest = (np.einsum("p,pm->m", change, rows) * self.frame.unit)[self.columns :]
        value = float(np.clip(ensemble.value + rest[-1], *self.stepper.limits))
        return Ensemble(points, ensemble.shared + rest[:-1], value)

    def with_units(self, factors: Array) -> "Moments":
        return replace(self, frame=replace(self.frame, unit=self.frame.unit * factors))

    def name(self, row: Array) -> str:
        """The variables that make up most of a combination."""
        model, given = self.stepper.task.model, self.stepper.given
        names = 2 * feature_names(model.variables, model.domain)
        names += [given.name(index) for index in range(self.columns - len(names))]
        names += ["shared"] * self.stepper.task.shared.size + [self.stepper.parameter or ""]
        return Directions(0 * row, 1 + 0 * row, row[None], 0 * row[None]).name(0, names)


def pooled(ensembles: Sequence[Ensemble]) -> Array:
    """Particles from every ensemble, at the same places in each."""
    size, dim = ensembles[0].points.shape
    stride = -(-len(ensembles) * size * 2 * dim // _POOLED_VALUES)
    return np.concatenate([each.points[::stride] for each in ensembles])


def founded(ensemble: Ensemble, founders: int, rng: np.random.Generator) -> Ensemble:
    """Copies of a few particles. That disturbs every moment at once, by 1 / √founders."""
    few = resized(ensemble.points, founders, rng)
    return replace(ensemble, points=resized(few, len(ensemble.points), rng))


def _columns(stepper: Stepper, points: Array, centre: Array, scale: Array) -> Array:
    z = (unrolled(points, stepper.task.model.domain) - centre) / scale
    return np.hstack([z, z**2, stepper.given.values(points)])
