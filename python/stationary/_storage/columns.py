"""Pairs the columns of a table with a model's variables, by their names."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import names as spelt
from .._base.domain import default_names

_CLOCKS = ("time", "t", "step", "timestep", "frame")


class Mismatch(ValueError):
    """The columns are not those of the variables."""


def in_order_of(variables: Sequence[str], table: Any, role: str) -> Any:
    """The variables' columns of a data frame, a structured array or a dictionary, as one array.

    A row of such a table gives one point. Anything without names passes through.
    """
    labels = labels_of(table)
    if labels is None:
        return table
    titles = list(map(str, labels))
    try:
        columns = named_columns(titles, variables)
        if not columns and isinstance(table, Mapping):
            raise ValueError(
                f"its keys are {', '.join(titles):.80}, but it needs one for each of: "
                f"{', '.join(variables)}"
            )
        columns = columns or in_order(range(len(titles)), titles, variables)
    except Mismatch as error:
        if len(titles) != len(variables) and hasattr(table, "index") and np.ndim(table) == 1:
            return table  # a series, whose labels name particles
        positional = hasattr(table, "__array__") and not isinstance(table, np.ndarray | np.void)
        if not (positional and len(titles) == len(variables) and _unnamed(variables)):
            raise ValueError(f"{role}: {error}") from None
        warnings.warn(f"{role} is read by position: {error}", stacklevel=2)
        return table
    except ValueError as error:
        raise ValueError(f"{role}: {error}") from None
    parts = [table[labels[column]] for column in columns]
    if all(np.ndim(part) == 0 for part in parts):
        return parts
    lengths = {np.size(part) for part in parts if np.ndim(part)}
    if len(lengths) > 1:
        raise ValueError(f"{role} has columns of different lengths: {sorted(lengths)}")
    points = np.column_stack(np.broadcast_arrays(*map(np.ravel, parts)))
    flat = len(parts) == 1 and isinstance(table, Mapping)
    return points[:, 0] if flat else points


def labels_of(table: Any) -> list[Any] | None:
    """The keys of the columns, for pandas, Polars, Arrow, xarray and NumPy alike."""
    if isinstance(table, Mapping):
        return list(table)
    if fields := getattr(getattr(table, "dtype", None), "names", None):
        return list(fields)
    for attribute in ("column_names", "columns", "index"):
        labels = getattr(table, attribute, None)
        if labels is not None and not callable(labels):
            return list(labels) if any(isinstance(label, str) for label in labels[:100]) else None
    return None


def _unnamed(variables: Sequence[str]) -> bool:
    return tuple(variables) == default_names(len(variables))


def named_columns(titles: Sequence[str], variables: Sequence[str]) -> list[int] | None:
    """None unless each variable has a column of its name."""
    found = matches(variables, titles)
    if not all(found):
        return None
    taken: set[int] = set()
    for variable, columns in zip(variables, found, strict=True):
        if len(columns) > 1 or columns[0] in taken:
            raise ValueError(f"the columns' names leave it open which one is {variable!r}")
        taken.add(columns[0])
    return [columns[0] for columns in found]


def in_order(
    columns: Sequence[int], names: Sequence[str] | None, variables: Sequence[str], aside: str = ""
) -> list[int]:
    """Pair columns and variables one by one, unless their number or their names forbid it."""
    titles = [names[column] for column in columns] if names else []
    clash = any(found not in ([], [i]) for i, found in enumerate(matches(variables, titles)))
    clash = clash or out_of_order(" ".join(titles), variables)
    if len(columns) == len(variables) and not clash:
        return list(columns)
    found = f"{len(columns)} {'column' if len(columns) == 1 else 'columns'} of numbers{aside}"
    listed = f" ({', '.join(titles[:8])})" if any(titles) else ""
    raise Mismatch(
        f"cannot match {found}{listed} to the model's variables; a header must name a column for "
        f"each of: {', '.join(variables)}"
    )


def matches(variables: Sequence[str], titles: Sequence[str]) -> list[list[int]]:
    """The columns named like each variable. Case, and ``d.x`` for ``d_x``, count only where they
    tell columns apart."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for index, title in enumerate(map(bare, titles)):
        exact.setdefault(title, []).append(index)
        loose.setdefault(_loose(title), []).append(index)
    return [exact.get(name) or loose.get(_loose(name), []) for name in map(bare, variables)]


def _loose(title: str) -> str:
    return re.sub(r"[ .-]+", "_", title.rstrip(".")).casefold()


def bare(title: str) -> str:
    """A column's title without quotes and units: ``x`` for ``"x (µm)"`` or ``x / m``."""
    title = spelt.normal(title[:200]).strip().strip("\"'")
    return re.sub(r"\s*(\(.*\)|\[.*\]| / .*)$", "", title).strip()


def is_clock(title: str) -> bool:
    """Whether a column of this title tells when, and not where."""
    return bare(title).casefold() in _CLOCKS


def out_of_order(text: str, variables: Sequence[str]) -> bool:
    """Whether `text` first mentions some of `variables` in another order than theirs."""
    ranks = {_loose(bare(name)): rank for rank, name in enumerate(variables)}
    if len(ranks) < len(variables):  # only case tells some apart
        ranks = {bare(name): rank for rank, name in enumerate(variables)}
    else:
        text = text.casefold()
    words = re.findall(r"\w+", spelt.normal(text))
    parts = (part for word in words for part in ([word] if word in ranks else word.split("_")))
    mentioned = list(dict.fromkeys(ranks[part] for part in parts if part in ranks))
    return mentioned != sorted(mentioned)
