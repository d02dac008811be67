"""Results, spectra, branches and samples as tables, and tables as CSV."""

import csv
import io
import math
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._analysis import observables
from .._analysis.branch import Branch
from .._analysis.spectrum import Spectrum
from .._represent.distribution import Distribution, marginal_density
from .._solvers.labels import labels_of
from .._solvers.passage.passage import Passage
from .._solvers.result import Result, answer_of
from .._storage import archive

Columns: TypeAlias = list[tuple[str, NDArray[Any]]]

_ROWS_PER_WRITE = 2**14
_MOST_ROWS = 2**22
"""Of a density. Three counts with a thousand values each would otherwise fill a disk."""


def of(obj: Result | Spectrum | Branch | Passage) -> Columns:
    """The user's names come first. A title of ours that repeats one gets an underscore."""
    distinct: dict[str, NDArray[Any]] = {}
    for title, values in _columns(obj):
        while title in distinct:
            title += "_"
        distinct[title] = values
    return list(distinct.items())


def _columns(obj: Result | Spectrum | Branch | Passage) -> Columns:
    if isinstance(obj, Passage):
        return [("time", np.array([obj.time.value])), ("time_error", np.array([obj.time.error]))]
    if isinstance(obj, Branch):
        return _of_branch(obj)
    if isinstance(obj, Spectrum):
        rates = obj.eigenvalues
        return [("rate", rates.real), ("frequency", rates.imag), ("error", obj.errors)]
    return _of_density(obj) if isinstance(answer_of(obj), Distribution) else _of_state(obj)


def of_sample(result: Result, n: int) -> Columns:
    """`n` independent points, the same for the same result."""
    points = result.distribution.sample(n, seed=result.seed).reshape(n, -1)
    return list(zip(labels_of(result).variables, points.T, strict=True))


def write_csv(path: Path, columns: Columns) -> None:
    """UTF-8, with a header line, and every digit kept."""
    with archive.replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(name for name, _ in columns)
        for start in range(0, len(columns[0][1]), _ROWS_PER_WRITE):
            parts = (values[start : start + _ROWS_PER_WRITE].tolist() for _, values in columns)
            writer.writerows(zip(*parts, strict=True))
        text.detach()


def _of_density(result: Result) -> Columns:
    distribution, names = result.distribution, labels_of(result).variables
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


def _of_state(result: Result) -> Columns:
    state = np.atleast_1d(result.state)
    if (positions := labels_of(result).positions) is not None:
        return [("x", positions), ("state", state)]
    names = ["index"] if state.ndim == 1 else [f"index_{axis}" for axis in range(state.ndim)]
    indices = np.indices(state.shape).reshape(state.ndim, -1)
    return [*zip(names, indices, strict=True), ("state", state.ravel())]


def _of_branch(branch: Branch) -> Columns:
    columns: Columns = [(branch.parameter, branch.values), ("stable", branch.stable.astype(int))]
    for name in observables.available(branch.results[0]) if branch.results else ():
        for label, curve in observables.along(branch.results, name).items():
            title = label.replace(" of the", "").replace(" ", "_")
            columns.append((title, curve.value))
            if not np.isnan(curve.error).all():
                columns.append((f"{title}_error", curve.error))
    if branch.eigenvalues.size:
        leading = branch.eigenvalues[:, 0]
        columns += [("rate", leading.real), ("frequency", np.abs(leading.imag))]
    return columns
