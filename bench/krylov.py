"""Newton-Krylov, GMRES and Arnoldi against SciPy's, on the same Python callbacks."""

import numpy as np

import stationary as sn
from stationary._core import krylov

from ._harness import Comparison, Figure

TOLERANCE = 1e-8


def _evaluations(work, calls, ours, theirs):
    """Each call of the function that both solvers get adds an entry to `calls`."""
    counts = []
    for solver in ours, theirs:
        calls.clear()
        solver()
        counts.append(len(calls))
    return Figure(f"{work}, evaluations", counts[0], at_most=counts[1], detail=f"SciPy {counts[1]}")


def _newton_rows(model):
    from scipy import optimize

    start, calls = model._defaults.initial(), []

    def residual(u):
        calls.append(None)
        return model.advance(u, 1.0) - u

    def ours():
        return sn.newton_krylov(residual, start, rtol=0, atol=TOLERANCE).x

    def theirs():
        return optimize.newton_krylov(residual, start, f_tol=TOLERANCE, tol_norm=np.linalg.norm)

    def same_shape(a, b):  # the mass is free
        np.testing.assert_allclose(a / a.mean(), b / b.mean(), atol=1e-3)

    work = f"newton_krylov on {model._defaults.name}"
    yield Comparison(work, ours, {"SciPy": theirs}, 1, same_shape)
    yield _evaluations(work, calls, ours, theirs)


def _linear_rows():
    from scipy.sparse import diags, linalg

    size = 2000
    multipliers = np.exp(-0.002 * np.arange(1, size + 1) ** 1.5)
    flow = diags([multipliers, 0.002 * multipliers[1:]], [0, 1], format="csr")
    system = diags(np.ones(size), format="csr") - flow
    b = np.random.default_rng(0).normal(size=size)
    yield Comparison(
        "GMRES, 2,000 unknowns",
        lambda: krylov.gmres(system.dot, b, rtol=TOLERANCE, max_iterations=300)[0],
        {"SciPy": lambda: linalg.gmres(system, b, rtol=TOLERANCE, restart=300)[0]},
        check=lambda a, b: np.testing.assert_allclose(a, b, atol=1e-4),
    )
    calls = []

    def apply(v):
        calls.append(None)
        return flow @ v

    def ours():
        return krylov.arnoldi(apply, b, k=4, tol=TOLERANCE, max_iterations=300, repeated=False)[0]

    def theirs():
        operator = linalg.LinearOperator(flow.shape, apply, dtype=float)
        return linalg.eigs(operator, 4, v0=b, tol=TOLERANCE)[0]

    def same(a, b):
        np.testing.assert_allclose(np.sort(a), np.sort(b), atol=1e-6)

    work = "Arnoldi, 4 of 2,000 eigenvalues"
    yield Comparison(work, ours, {"ARPACK": theirs}, check=same)
    yield _evaluations(work, calls, ours, theirs)


def rows():
    yield from _newton_rows(sn.models.chemotaxis_pde())
    yield from _newton_rows(sn.models.traders_pde())
    yield from _linear_rows()
