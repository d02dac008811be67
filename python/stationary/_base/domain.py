"""The box in which particles live."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from . import checks
from .types import Array, Mask

MAX_VARIABLES = 100_000


@dataclass(frozen=True, eq=False)
class Domain:
    """Walls per axis. They may be infinite, except on a periodic axis."""

    lower: Array
    upper: Array
    periodic: Mask

    @classmethod
    def parse(cls, dim: int, bounds: object = None, boundary: object = "reflect") -> Self:
        """Check a user's `bounds` and `boundary`, given for all axes or per axis."""
        if dim > MAX_VARIABLES:
            raise ValueError(f"dim must be at most {MAX_VARIABLES:,}, not {dim:,}")
        walls = _parse_bounds(bounds, dim)
        kinds = list(boundary) if isinstance(boundary, list | tuple) else [boundary] * dim
        if len(kinds) != dim:
            raise ValueError(f"boundary must have one entry per variable ({dim}), not {len(kinds)}")
        periodic = np.array(
            [checks.choice(k, "boundary", ("reflect", "periodic")) == "periodic" for k in kinds]
        )
        if not np.isfinite(walls[periodic]).all():
            raise ValueError("a periodic boundary needs finite bounds")
        return cls(walls[:, 0].copy(), walls[:, 1].copy(), periodic)

    @property
    def dim(self) -> int:
        return len(self.lower)

    def part(self, axes: Sequence[int]) -> Self:
        """The walls of some of the variables."""
        chosen = list(axes)
        return type(self)(self.lower[chosen], self.upper[chosen], self.periodic[chosen])

    def confine(self, points: Array) -> Array:
        """A copy of `points`, mirrored at the walls and wrapped round periodic axes."""
        result = points.copy()
        for axis, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            x = result[:, axis]
            outside = (x < low) | (x > high)
            width = high - low
            if self.periodic[axis]:
                x[outside] = low + np.mod(x[outside] - low, width)
            elif np.isfinite(width):
                x[outside] = high - np.abs(np.mod(x[outside] - low, 2 * width) - width)
            else:
                x[outside] = 2 * (low if np.isfinite(low) else high) - x[outside]
            np.clip(x, low, high, out=x)
        return result

    def displacement(self, start: Array, end: Array) -> Array:
        """`end - start`, the short way round on periodic axes."""
        step = end - start
        period = (self.upper - self.lower)[self.periodic]
        step[..., self.periodic] -= period * np.round(step[..., self.periodic] / period)
        return step


def _parse_bounds(bounds: object, dim: int) -> Array:
    shape_error = f"bounds must be (lower, upper), or one such pair per variable ({dim})"
    unbounded = (None, None)
    if isinstance(bounds, list | tuple) and any(np.ndim(pair) for pair in bounds):
        bounds = [unbounded if pair is None else pair for pair in bounds]
    try:
        raw = np.broadcast_to(np.array(unbounded if bounds is None else bounds, object), (dim, 2))
        walls = np.where(np.equal(raw, np.array(None)), [-np.inf, np.inf], raw).astype(np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{shape_error}, not {bounds!r}") from None
    if not (walls[:, 0] < walls[:, 1]).all():
        raise ValueError(f"bounds must have lower < upper, not {bounds!r}")
    return walls


def default_names(dim: int) -> tuple[str, ...]:
    """Those of variables that the user has not named."""
    return tuple("xyz"[:dim] if dim <= 3 else (f"x{i}" for i in range(dim)))
