"""The response of independent particles, which needs no twins: it is their autocorrelation."""

from collections.abc import Sequence

import numpy as np

from ..._base.types import Array
from ..._core import walkers as core
from ..._solvers.walkers.ensembles.moments import Moments, SlowMoments, pooled
from ..._solvers.walkers.ensembles.response import STEPS, Response
from ..._solvers.walkers.ensembles.stepping import Ensemble, Lag

_FACTORS = 2  # the slowest directions, whose products are the slowest quadratic modes
_DEPENDENT = 1e-3  # the share of its variance that a product must add to the other features


def correlate(
    moments: Moments, slow: SlowMoments, ensembles: Sequence[Ensemble], lag: Lag
) -> Response:
    """Z_n = cov(m(x_n), f(x_0)) for the features f: the slow directions and some products of them.
    A tilt along f would have this effect. The products follow the moments, as further ones."""
    width, count = slow.rows.shape[1], len(slow.rows)
    first, second = np.triu_indices(min(count, _FACTORS))

    def extended(points: Array) -> Array:
        table = moments.table(points)
        values = moments.along(table, slow.rows)
        rest = np.zeros((len(points), width - moments.columns))
        return np.hstack([table, rest, values[:, first] * values[:, second]])

    rows = np.zeros((count + len(first) + len(slow.conserved), width + len(first)))
    rows[: len(slow.conserved) + count, :width] = np.vstack([slow.conserved, slow.rows])
    rows[len(rows) - len(first) :, width:] = np.eye(len(first))
    rows = _orthonormal(rows, extended(pooled(ensembles)))[len(slow.conserved) :]
    none, impulses = np.zeros(rows.shape[1]), []
    for ensemble in ensembles:
        features = core.project(table := extended(ensemble.points), none, rows)
        features = (features - features.mean(axis=0)) / len(features)
        impulse = [core.overlap(features, table, none).T]
        for _ in range(STEPS):
            ensemble = moments.stepper.advance(ensemble, lag)
            impulse.append(core.overlap(features, extended(ensemble.points), none).T)
        impulses.append(impulse)
    return Response(np.array(impulses), rows, lag)


def _orthonormal(rows: Array, table: Array) -> Array:
    """Gram-Schmidt in the covariance of the particles, without the rows that add nothing."""
    values = core.project(table, table.mean(axis=0), rows)
    gram = core.overlap(values, values, np.zeros(len(rows))) / len(values)
    basis: list[Array] = []
    for index, mixture in enumerate(np.eye(len(rows))):
        mixture = mixture - sum((known @ gram @ mixture) * known for known in basis)
        if (variance := mixture @ gram @ mixture) > _DEPENDENT * gram[index, index]:
            basis.append(mixture / np.sqrt(variance))
    return np.asarray(np.einsum("ab,bm->am", basis, rows))
