"""`numpy.interp` in a formula. cpp/propagate/table.hpp looks the values up."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Array

MAX_KNOTS = 50_000


class BadTable(ValueError):
    """NumPy may take it without a word, and give nonsense."""


def interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    """`x` is a symbol. The values may be symbols too, which costs a few operations for each."""
    if any(hasattr(knot, "graph") for knot in np.ravel(np.asarray(xp, dtype=object))):
        raise TypeError("the knots must be plain numbers")
    knots, values = _finite(xp), np.asarray(fp, dtype=object)
    if knots.ndim != 1 or knots.shape != values.shape or not 0 < len(knots) <= MAX_KNOTS:
        raise BadTable(
            f"interp needs two lists of the same length, from 1 to {MAX_KNOTS:,}, not the shapes "
            f"{knots.shape} and {values.shape}"
        )
    if period is not None:
        period = x.graph.value(period.node) if hasattr(period, "graph") else period
        period = checks.positive(abs(period), "interp's period")
        order = np.argsort(knots := knots % period)
        knots = np.r_[knots[order[-1]] - period, knots[order], knots[order[0]] + period]
        x, values, left, right = x % period, values[np.r_[order[-1], order, order[0]]], None, None
    if (np.diff(knots) < 0).any():
        raise BadTable("interp's xp must rise; sort the table first")
    if any(hasattr(value, "graph") for value in values):
        result = _piece_by_piece(x, knots, values)
    else:
        result = _looked_up(x, knots, _finite(values))
    result = result if left is None else np.where(x < knots[0], left, result)
    return result if right is None else np.where(x > knots[-1], right, result)


def slope(x: Any, table: Any) -> Any:
    """The derivative: a table with a jump at each knot."""
    knots, values = np.split(np.array(table.graph.numbers(table.node)[1:]), 2)
    widths = np.diff(knots)
    slopes = np.divide(np.diff(values), widths, out=np.zeros_like(widths), where=widths > 0)
    return _looked_up(x, knots.repeat(2), np.pad(slopes.repeat(2), 1))


def _finite(numbers: object) -> Array:
    try:
        return checks.finite_array(numbers, "interp's table")
    except ValueError as error:
        raise BadTable(error) from None


def _looked_up(x: Any, knots: Array, values: Array) -> Any:
    if len(knots) == 1:
        knots, values = knots.repeat(2), values.repeat(2)
    table = x.graph.table([len(knots), *knots, *values])
    return x.apply("interpolate", x, type(x)(x.graph, table))


def _piece_by_piece(x: Any, knots: Array, values: Any) -> Any:
    result = values[0]
    for low, high, first, last in zip(knots, knots[1:], values, values[1:], strict=False):
        if high > low:
            result = np.where(x < low, result, first + (x - low) / (high - low) * (last - first))
    return np.where(x < knots[-1], result, values[-1])
