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
from ..task import Task
from .ensemble import propagate, resized
from .record import Record
from .slices import Cells

LONGEST = 128
"""The bursts to wait for the gap to close."""
_BLOCKS = 8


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
    slices, shared = record.slices, record.shared[-1]
    weights = Cells(slices, points).weights
    # Small, so as to stay in the basin of attraction, but well above the noise.
    kick = float(np.clip(50 / np.sqrt(len(points)), 0.1, 0.5))
    twin = _displaced(points, kick, record, seeds.generator(task.runner.fresh_seed()))
    pair = [(points, shared), (twin, shared + kick * (record.shared[0] - shared))]
    path: list[Array] = []
    gaps: list[Array] = []
    while True:
        own, other = (slices.describe(ensemble) * weights for ensemble, _ in pair)
        path.append(own)
        gaps.append(other - own)
        sizes = np.linalg.norm(gaps, axis=1)
        closed = len(gaps) > 1 and sizes[-1] <= max(sizes[0] / 10, 3 / np.sqrt(len(points)))
        if closed or len(gaps) > LONGEST:
            break
        seed = task.runner.fresh_seed()
        pair = [propagate(task, x, s, horizon, seed)[:2] for x, s in pair]

    half = (len(gaps) - 1) // 2
    shape = np.mean(gaps[half:], axis=0)
    decay = np.log(np.maximum(sizes[half:], 1e-12))
    fading, doubt = abs(decay[0] - decay[-1]), 0.0 if closed else _walk(decay)
    rate = max(max(fading, doubt) / (len(decay) - 1), 1e-6)
    lasts = not closed and fading <= max(3.5 * doubt, 1e-3) and fading + 2 * doubt < 0.25
    along = np.array(path[LONGEST // 4 :]) @ shape if lasts else None
    neutral = along is not None and abs(along[-1] - along[0]) <= 3.5 * _walk(along) + 1e-12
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
