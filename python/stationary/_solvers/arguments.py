"""Checks the arguments that `solve`, `spectrum` and `continuation` have in common."""

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._base import checks, memory
from .._base.progress import Progress
from .._base.team import Team, team_for
from .._base.types import Array
from .._coarse.runner import Runner
from .._grid.representation import Representation
from .._models.base import Model
from .._models.callables import describe
from .._models.dynamics import Dynamics, ParticleDynamics, dynamics_of
from .._represent.distribution import Distribution, draw
from .._storage.checkpoint import open_checkpoint
from .._storage.settings import Start
from .._walkers.given import check_coordinates
from .._walkers.representation import Walkers
from .initial import resolved, starting_point, starting_shared
from .task import Task

T = TypeVar("T")

MIN_PARTICLES = 100


@contextmanager
def open_task(
    source: Model,
    *,
    label: str,
    identity: Mapping[str, Any],
    initial: object = None,
    representation: object = None,
    horizon: object = None,
    n_particles: object = None,
    tol: object = None,
    seed: object = None,
    max_bursts: object = None,
    progress: object = None,
    checkpoint: object = None,
    comm: object = None,
) -> Iterator[Task[Any]]:
    """Check a user's arguments, and hold the progress bar and the team while the task runs.

    `label` titles the progress bar. `identity` holds the caller's own settings, by which a
    checkpoint recognises its run.
    """
    with team_for(comm) as team:
        model = dynamics_of(source)
        initial = resolved(model, initial)
        given = horizon is not None
        horizon = horizon if given else model.defaults.horizon
        options: dict[str, Any] = {
            "horizon_given": given,
            "horizon": _horizon(model, horizon),
            "tol": _optional(checks.positive, tol, "tol"),
            "n_particles": _ensemble_size(model, n_particles, team),
            "representation": _representation(model, representation),
            "initial": starting_point(model, initial),
            "shared": starting_shared(model, initial),
        }
        _check_coordinates(model, representation, options["initial"])
        budget = _optional(checks.count, max_bursts, "max_bursts")
        shown = _optional(checks.flag, progress, "progress")
        _check_splittable(model, team)
        # The budget is left out, so that a run which spent it can go on with a larger one.
        settings = {**identity, "seed": seed}
        if checkpoint is not None:
            settings |= _settings(model, options, initial)
        store = open_checkpoint(checkpoint, settings, team)
        with closing(Progress(shown if team.rank == 0 else False, label)) as bar:
            runner = Runner(store.seed, budget, bar.burst, bar.announce)
            yield Task(model, runner=runner, progress=bar, checkpoint=store, team=team, **options)


def _optional(check: Callable[[object, str], T], value: object, name: str) -> T | None:
    return None if value is None else check(value, name)


def _horizon(model: Dynamics[Model], horizon: object) -> float | None:
    length = _optional(checks.positive, horizon, "horizon")
    if length is None or not isinstance(model, ParticleDynamics):
        return length
    return model.traits.check_horizon(length)


def _ensemble_size(model: Dynamics[Model], n_particles: object, team: Team) -> int | None:
    if n_particles is None:
        return None
    if not isinstance(model, ParticleDynamics):
        raise ValueError("n_particles does not apply to a Timestepper, which has no particles")
    size = checks.count(n_particles, "n_particles", MIN_PARTICLES)
    memory.check_fits(size, model.domain.dim, team)
    return size


def _representation(model: Dynamics[Model], representation: object) -> object:
    if representation is None:
        return None
    if not isinstance(model, ParticleDynamics):
        raise ValueError("representation does not apply to a Timestepper, which has no particles")
    if not isinstance(representation, Representation | Walkers):
        raise TypeError(
            "representation must be Quantiles(), CDFGrid(), PolarCDF() or Walkers(), not "
            f"{representation!r}"
        )
    return representation


def _check_coordinates(
    model: Dynamics[Model], representation: object, initial: Distribution | Array | None
) -> None:
    if isinstance(model, ParticleDynamics) and isinstance(representation, Walkers):
        sample = draw(initial, MIN_PARTICLES) if isinstance(initial, Distribution) else initial
        check_coordinates(representation, model, sample)


def _check_splittable(model: Dynamics[Model], team: Team) -> None:
    if team.size > 1 and not (isinstance(model, ParticleDynamics) and model.traits.splittable):
        raise ValueError(
            "comm: this model cannot be split over MPI ranks. That needs an SDE, Reactions, the "
            "traders, or a Simulator or Program with independent=True and no shared state"
        )


def _settings(
    model: Dynamics[Model], options: Mapping[str, Any], initial: object
) -> dict[str, Any]:
    """What a checkpoint compares. None stands for an argument that was left out."""
    settings = dict(options)
    if not settings.pop("horizon_given"):
        settings["horizon"] = None
    if (start := settings["initial"]) is not None:
        settings["initial"] = Start(start, _is_computed(model, initial, start))
    if isinstance(walkers := settings["representation"], Walkers) and callable(walkers.coordinates):
        settings["representation"] = replace(walkers, coordinates=None)
        settings["coordinates"] = describe(walkers.coordinates)
    domain = model.domain if isinstance(model, ParticleDynamics) else None
    return {**settings, "model": model.identity(), "params": model.params, "domain": domain}


def _is_computed(model: Dynamics[Model], initial: object, start: object) -> bool:
    """Whether `start` holds numbers that the user did not hand over."""
    if not isinstance(model, ParticleDynamics):
        return initial is None
    first = initial[0] if isinstance(initial, list | tuple) else initial
    sample = isinstance(first, numbers.Number | Sequence) or hasattr(first, "__array__")
    return isinstance(start, np.ndarray) and not sample
