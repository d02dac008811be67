"""Reads particles from ``.npy``, CSV and other text files, as people save them."""

import io
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.types import Array
from . import archive, numerals, text
from .table import Table, counts_up, find_table

MAX_TEXT_BYTES = 256 * 2**20
MAX_NPY_BYTES = 4 * 2**30

_NPY = b"\x93NUMPY"
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")
_INDEX_NAMES = ("", "#", "id", "idx", "index", "no", "no.", "particle", "row", "unnamed: 0")


def read_particles(path: Path, variables: Sequence[str], *, cautious: bool = False) -> Array:
    """The finite (n, dim) particles in a file, with a column for each of `variables`.

    A `ValueError` names the file, the line and the cause. `cautious` also refuses rows that are
    valid, but more likely a header or an index: right for a person's file, not for a program's.
    """
    try:
        limit = MAX_NPY_BYTES if path.suffix.lower() == ".npy" else MAX_TEXT_BYTES
        data = text.read_limited(path, limit)
        if data.startswith(_NPY):
            return _from_array(archive.read_array(io.BytesIO(data), len(data)), variables)
        if data.startswith(_PACKED):
            raise ValueError("this is a workbook or an archive; save the particles as CSV or .npy")
        if not cautious and (points := _from_plain_text(data, len(variables))) is not None:
            return points
        return _from_text(text.decode(data).content, variables, cautious)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _from_array(array: NDArray[Any], variables: Sequence[str]) -> Array:
    if names := array.dtype.names:
        columns = _named_columns(names, variables) or _in_order(range(len(names)), names, variables)
        array = np.column_stack([array[names[column]].ravel() for column in columns])
    dim = len(variables)
    lying = array.ndim == 2 and _lies_on_its_side(len(array), array.shape[1], dim)
    return checks.particles(array.T if lying else array, "the array", dim)


def _lies_on_its_side(rows: int, columns: int, dim: int) -> bool:
    """Whether there is a row, not a column, for each variable."""
    return rows == dim and columns > dim + 1


def _from_plain_text(data: bytes, dim: int) -> Array | None:
    """The quick way, for what programs write at every burst: nothing but rows of numbers."""
    if data.translate(None, b"0123456789.+-eE \t\r\n") or not data.strip():
        return None
    try:
        points = np.loadtxt(io.BytesIO(data), ndmin=2)
    except ValueError:
        return None
    plain = points.shape[1] == dim and np.isfinite(points).all()
    return points if plain and points[0, 0] != len(points) - 1 else None


def _from_text(content: str, variables: Sequence[str], cautious: bool) -> Array:
    dim = len(variables)
    table = find_table(content, dim, lambda names: all(_matches(v, names) for v in variables))
    rows, lines = table.rows, table.lines
    commas = table.delimiter == ";"
    if table.names is None and _lies_on_its_side(len(rows), len(rows[0]), dim):
        cells = [cell for particle in zip(*rows, strict=True) for cell in particle]
        values = numerals.parse(cells, lambda i: lines[i % dim], expect_commas=commas)
        return values.reshape(-1, dim)
    try:
        columns = _columns(table, variables, cautious)
    except ValueError as error:
        raise ValueError(f"line {table.header_line or lines[0]}: {error}") from None
    skip = table.names is None and _starts_with_heading(table, cautious)
    cells = [row[column] for row in rows[skip:] for column in columns]
    values = numerals.parse(cells, lambda i: lines[skip + i // dim], expect_commas=commas)
    return values.reshape(-1, dim)


def _starts_with_heading(table: Table, cautious: bool) -> bool:
    """Whether the only whole numbers, in the first row, are the count of the other rows."""
    first, count = table.rows[0], len(table.rows) - 1
    numbered = cautious and first == [str(column) for column in range(len(first))]
    if count < 3 or not (numbered or first == [str(count)]):
        return False
    if any(cell.lstrip("-").isdigit() for row in table.rows[1:] for cell in row):
        return False
    if numbered:
        raise ValueError(
            f"line {table.lines[0]}: {' '.join(first)!r} could be a particle, or a header that "
            "numbers the columns; delete the line, or write its numbers with decimal points"
        )
    return True


def _columns(table: Table, variables: Sequence[str], cautious: bool) -> list[int]:
    if table.names and (named := _named_columns(table.names, variables)):
        return named
    columns = table.numeric
    titled = table.names is not None and _bare(table.names[columns[0]]).lower() in _INDEX_NAMES
    if len(table.rows[0]) > 1 and (len(columns) > len(variables) or cautious):
        first = [row[columns[0]] for row in table.rows]
        whole = titled and all(cell.isdigit() for cell in first)
        if whole or (counts_up(first) and (len(first) > 3 or len(columns) > len(variables))):
            return _in_order(columns[1:], table.names, variables, " besides the index")
    return _in_order(columns, table.names, variables)


def _in_order(
    columns: Sequence[int], names: Sequence[str] | None, variables: Sequence[str], aside: str = ""
) -> list[int]:
    """Pair columns and variables one by one, unless their number or their names forbid it."""
    titles = [names[column] for column in columns] if names else []
    clash = any(_matches(v, titles) not in ([], [i]) for i, v in enumerate(variables))
    if len(columns) == len(variables) and not clash:
        return list(columns)
    found = f"{len(columns)} {'column' if len(columns) == 1 else 'columns'} of numbers{aside}"
    listed = f" ({', '.join(titles[:8])})" if titles else ""
    raise ValueError(
        f"cannot match {found}{listed} to the model's variables; a header line must name a "
        f"column for each of: {', '.join(variables)}"
    )


def _named_columns(names: Sequence[str], variables: Sequence[str]) -> list[int] | None:
    found = [_matches(variable, names) for variable in variables]
    if not all(found):
        return None
    for variable, columns in zip(variables, found, strict=True):
        if len(columns) > 1 or found.count(columns) > 1:
            raise ValueError(f"the columns' names leave it open which one is {variable!r}")
    return [columns[0] for columns in found]


def _matches(variable: str, names: Sequence[str]) -> list[int]:
    """The columns named like `variable`. Case counts only where it tells columns apart."""
    wanted, bare = _bare(variable), [_bare(name) for name in names]
    exact = [index for index, name in enumerate(bare) if name == wanted]
    return exact or [i for i, name in enumerate(bare) if name.casefold() == wanted.casefold()]


def _bare(name: str) -> str:
    """A column's title without quotes and units: ``x`` for ``"x (µm)"`` or ``x / m``."""
    title = unicodedata.normalize("NFKC", name[:200]).strip().strip("\"'")
    return re.sub(r"\s*(\(.*\)|\[.*\]| / .*)$", "", title).strip()
