"""Samples a stretch of a curve with points whose noise is independent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._base.types import Array
from ..._coarse.linearisation import combine
from .fits import Fit
from .point import Corrector, Point

_ROUNDS = 3
_POOR_FIT = 3.0  # a residual, as a multiple of what the noise explains
_FINE, _ROUGH = 1e-5, 5e-3
"""Errors as shares of the span. Sampling ends at the one, and goes on above the other."""
_NARROWING = 2.5  # of a window in which the fit is poor
_MOST_LOST = 2  # new points that may fail, or coincide
_NEIGHBOURS = 3  # on each side: along so few, the curve is still a graph over one tangent
_MISS_NOISES = 4  # the part of a miss that is put down to noise
_HOLLOW = 0.8, 1.6  # the places on each side of a branch point that its blur does not reach


class Location(NamedTuple):
    """Where a fit puts an event."""

    place: float | None
    error: float
    """Of the parameter there."""
    misfit: float


@dataclass(frozen=True, eq=False)
class Window:
    """Points at places from -1 to 1, along the tangent of `origin`."""

    origin: Point
    middle: float
    reach: float
    places: Array
    points: list[Point]

    @classmethod
    def of(cls, corrector: Corrector[Any, Point], origin: Point, points: list[Point]) -> Self:
        lengths = np.array([corrector.offset(origin, point)[0] for point in points])
        middle, reach = float(lengths.max() + lengths.min()) / 2, float(np.ptp(lengths)) / 2
        return cls(origin, middle, reach, (lengths - middle) / reach, list(points))

    def fit(self, values: ArrayLike, errors: ArrayLike, degree: int) -> Fit:
        return Fit.of(self.places, np.array(values), np.array(errors), degree)

    def parameter(self, degree: int) -> Fit:
        noise = np.array([point.value_noise for point in self.points])
        steadied = np.sqrt((noise**2 + np.median(noise) ** 2) / 2)  # each estimate is rough
        return self.fit([point.value for point in self.points], steadied, degree)

    def nearest(self, place: float) -> Point:
        return self.points[int(np.argmin(np.abs(self.places - place)))]

    def length(self, place: float) -> float:
        return self.middle + self.reach * place


@dataclass(frozen=True, eq=False)
class Survey:
    """Without `bursts`, it makes do with the points of the curve."""

    corrector: Corrector[Any, Point]
    points: Sequence[Point]
    bursts: bool

    def window(
        self, index: int, ends: Sequence[int], places: Array, locate: Callable[[Window], Location]
    ) -> Window:
        """One in which a polynomial fits to within the noise, with enough points in it."""
        corrector, origin = self.corrector, self.points[index]
        known = list(self.points[max(ends[0] - 1, 0) : ends[1] + 2])
        window = Window.of(corrector, origin, known)
        low, high = (corrector.offset(origin, self.points[end])[0] for end in ends)
        central_third = np.interp([1, 2], [0, 3], [low, high])
        middle = float(np.clip(window.length(locate(window).place or 0.0), *central_third))
        reach, width = (high - low) / 2, corrector.span.width
        found: list[Point] = []
        for _ in range(_ROUNDS * self.bursts):
            lengths = middle + reach * places
            found += filter(None, (self._point_at(origin, known, length) for length in lengths))
            if len({point.value for point in found}) < len(places) - _MOST_LOST:
                break
            place, error, misfit = locate(closer := Window.of(corrector, origin, found))
            if place is None:
                break
            window = closer
            if misfit > _POOR_FIT and error > _FINE * width:
                middle, reach = window.length(place), reach / _NARROWING
                known, found = known + found, []
            elif error < _ROUGH * width:
                break
        return window

    def there(self, window: Window, place: float) -> Point:
        """The point at a place, or else the nearest one."""
        length = window.length(place)
        point = self._point_at(window.origin, window.points, length) if self.bursts else None
        return point or window.nearest(place)

    def position(self, index: int, length: float) -> float:
        """The fractional index of the place at `length` along the tangent of a point."""
        around = self.around(index)
        lengths = [self.corrector.offset(self.points[index], self.points[i])[0] for i in around]
        return float(np.interp(length, np.maximum.accumulate(lengths), around))

    def fork(self, point: Point, window: Window, place: float, away: Array) -> Array:
        """As `Event` has it, for a branch point at `place`. The curve there is fitted, since next
        to a branch point, noise turns each point's own tangent."""
        changes = [
            np.append(self.corrector.between(point, other), other.value - point.value)
            for other in window.points
        ]
        powers = np.vander(window.places - place, min(len(changes), 3), increasing=True)
        return np.vstack([combine(np.asarray(np.linalg.pinv(powers)[:2]), np.array(changes)), away])

    def around(self, index: int) -> range:
        return range(max(index - _NEIGHBOURS, 0), min(index + 1 + _NEIGHBOURS, len(self.points)))

    def _point_at(self, origin: Point, known: list[Point], length: float) -> Point | None:
        """A new point at about `length` along the tangent of `origin`, from the nearest one."""
        gaps = [length - self.corrector.offset(origin, point)[0] for point in known]
        start, gap = min(zip(known, gaps, strict=True), key=lambda pair: abs(pair[1]))
        point = self.corrector.correct(start, gap, anew=True)
        if point is None or point.miss > abs(gap) + _MISS_NOISES * np.hypot(
            point.noise, start.noise
        ):
            return None
        return point


def sample_places(count: int, *, hollow: bool) -> Array:
    """`hollow` keeps clear of a branch point, where noise would blur the two branches."""
    side = np.linspace(*_HOLLOW, count // 2)
    return np.concatenate([-side[::-1], side]) if hollow else np.linspace(-1, 1, count)
