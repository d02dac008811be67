"""A steady state as named columns."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from .._represent.distribution import Distribution, marginal_density
from .labels import Labels

Columns: TypeAlias = list[tuple[str, NDArray[Any]]]
Table: TypeAlias = dict[str, NDArray[Any]]

_MOST_ROWS = 2**22
"""Of a density. Three counts with a thousand values each would otherwise fill a disk."""


def as_table(columns: Columns) -> Table:
    """Copies. The user's names come first, and a title that repeats one gets an underscore."""
    table: Table = {}
    for title, values in columns:
        while title in table:
            title += "_"
        table[title] = np.array(values)
    return table


def tabulate(answer: Distribution | Array, labels: Labels) -> Table:
    if isinstance(answer, Distribution):
        return as_table(_of_density(answer, labels.variables))
    return as_table(_of_state(np.atleast_1d(answer), labels.positions))


def _of_density(distribution: Distribution, names: tuple[str, ...]) -> Columns:
    marginals = [marginal_density(distribution, axis) for axis in range(distribution.dim)]
    if distribution.dim == 1:
        x, density, error = marginals[0]
        cdf = distribution.cdf(x)
        return [(names[0], x), ("density", density), ("density_error", error), ("cdf", cdf)]
    if distribution.dim <= 3:
        axes = [x for x, _, _ in marginals]
        while math.prod(map(len, axes)) > _MOST_ROWS:
            longest = max(map(len, axes))
            axes = [x[:: 1 + (len(x) == longest)] for x in axes]
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        return [*zip(names, points.T, strict=True), ("density", distribution.pdf(points))]
    variables = np.repeat(names, [len(x) for x, _, _ in marginals])
    parts = map(np.concatenate, zip(*marginals, strict=True))
    return [
        ("variable", variables),
        *zip(("value", "density", "density_error"), parts, strict=True),
    ]


def _of_state(state: Array, positions: Array | None) -> Columns:
    if positions is not None:
        return [("x", positions), ("state", state)]
    names = ["index"] if state.ndim == 1 else [f"index_{axis}" for axis in range(state.ndim)]
    indices = np.indices(state.shape).reshape(state.ndim, -1)
    return [*zip(names, indices, strict=True), ("state", state.ravel())]
