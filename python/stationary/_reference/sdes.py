"""The steady states of the built-in SDEs, in continuous time. The usual one comes first."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.types import Array
from .rates import gradient_flow_rates
from .state import ExactState, grid


def chemotaxis(D: float) -> list[ExactState]:
    """Some of its rates belong to the plateau x < 0, where next to no particles are."""
    return [_gibbs(lambda x: -np.tanh(x) - np.tanh(x) ** 3 / 6, D, 10)]


def bimodal(sigma: float) -> list[ExactState]:
    return [_gibbs(lambda x: (x**2 - 1) ** 2 / 2, sigma**2 / 2, 4)]


def half_moon(sigma: float) -> list[ExactState]:
    def energy(x: Array, y: Array) -> Any:
        return 2 * (np.hypot(x, y) - 2) ** 2 + np.exp(-1.5 * (y + 0.5)) / 2

    return [_gibbs(energy, sigma**2 / 2, 4, dim=2)]


def double_well(beta: float) -> list[ExactState]:
    return [_gibbs(lambda x: (x**2 - 1) ** 2 + 0.1 * x, 1 / beta, 2)]


def desai_zwanzig(theta: float, sigma: float) -> list[ExactState]:
    """With the means m, 0 and -m; above the pitchfork only with 0."""
    diffusion = sigma**2 / 2
    points = grid([(-3, 3)], 4000)[1][0]

    def energy(mean: float, x: Array) -> Array:
        return x**4 / 4 - x**2 / 2 + theta * (x - mean) ** 2 / 2

    def response(mean: float) -> float:
        values = energy(mean, points) / diffusion
        return float(np.average(points, weights=np.exp(values.min() - values)))

    order = _positive_fixed_point(response, 3)
    return [
        _gibbs(functools.partial(energy, mean), diffusion, 3, pair=lambda x, y: -theta * x * y)
        for mean in ([order, 0, -order] if order else [0])
    ]


def kuramoto(K: float, D: float, phase: float = 0.0) -> list[ExactState]:
    """The synchronised state that peaks at `phase`, if there is one, and the uniform state."""
    from scipy.special import i0e, i1e

    def state(r: float) -> ExactState:
        return _gibbs(
            lambda x: -K * r * np.cos(x - phase),
            D,
            math.pi,
            pair=lambda x, y: -K * np.cos(x - y),
            periodic=True,
        )

    order = _positive_fixed_point(lambda r: i1e(K * r / D) / i0e(K * r / D), 1)
    return [state(r) for r in ([order, 0] if order else [0])]


def rate_network(g: float, j: float, lam: float) -> list[ExactState]:
    def rates(k: int) -> Any:
        gain = j * g / math.sqrt(2 * math.pi * (1 + (g * lam) ** 2 / 2))
        # The coupling moves only the mean. The higher Hermite modes decay as they do without it.
        hermite = [-order for order in range(2, k + 2) for _ in range(order + 1)]
        values = np.array([gain * (1 + 1j) - 1, gain * (1 - 1j) - 1, *hermite])
        return values[np.argsort(-values.real, kind="stable")][:k]

    return [ExactState(lambda x, y: (x**2 + y**2) / lam**2, [(-5 * lam, 5 * lam)] * 2, rates)]


def _gibbs(
    energy: Callable[..., Any],
    diffusion: float,
    wall: float,
    *,
    dim: int = 1,
    pair: Callable[[Array, Array], Any] | None = None,
    periodic: bool = False,
) -> ExactState:
    """The steady state of dX = -∇energy dt + √(2 diffusion) dW. `pair` is the energy of a pair."""

    def potential(*x: Array) -> Any:
        return energy(*x) / diffusion

    box = [(-wall, wall)] * dim
    interaction = (lambda x, y: pair(x, y) / diffusion) if pair else None
    rates = functools.partial(
        gradient_flow_rates, potential, box, diffusion, interaction=interaction, periodic=periodic
    )
    return ExactState(potential, box, rates, periodic=periodic)


def _positive_fixed_point(response: Callable[[float], float], most: float) -> float:
    """For a response that is odd and concave to the right. Zero if there is no other."""
    from scipy.optimize import brentq

    least = 1e-5 * most
    if response(least) <= least:
        return 0.0
    return float(brentq(lambda m: response(m) - m, least, most, xtol=1e-13))
