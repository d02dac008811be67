"""The rates at which particles hop between wells: the slowest part of a spectrum."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._walkers.population import ratio
from ..driver import drive
from ..task import Task
from .rounds import Rounds
from .setup import Setup

_TRANSIT = 0.5
"""The rates are off by about this share of the time to mix in a well, over that between hops."""


@dataclass(frozen=True, eq=False)
class Hopping:
    values: NDArray[np.complex128]
    """Eigenvalues per unit time, rightmost first, without the zero."""
    errors: Array
    shapes: Callable[[Array], NDArray[np.complex128]]
    """From (n, dim) points to (modes, n): the relative change of the density there."""


def hopping_rates(task: Task[ParticleDynamics]) -> Hopping | None:
    """From a solve that starts at `task.initial`. None if it finds a single well.

    The rate from well a to b is the weight that enters the core of b, having last been in a, over
    all the weight that was last in a (Vanden-Eijnden and Venturoli, 2009).
    """
    setup = Setup(replace(task, tol=None))
    state = drive(task, Rounds(setup))
    if state.round is None or state.round.cells.wells == 1:
        return None
    cells, hops, horizon = state.round.cells, state.round.hops, setup.horizon(state.rung)
    values, vectors = _modes(hops.sum(axis=0))
    others = np.array([_modes(np.delete(hops, r, axis=0).sum(axis=0))[0] for r in range(len(hops))])
    noise = others.real.std(axis=0) * (len(hops) - 1) / np.sqrt(len(hops) - 3)
    errors = np.hypot(noise, _TRANSIT * state.mixing * np.abs(values) ** 2)
    relative = vectors / np.maximum(hops.sum(axis=(0, 2)), 1e-300)

    def shapes(points: Array) -> NDArray[np.complex128]:
        at = cells.locate(setup.space, points, np.zeros(len(points), np.int32))
        return np.asarray(relative[:, cells.basins[at.cells]])

    return Hopping(values / horizon, errors / horizon, shapes)


def _modes(hops: Array) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The rates per burst, and their left eigenvectors as rows."""
    rates = ratio(hops, hops.sum(axis=1, keepdims=True))
    np.fill_diagonal(rates, 0)  # one less the diagonal would round a rare hop away
    values, vectors = np.linalg.eig((rates - np.diag(rates.sum(axis=1))).T)
    order = np.argsort(-values.real, kind="stable")[1:]
    return values[order].astype(np.complex128), vectors.T[order].astype(np.complex128)
