"""Results, spectra, branches and samples as tables, and tables as CSV."""

import csv
import io
from pathlib import Path

import numpy as np

from .._analysis.branch import Branch
from .._analysis.spectrum import Spectrum
from .._solvers.labels import labels_of
from .._solvers.passage.passage import Passage
from .._solvers.result import Result
from .._solvers.tabulation import Table
from .._storage import archive

_ROWS_PER_WRITE = 2**14


def of(obj: Result | Spectrum | Branch | Passage) -> Table:
    if isinstance(obj, Passage):
        return {"time": np.array([obj.time.value]), "time_error": np.array([obj.time.error])}
    if isinstance(obj, Spectrum):
        rates = obj.eigenvalues
        return {"rate": rates.real, "frequency": rates.imag, "error": obj.errors}
    return obj.table()


def of_sample(result: Result, n: int) -> Table:
    """`n` independent points, the same for the same result."""
    points = result.distribution.sample(n, seed=result.seed).reshape(n, -1)
    return dict(zip(labels_of(result).variables, points.T, strict=True))


def write_csv(path: Path, columns: Table) -> None:
    """UTF-8, with a header line, and every digit kept."""
    with archive.replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        for start in range(0, max(map(len, columns.values())), _ROWS_PER_WRITE):
            parts = (
                values[start : start + _ROWS_PER_WRITE].tolist() for values in columns.values()
            )
            writer.writerows(zip(*parts, strict=True))
        text.detach()
