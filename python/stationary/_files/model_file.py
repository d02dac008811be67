"""Reads a TOML model file: an SDE, reactions or a program, with parameters, start and settings."""

import inspect
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.types import Array
from .._grid.cdf_grid import CDFGrid
from .._grid.polar_cdf import PolarCDF
from .._grid.quantiles import Quantiles
from .._models.base import Model, ParticleModel
from .._models.dynamics import ParticleDynamics
from .._models.program import Program
from .._models.reactions.model import Reactions
from .._models.sde import SDE
from .._solvers.solve import METHODS
from .._storage import archive, text
from .._walkers.given import given_coordinates
from .._walkers.representation import Walkers

MAX_BYTES = 2**20

REPRESENTATIONS: Mapping[str, Callable[..., Any]] = {
    "quantiles": Quantiles,
    "cdf-grid": CDFGrid,
    "polar-cdf": PolarCDF,
    "walkers": Walkers,
}
SETTINGS = (
    "inside",
    "method",
    "representation",
    "horizon",
    "n_particles",
    "tol",
    "seed",
    "max_bursts",
)

_MODELS: Mapping[str, Callable[..., ParticleModel]] = {
    "sde": SDE,
    "reactions": Reactions,
    "program": Program,
}
_FROM_SBML = {"sbml", "volume"}
_CHECKS: Mapping[str, Callable[[object, str], object]] = {
    "horizon": checks.positive,
    "tol": checks.positive,
    "n_particles": checks.count,
    "max_bursts": checks.count,
    "seed": lambda value, name: checks.count(value, name, minimum=0),
}
"""`solve` checks these too, but cannot name the file."""


@dataclass(frozen=True)
class Problem:
    """A model, and the arguments of `solve` that came with it."""

    model: Model
    settings: dict[str, Any] = field(default_factory=dict)
    """Under ``"initial"`` there may be a `Path`, still to be read."""


@dataclass(frozen=True)
class _Spread:
    """A normal or uniform variable. `scipy.stats` would take a second to import."""

    origin: float
    scale: float
    normal: bool

    def ppf(self, levels: Array) -> Array:
        from scipy.special import ndtri

        return self.origin + self.scale * (ndtri(levels) if self.normal else levels)


def read_model_file(path: Path) -> Problem:
    """Raises a `ValueError` that names the file and the cause."""
    try:
        return _problem(_parse(text.decode(text.read_limited(path, MAX_BYTES))), path)
    except RecursionError:
        raise ValueError(f"{path}: its lists or tables are nested too deeply") from None
    except (OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _parse(source: text.Text) -> dict[str, Any]:
    try:
        document = tomllib.loads(source.content)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}{_syntax_hint(str(error), source)}") from None
    if source.legacy and not repr(document).isascii():
        raise ValueError("it has characters beyond ASCII in an unknown code page; save it as UTF-8")
    return document


def _syntax_hint(error: str, source: text.Text) -> str:
    number = error.rpartition("at line ")[2].partition(",")[0]
    if not number.isdigit():
        return ""
    line = source.content.split("\n")[int(number) - 1].strip()
    if odd := next((c for c in line if not c.isprintable() and c != "\t"), None):
        return f": the line has the invisible character U+{ord(odd):04X}; type it again"
    hint = '. Write text and formulas in "straight quotes", numbers like 0.5, and true or false'
    return f": {line[:60]}{hint if 'Invalid value' in error or 'newline' in error else ''}"


def _problem(document: dict[str, Any], path: Path) -> Problem:
    _check_layout(document)
    kinds = [kind for kind in _MODELS if kind in document]
    if len(kinds) != 1:
        raise ValueError(
            "it needs one [sde], [reactions] or [program] table; try `stationary init`"
        )
    model = _model(kinds[0], document[kinds[0]], document.get("params"), path)
    dynamics = ParticleDynamics(model).with_name(path.name)
    settings = dict(document.get("solve", {}))
    for key, known in (("method", METHODS), ("representation", REPRESENTATIONS)):
        if key in settings:
            settings[key] = _configured(settings[key], key, known)
    if isinstance(settings.get("representation"), Walkers):
        given_coordinates(settings["representation"], dynamics)
    for key, check in _CHECKS.items():
        if key in settings:
            check(settings[key], key)
    if "horizon" in settings:
        dynamics.traits.check_horizon(settings["horizon"])
    if document.get("initial"):
        settings["initial"] = _initial(document["initial"], dynamics.domain.dim, path.parent)
    return Problem(dynamics.source, settings)


