"""Helpers for states that are plain arrays."""

import math

import numpy as np

from .types import Array


def norm(vector: Array) -> float:
    """The Euclidean norm, free of overflow in any units. Infinite if an entry is not finite."""
    largest = float(np.abs(vector).max(initial=0.0))
    if not math.isfinite(largest):
        return math.inf
    return largest * float(np.linalg.norm(vector / largest)) if largest else 0.0


def returned_like(value: object, shape: tuple[int, ...], name: str) -> Array:
    """A float64 copy of what the user's function `name` returned, checked to have `shape`."""
    if value is None:
        raise TypeError(f"{name} returned None; it must return an array of shape {shape}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise TypeError(f"{name} must return one array of shape {shape}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must return real numbers, not {array.dtype}")
    if array.shape != shape and not array.size == math.prod(shape) == 1:
        raise ValueError(f"{name} must return an array of shape {shape}, not {array.shape}")
    return np.array(array, dtype=np.float64, order="C").reshape(shape)
