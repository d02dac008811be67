"""Pseudo-arclength continuation: chooses the steps, and knows when to stop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._solvers.checked.handover import Handover
from ..._solvers.driver import Solver
from ..._solvers.result import Cost
from ..._storage.records import stored_as
from ..branch import BranchStatus, Event
from .crossings import hides_events
from .events import Found, Sighting, Suspect, suspects
from .point import FIRM, Corrector, GridUnfit, NoStart, Point
from .refinement import refine
from .survey import Survey

_MOST_POINTS = 1000
_BEND, _SHARPEST = 0.22, 0.55
"""The angle by which the tangent should turn in one step, and the most that it may."""
_STRAY = 0.3
"""A point that is further from its prediction than this share of the step is on another branch."""
_LONGEST_LEAP = 0.6  # over a branch point
_FINEST = 1 / 16
"""The share of the longest step down to which events that lie close together are told apart."""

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
_FIRST_STEP = 0.06  # in the unit-free lengths of `Point`
_SHRINK, _GROW = 0.6, 1.6  # limits on the change from one step to the next
_LEAST_NOISES = 1.5  # a shorter step than this many noises would show nothing
_TURN_NOISES, _MISS_NOISES = 3, 4  # the part of a turn, and of a miss, that is put down to noise
_LAST_STRAY = 3  # as `_STRAY`, for the shortest step, where the only other choice is to give up
_CLEARANCE = 0.8  # a step may end where the firmness is this share of `FIRM`
_SHORTEST_LOOP = 8  # points; fewer cannot have turned full circle
_PASSES_BESIDE, _PASSES_BEHIND = 0.25, 1.1  # in steps: how near a loop comes to its first point


@stored_as("trace")
@dataclass(frozen=True, eq=False)
class Trace:
    """The curve so far, and all that the next step depends on."""

    points: tuple[Point, ...] = ()
    costs: tuple[Cost, ...] = ()
    """What had been spent when each point was found."""
    zoom: float = 1.0
    step: float = _FIRST_STEP
    refusals: int = 0
    """Counts failed steps from the last point. A leap over a branch point gets two tries."""
    status: BranchStatus | None = None
    sightings: tuple[Sighting, ...] = ()
    """The events refined so far."""
    handover: Handover | None = None
    """Why walkers have begun the curve again, if they have."""

    @property
    def _all_points(self) -> tuple[Point, ...]:
        return (*self.points, *(event.point for event in self.events))

    @property
    def flawed(self) -> Point | None:
        """The first point that has failed its check."""
        return next((point for point in self._all_points if point.flaw), None)

    @property
    def fine(self) -> str:
        return next((point.fine for point in self._all_points if point.fine), "")

    @property
    def unchecked(self) -> list[int]:
        """If one point has needed the simulator's own particles, all get them."""
        due = self.fine and not self.flawed
        return [index for index, point in enumerate(self.points) if due and not point.fine]

    @property
    def unrefined(self) -> list[Suspect]:
        return suspects(self.points)[len(self.sightings) :]

    @property
    def events(self) -> list[Found]:
        """In their order along the curve."""
        found = (event for each in self.sightings for event in each.events)
        return sorted(found, key=lambda event: event.position)

    def extended(self, point: Point, cost: Cost) -> "Trace":
        return replace(self, points=(*self.points, point), costs=(*self.costs, cost), refusals=0)


class Tracer(Solver[Trace]):
    """One step finds the first point, tries for the next, refines an event or checks a point.

    The ends and the events are checked in the step that finds them. `walkers` begins again if the
    `corrector` gives up its grid.
    """

    def __init__(
        self,
        corrector: Corrector[Any, Point],
        event: Event | None,
        walkers: Callable[[Handover], Corrector[Any, Point]],
    ) -> None:
        self._corrector, self._event, self._walkers = corrector, event, walkers

    def corrector(self, trace: Trace) -> Corrector[Any, Point]:
        chosen = self._walkers(trace.handover) if trace.handover else self._corrector
        return chosen.zoomed(trace.zoom)

    def init(self) -> Trace:
        return Trace()

    def step(self, state: Trace) -> Trace:
        try:
            if not state.points:
                return self._started(state)
            if state.status is None:
                return self._advanced(state)
            if state.unrefined:
                return self.refined(state, bursts=True)
            return self._checked(state, state.unchecked[0])
        except GridUnfit as unfit:
            return Trace(handover=unfit.handover)

    def _started(self, trace: Trace) -> Trace:
        corrector, event = self.corrector(trace), self._event
        try:
            first = corrector.checked(_switch(corrector, event)) if event else corrector.first()
        except NoStart as reason:
            raise NoStart(f"{reason} {took_over(trace)}".strip()) from None
        zoom, first = corrector.balanced(first)
        return replace(trace, zoom=zoom).extended(first, corrector.task.cost())

    def _advanced(self, trace: Trace) -> Trace:
        corrector = self.corrector(trace)
        trace = _advance(trace, corrector)
        if trace.status is None or trace.flawed:
            return trace
        return self._checked(trace, -1)

    def _checked(self, trace: Trace, index: int) -> Trace:
        points = list(trace.points)
        points[index] = self.corrector(trace).checked(points[index], trace.fine)
        return replace(trace, points=tuple(points))

    def refined(self, trace: Trace, *, bursts: bool) -> Trace:
        """With one more event located."""
        corrector = self.corrector(trace)
        events = refine(Survey(corrector, trace.points, bursts), trace.unrefined[0]).events
        if bursts and not trace.flawed:
            events = [replace(e, point=corrector.checked(e.point, trace.fine)) for e in events]
        return replace(trace, sightings=(*trace.sightings, Sighting(events)))

    def terminate(self, state: Trace) -> bool:
        return state.status is not None and not state.unrefined and not state.unchecked

    def describe(self, state: Trace) -> str | None:
        if not state.points:
            return "beginning again with walkers"
        if state.status is None:
            name = self._corrector.span.parameter
            return f"{name} = {state.points[-1].value:.5g}, {len(state.points)} points"
        done, left = len(state.sightings), state.unrefined
        return f"refining event {done + 1} of {done + len(left)}" if left else "checking"


