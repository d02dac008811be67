"""Reads off a traced curve where its parameter turns back, and where modes cross zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Array
from ..._storage.records import stored_as
from ..branch import EventKind
from .point import Point

_KINK = 0.8  # the cosine of a turn too sharp for one smooth branch
_APART = 4  # a kink within so many points of another event belongs to that one
_CLEAR = 2  # the noises by which the parameter must turn back
_SIDE = 6  # the points on each side of a turning among which the clearest is sought


@dataclass(frozen=True)
class Turning:
    index: int
    """Of the point at which the parameter is most extreme."""
    kind: EventKind
    limits: tuple[int, int]
    """The turnings before and after it, or the ends of the curve."""
    undecided: int | None = None
    """If the stability on a side is open, and so the kind: the rank of the mode that decides."""


@dataclass(frozen=True)
class Crossing:
    before: int
    after: int
    """The points between which the number of growing modes surely changes."""
    ranks: tuple[int, ...]
    """Which modes cross, counted from the right and without neutral ones."""
    neutral: int
    sign: int
    """1 if they begin to grow, and -1 if they cease to."""
    folded: bool = False
    """Whether one of them belongs to a fold."""


@dataclass(frozen=True)
class Corner:
    """Noise has led the curve from one branch onto the other."""

    index: int


Suspect = Turning | Crossing | Corner


@stored_as("event")
@dataclass(frozen=True, eq=False)
class Found:
    """An event, as `Event` has it."""

    kind: EventKind
    value: float
    error: float
    point: Point
    position: float
    frequency: float | None = None
    fork: Array | None = None
    uncertain: bool = False
    """Whether noise leaves its kind open."""


@stored_as("sighting")
@dataclass(frozen=True, eq=False)
class Sighting:
    """What became of one suspect: no event, one, or several."""

    events: list[Found]


def suspects(points: Sequence[Point]) -> list[Suspect]:
    """A fold is both a turning and a crossing, and is listed as the first."""
    crossings, turnings = list(crossings_of(points)), []
    extremes = list(_extremes(points))
    for crossing in crossings:  # noise in the parameter may hide a turn that the tangents show
        first, last = crossing.before, crossing.after
        turned = points[first].slope * points[last].slope < 0 and len(crossing.ranks) % 2
        if turned and len(points) > 2 and not any(first - 1 <= i <= last + 1 for i in extremes):
            extremes.append(int(np.clip((first + last) // 2, 1, len(points) - 2)))
    for index in extremes:
        near = [c for c in crossings if c.before - 1 <= index <= c.after + 1]
        own = [c for c in near if len(c.ranks) % 2]
        if own:
            fold = min(own, key=lambda c: abs(c.before + c.after - 2 * index))
            crossings.remove(fold)
            if len(fold.ranks) > 1:  # the others cross close by
                crossings.append(replace(fold, folded=True))
        low = max((i for i in extremes if i < index), default=0)
        high = min((i for i in extremes if i > index), default=len(points) - 1)
        turning = Turning(index, "fold", (low, high))
        turnings.append(turning if own else _by_its_sides(points, turning))
    taken = [t.index for t in turnings] + [i for c in crossings for i in (c.before, c.after)]
    corners = []
    for index, point in enumerate(points[1:]):
        kinked = point.turn < _KINK and points[index].near_branch_point
        if kinked and all(abs(index - other) > _APART for other in taken):
            corners.append(Corner(index))
            taken.append(index)
    return [*turnings, *crossings, *corners]


def _extremes(points: Sequence[Point]) -> Iterator[int]:
    """Where the parameter turns back by more than its noise."""
    best, heading = 0, 0.0
    for index, point in enumerate(points):
        change = point.value - points[best].value
        clear = abs(change) > _CLEAR * np.hypot(point.value_noise, points[best].value_noise)
        if change * heading > 0:
            best = index
        elif clear:
            if heading:
                yield best
            best, heading = index, float(np.sign(change))


def crossings_of(points: Sequence[Point]) -> Iterator[Crossing]:
    """A mode within its error of zero decides nothing, so such points are passed over."""
    anchor = 0
    for index, point in enumerate(points):
        (sure, possible), (now_sure, now_possible) = points[anchor].growing, point.growing
        change = min(now_sure - sure, now_possible - possible, key=abs)
        if (now_sure - sure) * (now_possible - possible) > 0:
            first = min(sure, now_sure)
            neutral = min(possible - sure, now_possible - now_sure)
            ranks = tuple(range(first, first + abs(change)))
            yield Crossing(anchor, index, ranks, neutral, int(np.sign(change)))
            anchor = index
        elif now_possible - now_sure <= possible - sure:
            anchor = index


def neutral_modes(points: Sequence[Point]) -> int:
    """How many are within their error of zero all along the curve."""
    return min((int(np.ptp(point.growing)) for point in points), default=0)


def _by_its_sides(points: Sequence[Point], turning: Turning) -> Turning:
    """A branch point if the stability is the same on both sides, as along the side branch of a
    pitchfork. Beyond the next turning it may have changed back, so the sides end there."""
    index, (low, high) = turning.index, turning.limits
    sides = points[low:index][::-1], points[index + 1 : high + 1]
    before, after = (min(side[:_SIDE], key=lambda p: np.ptp(p.growing)).growing for side in sides)
    clear = max(np.ptp(before), np.ptp(after)) == neutral_modes(points)
    kind: EventKind = "branch-point" if before == after else "fold"
    return replace(turning, kind=kind, undecided=None if clear else min(before[0], after[0]))
