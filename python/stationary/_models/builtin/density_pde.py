"""What the built-in PDEs share: a probability density on equal cells."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from ..._base import checks
from ..._base.types import Array
from ..base import Defaults
from ..timestepper import Timestepper

MAX_CELLS = 10**7


class DensityPDE(Timestepper):
    """A `Timestepper` with the parameters `cells` and `dt`, that starts from a bell curve."""

    _name: str
    _walls: tuple[float, float]
    _bell: tuple[float, float]
    """The mean and standard deviation of the starting density."""

    def __init__(self, step: Callable[..., Array], params: Mapping[str, Any]) -> None:
        super().__init__(step, params=params, conserved=1.0)
        self._set_defaults()

    def with_params(self, **changes: Any) -> Self:
        changed = super().with_params(**changes)
        changed._set_defaults()
        return changed

    def _set_defaults(self) -> None:
        start = functools.partial(_bell_curve, self._walls, self._params["cells"], *self._bell)
        self._defaults = Defaults(self._name, 1.0, start)

    def _check_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        cells = checks.count(params["cells"], "cells", minimum=4)
        if cells > MAX_CELLS:
            raise ValueError(f"cells must be at most {MAX_CELLS:,}, not {cells:,}")
        return {**params, "cells": cells, "dt": checks.positive(params["dt"], "dt")}

    def _flow(self, state: Array, horizon: float) -> Array:
        cells = self._params["cells"]
        if state.shape != (cells,):
            raise ValueError(
                f"the state of {self._name} is a density on {cells} cells, so it must have shape "
                f"({cells},), not {state.shape}"
            )
        return super()._flow(state, horizon)

    def _identity(self) -> dict[str, Any]:
        return {"kind": self._name}  # not its code, which may change between releases

    def _positions(self) -> Array:
        return _centres(self._walls, self._params["cells"])


def _centres(walls: tuple[float, float], cells: int) -> Array:
    return np.linspace(*walls, 2 * cells + 1)[1::2].copy()


def _bell_curve(walls: tuple[float, float], cells: int, mean: float, std: float) -> Array:
    density = np.exp(-0.5 * ((_centres(walls, cells) - mean) / std) ** 2)
    return np.asarray(density / (density.mean() * (walls[1] - walls[0])))
