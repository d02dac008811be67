"""The exact density to draw beside a result, if its model is built in."""

import contextlib

from .. import _reference
from .._base.types import Array
from .._reference import traders
from .._solvers.result import Result


def exact_density(result: Result) -> tuple[Array, Array] | None:
    """Positions on a line and the density there, of the exact steady state nearest to `result`."""
    name, params = result._name, result.params
    with contextlib.suppress(ValueError, RuntimeError):  # there is none at these parameters
        if name in _reference.NAMES:
            return _reference.nearest(name, params, result.distribution)._marginal(0)[:2]
        if name == "chemotaxis_pde":
            x, density, _ = _reference.steady_state("chemotaxis", {"D": params["D"]})._marginal(0)
            return x, _mass(result) * density
        if name == "traders_pde":
            assert result._positions is not None
            mean = (result._positions * result.state).sum() / result.state.sum()
            stable = mean < traders.fold(traders.closure, params).mean
            market = traders.steady_state(traders.closure, params, stable=stable)
            return market.positions, market.density
    return None


def _mass(result: Result) -> float:
    assert result._positions is not None
    return float(result.state.sum() * (result._positions[1] - result._positions[0]))
