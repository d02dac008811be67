"""The two sides of a saved file: named arrays, and plain values for its JSON header."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

_MAX_DEPTH = 12


@dataclass(frozen=True)
class Writer:
    """Collects arrays under names such as ``results/3/shared``."""

    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    prefix: str = ""

    def within(self, folder: object) -> Self:
        return type(self)(self.arrays, f"{self.prefix}{folder}/")

    def put(self, /, **arrays: ArrayLike | None) -> None:
        """Store arrays under their keywords. None is left out."""
        for name, values in arrays.items():
            if values is not None:
                self.arrays[self.prefix + name] = np.asarray(values)

    def plain(self, value: Any, depth: int = _MAX_DEPTH) -> Any:
        """Any value for strict JSON. What is neither number, text nor container becomes text."""
        match value:
            case np.ndarray() if not value.dtype.hasobject:
                name = f"attachments/{len(self.arrays)}"
                self.arrays[name] = value
                return {"$array": name}
            case np.bool_() | np.integer():
                return value.item()
            case None | bool() | int() | str():
                return value
            case float() | np.floating():
                return float(value) if math.isfinite(value) else {"$float": repr(float(value))}
            case complex() | np.complexfloating():
                return {"$complex": [self.plain(value.real), self.plain(value.imag)]}
            case list() | tuple() if depth:
                return [self.plain(item, depth - 1) for item in value]
            case Mapping() if depth:
                entries = {str(key): self.plain(item, depth - 1) for key, item in value.items()}
                tagged = any(key.startswith("$") for key in entries)
                return {"$pairs": list(map(list, entries.items()))} if tagged else entries
        return repr(value)


@dataclass(frozen=True)
class Reader:
    """The inverse of `Writer`. Raises `ValueError` for an array that does not fit."""

    arrays: Mapping[str, NDArray[Any]]
    prefix: str = ""

    def within(self, folder: object) -> Self:
        return type(self)(self.arrays, f"{self.prefix}{folder}/")

    def is_complex(self, name: str) -> bool:
        return bool(np.iscomplexobj(self.arrays.get(self.prefix + name, 0)))

    def optional(
        self, name: str, shape: tuple[int | None, ...] | None = None
    ) -> NDArray[Any] | None:
        return self.get(name, shape) if self.prefix + name in self.arrays else None

    def get(
        self, name: str, shape: tuple[int | None, ...] | None = None, dtype: type = float
    ) -> NDArray[Any]:
        """None in `shape` stands for any length."""
        key = self.prefix + name
        if key not in self.arrays:
            raise ValueError(f"the array {key} is missing")
        array = self.arrays[key]
        if not np.can_cast(array.dtype, dtype):
            raise ValueError(f"the array {key} has the type {array.dtype}")
        if shape is not None and not (
            array.ndim == len(shape)
            and all(wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True))
        ):
            raise ValueError(f"the array {key} has the shape {array.shape}")
        return np.asarray(array, dtype, order="C")

    def plain(self, value: Any) -> Any:
        match value:
            case {"$array": name}:
                return self.arrays[name]
            case {"$float": text}:
                return float(text)
            case {"$complex": parts}:
                return complex(*self.plain(parts))
            case {"$pairs": pairs}:
                return dict(self.plain(pairs))
            case list():
                return [self.plain(item) for item in value]
            case dict():
                return {key: self.plain(item) for key, item in value.items()}
        return value
