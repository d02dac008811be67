"""Locates each suspected event from more points around it, whose noise is independent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.types import Array
from ..spectrum import SIGNIFICANT
from .events import Crossing, Found, Sighting, Suspect, Turning, ranked
from .fits import Fit
from .point import Corrector, Point

_ROUNDS = 3
_POOR_FIT = 3.0
_FINE, _ROUGH = 1e-5, 5e-3
"""Errors as shares of the span. Refining ends at the one, and adds points above the other."""


@dataclass(frozen=True, eq=False)
class Window:
    """Points around `origin`, at places from -1 to 1."""

    origin: Point
    middle: float
    reach: float
    places: Array
    points: list[Point]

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
class Refiner:
    """Without `bursts`, it makes do with the points of the curve."""

    corrector: Corrector[Any, Point]
    points: Sequence[Point]
    bursts: bool

    def __call__(self, suspect: Suspect) -> Sighting:
        if isinstance(suspect, Turning):
            return Sighting([self._turning(suspect)])
        if isinstance(suspect, Crossing):
            return Sighting(self._crossing(suspect))
        return Sighting([self._corner(suspect.index)])

    def _corner(self, index: int) -> Found:
        before, point = self.points[max(index - 1, 0)], self.points[index]
        error = float(np.hypot(point.value - before.value, point.value_noise))
        onward = np.append(point.tangent, point.slope * self.corrector.span.unit)
        return Found("branch-point", point.value, error, point, index, None, onward)

    def _turning(self, turning: Turning) -> Found:
        index, origin = turning.index, self.points[turning.index]
        around = range(max(index - 3, 0), min(index + 4, len(self.points)))
        drops = {i: abs(self.points[i].value - origin.value) for i in around}
        noise = np.median([self.points[i].value_noise for i in around])
        sides = range(index - 1, around.start - 1, -1), range(index + 1, around.stop)
        ends = [next((i for i in side if drops[i] > 10 * noise), side[-1]) for side in sides]
        bend = np.sign(self.points[ends[0]].value + self.points[ends[1]].value - 2 * origin.value)

        places = _places(10, hollow=turning.kind == "branch-point")

        def locate(window: Window) -> tuple[float | None, float, float]:
            fit = window.parameter(4)
            place = fit.derivative.zero(bend)
            return place, fit.error(place or 0.0), fit.misfit

        window = self._narrow(index, ends[0], ends[1], places, locate)
        place, error, _ = locate(window)
        if place is None:
            place, value, error = 0.0, origin.value, max(min(drops[i] for i in ends), error)
        else:
            value = window.parameter(4)(place)
        if not self.bursts:  # the points of the curve share their noise
            error = np.hypot(error, noise)
        bias = np.median([point.value_bias for point in window.points])
        point = self._there(window, place)
        onward = np.append(0 * point.tangent, self.corrector.span.unit)
        direction = onward if turning.kind == "branch-point" else None
        position = self._position(index, window.length(place))
        return Found(
            turning.kind, value, float(np.hypot(error, bias)), point, position, None, direction
        )

    def _crossing(self, crossing: Crossing) -> list[Found]:
        found: list[Found] = []
        index = (crossing.before + crossing.after) // 2
        ranks = list(crossing.ranks)
        while ranks:
            together = self._alike(crossing, ranks)
            ranks = ranks[len(together) :]
            turns = _oscillates(self.points[crossing.after], crossing.neutral, together)

            def locate(
                window: Window, group: list[int] = together
            ) -> tuple[float | None, float, float]:
                fit = self._growth(window, crossing.neutral, group)
                place = fit.zero()
                slope = abs(
                    window.parameter(3).derivative(place or 0.0) / fit.derivative(place or 0.0)
                )
                return place, fit.error(place or 0.0) * slope, fit.misfit

            window = self._narrow(
                index, crossing.before, crossing.after, _places(6, hollow=not turns), locate
            )
            place, error, _ = locate(window)
            events = (
                []
                if place is None
                else self._crossed(window, place, error, crossing, together, index)
            )
            found += events or self._bracketed(crossing, together)
        return found

    def _bracketed(self, crossing: Crossing, ranks: list[int]) -> list[Found]:
        """Where no fit finds it: the middle of the bracket, if the next points out confirm it."""
        before, after = self.points[crossing.before], self.points[crossing.after]
        outer = self.points[max(crossing.before - 1, 0)], self.points[: crossing.after + 2][-1]
        change = np.subtract(after.growing, before.growing)
        if (np.subtract(outer[1].growing, outer[0].growing) * change <= 0).any():
            return []
        error = np.linalg.norm(
            [(after.value - before.value) / 2, before.value_noise, after.value_noise]
        )
        middle, mode = (
            (before.value + after.value) / 2,
            _modes_of(after, crossing.neutral, ranks)[0],
        )
        event = Found(
            "branch-point", middle, float(error), after, (crossing.before + crossing.after) / 2
        )
        if _oscillates(after, crossing.neutral, ranks):
            return [replace(event, kind="hopf", frequency=abs(after.rates.values[mode].imag))]
        return [replace(event, direction=self.corrector.across(after, mode))]

    def _alike(self, crossing: Crossing, ranks: list[int]) -> list[int]:
        """The first of `ranks`, and those whose modes grow as fast: a pair, or symmetric copies."""
        ends = [self.points[index] for index in (crossing.before, crossing.after)]
        growth, errors = np.array(
            [_growth_of(p, crossing.neutral, ranks)[:2] for p in ends]
        ).swapaxes(0, 1)
        apart = np.abs(growth - growth[:, :1]) > SIGNIFICANT * np.hypot(errors, errors[:, :1])
        return ranks[: int(np.cumprod(~apart.any(axis=0)).sum())]

    def _growth(self, window: Window, neutral: int, ranks: list[int]) -> Fit:
        rows = np.array([_growth_of(point, neutral, ranks) for point in window.points]).mean(axis=2)
        noise = np.sqrt(np.mean(rows[:, 2] ** 2))  # each point's own estimate is rough
        return window.fit(rows[:, 0], np.full(len(rows), noise), 3)

    def _crossed(
        self,
        window: Window,
        place: float,
        error: float,
        crossing: Crossing,
        ranks: list[int],
        index: int,
    ) -> list[Found]:
        growth, parameter = self._growth(window, crossing.neutral, ranks), window.parameter(3)
        if abs(growth(1) - growth(-1)) < SIGNIFICANT * np.hypot(growth.error(1), growth.error(-1)):
            return []
        hopf = np.mean([_oscillates(p, crossing.neutral, ranks) for p in window.points]) > 0.5
        point = self._there(window, place) if hopf else window.nearest(place)
        mode = _modes_of(point, crossing.neutral, ranks)[0]
        rates = point.rates
        shift = rates.bias[mode] if self.bursts else rates.errors[mode]
        bias = abs(shift * parameter.derivative(place) / growth.derivative(place))
        error = float(np.linalg.norm([error, bias, parameter.error(place)]))
        position = self._position(index, window.length(place))
        event = Found("branch-point", parameter(place), error, point, position)
        if not hopf:
            return [replace(event, direction=self.corrector.across(point, mode))]
        turning = [
            abs(p.rates.values[_modes_of(p, crossing.neutral, ranks)[0]].imag)
            for p in window.points
        ]
        frequency = window.fit(turning, [1.0] * len(turning), 2)(place)
        return [replace(event, kind="hopf", frequency=frequency)]

    def _narrow(
        self,
        index: int,
        first: int,
        last: int,
        places: Array,
        locate: Callable[[Window], tuple[float | None, float, float]],
    ) -> Window:
        """A window in which a polynomial fits to within the noise, with enough points in it."""
        origin, width = self.points[index], self.corrector.span.width
        known = list(self.points[max(first - 1, 0) : last + 2])
        window = self._window(origin, known)
        low, high = (self.corrector.offset(origin, self.points[i])[0] for i in (first, last))
        guess = locate(window)[0]
        middle = float(
            np.clip(window.length(guess or 0.0), *np.interp([1, 2], [0, 3], [low, high]))
        )
        reach = (high - low) / 2
        found: list[Point] = []
        for _ in range(_ROUNDS * self.bursts):
            lengths = middle + reach * places
            found += filter(None, (self._point_at(origin, known, length) for length in lengths))
            if len({point.value for point in found}) < len(places) - 2:
                break
            place, error, misfit = locate(closer := self._window(origin, list(found)))
            if place is None:
                break
            window = closer
            if misfit > _POOR_FIT and error > _FINE * width:
                middle, reach, known, found = window.length(place), reach / 2.5, known + found, []
            elif error < _ROUGH * width:
                break
        return window

    def _there(self, window: Window, place: float) -> Point:
        """The point at the event, or else the nearest one."""
        length = window.length(place)
        point = self._point_at(window.origin, window.points, length) if self.bursts else None
        return point or window.nearest(place)

    def _point_at(self, origin: Point, known: list[Point], length: float) -> Point | None:
        """A new point at about `length` along the tangent of `origin`, from the nearest one."""
        gaps = [length - self.corrector.offset(origin, point)[0] for point in known]
        start, gap = min(zip(known, gaps, strict=True), key=lambda pair: abs(pair[1]))
        point = self.corrector.correct(start, gap, anew=True)
        if point is None or point.miss > abs(gap) + 4 * np.hypot(point.noise, start.noise):
            return None
        return point

    def _window(self, origin: Point, points: list[Point]) -> Window:
        lengths = np.array([self.corrector.offset(origin, point)[0] for point in points])
        middle, reach = (lengths.max() + lengths.min()) / 2, np.ptp(lengths) / 2
        return Window(origin, float(middle), float(reach), (lengths - middle) / reach, points)

    def _position(self, index: int, length: float) -> float:
        """The fractional index of the place at `length` along the tangent of a point."""
        around = range(max(index - 3, 0), min(index + 4, len(self.points)))
        lengths = [self.corrector.offset(self.points[index], self.points[i])[0] for i in around]
        return float(np.interp(length, np.maximum.accumulate(lengths), around))


def _places(count: int, hollow: bool) -> Array:
    """Where to sample. Next to a branch point, noise would blur the two branches."""
    side = np.linspace(0.8, 1.6, count // 2)
    return np.concatenate([-side[::-1], side]) if hollow else np.linspace(-1, 1, count)


def _oscillates(point: Point, neutral: int, ranks: list[int]) -> bool:
    """Noise can also split two equal real rates into a pair, but only by about their error."""
    rates, mode = point.rates, _modes_of(point, neutral, ranks)[0]
    return bool(abs(rates.values[mode].imag) > 2 * SIGNIFICANT * rates.errors[mode])


def _modes_of(point: Point, neutral: int, ranks: list[int]) -> list[int]:
    order = ranked(point, neutral) or [0]
    return [order[min(rank, len(order) - 1)] for rank in ranks]


def _growth_of(point: Point, neutral: int, ranks: list[int]) -> Array:
    """Rows of the growth rates, their errors and their noise."""
    rates, modes = point.rates, _modes_of(point, neutral, ranks)
    return np.array([rates.values.real[modes], rates.errors[modes], rates.noise[modes]])
