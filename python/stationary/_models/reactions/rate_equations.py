"""The limit of large counts, dx/dt = S a(x), for the stoichiometry S and the propensities a."""

import contextlib
import warnings

import numpy as np

from ..._base.types import Array
from ..._core import reactions as core
from ..._formula.propensities import Network

_MOST_STEPS = 2000
_TOLERANCE = 1e-3
_MOST_IMPLICIT = 200
"""Species. With more, the Jacobian of an implicit step costs too much."""


class RateEquations:
    def __init__(self, network: Network) -> None:
        from scipy import sparse

        self._network = network
        matrix = sparse.dok_array((len(network.may_be_negative), len(network.reactions)))
        for j, (_, _, changes) in enumerate(network.reactions):
            for column, amount in changes:
                matrix[column, j] = amount
        self.stoichiometry = matrix.tocsr()

    def rates(self, counts: Array) -> Array:
        """Between whole numbers a propensity may be negative or undefined. It then counts as 0."""
        values = core.propensities(self._network, np.maximum(counts, 0))
        return np.where(values > 0, np.minimum(values, 1e200), 0)

    def follow(self, counts: Array, duration: float, ceiling: float) -> tuple[Array, float]:
        """The states along the way, and the number of events.

        It ends early once a count that matters passes `ceiling`, or if the steps get too many.
        """
        from scipy import integrate

        def slope(_: float, state: Array) -> Array:
            rates = duration * self.rates(state[:-1])
            return np.append(self.stoichiometry @ rates, rates.sum())

        method = integrate.BDF if len(counts) <= _MOST_IMPLICIT else integrate.RK23
        matters, path = ~np.array(self._network.may_be_negative), [np.append(counts, 0)]
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
            solver = method(slope, 0, path[0], 1, rtol=_TOLERANCE, atol=_TOLERANCE)
            while solver.status == "running" and len(path) < _MOST_STEPS:
                solver.step()
                path.append(solver.y.copy())
                if solver.y[:-1][matters].max() > ceiling:
                    break
        return np.array(path)[:, :-1], float(path[-1][-1])
