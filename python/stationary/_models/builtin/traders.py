"""Omurtag and Sirovich's market of traders who imitate each other."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ..._base import checks, seeds
from ..._base.domain import Domain
from ..._base.types import Array
from ..._core import traders as core
from ..base import Burst, Defaults, Outcome, ParticleModel, Traits

RUNAWAY = (
    "the trading rates ran away, as they do beyond the fold or from a start near the walls. "
    "Lower g, shorten the horizon, or start nearer to 0"
)
_MAX_AMPLIFICATION = 1000
"""Rates above this many times `nu0` have run away."""
_MAX_PERIODS = 10**9
_STRUCTURED_WINDOWS = 4
"""The last few windows decide where a trader ends. Each takes one channel of structured noise."""


def traders(
    *,
    g: float = 38.0,
    gamma: float = 1.0,
    eps_plus: float = 0.075,
    eps_minus: float = -0.072,
    nu0: float = 20.0,
    window: float = 0.25,
) -> ParticleModel:
    """Traders whose inclination to buy decays, and jumps with the news and with others' trades.

    A trader buys on reaching +1, sells on reaching -1, and restarts at 0. The rates of jumps up and
    down are the model's shared state. They start at `nu0`, and the traders from N(0, 0.1²). The
    horizon is 1. The process is simulated event by event, with no time step.

    Parameters
    ----------
    g : float
        The strength of imitation. After each window, the rate of jumps up is set to `nu0` plus `g`
        times the buys per trader and unit time, and that of jumps down likewise from the sells.
    gamma : float
        The rate of decay.
    eps_plus, eps_minus : float
        The sizes of the jumps.
    nu0 : float
        The rate of each kind of jump when nobody trades.
    window : float
        The time between updates of the rates. A burst that ends inside a window moves the rates
        by that part of an update.
    """
    market = {"g": g, "gamma": gamma, "eps_plus": eps_plus, "eps_minus": eps_minus, "nu0": nu0}
    return _Traders({**market, "window": window})


def check_market(params: Mapping[str, Any]) -> dict[str, Any]:
    """Check the parameters that the jump process and its closure share."""
    checked = {name: checks.number(params[name], name) for name in ("g", "eps_minus")}
    checked |= {name: checks.positive(params[name], name) for name in ("gamma", "eps_plus", "nu0")}
    if checked["g"] < 0:
        raise ValueError(f"g must not be negative, not {params['g']!r}")
    if checked["eps_minus"] >= 0:
        raise ValueError(f"eps_minus must be negative, not {params['eps_minus']!r}")
    for name in "eps_plus", "eps_minus":
        if abs(checked[name]) > 2:
            raise ValueError(f"{name} must be at most 2 in size, not {params[name]!r}")
    return {**params, **checked}


def _start() -> Array:
    return seeds.generator(0).normal(0, 0.1, (2**14, 1))


class _Traders(ParticleModel):
    _domain = Domain.parse(1, (-1, 1))
    _variables = ("x",)
    _traits = Traits(weighted=True, splittable=True, transparent=True)
    _defaults = Defaults("traders", 1.0, _start)

    def __init__(self, params: Mapping[str, Any]) -> None:
        self._params = self._check_params(params)
        self._shared = np.full(2, self._params["nu0"])

    def __repr__(self) -> str:
        return f"traders({', '.join(f'{name}={value}' for name, value in self._params.items())})"

    def with_params(self, **changes: Any) -> Self:
        return type(self)(super().with_params(**changes).params)

    def _check_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return check_market({**params, "window": checks.positive(params["window"], "window")})

    def _identity(self) -> dict[str, Any]:
        return {"kind": "traders"}

    def _burst(self, burst: Burst) -> Outcome:
        g, base, window = (self._params[name] for name in ("g", "nu0", "window"))
        if not max(1 / window, base, self._params["gamma"]) * burst.horizon < _MAX_PERIODS:
            raise ValueError(f"a horizon of {burst.horizon:g} is too long for these traders")
        windows = math.ceil(burst.horizon / window * (1 - 1e-12))
        weight = len(burst.particles) if burst.weights is None else burst.weights.sum()
        rates = np.maximum(burst.shared, 0)
        for index in range(windows):
            if not rates.max() < _MAX_AMPLIFICATION * base:
                raise ValueError(RUNAWAY)
            length = min(window, burst.horizon - index * window)
            channel = windows - 1 - index
            structured = burst.endpoints if channel < _STRUCTURED_WINDOWS else None
            leanings = structured(channel) if structured else None
            trades = self._trade(burst, index, length, rates, leanings)
            totals = burst.team.sum(np.append(trades, weight))
            wanted = base + g * totals[:2] / (totals[2] * length)
            rates = rates + length / window * (wanted - rates)
        return Outcome(burst.particles, rates)

    def _trade(
        self, burst: Burst, window: int, length: float, rates: Array, leanings: Array | None
    ) -> Array:
        """Move the traders through one window, and return their weighted buys and sells."""
        (ups, downs), decay = rates * length, self._params["gamma"] * length
        periods = math.ceil(max((ups + downs) / core.MAX_JUMPS, decay / core.MAX_DECAY))
        trades = np.zeros(2)
        for period in range(periods):
            trades += core.advance(
                burst.particles,
                decay=decay / periods,
                ups=ups / periods,
                downs=downs / periods,
                jump_up=self._params["eps_plus"],
                jump_down=self._params["eps_minus"],
                seed=seeds.derive(burst.seed, window, period),
                offset=burst.offset,
                weights=burst.weights,
                leanings=None if period else leanings,
            )
        return trades
