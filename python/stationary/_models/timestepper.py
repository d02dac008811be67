"""A deterministic simulator of a vector, such as a PDE code."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.types import Array, Seed
from .._base.vectors import returned_like
from . import callables
from .base import Model


class Timestepper(Model):
    """Any deterministic function that advances a vector in time.

    Parameters
    ----------
    step : callable
        ``step(u, horizon, **params)`` returns the state after a time `horizon`. `u` is a float64
        array in the shape of the initial state, which `step` may overwrite. For a state that it
        cannot advance, it may return NaN: the solver then takes a shorter step.
    params : dict, optional
        Passed to `step` by name.
    conserved : array_like, optional
        The weights `w` of an invariant ``sum(w * u)``, such as mass: an array in the shape of the
        state, one number for equal weights, or a stack of arrays for several invariants. Solvers
        keep each at its initial value.

    Examples
    --------
    >>> import numpy as np
    >>> import stationary as sn
    >>> def logistic(u, horizon, *, capacity):
    ...     return capacity / (1 + (capacity / u - 1) * np.exp(-horizon))
    >>> model = sn.Timestepper(logistic, params={"capacity": 3.0})
    >>> sn.solve(model, initial=[2.0]).state.round(8).tolist()
    [3.0]
    """

    _blow_up = "is the stepper's time step too large?"
    """The likely cause of a state that is not finite."""

    def __init__(
        self,
        step: Callable[..., ArrayLike],
        *,
        params: Mapping[str, Any] | None = None,
        conserved: ArrayLike | None = None,
    ) -> None:
        self._params = self._check_params(callables.named_params(params))
        self._keywords = callables.check_step(step, ["u", "horizon"], self._params)
        self._step = step
        self._conserved = None if conserved is None else checks.finite_array(conserved, "conserved")
        if self._conserved is not None and not self._conserved.any():
            raise ValueError("conserved is empty or all zero; leave it out if nothing is conserved")

    def __repr__(self) -> str:
        name = getattr(self._step, "__name__", type(self._step).__name__)
        return f"Timestepper({self._defaults.name or name}, params={self._params})"

    def advance(self, x: ArrayLike, horizon: float, *, seed: Seed = None) -> Array:
        """Return the state `x` after a time `horizon`. `x` is not changed, and `seed` not used."""
        state = checks.finite_array(x, "x")
        if state.size == 0:
            raise ValueError("x is empty")
        return self._require_finite(self._flow(state, checks.positive(horizon, "horizon")))

    def _flow(self, state: Array, horizon: float) -> Array:
        """The state after `horizon`, finite or not. `state` is not changed."""
        params = callables.as_keywords(self._params, self._keywords)
        return returned_like(self._step(state.copy(), horizon, **params), state.shape, "step")

    def _require_finite(self, state: Array) -> Array:
        if not np.isfinite(state).all():
            raise ValueError(f"step returned NaN or infinite values; {self._blow_up}")
        return state

    def _invariants(self, shape: tuple[int, ...]) -> Array:
        """One row of weights per conserved quantity, for flattened states of this shape."""
        weights, size = self._conserved, int(np.prod(shape))
        if weights is None:
            return np.empty((0, size))
        if weights.ndim == 0:
            return np.full((1, size), weights)
        if shape not in (weights.shape, weights.shape[1:]):
            raise ValueError(
                f"conserved must have the shape of the state, {shape}, or be a stack of such "
                f"arrays, not {weights.shape}"
            )
        return weights.reshape(-1, size)

    def _positions(self) -> Array | None:
        """Where each entry of the state sits, if the state is a density on a known grid."""
        return None

    def _identity(self) -> dict[str, Any]:
        step = callables.describe(self._step)
        return {"kind": "Timestepper", "step": step, "conserved": self._conserved}
