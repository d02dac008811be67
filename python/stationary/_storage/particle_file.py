"""Reads particles from NumPy's files, CSV and other text, as people save them."""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.types import Array
from . import archive, molecular, numerals, text
from .columns import bare, in_order, in_order_of, is_clock, matches, named_columns, out_of_order
from .table import Table, counts_up, find_table

MAX_TEXT_BYTES = 256 * 2**20
MAX_NPY_BYTES = 4 * 2**30

_NPY = b"\x93NUMPY"
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_PACKED = (_ZIP, _GZIP, b"\xd0\xcf\x11\xe0", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
"""The others are old Excel, bzip2, xz and Zstandard."""
_INDEX_NAMES = ("", "#", "id", "idx", "index", "no", "no.", "particle", "row", "unnamed: 0")


def read_particles(path: Path, variables: Sequence[str], *, cautious: bool = False) -> Array:
    """The finite (n, dim) particles in a file, with a column for each of `variables`.

    A `ValueError` names the file, the line and the cause. `cautious` also refuses rows that are
    valid, but more likely a header or an index: right for a person's file, not for a program's.
    """
    with _naming(path):
        data, suffix = _unpacked(path)
        if (array := _array(data)) is not None:
            return _from_array(array, variables)
        if not cautious and (points := _from_plain_text(data, len(variables))) is not None:
            return points
        content = text.decode(data).content
        points = molecular.read(content, variables, suffix)
        return _from_text(content, variables, cautious) if points is None else points


def read_array_or_column(path: Path) -> Array:
    """A `Timestepper`'s state: an array of any shape, or one column of text."""
    with _naming(path):
        data, _ = _unpacked(path)
        array = _array(data)
        if array is None:
            return _from_text(text.decode(data).content, ["state"], cautious=True)[:, 0]
        if isinstance(array, dict) or array.dtype.names or array.ndim < 2 or 1 in array.shape:
            return _from_array(array, ["state"])[:, 0]
        return checks.finite_array(array, "the array")


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _unpacked(path: Path) -> tuple[bytes, str]:
    """The bytes and the suffix of a file, after gzip is undone."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    limit = MAX_NPY_BYTES if suffix in (".npy", ".npz") else MAX_TEXT_BYTES
    data = text.read_limited(path, limit)
    return (text.gunzipped(data, limit) if data.startswith(_GZIP) else data), suffix


def _array(data: bytes) -> NDArray[Any] | dict[str, NDArray[Any]] | None:
    """The array in ``.npy`` or ``.npz``, or all of them if there are several. None for text."""
    if data.startswith(_NPY):
        return archive.read_array(io.BytesIO(data), len(data))
    if data.startswith(_ZIP) and (arrays := archive.read_arrays(data, MAX_NPY_BYTES)):
        return arrays if len(arrays) > 1 else arrays.popitem()[1]
    if data.startswith(_PACKED):
        raise ValueError(
            "this is a workbook, or an archive that is damaged or of another kind than .gz and "
            ".npz; save the particles as CSV or .npy"
        )
    return None


def _from_array(table: NDArray[Any] | dict[str, NDArray[Any]], variables: Sequence[str]) -> Array:
    if isinstance(table, dict) and not named_columns(list(table), variables):
        raise ValueError(
            f"it holds the arrays {', '.join(table):.80}; it must hold just one, or one named for "
            f"each of: {', '.join(variables)}"
        )
    array = np.asarray(in_order_of(variables, table, "the array"))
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
    table = find_table(content, dim, lambda names: all(matches(variables, names)))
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
    _check_remarks(table, variables, columns)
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
    if table.names and (named := named_columns(table.names, variables)):
        return named
    columns = table.numeric
    if (cautious or len(columns) > len(variables)) and _counts_time(table, columns[0]):
        return in_order(columns[1:], table.names, variables, " besides the time")
    titled = table.names is not None and bare(table.names[columns[0]]).lower() in _INDEX_NAMES
    if len(table.rows[0]) > 1 and (len(columns) > len(variables) or cautious):
        first = [row[columns[0]] for row in table.rows]
        whole = titled and all(cell.isdigit() for cell in first)
        if whole or (counts_up(first) and (len(first) > 3 or len(columns) > len(variables))):
            return in_order(columns[1:], table.names, variables, " besides the index")
    return in_order(columns, table.names, variables)


def _counts_time(table: Table, column: int) -> bool:
    """Whether the column is titled as a time, and never falls."""
    if not table.names or len(table.numeric) < 2 or not is_clock(table.names[column]):
        return False
    try:
        times = [float(row[column].replace(",", ".")) for row in table.rows]
    except ValueError:
        return False
    return times == sorted(times)


def _check_remarks(table: Table, variables: Sequence[str], columns: list[int]) -> None:
    """Refuse a title or comment that looks like a header, if the table is not read as it says."""
    named = bool(table.names and named_columns(table.names, variables))
    as_read = [name for _, name in sorted(zip(columns, variables, strict=True))]
    for line in table.remarks:
        if named and line.number < table.lines[0]:
            continue
        words = re.findall(r"\w+", line.text[:1000])[-len(table.rows[0]) :]
        timed = len(words) == len(table.rows[0]) and columns[0] == 0 and is_clock(words[0])
        timed = timed and not named and any(matches(variables, words[1:]))
        if out_of_order(line.text, as_read) or (timed and not matches(variables, words)[0] == [0]):
            raise ValueError(
                f"line {line.number}: {line.text[:40]!r} seems to name the columns, but is no "
                f"header. Put a line with just one name per column above the first row"
            )
