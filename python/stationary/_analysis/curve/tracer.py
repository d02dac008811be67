"""Pseudo-arclength continuation: chooses the steps, and knows when to stop."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._coarse.runner import Ledger
from ..._solvers.result import Cost
from ..branch import BranchStatus, Event
from .events import Sighting
from .point import FIRM, Corrector, NoStart, Point

_MOST_POINTS = 1000
_BEND, _SHARPEST = 0.22, 0.55
"""The angle by which the tangent should turn in one step, and the most that it may."""
_STRAY = 0.3
"""A point that is further from its prediction than this share of the step is on another branch."""
_LONGEST_LEAP = 0.6

MESSAGES: dict[BranchStatus, str] = {
    "left-span": "It ends at the edge of the span.",
    "closed-loop": "It closes on itself.",
    "budget-spent": "The bursts ran out, so events may be missing or rough. Raise max_bursts.",
    "failed": (
        "No steady state was found beyond its last point, even with short steps. The branch may "
        "end there, or run off to where the simulator fails. Otherwise, try more particles or "
        "another horizon."
    ),
}


@dataclass(eq=False)
class Trace:
    """All that a checkpoint needs."""

    ledger: Ledger
    points: list[Point] = field(default_factory=list)
    costs: list[Cost] = field(default_factory=list)
    """What had been spent when each point was found."""
    zoom: float = 1.0
    step: float = 0.06
    refusals: int = 0
    """Counts failed steps from the last point. A leap over a branch point gets two tries."""
    status: BranchStatus | None = None
    sightings: list[Sighting] = field(default_factory=list)
    """The events refined so far."""

    def add(self, point: Point, cost: Cost) -> None:
        self.points.append(point)
        self.costs.append(cost)


def switch(corrector: Corrector[Any, Point], event: Event) -> Point:
    """The first point of the other branch, on the side that heads into the span if one does."""
    assert event._fork is not None
    fork, span = event._fork.copy(), corrector.span
    fork[:, -1] /= span.unit
    first = None
    for sign in (1, -1):
        point = corrector.leaving(span.clip(event.value), fork * [[1], [1], [sign]])
        if point is not None and point.slope * span.heading > 0:
            return point
        first = first or point
    if first is None:
        raise NoStart("No other branch was found through the branch point.")
    return first


def advance(trace: Trace, corrector: Corrector[Any, Point]) -> None:
    """Try one step."""
    head, span = trace.points[-1], corrector.span
    longest = corrector.stride(head.slope)
    shortest = min(max(corrector.shortest_step, 1.5 * head.noise), longest)
    length = float(np.clip(trace.step, shortest, longest))
    planned = _round_branch_point(trace, corrector, length) if trace.refusals < 2 else None
    leap = planned is not None and head.near_branch_point
    length = length if planned is None else planned * 1.6 ** (trace.refusals * leap)
    point = corrector.correct(head, length)
    if point is None or _jumped(head, point, length, leap, planned is None and length <= shortest):
        trace.refusals += 1 if leap else 2
        if planned is None:
            trace.step = length / 2
            trace.status = "failed" if length <= shortest else None
        return
    trace.refusals = 0
    noise = np.hypot(head.noise, point.noise)
    bend = max(
        np.arccos(np.clip(point.turn, -1, 1)) - 3 * noise, 2 * (point.miss - 2 * noise) / length
    )
    trace.step = length * float(np.clip(_BEND / max(bend, 1e-9), 0.6, 1.6))
    trace.add(point, corrector.task.cost())
    if point.value in (span.start, span.end):
        trace.status = "left-span"
    elif _closes(trace, corrector, length):
        trace.status = "closed-loop"
    elif len(trace.points) >= _MOST_POINTS:
        trace.status = "failed"


def _round_branch_point(
    trace: Trace, corrector: Corrector[Any, Point], length: float
) -> float | None:
    """A step that stays clear of a branch point ahead, where noise blurs the branches into one."""
    if len(trace.points) < 2:
        return None
    before, head = trace.points[-2:]
    behind = corrector.offset(head, before)[1]
    for was, now in zip(before.firmness, head.firmness, strict=False):
        fall = (was - now) / behind
        if was > FIRM / 2 and fall > 0 and now - fall * length < 0.8 * FIRM:
            if now - fall * length < -FIRM:
                return None
            landing = -FIRM if now < 2 * FIRM else FIRM
            return float(min((now - landing) / fall, _LONGEST_LEAP))
    return None


def _jumped(head: Point, point: Point, length: float, leap: bool, last_try: bool) -> bool:
    miss = (point.miss - 4 * np.hypot(head.noise, point.noise)) / length
    if last_try:
        return bool(miss > 3)
    slack = 2 if leap else 1  # tangents are rough next to a branch point
    return bool(miss > slack * _STRAY or point.turn < np.cos(slack * _SHARPEST))


def _closes(trace: Trace, corrector: Corrector[Any, Point], length: float) -> bool:
    """Whether the last step passed the first point."""
    if len(trace.points) < 8:
        return False
    first, last = trace.points[0], trace.points[-1]
    along, distance = corrector.offset(last, first)
    aside = np.sqrt(max(distance**2 - along**2, 0))
    near = aside < 0.25 * length + 3 * np.hypot(first.noise, last.noise)
    ahead = corrector.offset(first, last)[0]
    return bool(-1.1 * length <= along <= 0 <= ahead and near)
