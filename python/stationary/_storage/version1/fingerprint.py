"""The texts by which version 1 described settings."""

import dataclasses
import hashlib
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import records

_MAX_DEPTH = 12
_CLASSES = {
    "newton": "Newton common_noise step_in_mass precondition structured_noise iterations "
    "krylov_size difference_step",
    "adam": "Adam coupling batch_size learning_rate epochs decay decay_every betas runs",
    "euler-ot": "EulerOT coupling batch_size step damping",
    "simulate": "Simulate",
    "cdf-grid": "CDFGrid cells bounds uniform",
    "polar-cdf": "PolarCDF cells bounds uniform",
    "quantiles": "Quantiles knots spacing spline bounds",
    "span": "Span parameter start end zoom",
    "domain": "Domain lower upper periodic",
    "grid": "Grid domain edges mix spacing",
    "grid-distribution": "GridDistribution grid masses deviations",
    "sample-distribution": "SampleDistribution _domain points tilts",
}
"""The name and the fields that the class of each record had."""


def fingerprint(settings: Mapping[str, Any]) -> dict[str, str]:
    """One text per setting. Nested settings get dotted names, such as ``params.sigma``."""
    flat: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{inner}": text for inner, text in fingerprint(value).items()})
        else:
            flat[str(key)] = _describe(value, _MAX_DEPTH)
    return flat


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
    if (declared := records.BY_CLASS.get(type(value))) and declared.name in _CLASSES:
        title, *names = _CLASSES[declared.name].split()
        values = declared.values(value)
        known = {name: values.pop(name.lstrip("_")) for name in names}
        newer = {name: item for name, item in declared.changed(value).items() if name in values}
        return f"{title}({', '.join(f'{k}={inner(v)}' for k, v in (known | newer).items())})"
    if dataclasses.is_dataclass(type(value)):
        fields = (f"{f.name}={inner(getattr(value, f.name))}" for f in dataclasses.fields(value))
        return f"{type(value).__name__}({', '.join(fields)})"
    if hasattr(value, "__qualname__"):
        return str(value.__qualname__)
    if repr(value) == object.__repr__(value):
        return f"{type(value).__name__}{inner(getattr(value, '__dict__', {}))}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
