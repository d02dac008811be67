"""How a distribution is stored. The names here are part of the file format."""

import numpy as np

from .._base.domain import Domain
from .._base.types import Array
from .._storage.arrays import Reader, Writer
from .distribution import Distribution, domain_of
from .grid import MAX_DIM, Grid
from .grid_distribution import GridDistribution
from .healed_distribution import HealedDistribution
from .sample_distribution import SampleDistribution
from .walker_distribution import WalkerDistribution

_SUM_SLACK = 1e-8
"""How far the weights may add up from one, which is about what NumPy lets pass in a draw."""


def write(distribution: Distribution, out: Writer) -> str:
    """Store the arrays, and return the name of their form."""
    domain = domain_of(distribution)
    out.put(bounds=np.column_stack([domain.lower, domain.upper]), periodic=domain.periodic)
    if isinstance(distribution, SampleDistribution):
        out.put(particles=distribution.points, weight_errors=distribution.tilts)
        return "particles"
    if isinstance(distribution, WalkerDistribution):
        out.put(
            particles=distribution.points,
            weights=distribution.weights,
            groups=distribution.groups,
            group_errors=distribution.deviations,
        )
        if distribution.coordinates is not None:
            names = np.array(distribution.coordinate_names, str)
            out.put(coordinates=distribution.coordinates, coordinate_names=names)
        return "walkers"
    assert isinstance(distribution, GridDistribution)
    grid = distribution.grid
    out.put(**{f"edges_{axis}": edges for axis, edges in enumerate(grid.edges)})
    out.put(
        shear=grid.mix,
        spacing=grid.spacing,
        masses=distribution.masses.reshape(grid.shape),
        mass_errors=distribution.deviations.reshape(len(distribution.deviations), *grid.shape),
    )
    if isinstance(distribution, HealedDistribution):
        out.put(particles=distribution.points)
    return "grid"


def read(form: str, source: Reader) -> Distribution:
    bounds = source.get("bounds", (None, 2))
    dim = len(bounds)
    periodic = source.get("periodic", (dim,), bool)
    domain = Domain.parse(dim, bounds, np.where(periodic, "periodic", "reflect").tolist())
    if form in ("particles", "walkers"):
        points = _read_particles(source, dim)
        if form == "walkers":
            return _read_walkers(domain, points, source)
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
    parts = grid, masses.ravel(), errors.reshape(len(errors), grid.size)
    if source.optional("particles") is None:
        return GridDistribution(*parts)
    return HealedDistribution(*parts, _read_particles(source, dim))


def _read_particles(source: Reader, dim: int) -> Array:
    points = source.get("particles", (None, dim))
    if not (points.size and np.isfinite(points).all()):
        raise ValueError("the particles are missing or not finite")
    return points


def _read_walkers(domain: Domain, points: Array, source: Reader) -> WalkerDistribution:
    count = len(points)
    weights, groups = source.get("weights", (count,)), source.get("groups", (count,), np.int64)
    if not ((weights >= 0).all() and abs(weights.sum() - 1) < _SUM_SLACK):
        raise ValueError("the weights are negative, or do not add up to one")
    errors = source.get("group_errors", (None, None))
    if groups.min() < 0 or (len(errors) and groups.max() >= errors.shape[1]):
        raise ValueError("the groups do not match their errors")
    coordinates, names = source.optional("coordinates", (count, None)), []
    if coordinates is not None:
        names = source.get("coordinate_names", (None,), str).tolist()
        if not np.isfinite(coordinates).all():
            raise ValueError("the coordinates are not finite")
    return WalkerDistribution(
        domain, points, weights, groups.astype(np.int32), errors, coordinates, tuple(names)
    )
