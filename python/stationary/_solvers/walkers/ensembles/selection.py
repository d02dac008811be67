"""Finds the combinations of moments that change slowly, and those that do not change at all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._base.types import Array, Mask
from ...._core import walkers as core
from ...._walkers.directions import slow_directions
from .moments import Moments, SlowMoments, founded, pooled
from .stepping import Ensemble, Lag

STEPS = 3
"""The length of a trial run. What it forgets is left to plain time-stepping."""
SLOW = 3
"""The most directions that are taken from the motion of single particles."""
_FOUNDERS = 12  # few enough to stand out from the noise, and enough to look like the ensemble
_REMEMBERED = 0.15  # a correlation over a trial run below which a direction is fast
_GAP = 2.5  # so is one whose rate is this many times the slowest
_COLLECTIVE, _MOST_SHARED = 2, 4
"""The most directions that are taken from the motion of whole ensembles, and of shared values."""
_CLEAR = 3.0  # in standard errors of the difference between two ensembles
_LASTING = 0.4  # the share of its disturbance that a twin must keep in a further direction
_NEW = 0.3  # the least part of a direction that must lie outside those already taken
ROUNDING = 1e-6  # a change, in standard deviations, that single precision explains
_SPARE = 4  # changes beyond one per moment, so that none seems conserved by chance


@dataclass(frozen=True, eq=False)
class Trial:
    """Plain runs of the replicas, and twins that start from a few founders."""

    paths: Array
    twins: Array
    """(replicas, STEPS + 1, moments)"""
    before: Array
    next: Array
    after: Array
    """Tables of particles at the start, one step later, and at the end. Their rows belong together
    if the simulator keeps the order."""
    size: int

    @property
    def in_order(self) -> bool:
        """Whether the particles came back in their order, as far as they remember their start."""
        return bool(_slow_particles(self.before, self.next))

    @classmethod
    def run(cls, moments: Moments, ensembles: Sequence[Ensemble], lag: Lag) -> "Trial":
        stepper, paths, plain = moments.stepper, [], []
        for ensemble in ensembles:
            pair = [ensemble, founded(ensemble, _FOUNDERS, stepper.generator())]
            path = [[moments.of(each) for each in pair]]
            for step in range(STEPS):
                seed = stepper.task.runner.fresh_seed()
                pair = [stepper.advance(each, lag, seed) for each in pair]
                path.append([moments.of(each) for each in pair])
                plain += [pair[0]] * (step in (0, STEPS - 1))
            paths.append(path)
        both = np.array(paths)
        start, soon, end = (moments.table(pooled(x)) for x in (ensembles, plain[::2], plain[1::2]))
        return cls(both[:, :, 0], both[:, :, 1], start, soon, end, len(ensembles[0].points))


def select(
    moments: Moments, trial: Trial, drift: Array | None = None, count: int | None = None
) -> SlowMoments:
    """The user's coordinates, the slowest directions of single particles, whatever else whole
    ensembles remember or `drift` along, and the shared values. A `count` asks for so many slow
    directions, even beyond a gap in their rates."""
    columns, width = moments.columns, len(moments.frame.unit)
    # Later steps of the twins may repeat those of the plain runs, and would seem to conserve more.
    changes = np.hstack([np.diff(trial.paths, axis=1), np.diff(trial.twins[:, :2], axis=1)])
    changes = changes.reshape(-1, width)
    if drift is not None:
        changes = np.vstack([changes, drift])
    basis = _Basis(trial.before)
    for row in _conserved(changes[:, :columns], moments.frame.unit[:columns] > 0):
        basis.add(row)
    held = len(basis.rows)
    for column in range(2 * len(moments.frame.scale), columns):
        basis.add(np.arange(columns) == column)
    taken: list[float] = []
    for step, later in ((STEPS, trial.after), (1, trial.next))[bool(count) :]:
        ranked = _slow_particles(trial.before, later) or _slow_columns(trial, columns, step)
        if ranked and ranked[0][1] > 2 * _REMEMBERED:
            break
    for row, memory in ranked:
        beyond_gap = not count and taken and memory < min(taken[0], 0.9) ** _GAP
        if memory < _REMEMBERED or beyond_gap or len(taken) == (count or SLOW):
            break
        if basis.add(row):
            taken.append(memory)
    left = (trial.twins - trial.paths)[:, step]  # as far as the slow directions were followed
    left = left if drift is None else np.vstack([left, np.sqrt(len(left)) * drift])
    least = max(_CLEAR * np.sqrt(2 / trial.size), _LASTING / np.sqrt(_FOUNDERS))
    for _ in range(_COLLECTIVE):
        basis.add(_principal(basis.unexplained(left[:, :columns]), least))
    of_particles = np.zeros((len(basis.rows), width))
    of_particles[:, :columns] = np.reshape(basis.rows, (-1, columns))
    rows = np.vstack([of_particles[held:], _shared(changes, columns)])
    return SlowMoments(moments.frame, rows, of_particles[:held])


class _Basis:
    """Gram-Schmidt in the covariance of the particles."""

    def __init__(self, table: Array) -> None:
        self._table, self._centre = table, table.mean(axis=0)
        self.rows: list[Array] = []
        self._images: list[Array] = []
        """The change of every column that a tilt along each row brings."""

    def add(self, candidate: Array) -> bool:
        """Take the part of a direction that is new, unless that is little."""
        row = np.asarray(candidate, np.float64)
        values = core.project(self._table, self._centre, row[None])
        image = core.overlap(values, self._table, self._centre)[0] / len(values)
        whole = np.sum(row * image)
        for known, its_image in zip(self.rows, self._images, strict=True):
            overlap = np.sum(known * image)
            row, image = row - overlap * known, image - overlap * its_image
        variance = np.sum(row * image)
        if variance <= max(_NEW**2 * whole, ROUNDING * np.sum(np.square(candidate))):
            return False
        self.rows.append(row / np.sqrt(variance))
        self._images.append(image / np.sqrt(variance))
        return True

    def unexplained(self, changes: Array) -> Array:
        for row, image in zip(self.rows, self._images, strict=True):
            changes = changes - np.outer(np.einsum("km,m->k", changes, row), image)
        return changes


def _conserved(changes: Array, varies: Mask) -> list[Array]:
    """Single columns whose means never changed, and where there are few, combinations too."""
    still = np.abs(changes).max(axis=0) < ROUNDING
    rows = [np.arange(len(still)) == column for column in np.flatnonzero(still & varies)]
    if 0 < np.count_nonzero(~still) <= len(changes) - _SPARE:
        _, sizes, axes = np.linalg.svd(changes[:, ~still], full_matrices=False)
        for axis in axes[sizes < ROUNDING]:
            rows.append(np.zeros(len(still)))
            rows[-1][~still] = axis
    return rows


def _slow_particles(before: Array, after: Array) -> list[tuple[Array, float]]:
    """Directions with their correlations, the largest first. Half the particles
    choose them and the others judge them, so that none is left if the order was lost."""
    halves = [np.ascontiguousarray(x[k::2]) for k in (0, 1) for x in (before, after)]
    found, _ = slow_directions(halves[0], halves[1])
    if not len(found):
        return []
    start, end = (found(x) for x in halves[2:])
    start, end = start - start.mean(axis=0), end - end.mean(axis=0)
    power = np.sqrt((start**2).mean(axis=0) * (end**2).mean(axis=0))
    memory = (start * end).mean(axis=0) / np.maximum(power, ROUNDING)
    least = max(_REMEMBERED, 2 * _CLEAR / np.sqrt(len(start)))
    ranked = [k for k in np.argsort(-memory, kind="stable") if memory[k] > least]
    return [(found.linear[k] / found.scale, float(memory[k])) for k in ranked]


def _slow_columns(trial: Trial, columns: int, steps: int) -> list[tuple[Array, float]]:
    """The same for single columns, from how much of their disturbance the twins have kept."""
    start, end = ((trial.twins - trial.paths)[:, step, :columns] for step in (0, steps))
    power = np.maximum((start**2).sum(axis=0), ROUNDING)
    memory = (start * end).sum(axis=0) / power
    ranked = np.argsort(-memory, kind="stable")
    clear = ranked[(memory * np.sqrt(power))[ranked] > _CLEAR * np.sqrt(2 / trial.size)]
    return [(np.arange(columns) == k, float(memory[k])) for k in clear]


def _principal(changes: Array, least: float) -> Array:
    """The main direction of the changes, among the columns in which they exceed `least`."""
    clear = np.sqrt((changes**2).mean(axis=0)) > least
    kept = changes * clear
    mixture = np.linalg.eigh(np.einsum("am,bm->ab", kept, kept))[1][:, -1]
    return np.asarray(np.einsum("a,am->m", mixture, kept))


def _shared(changes: Array, columns: int) -> Array:
    """Each shared value that moves, or of many, the combinations that move most."""
    moves = np.abs(changes).max(axis=0) > 0
    moves[:columns] = moves[-1] = False
    count = int(moves.sum())
    rows = np.zeros((min(count, _MOST_SHARED), len(moves)))
    if count > _MOST_SHARED:
        rows[:, moves] = np.linalg.svd(changes[:, moves], full_matrices=False)[2][:_MOST_SHARED]
    else:
        rows[:, moves] = np.eye(count)
    return rows
