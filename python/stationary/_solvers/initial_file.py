"""Reads a start from a file: particles, a `Timestepper`'s state, or a saved result."""

from dataclasses import dataclass
from pathlib import Path

from .._base import checks
from .._base.types import Array
from .._models.base import Model
from .._models.dynamics import Dynamics, ParticleDynamics
from .._represent import stored
from .._represent.distribution import Distribution, named
from .._storage import archive
from .._storage.arrays import Reader
from .._storage.particle_file import read_array_or_column, read_particles


@dataclass(frozen=True, eq=False)
class Earlier:
    """What a start takes from an earlier result."""

    answer: Distribution | Array
    shared: Array | None


def read_initial(path: Path, model: Dynamics[Model]) -> Earlier | Array:
    if archive.is_ours(path):
        return _earlier(archive.read(path), path)
    if isinstance(model, ParticleDynamics):
        return read_particles(path, model.variables, cautious=True)
    return read_array_or_column(path)


def _earlier(saved: archive.Archive, path: Path) -> Earlier:
    if saved.kind != "result":
        raise ValueError(f"{path} holds a {saved.kind}, not a result")
    source, form = Reader(saved.arrays), str(saved.content.get("form"))
    try:
        if form == "state":
            return Earlier(source.get("state"), None)
        variables = checks.variables(saved.content.get("variables"))
        return Earlier(named(stored.read(form, source), variables, {}), source.optional("shared"))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error})") from None
