"""The C++ Newton-Krylov solver, on any Python residual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.types import Array
from ..._base.vectors import norm, returned_like
from .root_search import Options, RootSearch

_MESSAGES = {
    "converged": "The residual is within the tolerance.",
    "rounding": "The Newton step is too small to change x: the residual is all rounding error.",
    "iteration-limit": "max_iterations was reached. Raise it, start nearer to the root, or give "
    "a preconditioner.",
    "stalled": "No step reduces the residual. Start nearer to the root, or give a preconditioner. "
    "If f is noisy, raise difference_step, and give the noise as atol.",
    "not-finite": "f is not finite next to x. Start further inside its domain.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Root:
    """What `newton_krylov` returns.

    Attributes
    ----------
    x : ndarray
        The root, or else the iterate with the smallest residual, in the shape of `u0`.
    converged : bool
        Whether the tolerances were met, or the residual fell to rounding error.
    message : str
        Why the solver stopped, with the remedy if it failed.
    evaluations : int
        The number of calls of `f`.
    residuals : ndarray
        The Euclidean norm of `f` at the start and after each Newton step.
    """

    x: Array
    converged: bool
    message: str
    evaluations: int
    residuals: Array

    def __repr__(self) -> str:
        return (
            f"<Root: {'converged' if self.converged else 'not converged'}, residual "
            f"{self.residuals.min():.2g}, {self.evaluations} evaluations>"
        )


def newton_krylov(
    f: Callable[[Array], ArrayLike],
    u0: ArrayLike,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    max_iterations: int = 50,
    max_linear_iterations: int = 200,
    difference_step: float | None = None,
    line_search: bool = True,
    precondition: Callable[[Array, Array], ArrayLike] | None = None,
    callback: Callable[[Array, Array], object] | None = None,
) -> Root:
    """Solve ``f(u) = 0`` by Newton's method, with GMRES on finite differences of `f`.

    Parameters
    ----------
    f : callable
        Maps an array to one of the same shape. It may return NaN outside its domain.
    u0 : array_like
        The first guess, of any shape.
    rtol, atol : float
        Stop when the Euclidean norm of `f` is at most `atol`, or when it is `rtol` times that at
        `u0` and the next step would change the unknowns by less than `rtol` of their size.
    max_iterations : int
        The most Newton steps.
    max_linear_iterations : int
        The most GMRES iterations in one Newton step. Each calls `f` once and stores one vector.
    difference_step : float, optional
        The Euclidean length of the perturbation in a finite difference. The default, 1.5e-8 times
        the size of `u`, suits an `f` that is exact to rounding. A noisy one needs far more. If
        it is given, all unknowns are taken to have one unit, and so are all equations.
    line_search : bool
        Shorten each step until it reduces the residual. With False, every finite step is taken.
    precondition : callable, optional
        ``precondition(u, v)`` approximates the inverse of the Jacobian at `u`, applied to `v`.
    callback : callable, optional
        ``callback(u, f(u))`` is called after each Newton step.

    Returns
    -------
    Root
        With ``x``, ``converged``, ``message``, ``evaluations`` and ``residuals``.

    Examples
    --------
    >>> import stationary as sn
    >>> root = sn.newton_krylov(lambda u: u**3 - [8, 27], [1.0, 1.0])
    >>> root.converged, root.x.round(6).tolist()
    (True, [2.0, 3.0])
    """
    _check_functions(f, precondition=precondition, callback=callback)
    start = checks.finite_array(u0, "u0")
    if start.size == 0:
        raise ValueError("u0 is empty")
    if min(checks.number(rtol, "rtol"), checks.number(atol, "atol")) < 0:
        raise ValueError(f"rtol and atol must not be negative, not {rtol!r} and {atol!r}")
    outer = checks.count(max_iterations, "max_iterations")
    inner = checks.count(max_linear_iterations, "max_linear_iterations")
    length = 0.0 if difference_step is None else checks.positive(difference_step, "difference_step")
    line_search = checks.flag(line_search, "line_search")

    run = _Run(f, start, precondition, callback)
    search = RootSearch(
        run.residual,
        None if precondition is None else run.precondition,
        Options(float(rtol), float(atol), min(inner, start.size), length, line_search),
    )
    status, x = search.run(start.ravel(), run.first, outer, run.record)
    converged = status in ("converged", "rounding")
    best = x.reshape(start.shape) if converged else run.best
    return Root(best, converged, _MESSAGES[status], run.evaluations, np.array(run.norms))


def _check_functions(f: object, **optional: object) -> None:
    given = {name: value for name, value in optional.items() if value is not None}
    for name, value in {"f": f, **given}.items():
        if not callable(value):
            raise TypeError(f"{name} must be a function, not {value!r}")


class _Run:
    """Stands between the core's flat vectors and the user's functions, and keeps the record."""

    def __init__(
        self,
        f: Callable[[Array], ArrayLike],
        start: Array,
        precondition: Callable[[Array, Array], ArrayLike] | None,
        callback: Callable[[Array, Array], object] | None,
    ) -> None:
        self._f, self._precondition, self._callback = f, precondition, callback
        self._shape = start.shape
        self.best = start
        self.evaluations = 0
        self.first = checks.finite_array(self.residual(start.flatten()), "f(u0)")
        self.norms = [norm(self.first)]

    def residual(self, x: Array) -> Array:
        self.evaluations += 1
        return returned_like(self._f(x.reshape(self._shape)), self._shape, "f").ravel()

    def precondition(self, x: Array, v: Array) -> Array:
        assert self._precondition is not None
        result = self._precondition(x.reshape(self._shape), v.reshape(self._shape))
        return returned_like(result, self._shape, "precondition").ravel()

    def record(self, x: Array, residual: Array) -> None:
        self.norms.append(norm(residual))
        if self.norms[-1] == min(self.norms):
            self.best = x.reshape(self._shape).copy()
        if self._callback is not None:
            self._callback(x.reshape(self._shape).copy(), residual.reshape(self._shape).copy())
