"""Trees of records as JSON and arrays, exactly.

A name in a file only picks among the records that have been declared. Nothing is imported.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import records

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Node:
    """A record as plain data, on which a migration can work."""

    name: str
    fields: dict[str, Any]


def encode(root: object) -> tuple[Any, Arrays]:
    """A tree for JSON, and the arrays to which it refers."""
    arrays: Arrays = {}
    keys: dict[int, str] = {}

    def tree(value: Any) -> Any:
        if declared := records.BY_CLASS.get(type(value)):
            fields = {name: tree(item) for name, item in declared.values(value).items()}
            return {"record": [declared.name, fields]}
        match value:
            case np.ndarray() if not value.dtype.hasobject:
                key = keys.setdefault(id(value), str(len(keys)))
                arrays[key] = value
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
                return {"complex": [tree(value.real), tree(value.imag)]}
            case list():
                return [*map(tree, value)]
            case tuple() if type(value) is tuple:
                return {"tuple": [*map(tree, value)]}
            case Mapping():
                return {"dict": [[tree(key), tree(item)] for key, item in value.items()]}
        raise TypeError(
            f"a checkpoint cannot hold a {type(value).__name__}, which lacks @stored_as"
        )

    return tree(root), arrays


def decode(
    tree: Any, arrays: Mapping[str, NDArray[Any]], migrate: Callable[[Any], Any] | None = None
) -> Any:
    """The inverse of `encode`. Raises `ValueError` if `tree` is not one of its results.

    `migrate` brings a tree of `Node`s from an older format up to date.
    """
    try:
        nodes = _parse(tree, arrays)
        return _build(migrate(nodes) if migrate else nodes)
    except (AttributeError, LookupError, TypeError, RecursionError) as error:
        raise ValueError(f"its state is damaged ({error!r})") from None


def _parse(tree: Any, arrays: Mapping[str, NDArray[Any]]) -> Any:
    match tree:
        case list():
            return [_parse(item, arrays) for item in tree]
        case {"array": key}:
            return arrays[key].astype(arrays[key].dtype.newbyteorder("="), copy=False)
        case {"scalar": [dtype, data]}:
            return np.frombuffer(bytes.fromhex(data), dtype).reshape(())[()]
        case {"int": text}:
            return int(text, 16)
        case {"float": text}:
            return float(text)
        case {"complex": parts}:
            return complex(*_parse(parts, arrays))
        case {"tuple": items}:
            return tuple(_parse(items, arrays))
        case {"dict": pairs}:
            return dict(_parse(pairs, arrays))
        case {"record": [name, fields]} | {"dataclass": [name, fields]}:  # the latter in version 1
            return Node(name, {key: _parse(item, arrays) for key, item in fields.items()})
        case dict():
            raise ValueError(f"it has an unknown entry {list(tree)}")
    return tree


def _build(value: Any) -> Any:
    match value:
        case list() | tuple():
            return type(value)(map(_build, value))
        case dict():
            return {key: _build(item) for key, item in value.items()}
        case Node(name, fields):
            if name not in records.BY_NAME:
                raise ValueError(f"it holds a record {name!r}, perhaps from a later release")
            return records.BY_NAME[name].build(_build(fields))
    return value
