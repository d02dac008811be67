"""Measures how slowly the ensemble as a whole relaxes, by displacing a twin of it.

Single particles may mix in one burst while their interaction, or the shared state, holds the
ensemble away from its steady state for thousands. Its drift is then lost in the noise. The gap
between two ensembles that get the same noise is not.
"""

from dataclasses import dataclass

import numpy as np

from ..._base import seeds
from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._storage.records import stored_as
from ..task import Task
from .ensemble import propagate, resized
from .record import Record
from .slices import Cells

LONGEST = 128
"""The bursts to wait for the gap to close."""
_BLOCKS = 8
_KICK_NOISES, _KICKS = 50, (0.1, 0.5)  # well above the noise, yet within the basin of attraction
_CLOSED, _CLOSED_NOISES = 10, 3  # the gap has closed by this factor, or to this many noises
_CHANCE = 3.5  # the standard deviations that a random walk may well cover
_NO_FADING, _MOST_FADING = 1e-3, 0.25  # bounds on the fall in log size of a gap that lasts


@stored_as("slow-mode")
@dataclass(frozen=True, eq=False)
class SlowMode:
    """The part of a displacement that lasted longest."""

    shape: Array
    """As a change of `Slices.summary`."""
    lifetime: float
    """In bursts."""
    neutral: bool = False
    """It did not fade, and the ensemble does not drift along it: a symmetry or an invariant."""


def probe(task: Task[ParticleDynamics], points: Array, horizon: float, record: Record) -> SlowMode:
    """Run `points` and a displaced twin side by side, until they are alike."""
    slices, shared, root_n = record.slices, record.shared[-1], np.sqrt(len(points))
    weights = Cells(slices, points).weights
    kick = float(np.clip(_KICK_NOISES / root_n, *_KICKS))
    twin = _displaced(points, kick, record, seeds.generator(task.runner.fresh_seed()))
    pair = [(points, shared), (twin, shared + kick * (record.shared[0] - shared))]
    path: list[Array] = []
    gaps: list[Array] = []
    while True:
        own, other = (slices.describe(ensemble) * weights for ensemble, _ in pair)
        path.append(own)
        gaps.append(other - own)
        sizes = np.linalg.norm(gaps, axis=1)
        closed = len(gaps) > 1 and sizes[-1] <= max(sizes[0] / _CLOSED, _CLOSED_NOISES / root_n)
        if closed or len(gaps) > LONGEST:
            break
        seed = task.runner.fresh_seed()
        pair = [propagate(task, x, s, horizon, seed)[:2] for x, s in pair]

    half = (len(gaps) - 1) // 2
    shape = np.mean(gaps[half:], axis=0)
    decay = np.log(np.maximum(sizes[half:], 1e-12))
    fading, doubt = abs(decay[0] - decay[-1]), 0.0 if closed else _walk(decay)
    rate = max(max(fading, doubt) / (len(decay) - 1), 1e-6)
    by_chance = fading <= max(_CHANCE * doubt, _NO_FADING)
    lasts = not closed and by_chance and fading + 2 * doubt < _MOST_FADING
    along = np.array(path[LONGEST // 4 :]) @ shape if lasts else None
    neutral = along is not None and abs(along[-1] - along[0]) <= _CHANCE * _walk(along) + 1e-12
    return SlowMode(shape / weights, float(1 / rate), bool(neutral))


def _displaced(points: Array, kick: float, record: Record, rng: np.random.Generator) -> Array:
    """Some particles become copies of those at one end, so that each is still a valid state."""
    positions = record.slices.project(points)
    score = np.einsum("d,dn->n", rng.standard_normal(len(positions)), positions)
    donors = points[score >= np.quantile(score, 0.7)]
    rows = rng.choice(len(points), int(kick * len(points)), replace=False)
    twin = points.copy()
    twin[rows] = resized(donors, len(donors) + len(rows), record.slices.domain, rng)[len(donors) :]
    return twin


def _walk(series: Array) -> float:
    """How far `series` would typically get by its fluctuations alone."""
    steps = np.diff(series[:: (len(series) - 1) // _BLOCKS])
    return float(steps.std(ddof=1) * np.sqrt(len(steps)))
