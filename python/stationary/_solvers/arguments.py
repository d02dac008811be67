"""Checks the arguments that `solve`, `spectrum` and `continuation` have in common."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from .._base import checks, memory, seeds
from .._base.checkpoint import Checkpoint
from .._base.progress import Progress
from .._base.team import SOLO, Team
from .._coarse.runner import Runner
from .._models.base import Model, ParticleModel
from .initial import starting_point, starting_shared
from .task import Task

M = TypeVar("M", bound=Model)
T = TypeVar("T")

MIN_PARTICLES = 100


@contextmanager
def open_task(
    model: M,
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
) -> Iterator[Task[M]]:
    """Check a user's arguments, and hold the progress bar and the team while the task runs.

    `label` titles the progress bar. `identity` holds the caller's own settings, by which a
    checkpoint recognises its run.
    """
    check_model(model)
    horizon = model._defaults.horizon if horizon is None else horizon
    length = _optional(checks.positive, horizon, "horizon")
    size = None if n_particles is None else checks.count(n_particles, "n_particles", MIN_PARTICLES)
    accuracy = _optional(checks.positive, tol, "tol")
    budget = _optional(checks.count, max_bursts, "max_bursts")
    shown = _optional(checks.flag, progress, "progress")
    own_seed = seeds.resolve(seed)
    start, shared = starting_point(model, initial), starting_shared(model, initial)
    team = SOLO
    _check_ensemble(model, representation, size, team)
    with closing(Progress(shown if team.rank == 0 else False, label)) as bar:
        yield Task(
            model=model,
            initial=start,
            shared=shared,
            representation=representation,
            horizon=length,
            n_particles=size,
            tol=accuracy,
            runner=Runner(team.gather(own_seed)[0], budget, bar.burst),
            progress=bar,
            checkpoint=Checkpoint(),
            team=team,
        )


def check_model(model: object) -> None:
    """Refuse what is not a model, with a hint at the likely slip."""
    if not isinstance(model, Model):
        hint = "; call it if it makes a model, or wrap it in Simulator" if callable(model) else ""
        raise TypeError(
            f"model must be an SDE, Simulator, Program or Timestepper, not {model!r}{hint}"
        )


def _optional(check: Callable[[object, str], T], value: object, name: str) -> T | None:
    return None if value is None else check(value, name)


def _check_ensemble(model: Model, representation: object, size: int | None, team: Team) -> None:
    if not isinstance(model, ParticleModel):
        for name, value in (("n_particles", size), ("representation", representation)):
            if value is not None:
                raise ValueError(f"{name} does not apply to a Timestepper, which has no particles")
        if team.size > 1:
            raise ValueError("comm: a Timestepper cannot be split over MPI ranks")
        return
    if isinstance(representation, type) or not (
        representation is None or hasattr(representation, "restrict")
    ):
        raise TypeError(
            f"representation must be Quantiles(), CDFGrid() or PolarCDF(), not {representation!r}"
        )
    if team.size > 1 and not model._traits.splittable:
        raise ValueError(
            "comm: this model cannot be split over MPI ranks; a Simulator or Program needs "
            "independent=True and no shared state"
        )
    if size is not None:
        memory.check_fits(size, model._domain.dim, team.size)
