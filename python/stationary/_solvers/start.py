"""Chooses a start and a horizon from small pilot bursts, where the user gave none."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base import seeds
from .._base.types import Array
from .._models.dynamics import ParticleDynamics
from .._represent.distribution import Distribution, draw, sample_size
from .._represent.walker_distribution import WalkerDistribution
from .pilot import PARTICLES, Pilot, is_spread
from .task import Task

_COUNTABLE = 4  # a black box with walls this far apart may be counting
_FLAT = 1e-12
"""An eigenvalue of a correlation matrix that is this small is rounding error."""


class ConstantVariable(ValueError):
    """Pilot bursts left a variable, or a sum of variables, constant. Walkers can take that."""


@dataclass(frozen=True, eq=False)
class Start:
    sample: Array
    """(n, dim), inside the domain."""
    shared: Array
    horizon: float


def prepare(task: Task[ParticleDynamics], *, for_grid: bool = True) -> Start:
    """What the user gave, completed by pilot bursts. They stop early if the budget runs out.

    Raises `ConstantVariable` if they cannot spread a start whose particles all agree in a variable.
    `for_grid` asks too that they do not spread it only within a plane, which cells cannot follow.
    """
    pilot = Pilot(task.model, task.runner)
    sample, shared = task.initial, task.shared
    if isinstance(sample, Distribution):
        sample = draw(sample, sample_size(sample.dim))
    if sample is None:
        sample, shared = _find_start(pilot, shared, task.horizon)
    elif isinstance(task.initial, np.ndarray | WalkerDistribution) and not is_spread(sample):
        sample, shared = pilot.spread(sample, shared, task.horizon)
        _require_spread(task, sample)
        if for_grid:
            _require_volume(task, sample)
    horizon = task.horizon or pilot.tune(sample, shared, pilot.first_horizon, pilot.longest())
    return Start(sample, shared, horizon)


def _require_spread(task: Task[ParticleDynamics], sample: Array) -> None:
    if is_spread(sample):
        return
    axis = int(np.argmin(np.ptp(sample, axis=0)))
    spent = task.runner.ledger.bursts == task.runner.max_bursts
    raise ConstantVariable(
        f"{task.model.variables[axis]} has no spread: it is {sample[0, axis]:g} in every particle, "
        f"even after a time of {task.runner.ledger.simulated_time:g} from initial. Only Newton's "
        "method with representation=Walkers() can take a constant variable. If it does spread in "
        f"time, give {'a larger max_bursts' if spent else 'a longer horizon'}, or an initial in "
        "which it varies"
    )


def _require_volume(task: Task[ParticleDynamics], sample: Array) -> None:
    standard = (sample - sample.mean(axis=0)) / sample.std(axis=0)
    values, vectors = np.linalg.eigh(np.einsum("na,nb->ab", standard, standard) / len(sample))
    if values[0] < _FLAT:
        names = ", ".join(np.array(task.model.variables)[vectors[:, 0] ** 2 > _FLAT])
        raise ConstantVariable(
            f"a weighted sum of {names} has no spread, even after pilot bursts from initial, as "
            "when a total is conserved. A grid cannot follow that: use representation=Walkers(), "
            "or leave one of these variables out of the model"
        )


def _find_start(pilot: Pilot, shared: Array, horizon: float | None) -> tuple[Array, Array]:
    candidates = list(guesses(pilot.model))
    # Only the library's own kernels may fail quietly. A user's exception goes to the user.
    failures = (ValueError,) if pilot.model.traits.transparent else ()
    for guess in candidates:
        with contextlib.suppress(*(() if guess is candidates[-1] else failures)):
            found = pilot.settle(guess, shared, horizon)
            if is_spread(found[0]):
                return found
    return candidates[-1], shared


def guesses(model: ParticleDynamics) -> Iterator[Array]:
    """Ensembles to start a pilot run from. The last assumes a scale of one where nothing gives a
    scale, so it is tried only if the others do not spread."""
    domain, opaque = model.domain, not model.traits.transparent
    low, high = domain.lower, domain.upper
    rng = seeds.generator(0)
    levels = (np.arange(PARTICLES) + 0.5) / PARTICLES
    even = np.column_stack([rng.permutation(levels) for _ in range(domain.dim)])
    if not model.traits.independent:
        even **= 0.7  # off centre, or the run might stay on an unstable symmetric state
    boxed = np.isfinite(low) & np.isfinite(high)
    width = np.where(boxed, high, 0) - np.where(boxed, low, 0)
    origin = np.clip(0.0, low, high)
    across = np.where(boxed, np.where(boxed, low, 0) + width * even, origin)
    if opaque:  # it may be counting, and keep whatever fraction it is given
        whole = np.clip(np.round(across), np.ceil(low), np.floor(high))
        across = np.where(width >= _COUNTABLE, whole, across)
    at_wall = ~boxed & ((origin == low) | (origin == high))
    if not (opaque and at_wall.any()):
        yield across
    if not opaque and boxed.any():  # far walls may lie where the drift is too steep for dt
        yield np.where(boxed & ~domain.periodic, np.where(low < 0, origin, low + width / 2), across)
    offset = np.where(at_wall, -np.log(1 - even), 2 * even - 1) * np.where(origin == high, -1, 1)
    offset = np.ceil(2 * np.abs(offset)) * np.sign(offset) if opaque else offset
    yield domain.confine(np.where(boxed, across, origin + offset))
