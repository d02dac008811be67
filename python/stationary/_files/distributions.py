"""How a distribution is stored. The names here are part of the file format."""

import numpy as np

from .._base.domain import Domain
from .._represent.distribution import Distribution, domain_of
from .._represent.grid import MAX_DIM, Grid
from .._represent.grid_distribution import GridDistribution
from .._represent.sample_distribution import SampleDistribution
from .record import Reader, Writer


def write(distribution: Distribution, out: Writer) -> str:
    """Store the arrays, and return the name of their form."""
    domain = domain_of(distribution)
    out.put(bounds=np.column_stack([domain.lower, domain.upper]), periodic=domain.periodic)
    if isinstance(distribution, SampleDistribution):
        out.put(particles=distribution.points, weight_errors=distribution.tilts)
        return "particles"
    assert isinstance(distribution, GridDistribution)
    grid = distribution.grid
    out.put(**{f"edges_{axis}": edges for axis, edges in enumerate(grid.edges)})
    out.put(
        shear=grid.mix,
        spacing=grid.spacing,
        masses=distribution.masses.reshape(grid.shape),
        mass_errors=distribution.deviations.reshape(len(distribution.deviations), *grid.shape),
    )
    return "grid"


def read(form: str, source: Reader) -> Distribution:
    bounds = source.get("bounds", (None, 2))
    dim = len(bounds)
    periodic = source.get("periodic", (dim,), bool)
    domain = Domain.parse(dim, bounds, np.where(periodic, "periodic", "reflect").tolist())
    if form == "particles":
        points = source.get("particles", (None, dim))
        if not (points.size and np.isfinite(points).all()):
            raise ValueError("the particles are missing or not finite")
        return SampleDistribution(domain, points, source.get("weight_errors", (None, len(points))))
    if form != "grid" or not 0 < dim <= MAX_DIM:
        raise ValueError(f"there is no form {form!r} in {dim} dimensions")
    edges = tuple(source.get(f"edges_{axis}", (None,)) for axis in range(dim))
    if not all(len(e) > 1 and np.isfinite(e).all() and (np.diff(e) > 0).all() for e in edges):
        raise ValueError("the edges do not rise")
    grid = Grid(domain, edges, source.get("shear", (dim, dim)), source.get("spacing", (dim,)))
    masses, errors = (
        source.get("masses", grid.shape),
        source.get("mass_errors", (None, *grid.shape)),
    )
    return GridDistribution(grid, masses.ravel(), errors.reshape(len(errors), grid.size))
