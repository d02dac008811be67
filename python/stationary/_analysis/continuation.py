"""The front door to bifurcation diagrams: `continuation`."""

import functools
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Seed
from .._models.base import Model
from .._models.dynamics import FlowDynamics, ParticleDynamics, dynamics_of
from .._represent.walker_distribution import WalkerDistribution
from .._solvers.arguments import open_task
from .._solvers.automatic_step.attempts import with_automatic_step
from .._solvers.cells import default_representation, partitioner_for, walkers_for
from .._solvers.checked.handover import Handover
from .._solvers.checked.healing import mended
from .._solvers.departure import exit_of, identity_of, model_for, with_exit
from .._solvers.driver import drive
from .._solvers.labels import Labels
from .._solvers.result import ConvergenceWarning, Cost, Result, answer_of
from .._solvers.task import Task
from .._walkers.representation import Walkers
from .branch import Branch, BranchStatus, Event
from .branch_step import AlongBranch
from .curve.accounts import doubts, stabilities
from .curve.events import Found
from .curve.flows import FlowCorrector
from .curve.particles import PARTICLES, ParticleCorrector
from .curve.point import Corrector, NoStart, Point, Span
from .curve.tracer import MESSAGES, Trace, Tracer, took_over
from .walkers.independent import SweepCorrector
from .walkers.interacting import EnsembleCorrector

_MARGIN = 0.05
"""A branch point is kept this many widths inside the span, to leave room for its noise."""


def continuation(
    model: Model,
    parameter: str,
    span: tuple[float, float],
    *,
    initial: Any = None,
    inside: str | Callable[..., Any] | None = None,
    representation: Any = None,
    horizon: float | None = None,
    n_particles: int | None = None,
    seed: Seed = None,
    max_bursts: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    comm: Any = None,
) -> Branch:
    """Follow a steady state as a parameter changes, round folds and along unstable parts.

    Parameters
    ----------
    model : SDE, Reactions, Simulator, Program or Timestepper
    parameter : str
        The name of one of its parameters.
    span : pair of float
        It starts at ``span[0]``, sets out towards ``span[1]``, and ends where the curve leaves the
        span on either side.
    initial : optional
        A first guess of the state at ``span[0]``, as for `solve`. Or a branch point from
        `Branch.events`: then it starts there, and follows the other branch through it.
    inside : str or callable, optional
        As for `solve`: it follows the distribution of the survivors, and their escape rate.
    n_particles : int, optional
        By default 50,000 on a grid. Walkers choose their own number.
    representation, horizon, seed, max_bursts, progress, checkpoint, comm : optional
        As for `solve`.

    Returns
    -------
    Branch
        If it could not go on, all that it found, with the reason in `message`.

    Warns
    -----
    ConvergenceWarning
        If the branch is not complete, or its events are uncertain.

    Examples
    --------
    >>> import stationary as sn
    >>> model = sn.models.desai_zwanzig()
    >>> branch = sn.continuation(model, "sigma", (1.1, 0.8), n_particles=10_000, seed=0)
    >>> [(event.kind, round(event.value, 1)) for event in branch.events]
    [('branch-point', 1.0)]
    """
    model = model_for(model, inside)
    dynamics = dynamics_of(model)
    limits = _span(model, parameter, span)
    exit = None if inside is None else exit_of(model, inside, representation, is_target=False)
    representation = (representation or Walkers()) if exit else representation
    event = initial if isinstance(initial, Event) else None
    if event is not None:
        limits, initial = _span_around(event, limits), event.result
        horizon = initial.settings["horizon"] if horizon is None else horizon
        if representation is None and isinstance(answer_of(initial), WalkerDistribution):
            representation = Walkers()
    own_size = n_particles is not None
    if n_particles is None and isinstance(dynamics, ParticleDynamics):
        chosen = representation or default_representation(dynamics)
        n_particles = None if isinstance(chosen, Walkers) else PARTICLES
    with open_task(
        model.with_params(**{parameter: limits.start}),
        label=dynamics.defaults.name or "continuation",
        identity={"span": limits, "fork": event and event._fork, **identity_of(exit)},
        initial=initial,
        representation=representation,
        horizon=horizon,
        n_particles=n_particles,
        seed=seed,
        max_bursts=max_bursts,
        progress=progress,
        checkpoint=checkpoint,
        comm=comm,
    ) as opened:

        def follow(task: Task[Any]) -> tuple[Branch, bool]:
            walkers = functools.partial(_successor, task, limits, own_size)
            return _follow(task, Tracer(_corrector(task, limits, event), event, walkers))

        task, far_end = with_exit(opened, exit), {parameter: limits.end}
        branch, sure = with_automatic_step(task, follow, AlongBranch(), also_at=far_end)
    if not (branch.complete and sure) and task.team.rank == 0:
        warnings.warn(f"{branch.status}: {branch.message}", ConvergenceWarning, stacklevel=2)
    return branch


