"""Two dimensions, lifted by angle and radius."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.types import Array
from .._core import represent as core
from .._represent.density import Density
from .._represent.lattice import Lattice
from .._storage.records import stored_as
from .cdf_grid import CDFGrid


@stored_as("polar-cdf")
@dataclass(frozen=True, kw_only=True)
class PolarCDF(CDFGrid):
    """The paper's sliced-Wasserstein timestepper: a `CDFGrid` that lifts in polar coordinates.

    Lifting inverts the distribution of the angle about the mean, and then that of the radius given
    the angle. All particles have the same weight. The parameters and the coarse state are those of
    `CDFGrid`.
    """

    _weighted: ClassVar[bool] = False

    def _check_dim(self, dim: int) -> None:
        if dim != 2:
            raise ValueError(
                f"PolarCDF describes two variables, not {dim}; use CDFGrid, or Walkers past three"
            )
        super()._check_dim(dim)

    def _lift_density(self, density: Density, shares: Array, lattice: Lattice) -> Array:
        grid, (mean, covariance) = density.grid, density.moments
        scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        points = core.lift_polar(
            grid.kernel, shares, density.log_slopes, mean.tolist(), scale.tolist(), lattice.kernel
        )
        return grid.legal(points)
