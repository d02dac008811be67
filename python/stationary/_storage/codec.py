"""Trees of dataclasses as JSON and arrays, exactly.

A file names classes only to pick among those that the type hints of the tree's root lead to.
Nothing is imported.
"""

import dataclasses
import functools
import math
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Arrays = dict[str, NDArray[Any]]


def encode(root: object) -> tuple[Any, Arrays]:
    """A dataclass as a tree for JSON, and the arrays to which that refers."""
    encoder = _Encoder(_classes_under(type(root)))
    return encoder.encode(root), encoder.arrays


def decode(kind: type[T], tree: Any, arrays: Mapping[str, NDArray[Any]]) -> T:
    """The inverse of `encode`. Raises `ValueError` if `tree` is not a `kind`."""
    try:
        root = _Decoder(_classes_under(kind), arrays).decode(tree)
    except (AttributeError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"its structure is not that of {kind.__name__}: {error!r}") from None
    if not isinstance(root, kind):
        raise ValueError(f"it holds a {type(root).__name__}, not a {kind.__name__}")
    return root


class _Encoder:
    def __init__(self, classes: Mapping[str, type]) -> None:
        self.arrays: Arrays = {}
        self._classes = classes
        self._keys: dict[int, str] = {}

    def encode(self, value: Any) -> Any:
        match value:
            case np.ndarray() if not value.dtype.hasobject:
                key = self._keys.setdefault(id(value), str(len(self._keys)))
                self.arrays[key] = value
                return {"array": key}
            case np.number() | np.bool_():
                return {"scalar": [value.dtype.str, value.tobytes().hex()]}
            case None | bool() | str():
                return value
            case int():
                return value if abs(value) < 2**53 else {"int": hex(value)}
            case float():
                return value if math.isfinite(value) else {"float": repr(value)}
            case complex():
                return {"complex": [self.encode(value.real), self.encode(value.imag)]}
            case list():
                return [self.encode(item) for item in value]
            case tuple() if type(value) is tuple:
                return {"tuple": [self.encode(item) for item in value]}
            case Mapping():
                return {"dict": [[self.encode(k), self.encode(v)] for k, v in value.items()]}
        name = _name(type(value))
        if name not in self._classes:
            raise TypeError(f"a checkpoint cannot hold a {name} that no type hint announces")
        fields = {f.name: self.encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"dataclass": [name, fields]}


class _Decoder:
    def __init__(self, classes: Mapping[str, type], arrays: Mapping[str, NDArray[Any]]) -> None:
        self._classes = classes
        self._arrays = arrays

    def decode(self, tree: Any) -> Any:
        match tree:
            case list():
                return [self.decode(item) for item in tree]
            case {"array": key}:
                return self._arrays[key]
            case {"scalar": [dtype, data]}:
                return np.frombuffer(bytes.fromhex(data), dtype).reshape(())[()]
            case {"int": text}:
                return int(text, 16)
            case {"float": text}:
                return float(text)
            case {"complex": parts}:
                return complex(*self.decode(parts))
            case {"tuple": items}:
                return tuple(self.decode(items))
            case {"dict": pairs}:
                return dict(self.decode(pairs))
            case {"dataclass": [name, fields]}:
                return self._build(name, {k: self.decode(v) for k, v in fields.items()})
            case dict():
                raise ValueError(f"it has an unknown entry {list(tree)}")
        return tree

    def _build(self, name: str, values: dict[str, Any]) -> Any:
        if name not in self._classes:
            raise ValueError(f"it holds a {name}, which does not belong there")
        kind = self._classes[name]
        fields = dataclasses.fields(kind)
        if unknown := values.keys() - {field.name for field in fields}:
            raise ValueError(f"its {name} has {min(unknown)!r}, perhaps from a later release")
        # A field that is newer than the file takes its default.
        built = kind(**{f.name: values[f.name] for f in fields if f.init and f.name in values})
        for key, value in values.items():  # undo any rounding by __post_init__
            object.__setattr__(built, key, value)
        return built


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _classes_under(root: type) -> dict[str, type]:
    """The dataclasses that type hints lead to from `root`, subclasses included."""
    seen: set[type] = set()
    hints: list[Any] = [root]
    while hints:
        hint = hints.pop()
        hints.extend(typing.get_args(hint))
        hint = typing.get_origin(hint) or hint
        if isinstance(hint, TypeVar):
            hints.extend([hint.__bound__, *hint.__constraints__])
        elif isinstance(hint, type) and hint not in seen and not _is_general(hint):
            seen.add(hint)
            hints.extend([*type.__subclasses__(hint), *_field_hints(hint)])
    return {_name(kind): kind for kind in seen if dataclasses.is_dataclass(kind)}


def _is_general(kind: type) -> bool:
    """Whether `kind` is like `object` or `Mapping`, whose subclasses could be anything."""
    library = kind.__module__.partition(".")[0]
    return library in ("abc", "builtins", "collections", "numpy", "types", "typing")


@functools.cache
def _field_hints(kind: type) -> tuple[Any, ...]:
    return tuple(typing.get_type_hints(kind).values()) if dataclasses.is_dataclass(kind) else ()
