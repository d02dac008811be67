"""The exact density to draw beside a result, if its model is built in."""

import contextlib

from .. import _reference
from .._base.types import Array
from .._reference import traders
from .._represent.distribution import marginal_density
from .._solvers.labels import labels_of
from .._solvers.result import Result


def exact_density(result: Result) -> tuple[Array, Array] | None:
    """Positions on a line and the density there, of the exact steady state nearest to `result`."""
    name, positions, params = labels_of(result).name, labels_of(result).positions, result.params
    with contextlib.suppress(ValueError, RuntimeError):  # there is none at these parameters
        if name in _reference.NAMES:
            return marginal_density(_reference.nearest(name, params, result.distribution), 0)[:2]
        if name == "chemotaxis_pde":
            assert positions is not None
            exact = _reference.steady_state("chemotaxis", {"D": params["D"]})
            x, density, _ = marginal_density(exact, 0)
            mass = result.state.sum() * (positions[1] - positions[0])
            return x, mass * density
        if name == "traders_pde":
            assert positions is not None
            mean = (positions * result.state).sum() / result.state.sum()
            stable = mean < traders.fold(traders.closure, params).mean
            market = traders.steady_state(traders.closure, params, stable=stable)
            return market.positions, market.density
    return None
