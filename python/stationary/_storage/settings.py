"""The settings of a run as plain data, which is compared one setting at a time.

The description is the same on any processor and under any Python, up to rounding.
"""

import dataclasses
import hashlib
import json
import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import records
from .sketch import ROUNDING, alike, sketch

_MAX_DEPTH = 12
_CANCELLATION = 1e-14
"""The share of a start's largest entry that rounding may leave in any other, as in 1 - tanh(x)."""


@dataclass(frozen=True, eq=False)
class Start:
    """A first guess."""

    value: object
    computed: bool = False
    """The library worked it out, from a distribution or as the model's own start."""


@dataclass(frozen=True)
class Exact:
    """Lists of integers and strings, of which a digest is enough."""

    value: object


@dataclass(frozen=True)
class Code:
    """Digests of a user's function."""

    python: str
    bytecode: str
    """It means something only under that Python."""
    source: str | None
    """It is the same under every Python. A function typed at a prompt has none."""


@dataclass
class Comparison:
    """Phrases about the settings of a checkpoint."""

    changes: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    """What cannot be compared on this platform."""

    def add_change(self, name: str, before: str, now: str) -> None:
        short = before != now and len(before) + len(now) <= 160
        self.changes.append(f"{name} was {before} and is now {now}" if short else f"{name} differs")


def describe(settings: Mapping[str, Any]) -> dict[str, Any]:
    """JSON data under dotted names, such as ``params.sigma`` and ``method.krylov_size``.

    Settings that are None and fields at their defaults are left out, so that a later release can
    add some.
    """
    flat: dict[str, Any] = {}

    def add(name: str, value: Any, floor: float, depth: int) -> None:
        if isinstance(value, Start):
            value, floor = value.value, _CANCELLATION
        if declared := records.BY_CLASS.get(type(value)):
            flat[name], value = declared.name, declared.changed(value)
        if isinstance(value, Mapping) and depth:
            for key, item in value.items():
                add(f"{name}.{key}", item, floor, depth - 1)
        else:
            flat[name] = _plain(value, floor, depth)

    for name, value in settings.items():
        if value is not None:
            add(name, value, 0.0, _MAX_DEPTH)
    return flat


def compare(old: Mapping[str, Any], new: Mapping[str, Any]) -> Comparison:
    """How two results of `describe` differ."""
    found = Comparison()
    for name in {**old, **new}:
        same = name in old and name in new and _same(old[name], new[name])
        if same is None:
            found.unchecked.append(f"{name}, which has no source file and ran under another Python")
        elif not same:
            found.add_change(name, _words(old, name), _words(new, name))
    return found


def _plain(value: Any, floor: float, depth: int) -> Any:
    def inner(item: object) -> Any:
        return _plain(item, floor, depth - 1) if depth else "..."

    match value:
        case None | str():
            return value
        case bool() | np.bool_():
            return bool(value)
        case numbers.Integral():
            return int(value)
        case numbers.Real():
            return float(value) if math.isfinite(value) else {"text": repr(float(value))}
        case numbers.Complex():
            return {"complex": inner([value.real, value.imag])}
        case np.ndarray():
            return (
                inner(value.tolist()) if value.dtype.hasobject else {"array": sketch(value, floor)}
            )
        case list() | tuple():
            return [*map(inner, value)]
        case set() | frozenset():
            return {"set": sorted(map(inner, value), key=json.dumps)}
        case Mapping():
            return {"dict": sorted(map(inner, value.items()), key=json.dumps)}
        case Exact():
            return {"digest": hashlib.sha256(json.dumps(value.value).encode()).hexdigest()[:16]}
        case Code():
            return {"code": [value.python, value.bytecode, value.source]}
    if declared := records.BY_CLASS.get(type(value)):
        return {"object": [declared.name, inner(declared.changed(value))]}
    if dataclasses.is_dataclass(type(value)):
        fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
        return {"object": [type(value).__name__, inner(fields)]}
    if hasattr(value, "__qualname__"):
        return {"text": str(value.__qualname__)}
    if repr(value) == object.__repr__(value):
        return {"object": [type(value).__name__, inner(getattr(value, "__dict__", {}))]}
    return {"text": re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))}


def _same(old: Any, new: Any) -> bool | None:
    """None if there is no telling."""
    match old, new:
        case (bool(), _) | (_, bool()):
            return old is new
        case (float(), int() | float()) | (int(), float()):
            return math.isclose(old, new, rel_tol=ROUNDING)
        case list(), list():
            return len(old) == len(new) and all(map(_same, old, new))
        case {"array": before}, {"array": now}:
            return alike(before, now)
        case {"code": before}, {"code": now}:
            return _same_code(Code(*before), Code(*now))
        case dict(), dict():
            return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    return bool(old == new)


def _same_code(old: Code, new: Code) -> bool | None:
    # Bytecode comes first, as a file may have been edited since its function was imported.
    if old.python == new.python or old.bytecode == new.bytecode:
        return old.bytecode == new.bytecode
    return old.source == new.source if old.source and new.source else None


def _words(described: Mapping[str, Any], name: str) -> str:
    return _spell(described[name]) if name in described else "not set"


def _spell(value: Any) -> str:
    match value:
        case list():
            return f"({', '.join(map(_spell, value))})"
        case {"text": text}:
            return str(text)
        case {"array": {"shape": shape}}:
            return f"an array of shape {tuple(shape)}"
        case dict():
            return "an object"
    return repr(value).removesuffix(".0")
