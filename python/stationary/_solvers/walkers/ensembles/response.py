"""How the slow moments answer a small disturbance: the Jacobian, with its memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._base.types import Array, Complex
from ...._storage.records import stored_as
from .moments import Moments, SlowMoments
from .stepping import Ensemble, Lag

STEPS = 4
"""The length of a twin run, and so of the memory."""
GENTLE, BOLD = 0.1, 0.25
"""Disturbances, in standard deviations. The second is for twins that do not share their noise."""
_ROUGH = 0.03  # an error of the Jacobian's entries that calls for the bolder one
_PARAMETER_SHARE = 0.3  # a parameter pushes in every step, so its disturbance is smaller


@stored_as("response")
@dataclass(frozen=True, eq=False)
class Response:
    """The moments Z_n at n steps after a disturbance of the slow ones, and the slow part Y_n.

    All else follows the slow moments s with some delay: s_n = Σ T_k s_{n-k}. The transfer tensors
    T_k follow from Y_n = Σ T_k Y_{n-k} (Cerrillo and Cao, 2014), which is the Mori-Zwanzig
    projection in discrete time. A steady change of s changes the residual by J = Σ T_k - I.
    """

    impulses: Array
    """(replicas, steps + 1, moments, p)"""
    rows: Array
    """(p, moments)"""
    lag: Lag
    amplitude: float = 0.0

    @cached_property
    def tensors(self) -> Array:
        """(1 + replicas, steps, moments, p): from all replicas, and then without each in turn."""
        total = self.impulses.sum(axis=0)
        whole = np.concatenate([total[None], total - self.impulses])
        first = np.linalg.pinv(np.einsum("pm,rmq->rpq", self.rows, whole[:, 0]))
        whole = np.einsum("rnmp,rpq->rnmq", whole, first)
        slow = np.einsum("pm,rnmq->rnpq", self.rows, whole)
        tensors = whole[:, 1:].copy()
        for n in range(1, tensors.shape[1]):
            tensors[:, n] -= np.einsum("rkmp,rkpq->rmq", tensors[:, :n], slow[:, n:0:-1])
        return np.asarray(tensors)

    @cached_property
    def jacobians(self) -> Array:
        """(1 + replicas, p, p), in the order of `tensors`."""
        return np.asarray(
            np.einsum("pm,rkmq->rpq", self.rows, self.tensors) - np.eye(len(self.rows))
        )

    def slaved(self, change: Array) -> Array:
        """The steady change of all moments that goes with one of the slow moments."""
        moved = np.einsum("kmp,p->m", self.tensors[0], change)
        tilted = self.impulses[:, 0].sum(axis=0)
        tilted = tilted @ np.linalg.pinv(np.einsum("pm,mq->pq", self.rows, tilted))
        return np.asarray(moved - np.einsum("mp,p->m", tilted, self.jacobians[0] @ change))

    def doubts(self, values: Complex) -> tuple[Array, Complex]:
        """For these eigenvalues of J: their noise, and what the last tensor added to them."""
        others = np.linalg.eigvals(self.jacobians[1:]).astype(np.complex128)
        shorter = np.linalg.eigvals(self.jacobians[0] - self.rows @ self.tensors[0, -1])
        last = values - nearest(values, shorter.astype(np.complex128))
        return jackknife(np.array([nearest(values, each) for each in others])), last

    def without_last(self) -> "Response":
        return replace(self, impulses=self.impulses[..., :-1], rows=self.rows[:-1])


def measure_response(
    moments: Moments, slow: SlowMoments, ensembles: Sequence[Ensemble], lag: Lag,
    amplitude: float = GENTLE,
) -> Response:  # fmt: skip
    """By central differences between twins with common noise."""
    stepper, count = moments.stepper, len(slow.rows)
    rows = np.vstack([slow.rows, slow.conserved])
    impulses = np.zeros((len(ensembles), STEPS + 1, rows.shape[1], count))
    for ensemble, impulse in zip(ensembles, impulses, strict=True):
        noise = [stepper.task.runner.fresh_seed() for _ in range(STEPS)]
        for index, sign in ((index, sign) for index in range(count) for sign in (1, -1)):
            size = sign * amplitude * (_PARAMETER_SHARE if rows[index, -1] else 1)
            change = size * (np.arange(len(rows)) == index)
            twin = moments.shifted(ensemble, rows, change, stepper.generator())
            impulse[0, :, index] += sign * moments.of(twin)
            for step, seed in enumerate(noise, 1):
                twin = stepper.advance(twin, lag, seed)
                impulse[step, :, index] += sign * moments.of(twin)
    response = Response(impulses, slow.rows, lag, amplitude)
    errors = np.diagonal(jackknife(response.jacobians[1:]))
    if amplitude < BOLD and count and errors.min() > _ROUGH:
        return measure_response(moments, slow, ensembles, lag, BOLD)
    return response


def jackknife(values: Array | Complex) -> Array:
    """The standard error of an estimate, from its values without each replica in turn."""
    return np.asarray(np.sqrt(len(values) - 1) * np.std(values, axis=0), np.float64)


def nearest(wanted: Complex, found: Complex) -> Complex:
    """For each of `wanted`, the nearest of `found`."""
    return found[np.abs(wanted[:, None] - found).argmin(axis=1)] if len(found) else 0 * wanted