def took_over(trace: Trace) -> str:
    """A sentence for the message, or none."""
    handover = trace.handover
    return f"Walkers took over from the grid, since {handover.reason}." if handover else ""


def _switch(corrector: Corrector[Any, Point], event: Event) -> Point:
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


def _advance(trace: Trace, corrector: Corrector[Any, Point]) -> Trace:
    """Try one step: predict x + s t along the tangent t, and correct at right angles to it."""
    head, span = trace.points[-1], corrector.span
    longest = corrector.stride(head.slope)
    shortest = min(max(corrector.shortest_step, _LEAST_NOISES * head.noise), longest)
    length = float(np.clip(trace.step, shortest, longest))
    planned = _round_branch_point(trace, corrector, length) if trace.refusals < 2 else None
    leap = planned is not None and head.near_branch_point
    length = length if planned is None else planned * _GROW ** (trace.refusals * leap)
    point = corrector.correct(head, length)
    if point is None or _jumped(head, point, length, leap, planned is None and length <= shortest):
        trace = replace(trace, refusals=trace.refusals + (1 if leap else 2))
        if planned is not None:
            return trace
        return replace(trace, step=length / 2, status="failed" if length <= shortest else None)
    if planned is None and length > max(shortest, _FINEST * longest) and hides_events(head, point):
        return replace(trace, step=length / 2)
    noise = np.hypot(head.noise, point.noise)
    angle = np.arccos(np.clip(point.turn, -1, 1)) - _TURN_NOISES * noise
    bend = max(angle, 2 * (point.miss - 2 * noise) / length)  # an arc misses by length × angle / 2
    step = length * float(np.clip(_BEND / max(bend, 1e-9), _SHRINK, _GROW))
    trace = replace(trace, step=step).extended(point, corrector.task.cost())
    if point.value in (span.start, span.end):
        return replace(trace, status="left-span")
    if _closes(trace, corrector, length):
        return replace(trace, status="closed-loop")
    return replace(trace, status="failed") if len(trace.points) >= _MOST_POINTS else trace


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
        if was > FIRM / 2 and fall > 0 and now - fall * length < _CLEARANCE * FIRM:
            if now - fall * length < -FIRM:
                return None
            landing = -FIRM if now < 2 * FIRM else FIRM
            return float(min((now - landing) / fall, _LONGEST_LEAP))
    return None


def _jumped(head: Point, point: Point, length: float, leap: bool, last_try: bool) -> bool:
    miss = (point.miss - _MISS_NOISES * np.hypot(head.noise, point.noise)) / length
    if last_try:
        return bool(miss > _LAST_STRAY)
    slack = 2 if leap else 1  # tangents are rough next to a branch point
    return bool(miss > slack * _STRAY or point.turn < np.cos(slack * _SHARPEST))


def _closes(trace: Trace, corrector: Corrector[Any, Point], length: float) -> bool:
    """Whether the last step passed the first point."""
    if len(trace.points) < _SHORTEST_LOOP:
        return False
    first, last = trace.points[0], trace.points[-1]
    along, distance = corrector.offset(last, first)
    aside = np.sqrt(max(distance**2 - along**2, 0))
    near = aside < _PASSES_BESIDE * length + 3 * np.hypot(first.noise, last.noise)
    ahead = corrector.offset(first, last)[0]
    return bool(-_PASSES_BEHIND * length <= along <= 0 <= ahead and near)
