"""A few numbers that tell an array from any other, except from itself rounded otherwise."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROUNDING = 1e-10
"""The relative difference up to which two computed numbers count as the same."""

_BLOCKS = 32
_GOLDEN = 0.6180339887498949


def sketch(array: NDArray[Any], floor: float = 0.0) -> dict[str, Any]:
    """Weighted means of consecutive blocks of entries, and how far rounding may move each.

    Any entry may also be off by `floor` times the largest one.
    """
    flat = array.ravel()
    if flat.dtype.kind not in "fc":
        portable = flat.astype("<i8" if flat.dtype.kind in "iu" else flat.dtype.newbyteorder("<"))
        return {"shape": list(array.shape), "exact": _checksum(portable), "means": [], "slack": []}
    flat = np.concatenate([flat.real, flat.imag]) if flat.dtype.kind == "c" else flat
    finite = np.isfinite(flat)
    gaps = np.stack([np.flatnonzero(~finite), np.nan_to_num(np.sign(flat[~finite]))])
    flat = np.where(finite, flat, 0)
    least = floor * float(np.abs(flat).max(initial=0))
    means, slack = [], []
    for block in np.array_split(flat, _BLOCKS)[: flat.size]:
        # Uneven weights make the order of the entries count.
        terms = block * ((1 - np.arange(block.size) * _GOLDEN % 0.5) / block.size)
        means.append(float(terms.sum()))
        slack.append(ROUNDING * float(np.abs(terms).sum()) + least)
    exact = _checksum(gaps.astype("<i8"))
    return {"shape": list(array.shape), "exact": exact, "means": means, "slack": slack}


def alike(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Whether two sketches are of the same array."""
    first, second = ((each["shape"], each["exact"], len(each["means"])) for each in (old, new))
    return first == second and all(abs(np.subtract(old["means"], new["means"])) <= new["slack"])


def _checksum(array: NDArray[Any]) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]
