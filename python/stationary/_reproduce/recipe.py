"""Newton-Krylov as the paper prints it: fresh noise in every burst, and a large difference step."""

from collections.abc import Callable

import numpy as np

from .._base.types import Array
from .._solvers.deterministic.newton_krylov import Root, newton_krylov


def attempt(
    residual: Callable[[Array], Array],
    start: Array,
    *,
    epsilon: float,
    steps: int,
    krylov: int,
) -> Root:
    """Take up to `steps` Newton steps, with at most `krylov` finite differences in each.

    The paper does not say how a difference is scaled. As in SciPy's `newton_krylov`, its length is
    `epsilon` times the largest entry of the state, or times one if that is more.
    """
    return newton_krylov(
        residual,
        start,
        max_iterations=steps,
        max_linear_iterations=krylov,
        difference_step=epsilon * max(1.0, float(np.abs(start).max())),
    )


def describe(root: Root) -> str:
    return (
        f"residual from {root.residuals[0]:.2g} to {root.residuals.min():.2g}; "
        f"{len(root.residuals) - 1} steps; {root.evaluations} bursts"
    )
