"""The equations of a point on a curve of interacting walkers. Runs no burst."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Array
from ..._solvers.walkers.ensembles.feedback import DAMPING
from ..._solvers.walkers.ensembles.response import Response, jackknife

_FOR_GAIN, _FOR_STEP = 0.06, 0.03
"""Singular values below these are not inverted in full. The first keeps the gain near 2."""
_CURVATURE = 0.5
"""How much the Jacobian may change over a length of one: a few times its own size."""


@dataclass(frozen=True, eq=False)
class Bordered:
    """r(s, p) = 0 for the slow moments s and the parameter p, on the plane at right angles to
    `normal` (Keller, 1977). At a branch point that is singular, and the point then stays where it
    was predicted along the other branch."""

    response: Response
    normal: Array

    def inverse(self, least: float = _FOR_STEP) -> Array:
        """From a residual to the change within the plane that causes it: Q Bᵀ (B Bᵀ + a²)⁻¹, where
        the columns of Q span the plane, B = [∂r/∂s, ∂r/∂p] Q, and a is `least` or B's noise."""
        plane = np.linalg.svd(self.normal[None])[2][1:].T
        if not plane.size:
            return np.zeros((1, 1))
        matrices = self.response.jacobians[:, :-1] @ plane
        left, sizes, right = np.linalg.svd(matrices[0])
        noise = jackknife(np.einsum("ak,rab,kb->rk", left, matrices[1:], right))
        inverse = plane @ (right.T * sizes / (sizes**2 + least**2 + noise**2)) @ left.T
        return np.column_stack([inverse, np.zeros(len(inverse))])

    def firmness(self) -> float:
        """The least share of an offset within the plane that a Newton step removes."""
        shares = np.linalg.eigvals(self.inverse() @ self.response.jacobians[0])
        return float(np.sort(np.abs(shares))[1:].min(initial=1))

    def gain(self) -> Array:
        return -DAMPING * self.inverse(_FOR_GAIN)

    def tangent(self, offset: float) -> Array:
        """The direction in which the residual stays zero, on the side of `normal`.

        It turns from `normal` only as far as the residual along that stands out from what an
        `offset` of the point explains. Next to a branch point, it would else follow that offset
        round onto the other branch.
        """
        turn = self.inverse() @ self.response.jacobians[0] @ self.normal
        slope = np.linalg.norm(self.response.jacobians[0] @ turn)
        tangent = self.normal - turn * slope**4 / (slope**4 + (_CURVATURE * offset) ** 4 + 1e-300)
        return np.asarray(tangent / np.linalg.norm(tangent))
