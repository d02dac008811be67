"""The diffusion closure of the traders' jump process."""

from collections.abc import Mapping
from typing import Any

from ..._base.types import Array
from ..._core import pde
from ..timestepper import Timestepper
from .density_pde import DensityPDE
from .traders import RUNAWAY, check_market


def traders_pde(
    *,
    g: float = 38.0,
    gamma: float = 1.0,
    eps_plus: float = 0.075,
    eps_minus: float = -0.072,
    nu0: float = 20.0,
    cells: int = 100,
    dt: float = 1e-4,
) -> Timestepper:
    """The density of `traders` for small jumps, by second-order finite volumes on (-1, 1).

    The state is the density at the centres of equal cells, and its mass is conserved. It starts
    from N(0, 0.1²), with a horizon of 1. The rates follow the trading at once, with no window.

    Parameters
    ----------
    g, gamma, eps_plus, eps_minus, nu0 : float
        As in `traders`.
    cells : int
        The number of finite volumes.
    dt : float
        The step of explicit Euler. It is split where it would be unstable.
    """
    market = {"g": g, "gamma": gamma, "eps_plus": eps_plus, "eps_minus": eps_minus, "nu0": nu0}
    return _TradersPDE(_step, {**market, "cells": cells, "dt": dt})


class _TradersPDE(DensityPDE):
    _name = "traders_pde"
    _walls = (-1.0, 1.0)
    _bell = (0.0, 0.1)
    _blow_up = RUNAWAY

    def _check_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return super()._check_params(check_market(params))


def _step(u: Array, horizon: float, *, cells: int, **market: float) -> Array:
    return pde.traders_closure(u, horizon, **market)