def _model(kind: str, table: dict[str, Any], params: Any, path: Path) -> ParticleModel:
    if table.keys() & _FROM_SBML:
        if "sbml" not in table or table.keys() - _FROM_SBML:
            raise ValueError(
                "[reactions] needs either reactions and species, or sbml and any volume"
            )
        file = path.parent / archive.as_path(table["sbml"], "sbml in [reactions]")
        return Reactions.from_sbml(file, volume=table.get("volume")).with_params(**params or {})
    arguments = {**table, "params": params}
    if "command" in arguments:
        arguments["command"] = _command(arguments["command"], path.absolute().parent)
    model: ParticleModel = _call(_MODELS[kind], arguments, f"[{kind}]")
    return model


def _check_layout(document: Mapping[str, Any]) -> None:
    layout = {
        **{kind: [k for k in _keywords(make) if k != "params"] for kind, make in _MODELS.items()},
        "params": [],
        "initial": ["file", "point", "mean", "std", "low", "high"],
        "solve": list(SETTINGS),
    }
    layout["reactions"] += sorted(_FROM_SBML)

    def unknown(key: str, place: str, known: Iterable[str]) -> ValueError:
        homes = " or ".join(f"[{table}]" for table, keys in layout.items() if key in keys)
        if key in _keywords(Walkers):
            homes = f'[solve], as representation = {{ name = "walkers", {key} = ... }}'
        hint = f"it belongs in {homes}" if homes else checks.suggestion(key, known)
        return ValueError(f"unknown key {key!r} {place}; {hint}")

    for table, entries in document.items():
        if table not in layout:
            raise unknown(table, "at the top level", layout)
        if not isinstance(entries, dict):
            raise ValueError(f"{table} must be a table: write [{table}] on a line of its own")
        for key in entries:
            if table != "params" and key not in layout[table]:
                raise unknown(key, f"in [{table}]", layout[table])


def _keywords(make: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(make).parameters


def _call(make: Callable[..., Any], arguments: Mapping[str, Any], place: str) -> Any:
    for key in arguments:
        checks.choice(key, f"key in {place}:", _keywords(make))
    for key, parameter in _keywords(make).items():
        if parameter.default is parameter.empty and key not in arguments:
            raise ValueError(f"{place} needs {key}")
    return make(**arguments)


def _configured(entry: object, key: str, known: Mapping[str, Callable[..., Any]]) -> Any:
    """A settings object, from its name or from a table with ``name`` and options."""
    options = dict(entry) if isinstance(entry, dict) else {"name": entry}
    if "name" not in options:
        raise ValueError(f"[solve.{key}] needs name")
    name = checks.choice(options.pop("name"), key, known)
    return _call(known[name], options, f"[solve.{key}]")


def _command(command: object, folder: Path) -> list[str]:
    """Anchor the words that start with ``./`` or ``../`` at the model file."""
    if not isinstance(command, list):
        raise ValueError('command must be a list, such as ["./simulate", "{input}", "{output}"]')
    anchor = str(folder).replace("{", "{{").replace("}", "}}")
    words = [str(word) if type(word) in (int, float) else word for word in command]
    return [
        f"{anchor}/{word.removeprefix('./')}" if str(word).startswith(("./", "../")) else word
        for word in words
    ]


def _initial(table: Mapping[str, Any], dim: int, folder: Path) -> object:
    if table.keys() == {"file"}:
        return folder / archive.as_path(table["file"], "file in [initial]")
    if table.keys() == {"point"}:
        return _per_variable(table, "point", dim)
    if table.keys() == {"mean", "std"}:
        means, stds = (_per_variable(table, key, dim) for key in ("mean", "std"))
        return [
            _Spread(mean, checks.positive(std, "std in [initial]"), normal=True)
            for mean, std in zip(means, stds, strict=True)
        ]
    if table.keys() == {"low", "high"}:
        lows, highs = (_per_variable(table, key, dim) for key in ("low", "high"))
        return [
            _Spread(low, checks.positive(high - low, "high - low in [initial]"), normal=False)
            for low, high in zip(lows, highs, strict=True)
        ]
    raise ValueError("[initial] needs either file, or mean and std, or low and high, or point")


def _per_variable(table: Mapping[str, Any], key: str, dim: int) -> list[float]:
    values = table[key] if isinstance(table[key], list) else [table[key]] * dim
    if len(values) != dim:
        raise ValueError(f"{key} in [initial] must be one number, or one per variable ({dim})")
    return [checks.number(value, f"{key} in [initial]") for value in values]
