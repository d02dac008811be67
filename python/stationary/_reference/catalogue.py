"""Exact answers by a model's name, which is its `Defaults.name`, and its parameters."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from .._base import checks
from .._base.types import Array
from .._represent.distribution import Distribution
from . import sdes, traders
from .distances import levels, wasserstein
from .state import ExactState


def _traders(**market: float) -> list[ExactState]:
    """The states before and beyond the fold. Only their densities are known, not their rates."""

    def state(density: Array) -> ExactState:
        energy = -np.log(np.maximum(density, 1e-300))
        positions = traders.SteadyMarket.positions
        return ExactState(lambda x: np.interp(x, positions, energy), [(-1, 1)], unknown)

    def unknown(k: int) -> NoReturn:
        raise ValueError("the exact rates of the traders are not known")

    states = []
    for stable in (True, False):
        try:
            found = traders.steady_state(traders.master_equation, market, stable=stable)
        except (ValueError, RuntimeError):  # beyond the fold, or too far from it
            break
        states.append(state(found.density))
    return states


_STATES: dict[str, Callable[..., list[ExactState]]] = {
    "bimodal": sdes.bimodal,
    "chemotaxis": sdes.chemotaxis,
    "desai_zwanzig": sdes.desai_zwanzig,
    "double_well": sdes.double_well,
    "half_moon": sdes.half_moon,
    "kuramoto": sdes.kuramoto,
    "rate_network": sdes.rate_network,
    "traders": _traders,
}

NAMES = tuple(_STATES)


def steady_states(name: str, params: Mapping[str, Any]) -> list[ExactState]:
    """Every known steady state. The first is the one that the model's own start leads to."""
    return _STATES[checks.choice(name, "model with an exact answer", NAMES)](**params)


def steady_state(name: str, params: Mapping[str, Any]) -> ExactState:
    """The steady state that the model's own start leads to."""
    return _some_states(name, params)[0]


def nearest(name: str, params: Mapping[str, Any], found: Distribution) -> ExactState:
    """The steady state nearest to `found`. One on a circle is first turned to face it."""
    if name == "kuramoto":
        p, weights = levels()
        params = {**params, "phase": np.angle(weights @ np.exp(1j * found.quantile(p)))}
    states = _some_states(name, params)
    return min(states, key=lambda state: wasserstein(found, state)) if states[1:] else states[0]


def distance(name: str, params: Mapping[str, Any], found: Distribution) -> float:
    """W2, or in the plane sliced W2, from `found` to the nearest steady state."""
    return wasserstein(found, nearest(name, params, found))


def _some_states(name: str, params: Mapping[str, Any]) -> list[ExactState]:
    states = steady_states(name, params)
    if not states:
        raise ValueError(f"{name} has no steady state with the parameters {dict(params)}")
    return states
