"""The names by which a checkpoint knows the classes among its settings."""

from .._base.domain import Domain
from .._grid.cdf_grid import CDFGrid
from .._grid.polar_cdf import PolarCDF
from .._grid.quantiles import Quantiles
from .._represent.grid import Grid
from .._represent.grid_distribution import GridDistribution
from .._represent.sample_distribution import SampleDistribution
from .._storage.records import record
from .newton.method import Newton

record("newton")(Newton)
record("cdf-grid")(CDFGrid)
record("polar-cdf")(PolarCDF)
record("quantiles")(Quantiles)
record("domain")(Domain)
record("grid")(Grid)
record("grid-distribution")(GridDistribution)
record("sample-distribution", _domain="domain")(SampleDistribution)
