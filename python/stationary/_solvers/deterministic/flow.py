"""The bursts of a `Timestepper`, and what a few of them tell of its units and rounding noise."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base import seeds
from ..._base.types import Array
from ..._base.vectors import norm
from ..._coarse.runner import Runner
from ..._models.dynamics import FlowDynamics
from ..._storage.records import stored_as

_PROBE = 1e-6
"""Small enough to hide curvature in a third difference, large enough to show float32 rounding."""
_EPSILON = float(np.finfo(float).eps)
_CLEAN, _MOST_GAIN = 1e-12, 1e3  # entries that are tiny by accident show as more noise or gain
_UNIT_GAP, _MOST_FIELDS = 1e-3, 16  # so wide a gap in size sets a field of its own unit apart
_NEARLY_LINEAR = 1e-2  # the second difference, as a share of the first


@dataclass(frozen=True, eq=False)
class Flow:
    """The map from a flat state to the state one horizon later. The runner counts each call."""

    model: FlowDynamics
    shape: tuple[int, ...]
    horizon: float
    runner: Runner

    def __call__(self, state: Array) -> Array:
        self.runner.reserve()
        with np.errstate(all="ignore"):  # a trial state may overflow; the solver then backs off
            end = self.model.flow(state.reshape(self.shape), self.horizon)
        self.runner.record(self.horizon)
        return end.ravel()

    def conserved_directions(self, scales: Array) -> Array:
        """Orthonormal columns that span the weights of the invariants, for `state / scales`."""
        weights = self.model.invariants(self.shape) * (scales / scales.max())
        rows = np.array([row / norm(row) for row in weights if row.any()])
        if not len(rows):
            return np.empty((len(scales), 0))
        columns, sizes, _ = np.linalg.svd(rows.T, full_matrices=False)
        return np.asarray(columns[:, sizes > 1e-12])


@stored_as("gauge")
@dataclass(frozen=True, eq=False)
class Gauge:
    """Units in which a state has a norm of about one, and the stepper's noise in those units."""

    scales: Array
    """Powers of two, one per entry, so that scaling is exact."""
    noise: float

    @property
    def difference(self) -> float:
        """The best length of a forward difference, and also the relative error of one."""
        return math.sqrt(self.noise)


def random_direction(size: int, stream: int = 0) -> Array:
    """A unit vector with a share of every mode. It is fixed, so no answer depends on a seed."""
    vector = seeds.generator(0, stream).standard_normal(size)
    return vector / norm(vector)


def measure(
    flow: Flow, state: Array, image: Array, floor: Array | float = 0.0, *, alike: bool = False
) -> Gauge:
    """Gauge the flow near `state`, in about three bursts.

    No scale is taken below `floor`. With `alike`, all entries are taken to share one unit.
    """
    sizes = np.maximum(np.abs(state), np.abs(image))
    fields = np.maximum(_field_norms(sizes), floor)
    if not fields.any():
        fields[:] = _linear_range(flow, state)
    common = np.full(len(state), max(fields.max(), norm(sizes)))
    if not alike and fields.min() < fields.max():
        gauge, gain = _probe(flow, state, image, fields)
        if gauge.noise < _CLEAN and gain < _MOST_GAIN:
            return gauge
    return _probe(flow, state, image, common)[0]


def _field_norms(sizes: Array) -> Array:
    """For each entry, the norm of its field: a large group that a wide gap in size sets apart."""
    order = np.argsort(-sizes)[: np.count_nonzero(sizes)]
    ranked = sizes[order]
    norms = np.full(len(sizes), norm(sizes))
    gaps = np.flatnonzero(ranked[1:] < _UNIT_GAP * ranked[:-1]) + 1
    for group in np.split(order, gaps):
        if len(group) >= len(sizes) / _MOST_FIELDS:
            norms[group] = norm(sizes[group])
    return norms


def _linear_range(flow: Flow, zero: Array) -> float:
    """A scale for a steady state of exactly zero: one over which the flow is nearly linear."""
    direction = np.abs(random_direction(len(zero)))
    for scale in 1e-3 ** np.arange(12):
        near, far = (flow(multiple * 1e-3 * scale * direction) for multiple in (1, 2))
        if math.isfinite(norm(far)) and norm(far - 2 * near) <= _NEARLY_LINEAR * norm(near):
            return float(scale)
    return 1.0


def _probe(flow: Flow, state: Array, image: Array, sizes: Array) -> tuple[Gauge, float]:
    """The gauge with scales near `sizes`, and how much the flow stretches a perturbation.

    Independent noise of size σ gives a third difference of size σ √(1 + 9 + 9 + 1).
    """
    scales = np.exp2(np.round(np.log2(sizes)))
    # Positive first, since many steppers need a positive state.
    direction = _PROBE * scales * np.abs(random_direction(len(state)))
    for sign in (1, -1):
        line = np.array([image, *(flow(state + sign * k * direction) for k in (1, 2, 3))]) / scales
        if np.isfinite(line).all():
            noise = norm(np.diff(line, 3, axis=0)) / math.sqrt(20)
            return Gauge(scales, max(noise, _EPSILON)), norm(line[1] - line[0]) / _PROBE
    return Gauge(scales, _EPSILON), math.inf
