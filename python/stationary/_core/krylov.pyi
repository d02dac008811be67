from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Vector: TypeAlias = NDArray[np.float64]
_Map: TypeAlias = Callable[[_Vector], _Vector]

def gmres(
    apply: _Map,
    b: _Vector,
    *,
    precondition: _Map | None = None,
    rtol: float,
    atol: float = 0.0,
    max_iterations: int,
) -> tuple[_Vector, int, float]:
    """(x, iterations, residual norm), from x = 0, with one call of `apply` per iteration."""

def arnoldi(
    apply: _Map,
    start: _Vector,
    *,
    k: int,
    tol: float,
    max_iterations: int,
    repeated: bool = True,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], _Vector]:
    """(values, vectors as columns, residuals) for the k eigenvalues of largest modulus.

    There are k + 1 if that completes a conjugate pair. `repeated` searches on from random vectors
    for further copies of an eigenvalue, which takes up to twice the calls. An operator that is
    meant for a subspace must project onto it.
    """

def newton(
    f: _Map,
    x: _Vector,
    residual: _Vector,
    *,
    memory: tuple[Any, ...] | None = None,
    tolerance: float,
    max_iterations: int,
    max_linear_iterations: int,
    difference_step: float = 0.0,
    line_search: bool = True,
    precondition: Callable[[_Vector, _Vector], _Vector] | None = None,
    callback: Callable[[_Vector, _Vector, tuple[Any, ...]], object],
) -> Literal["converged", "rounding", "iteration-limit", "stalled", "not-finite"]:
    """Newton-Krylov from `x`, where `residual` is f(x).

    `callback(x, residual, memory)` gets each iterate. Passing those three back resumes the
    run bit for bit. `memory` holds only numbers and arrays.
    """
