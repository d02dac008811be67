"""Turns each suspect into events with error bars."""

import numpy as np

from .crossings import Group, locate_crossing
from .events import Corner, Crossing, Found, Sighting, Suspect, Turning, neutral_modes
from .survey import Location, Survey, Window, sample_places

_SAMPLES, _DEGREE = 10, 4  # new points round a turning, and the polynomial fitted to them
_FALLEN = 10  # the noises by which the parameter has fallen off at the ends of the fit


def refine(survey: Survey, suspect: Suspect) -> Sighting:
    if isinstance(suspect, Crossing):
        return Sighting(locate_crossing(survey, suspect))
    if isinstance(suspect, Corner):
        return Sighting([_corner(survey, suspect.index)])
    return Sighting([_turning(survey, suspect)])


def _corner(survey: Survey, index: int) -> Found:
    before, point = survey.points[max(index - 1, 0)], survey.points[index]
    error = float(np.hypot(point.value - before.value, point.value_noise))
    onward = np.append(point.tangent, point.slope * survey.corrector.span.unit)
    taken = Window.of(survey.corrector, point, [point, survey.points[: index + 3][-1]])
    fork = survey.fork(point, taken, taken.places[0], onward)
    return Found("branch-point", point.value, error, point, index, fork=fork)


def _turning(survey: Survey, turning: Turning) -> Found:
    """The extreme of the parameter, between points at which it has clearly fallen off."""
    index, points, around = turning.index, survey.points, survey.around(turning.index)
    extreme, forks = points[index].value, turning.kind == "branch-point"
    drops = {i: abs(points[i].value - extreme) for i in around}
    noise = float(np.median([points[i].value_noise for i in around]))
    low, high = max(around[0], turning.limits[0]), min(around[-1], turning.limits[1])
    sides = range(index - 1, low - 1, -1), range(index + 1, high + 1)
    ends = [next((i for i in side if drops[i] > _FALLEN * noise), side[-1]) for side in sides]
    bend = np.sign(sum(points[end].value - extreme for end in ends))

    def locate(window: Window) -> Location:
        fit = window.parameter(_DEGREE)
        place = fit.derivative.zero(bend)
        return Location(place, fit.error(place or 0.0), fit.misfit)

    window = survey.window(index, ends, sample_places(_SAMPLES, hollow=forks), locate)
    place, error, _ = locate(window)
    uncertain = turning.undecided is not None
    if turning.undecided is not None and place is not None:
        mode = Group((turning.undecided,), neutral_modes(points))
        uncertain = not _passes_through_zero(mode, window, place)
        forks = forks and uncertain
    if place is None:
        place, value, error = 0.0, extreme, max(min(drops[end] for end in ends), error)
    else:
        value = window.parameter(_DEGREE)(place)
        # So few points cannot show by their scatter that the polynomial is too stiff.
        error = float(np.hypot(error, window.parameter(_DEGREE + 1)(place) - value))
    common = 0.0 if survey.bursts else noise  # the points of the curve share their noise
    bias = float(np.median([point.value_bias for point in window.points]))
    point = survey.there(window, place)
    level = np.append(0 * point.tangent, survey.corrector.span.unit)
    return Found(
        "branch-point" if forks else "fold",
        value,
        float(np.linalg.norm([error, common, bias])),
        point,
        survey.position(index, window.length(place)),
        fork=survey.fork(point, window, place, level) if forks else None,
        uncertain=uncertain,
    )


def _passes_through_zero(mode: Group, window: Window, place: float) -> bool:
    """At a fold a rate passes through zero, and at a pitchfork it only touches it. Its slope tells
    them apart even where no point's rate is clear, since the points share their bias."""
    slope = window.parameter(_DEGREE).derivative
    blur = slope.error(place) / max(abs(slope.derivative(place)), 1e-300)
    return mode.growth(window).derivative.differs_from_zero(place, min(blur, 1.0))
