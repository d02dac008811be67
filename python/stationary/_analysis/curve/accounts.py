"""Squares the stability of the points with the events, and says where that fails."""

from collections.abc import Sequence

import numpy as np

from ..._base.types import Mask
from .events import Found, crossings_of, neutral_modes
from .point import Point

_SLACK = 1  # the points by which noise may move an event out of its bracket


def stabilities(points: Sequence[Point], events: Sequence[Found]) -> Mask:
    """A point with a mode within its error of zero is like the nearest clearer one, unless an event
    lies between them. With no clear one, it is unstable if a fold parts it from a stable stretch.

    `events` are in their order along the curve.
    """
    counts = np.reshape([point.growing for point in points], (-1, 2))
    doubt, indices = counts[:, 1] - counts[:, 0], np.arange(len(points))
    stretch = np.searchsorted([event.position for event in events], indices)

    def guide(index: int) -> int:
        same = np.flatnonzero(stretch == stretch[index])
        return int(min(same, key=lambda other: (doubt[other], abs(other - index))))

    stable = np.array([counts[[i, guide(i)], 0].max() == 0 for i in range(len(points))], bool)
    clear = doubt == neutral_modes(points)
    for before, event in enumerate(events):
        for known, other in (before, before + 1), (before + 1, before):
            beside_stable = (clear & stable)[stretch == known].any()
            if event.kind == "fold" and beside_stable and not clear[stretch == other].any():
                stable[stretch == other] = False
    return stable


def doubts(points: Sequence[Point], events: Sequence[Found], parameter: str) -> str:
    """Sentences on events of an uncertain kind, and on changes of stability that have no event."""
    said = [
        f"Noise leaves it uncertain whether the event at {parameter} = {event.value:.5g} is a "
        f"{event.kind}, and so is the stability next to it."
        for event in events
        if event.uncertain
    ]
    said += [
        f"The stability changes between {parameter} = {points[before].value:.5g} and "
        f"{points[after].value:.5g}, but no event was found there."
        for before, after in _unexplained(points, events)
    ]
    advice = "Look closer with a narrower span, or with more particles if the model has any."
    return " ".join([*said, advice]) if said else ""


def _unexplained(points: Sequence[Point], events: Sequence[Found]) -> list[tuple[int, int]]:
    """The changes that are left when each has taken an event of its own."""
    changes = [(crossing.before, crossing.after) for crossing in crossings_of(points)]
    flips = np.flatnonzero(np.diff(stabilities(points, events))).tolist()
    changes += [(i, i + 1) for i in flips if not any(a <= i < b for a, b in changes)]
    free, left = [event.position for event in events], []
    for before, after in sorted(changes):
        if near := [place for place in free if before - _SLACK <= place <= after + _SLACK]:
            free.remove(near[0])
        else:
            left.append((before, after))
    return left
