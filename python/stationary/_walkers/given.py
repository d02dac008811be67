"""The coordinates that a user has given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.types import Array
from .._formula.observable import Expression, Function
from .._models.dynamics import ParticleDynamics
from .representation import Walkers

_TRIED = 67
"""The particles of a trial. No likely number of coordinates equals it, so a transpose shows."""


@dataclass(frozen=True, eq=False)
class Given:
    values: Callable[[Array], Array]
    """From (n, dim) particles to (n, k) finite values. Without coordinates, k is 0."""
    formulas: tuple[str, ...] = ()

    def name(self, index: int) -> str:
        return self.formulas[index] if self.formulas else f"given coordinate {index + 1}"


def given_coordinates(walkers: Walkers, model: ParticleDynamics) -> Given:
    source = walkers.coordinates
    if source is None:
        return Given(lambda points: np.empty((len(points), 0)))
    if callable(source):
        return Given(lambda points: _checked(source(checks.as_users_see(points.copy())), points))
    formulas = (source,) if isinstance(source, str) else tuple(source)
    functions = [_compiled(text, model) for text in formulas]
    return Given(
        lambda points: _checked(np.column_stack([f(points) for f in functions]), points), formulas
    )


def check_coordinates(walkers: Walkers, model: ParticleDynamics, sample: Array | None) -> None:
    """Refuse, before any burst, coordinates that do not fit the model or its first particles."""
    given, domain = given_coordinates(walkers, model), model.domain
    if sample is not None:
        given.values(sample[np.linspace(0, len(sample) - 1, _TRIED).astype(np.intp)])
    elif callable(walkers.coordinates):
        # This point is made up, so the function need not be defined there. Only its shape counts.
        points = np.tile(np.clip(0.0, domain.lower, domain.upper), (_TRIED, 1))
        try:
            with np.errstate(all="ignore"):
                returned = walkers.coordinates(checks.as_users_see(points))
        except (ArithmeticError, LookupError, ValueError):
            return
        _as_columns(returned, _TRIED)


def _compiled(text: str, model: ParticleDynamics) -> Function:
    expression = Expression(text, model.variables, model.params, "coordinates")
    if expression.has_means:
        raise ValueError(
            f"coordinates {text!r:.80}: mean, var and std are taken over all particles, but a "
            "coordinate belongs to one. For the average of its variables, write (x + y) / 2"
        )
    return expression.function()


def _as_columns(returned: object, count: int) -> Array:
    try:
        values = np.asarray(returned)
    except ValueError:  # rows of unequal length
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"coordinates must return an array of real numbers, not {returned!r:.80}")
    if values.shape[:1] != (count,) or values.ndim > 2 or 0 in values.shape[1:]:
        hint = "; join several with np.column_stack" if values.shape[1:] == (count,) else ""
        raise ValueError(
            f"coordinates must return shape (n,) or (n, k): given {count} particles, it returned "
            f"shape {values.shape}{hint}"
        )
    return np.ascontiguousarray(values[:, None] if values.ndim == 1 else values, dtype=np.float64)


def _checked(returned: object, points: Array) -> Array:
    values = _as_columns(returned, len(points))
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        place = np.array2string(points[row], precision=5, threshold=8, separator=", ")
        raise ValueError(
            f"coordinates must be finite wherever a particle can go, but coordinate {column + 1} "
            f"is {values[row, column]} at {place}"
        )
    return values