def _span(model: Model, parameter: str, span: object) -> Span:
    checks.choice(parameter, "parameter", model.params)
    if np.ndim(model.params[parameter]) or isinstance(model.params[parameter], str | bool):
        raise ValueError(f"parameter {parameter!r} must be a single number to be varied")
    ends = checks.finite_array(span, "span")
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise ValueError(f"span must be two different numbers, (start, end), not {span!r}")
    limits = Span(parameter, float(ends[0]), float(ends[1]))
    model.with_params(**{parameter: limits.end})
    return limits


def _span_around(event: Event, span: Span) -> Span:
    if event.kind != "branch-point":
        raise ValueError(
            f"initial is a {event.kind}, and only a branch point has another branch of steady "
            "states. To start at its state, give its result"
        )
    margin = _MARGIN * span.width + 3 * event.error
    nearest = event.result.params.get(span.parameter)
    if nearest is None or abs(span.clip(event.value) - event.value) > margin:
        raise ValueError(
            f"initial is a branch point at {event.value:.6g}, which is not in this span of "
            f"{span.parameter}"
        )
    if (event.value - span.start) * span.heading < margin:
        return replace(span, start=event.value - span.heading * margin)
    return span


def _corrector(task: Task[Any], span: Span, event: Event | None = None) -> Corrector[Any, Any]:
    if isinstance(task.model, FlowDynamics):
        return FlowCorrector(task, span)
    if walkers_for(task):
        return (SweepCorrector if task.model.traits.independent else EnsembleCorrector)(task, span)
    partitioner_for(task)
    # The way off a branch point is known only in the grid's own unknowns.
    return ParticleCorrector(task, span, task.representation is None and event is None)


def _successor(
    task: Task[Any], span: Span, own_size: bool, handover: Handover
) -> Corrector[Any, Any]:
    """The walkers that take over from a grid. They keep only a number that the user gave."""
    start = task.initial if handover.initial is None else handover.initial
    size = task.n_particles if own_size else None
    return _corrector(
        replace(task, representation=Walkers(), initial=start, n_particles=size), span
    )


def _follow(task: Task[Any], tracer: Tracer) -> tuple[Branch, bool]:
    """The branch, and whether its events are beyond doubt."""
    try:
        trace = drive(task, tracer)
    except NoStart as reason:
        message = f"No steady state to start from. {reason}"
        return _branch(Trace(), tracer.corrector(Trace()), "failed", message), True
    status = trace.status if trace.status and tracer.terminate(trace) else "budget-spent"
    while trace.unrefined:
        trace = tracer.refined(trace, bursts=False)
    corrector = tracer.corrector(trace)
    doubt = doubts(trace.points, trace.events, corrector.span.parameter)
    message = " ".join(
        filter(None, [MESSAGES[status], took_over(trace), mended(trace.fine), doubt])
    )
    branch = _branch(trace, corrector, status, message)
    return _unresolved(branch, trace.flawed) if trace.flawed else branch, not doubt


def _unresolved(branch: Branch, flawed: Point) -> Branch:
    """Few points are checked, so one that fails casts doubt on all."""
    words = f"The check at {branch.parameter} = {flawed.value:.5g} failed. {flawed.flaw}"

    def marked(result: Result) -> Result:
        return replace(result, status="unresolved", message=words)

    return replace(
        branch,
        results=tuple(map(marked, branch.results)),
        events=tuple(replace(event, result=marked(event.result)) for event in branch.events),
        status="unresolved" if branch.status != "budget-spent" else branch.status,
        message=f"{words} {branch.message}",
    )


def _branch(
    trace: Trace, corrector: Corrector[Any, Any], status: BranchStatus, message: str
) -> Branch:
    task, points = corrector.task, trace.points
    results = tuple(
        replace(corrector.result(point), cost=cost)
        for point, cost in zip(points, trace.costs, strict=True)
    )
    width = max((len(point.rates.values) for point in points), default=0)
    rates = np.full((len(points), width), np.nan, np.complex128)
    for row, point in zip(rates, points, strict=True):
        row[: len(point.rates.values)] = point.rates.values
    settings = {k: v for k, v in (results[0].settings if results else {}).items() if k != "tol"}
    return Branch(
        Labels(task.model.defaults.name),
        parameter=corrector.span.parameter,
        values=np.array([point.value for point in points]),
        results=results,
        stable=stabilities(points, trace.events),
        eigenvalues=rates,
        events=tuple(_event(each, corrector) for each in trace.events),
        status=status,
        message=message,
        settings=settings,
        seed=task.runner.seed,
        cost=task.cost(),
    )


def _event(found: Found, corrector: Corrector[Any, Any]) -> Event:
    return Event(
        kind=found.kind,
        value=found.value,
        error=float(np.hypot(found.error, found.point.lift_bias)),
        frequency=found.frequency,
        result=replace(corrector.result(found.point), cost=Cost()),
        _position=found.position,
        _fork=found.fork,
    )
