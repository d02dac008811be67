"""Runs the replicas for some steps, and keeps what they show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._base.types import Array
from ...._represent.walker_distribution import WalkerDistribution
from ...._storage.records import stored_as
from .moments import Moments, SlowMoments
from .stepping import REPLICAS, Ensemble, Lag, Stepper, resized
from .tilting import tilt

MOST_POINTS, _MOST_VALUES = 2**17, 2**21  # in an answer
_TRUST, _MOST_TILT = 0.2, 0.7
"""In standard deviations: the longest Newton step, and the most that copying can achieve."""
_CALIBRATED, _POINTS_PER_COLUMN = 128, 50
"""Weights are fitted to all moments only if these are few, and the points many."""


@stored_as("ensemble-record")
@dataclass(frozen=True, eq=False)
class Record:
    """The replicas at the ends of many steps."""

    points: Array
    """(replicas, n, dim): a bounded sample, with an equal share from each step."""
    means: Array
    """(replicas, moments): the averages over all particles and steps."""
    steps: int

    def joined(self, later: "Record", rng: np.random.Generator) -> "Record":
        steps, room = self.steps + later.steps, max(self.points.shape[1], later.points.shape[1])
        old = min(round(room * self.steps / steps), self.points.shape[1])
        points = [
            np.vstack([resized(mine, old, rng), resized(theirs, room - old, rng)])
            for mine, theirs in zip(self.points, later.points, strict=True)
        ]
        means = (self.steps * self.means + later.steps * later.means) / steps
        return Record(np.array(points), means, steps)

    def shared(self, moments: Moments) -> tuple[Array, Array]:
        """The mean of the shared values, and its error."""
        frame = moments.frame
        values = (frame.origin + frame.unit * self.means)[:, moments.columns : -1]
        return values.mean(axis=0), standard_error(values)

    def distribution(
        self, moments: Moments, slow: SlowMoments, inflation: float = 1.0
    ) -> WalkerDistribution:
        """Each replica's sample is tilted to the means of all that it has seen. That takes back
        most of the noise that came from keeping only a sample."""
        replicas, size, dim = self.points.shape
        columns, of_particles = moments.columns, slow.rows[slow.rows[:, : moments.columns].any(1)]
        every = columns <= min(_CALIBRATED, size / _POINTS_PER_COLUMN)
        rows = np.eye(columns, len(slow.frame.unit)) if every else of_particles
        weights, coordinates = [], []
        for points, means in zip(self.points, self.means, strict=True):
            table = moments.table(points)
            values = moments.along(table, rows)
            change = np.einsum("pm,m->p", rows, means) - values.mean(axis=0)
            weights.append(tilt(values, change) if len(rows) else np.ones(size))
            coordinates.append(moments.along(table, of_particles[:2]))
        deviations = (np.eye(replicas) - 1 / replicas) * np.sqrt(replicas / (replicas - 3))
        return WalkerDistribution(
            moments.stepper.task.model.domain,
            self.points.reshape(-1, dim),
            np.concatenate(weights) / (replicas * size),
            np.repeat(np.arange(replicas, dtype=np.int32), size),
            inflation * deviations,
            np.vstack(coordinates) if len(of_particles) else None,
            tuple(moments.name(row) for row in of_particles[:2]),
        )


@dataclass(frozen=True, eq=False)
class Round:
    ensembles: tuple[Ensemble, ...]
    record: Record
    ends: Array
    residuals: Array
    """(replicas, steps, moments): the moments after each step, and what it changed them by."""


def run_round(
    moments: Moments, slow: SlowMoments, ensembles: Sequence[Ensemble], lag: Lag, *,
    gain: Array | None, steps: int, kept: int = MOST_POINTS, reach: float = np.inf,
    push: Array | float = 0.0,
) -> Round:  # fmt: skip
    """Steps with corrections, as `feedback` describes them. It ends early once they have taken the
    slow moments further than `reach`. Each step adds `push` to them. The replicas share nothing but
    the gain."""
    stepper, current = moments.stepper, list(ensembles)
    rng, (size, dim) = stepper.generator(), ensembles[0].points.shape
    room = _room(kept, dim) // len(current)
    rows = np.vstack([slow.rows, slow.conserved])
    starts = [moments.of(each) for each in current]
    first = np.einsum("pm,rm->rp", rows, starts)
    targets, ends, residuals, samples = first.copy(), [], [], []
    for _ in range(steps):
        current = [stepper.advance(each, lag) for each in current]
        ends.append(np.array([moments.of(each) for each in current]))
        residuals.append(ends[-1] - starts)
        samples.append([resized(x.points, min(-(-room // steps), size), rng) for x in current])
        starts = list(ends[-1])
        if gain is None:
            continue
        for index, end in enumerate(ends[-1]):
            step = gain @ np.einsum("pm,m->p", slow.rows, residuals[-1][index])
            targets[index, : len(step)] += _limited(step, _TRUST) + push
            here = np.einsum("pm,m->p", rows, end)
            change = _limited(targets[index] - here, _MOST_TILT)
            targets[index] = here + change  # what resampling then misses is made up next time
            current[index] = moments.shifted(current[index], rows, change, rng)
            starts[index] = moments.of(current[index])
        if np.linalg.norm((targets - first).mean(axis=0)) > reach:
            break
    sample = np.concatenate(samples, axis=1)
    sample = sample[:, rng.permutation(sample.shape[1])[:room]]
    record = Record(sample, np.mean(ends, axis=0), len(ends))
    return Round(tuple(current), record, np.stack(ends, axis=1), np.stack(residuals, axis=1))


def snapshot(stepper: Stepper, ensembles: Sequence[Ensemble]) -> WalkerDistribution:
    """The particles as they now are, with unknown errors."""
    points = np.vstack([each.points for each in ensembles])
    points = points[:: -(-len(points) // _room(MOST_POINTS, points.shape[1]))]
    weights, groups = np.full(len(points), 1 / len(points)), np.zeros(len(points), np.int32)
    return WalkerDistribution(stepper.task.model.domain, points, weights, groups, np.empty((0, 1)))


def _room(points: int, dim: int) -> int:
    return max(min(points, _MOST_VALUES // dim), REPLICAS)


def standard_error(values: Array) -> Array:
    """That of the mean over R replicas. The factor √((R - 1) / (R - 3)) is the standard deviation
    of Student's t, and allows for the scatter being itself estimated."""
    return np.asarray(np.std(values, axis=0) / np.sqrt(len(values) - 3))


def _limited(vector: Array, length: float) -> Array:
    return vector * length / max(float(np.linalg.norm(vector)), length)
