"""Short descriptions of settings, equal in any process exactly when the settings are."""

import dataclasses
import hashlib
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_MAX_DEPTH = 12


def fingerprint(settings: Mapping[str, Any]) -> dict[str, str]:
    """One text per setting. Nested settings get dotted names, such as ``params.sigma``."""
    flat: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{inner}": text for inner, text in fingerprint(value).items()})
        else:
            flat[str(key)] = _describe(value, _MAX_DEPTH)
    return flat


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """A phrase for each setting that differs between two fingerprints."""
    phrases = []
    for key in {**old, **new}:
        before, now = old.get(key, "not set"), new.get(key, "not set")
        if before != now:
            short = len(before) + len(now) <= 160
            phrases.append(f"{key} was {before} and is now {now}" if short else f"{key} differs")
    return phrases


def _describe(value: Any, depth: int) -> str:
    def inner(item: object) -> str:
        return _describe(item, depth - 1) if depth else "..."

    match value:
        case None | bool() | np.bool_():
            return str(value)
        case str() | bytes():
            return repr(value[:])
        case numbers.Integral():
            return str(int(value))
        case numbers.Real():
            return repr(float(value)).removesuffix(".0")
        case np.ndarray() if value.dtype.hasobject:
            return inner(value.tolist())
        case np.ndarray():
            digest = hashlib.sha256(value.dtype.str.encode() + value.tobytes()).hexdigest()
            return f"an array of shape {value.shape} with checksum {digest[:16]}"
        case list() | tuple():
            return f"({', '.join(map(inner, value))})"
        case set() | frozenset():
            return f"{{{', '.join(sorted(map(inner, value)))}}}"
        case Mapping():
            return f"{{{', '.join(sorted(f'{inner(k)}: {inner(v)}' for k, v in value.items()))}}}"
    if dataclasses.is_dataclass(type(value)):
        fields = (f"{f.name}={inner(getattr(value, f.name))}" for f in dataclasses.fields(value))
        return f"{type(value).__name__}({', '.join(fields)})"
    if hasattr(value, "__qualname__"):
        return str(value.__qualname__)
    if repr(value) == object.__repr__(value):
        return f"{type(value).__name__}{inner(getattr(value, '__dict__', {}))}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
