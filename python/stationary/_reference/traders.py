"""Exact steady states of the traders: of the jump process, and of its diffusion closure.

At fixed rates the traders are independent, and their steady density solves a linear problem. A
steady state of the market is a pair of rates that reproduces itself. Along the branch the rate of
upward jumps rises steadily, also round the fold, so it serves as the coordinate.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev

from .._base.types import Array

_CELLS = 2000
_CENTRES = np.linspace(-1, 1, 2 * _CELLS + 1)[1::2]
_WIDTH = 2 / _CELLS
_NODES = 20
_SHAPE = ("gamma", "eps_plus", "eps_minus", "nu0")
"""The parameters that shape the branch."""

Market = Mapping[str, float]
Response = Callable[[Market, float, float], tuple[Array, float, float]]
"""From the two jump rates to the steady density, and the rates of buying and selling."""


@dataclass(frozen=True, eq=False)
class SteadyMarket:
    """A point on the branch of steady states."""

    g: float
    rates: tuple[float, float]
    density: Array
    positions = _CENTRES

    @property
    def mean(self) -> float:
        return float(self.positions @ self.density * _WIDTH)

    @property
    def std(self) -> float:
        return float(np.sqrt((self.positions - self.mean) ** 2 @ self.density * _WIDTH))


def closure(market: Market, up: float, down: float) -> tuple[Array, float, float]:
    """The diffusion closure, by quadrature: the flux is constant on each side of 0."""
    push = up * market["eps_plus"] + down * market["eps_minus"]
    variance = up * market["eps_plus"] ** 2 + down * market["eps_minus"] ** 2
    weight = np.exp((2 * push - market["gamma"] * _CENTRES) * _CENTRES / variance)
    below, above = np.split(2 * _WIDTH / variance / weight, 2)
    from_bottom = np.cumsum(below) - below / 2
    from_top = np.cumsum(above[::-1])[::-1] - above / 2
    density = weight * np.r_[from_bottom / below.sum(), from_top / above.sum()]
    mass = density.sum() * _WIDTH
    return density / mass, 1 / (above.sum() * mass), 1 / (below.sum() * mass)


def master_equation(market: Market, up: float, down: float) -> tuple[Array, float, float]:
    """The jump process, by second-order finite volumes for the time spent in each cell."""
    from scipy.linalg import solve_banded

    shifts = np.array([market["eps_plus"], market["eps_minus"]]) / _WIDTH
    reach = int(np.abs(shifts).max()) + 2
    bands = np.zeros((2 * reach + 1, _CELLS))  # row reach + k: the rate of moving by k cells
    bands[reach] = -(up + down)
    for rate, shift in zip((up, down), shifts, strict=True):
        whole, part = divmod(shift, 1)
        bands[reach + int(whole)] += rate * (1 - part)
        bands[reach + int(whole) + 1] += rate * part
    targets = np.arange(-reach, reach + 1)[:, None] + np.arange(_CELLS)
    buying, selling = ((bands * out).sum(axis=0) for out in (targets >= _CELLS, targets < 0))

    # The decay's flux through each cell's inner face extrapolates from it and the next one out.
    half = _CELLS // 2
    speed = market["gamma"] * np.arange(half)
    inward = np.array([0.5 * np.r_[0, speed[:-1]], 1.5 * speed])
    outer_half = np.array([-inward[0], inward[0] + inward[1], -inward[1]])
    bands[reach - 2 : reach + 1, half:] += outer_half
    bands[reach : reach + 3, :half] += outer_half[::-1, ::-1]

    restart = np.zeros(_CELLS)
    restart[half - 1 : half + 1] = 0.5
    time = solve_banded((reach, reach), -bands, restart, check_finite=False)
    share = time / time.sum()
    return share / _WIDTH, float(buying @ share), float(selling @ share)


def steady_state(response: Response, market: Market, *, stable: bool = True) -> SteadyMarket:
    """The steady state at ``market["g"]``, before the fold or beyond it."""
    from scipy.optimize import brentq

    branch = _branch(response, tuple(market[name] for name in _SHAPE))
    if market["g"] > branch.g(branch.turn):
        raise ValueError(f"the traders have no steady state beyond g = {branch.g(branch.turn):.5g}")
    far_end = branch.base if stable else 2 * branch.base
    return branch.point(brentq(lambda up: branch.g(up) - market["g"], far_end, branch.turn))


def fold(response: Response, market: Market) -> SteadyMarket:
    """The steady state with the largest g."""
    branch = _branch(response, tuple(market[name] for name in _SHAPE))
    return branch.point(branch.turn)


class _Branch:
    """The steady states whose rate of upward jumps is at most twice `nu0`, interpolated in it."""

    def __init__(self, response: Response, shape: tuple[float, ...]) -> None:
        from scipy.optimize import minimize_scalar

        market = dict(zip(_SHAPE, shape, strict=True))
        self._respond = functools.partial(response, market)
        self.base = market["nu0"]
        # The nodes crowd near nu0, where the selling changes fastest.
        nodes = (1 + np.polynomial.chebyshev.chebpts1(_NODES)) / 2
        logs = np.log([self._trading(up) for up in self.base * (1 + nodes**2)])
        self._logs = [Chebyshev.fit(nodes, column, _NODES - 1) for column in logs.T]
        ends = (self.base, 1.5 * self.base)
        self.turn = float(minimize_scalar(lambda up: -self.g(up), bounds=ends).x)

    def g(self, up: float) -> float:
        return float((up - self.base) / self._interpolate(up)[0])

    def point(self, up: float) -> SteadyMarket:
        down = float(self.base + self.g(up) * self._interpolate(up)[1])
        return SteadyMarket(self.g(up), (up, down), self._respond(up, down)[0])

    def _interpolate(self, up: float) -> Array:
        return np.exp([log(np.sqrt(up / self.base - 1)) for log in self._logs])

    def _trading(self, up: float) -> tuple[float, float]:
        """The buys and sells once the rate of downward jumps answers to the same g as `up`."""
        from scipy.optimize import newton

        trading = []

        def mismatch(down: float) -> float:
            _, buys, sells = self._respond(up, down)
            trading.append((buys, sells))
            return self.base + (up - self.base) * sells / buys - down

        newton(mismatch, self.base, x1=1.005 * self.base, tol=5e-8 * self.base)
        return trading[-1]


_branch = functools.lru_cache(_Branch)
