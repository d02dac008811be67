"""Reads off a traced curve where its parameter turns back, and where modes cross zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.types import Array, Mask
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


@dataclass(frozen=True)
class Crossing:
    before: int
    after: int
    """The points between which the number of growing modes surely changes."""
    ranks: tuple[int, ...]
    """Which modes cross, counted from the right and without neutral ones."""
    neutral: int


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


@stored_as("sighting")
@dataclass(frozen=True, eq=False)
class Sighting:
    """What became of one suspect: no event, one, or several."""

    events: list[Found]


def suspects(points: Sequence[Point]) -> list[Suspect]:
    """A fold is both a turning and a crossing, and is listed as the first."""
    crossings, turnings = list(_crossings(points)), []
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
                crossings.append(fold)
        kind: EventKind = "branch-point" if not own and _unchanged(points, index) else "fold"
        turnings.append(Turning(index, kind))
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


def _crossings(points: Sequence[Point]) -> Iterator[Crossing]:
    """A mode within its error of zero decides nothing, so such points are passed over."""
    anchor = 0
    for index, point in enumerate(points):
        (sure, possible), (now_sure, now_possible) = points[anchor].growing, point.growing
        change = min(now_sure - sure, now_possible - possible, key=abs)
        if (now_sure - sure) * (now_possible - possible) > 0:
            first = min(sure, now_sure)
            neutral = min(possible - sure, now_possible - now_sure)
            yield Crossing(anchor, index, tuple(range(first, first + abs(change))), neutral)
            anchor = index
        elif now_possible - now_sure <= possible - sure:
            anchor = index


def _unchanged(points: Sequence[Point], index: int) -> bool:
    """Whether the stability is the same on both sides, as along the side branch of a pitchfork."""
    sides = points[max(index - _SIDE, 0) : index][::-1], points[index + 1 : index + 1 + _SIDE]
    clearest = [min(side, key=lambda p: np.ptp(p.growing)).growing for side in sides]
    return clearest[0] == clearest[1]


def stabilities(points: Sequence[Point], events: Sequence[Found]) -> Mask:
    """A point with a mode within its error of zero is like the nearest clearer one, unless an event
    lies between them."""
    counts = np.reshape([point.growing for point in points], (-1, 2))
    doubt, indices = counts[:, 1] - counts[:, 0], np.arange(len(points))
    stretch = np.searchsorted([event.position for event in events], indices)

    def guide(index: int) -> int:
        same = np.flatnonzero(stretch == stretch[index])
        return int(min(same, key=lambda other: (doubt[other], abs(other - index))))

    return np.array([counts[[i, guide(i)], 0].max() == 0 for i in range(len(points))], bool)
