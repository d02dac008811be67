"""The Fokker-Planck equation of the chemotaxis model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.types import Array
from ..._core import pde
from ..timestepper import Timestepper
from .density_pde import DensityPDE

_WALL = 10.0


def chemotaxis_pde(*, D: float = 0.1, cells: int = 1000, dt: float = 1e-3) -> Timestepper:
    """The density of `chemotaxis`, by finite volumes between walls at ±10.

    The state is the density at the centres of equal cells, and its mass is conserved. It starts
    from N(5, 2²), with a horizon of 1.

    Parameters
    ----------
    D : float
        The diffusion coefficient.
    cells : int
        The number of finite volumes.
    dt : float
        The step of explicit Euler. It is shortened where it would be unstable.
    """
    return _ChemotaxisPDE(_step, {"D": D, "cells": cells, "dt": dt})


class _ChemotaxisPDE(DensityPDE):
    _name = "chemotaxis_pde"
    _walls = (-_WALL, _WALL)
    _bell = (5.0, 2.0)

    def _check_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return super()._check_params({**params, "D": checks.positive(params["D"], "D")})


def _step(u: Array, horizon: float, *, D: float, cells: int, dt: float) -> Array:
    signal = np.tanh(np.linspace(-_WALL, _WALL, cells + 1)[1:-1])
    drift = (1 + signal**2 / 2) * (1 - signal**2)
    width = 2 * _WALL / cells
    return pde.drift_diffusion(u, horizon, drift=drift, diffusion=D, cell_width=width, dt=dt)
