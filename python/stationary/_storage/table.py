"""Finds the table in a text: its delimiter, its header and its rows."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .numerals import is_missing, looks_numeric

_SAMPLE = 200
"""The last rows, this many, set the pattern that a table's rows follow."""
_COMMENT = re.compile(r"""["']?(?:[#%!@]+|//)""")
_TRAILING_COMMENT = re.compile(r"(?<=[\d.])\s*(?:# |[ \t][#!]|// ).*")
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]{0,30}[)\]])?)')
_COMMA_PAIR = re.compile(r"[+−-]?\d+(,\d+([eEdD][+-]?\d+)?)?")
_ONLY_DECIMAL = re.compile(r"^[−-]0,|,0\d|[eEdD]|^[^,]*$")


class Line(NamedTuple):
    """A line of the file, counted from 1."""

    number: int
    text: str


@dataclass(frozen=True)
class Table:
    """Rows of equal length, still as text."""

    rows: list[list[str]]
    lines: list[int]
    numeric: list[int]
    """The columns that hold numbers."""
    names: list[str] | None
    header_line: int
    delimiter: str | None
    remarks: list[Line]
    """The comments and titles, which were skipped."""


def find_table(text: str, dim: int, recognises: Callable[[list[str]], bool]) -> Table:
    """The table of at least `dim` columns. `recognises` knows a header with the wanted names."""
    lines, comments = _separate(text)
    sample = [line for line in lines[-_SAMPLE:] if _has_number(line.text)]
    if not sample:
        where = f"line {lines[0].number} begins {lines[0].text[:40]!r}, and " if lines else ""
        raise ValueError(f"{where}there are no rows of numbers")
    delimiter = _delimiter(sample, lines, comments, dim)
    rows = [_split(line.text, delimiter) for line in lines]
    width, numeric = _pattern([_split(line.text, delimiter) for line in sample])
    if not numeric:
        raise ValueError(f"line {sample[-1].number}: no column holds only numbers")
    if delimiter:  # a last column of remarks may have gaps
        width = numeric[-1] + 1
    start = next((i for i, row in enumerate(rows) if _is_data(row, width, numeric)), len(rows) - 1)
    above = [*(c for c in comments if c.number < lines[start].number), *lines[:start]]
    header, names = _header(above, delimiter, width, recognises)
    named = names is not None and recognises(names)
    for line, row in zip(lines[:start], rows, strict=False):
        if named and line.number > header and _has_number(line.text):
            raise ValueError(f"line {line.number}: {line.text[:40]!r} is not a row of numbers")
        if not named:
            _check_title(line, row, width, delimiter, len(rows) - start)
    repeats = {line.text for line in lines[:start] if line.number == header}
    body = [i for i in range(start, len(rows)) if lines[i].text not in repeats] or [start]
    padded = len(names or ()) or width
    table = Table(
        [_fit(rows[i], width, lines[i], padded) for i in body],
        [lines[i].number for i in body],
        numeric,
        names,
        header,
        delimiter,
        [line for line in (*comments, *lines[:start]) if line.number != header],
    )
    if any(_is_word(table.rows[-1][column]) for column in numeric):
        raise ValueError(f"line {table.lines[-1]}: {lines[body[-1]].text[:40]!r} is not a particle")
    return table


def _separate(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that are not empty: those with content, and the comments."""
    lines, comments = [], []
    inline = any(mark in text for mark in ("#", "!", "//"))
    for number, raw in enumerate(text.split("\n"), 1):
        bare = raw.strip()
        if not bare[:1].isdigit():
            if not bare.strip(",;|\"' \t") or (not bare.strip("-=+|:` \t") and len(bare) > 2):
                continue
            marker = _COMMENT.match(bare)
            if marker and not is_missing(re.split(r"[,;\s]", bare, maxsplit=1)[0]):
                comments.append(Line(number, bare[marker.end() :].strip(" ")))
                continue
        lines.append(Line(number, (_TRAILING_COMMENT.sub("", raw) if inline else raw).strip(" ")))
    return lines, comments


def _has_number(text: str) -> bool:
    return any(map(looks_numeric, re.split(r"""[,;|\s"']+""", text)))


def _delimiter(sample: list[Line], lines: list[Line], comments: list[Line], dim: int) -> str | None:
    """None stands for any white space."""

    def usual(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line.text)) for line in sample) > len(sample)

    for mark in ";|":
        if usual(re.compile(re.escape(mark)).search):
            return mark
    if usual(re.compile(r"\S *\t *\S").search) and not usual(re.compile(r",\s|\t\t").search):
        return None if usual(re.compile(r"\d[.,]\d+ +[+.\d-]").search) else "\t"
    if not any("," in line.text and not re.search("[a-zA-Z]{2}", line.text) for line in sample):
        return "," if usual(re.compile(",").search) else None
    if usual(_COMMA_PAIR.fullmatch):
        return _comma_or_decimal(lines, comments, dim)
    if usual(lambda text: all(map(_COMMA_PAIR.fullmatch, text.replace('"', "").split()))):
        return None
    return "," if usual(re.compile(",").search) else None


def _comma_or_decimal(lines: list[Line], comments: list[Line], dim: int) -> str | None:
    """Rows like ``3,14`` are one column with decimal commas, or two of whole numbers."""
    pairs = [line for line in lines if _COMMA_PAIR.fullmatch(line.text)]
    above = [line.text for line in lines[: lines.index(pairs[0])]]
    above = above or [line.text for line in comments if line.number < pairs[0].number]
    titles = _split(above[-1], ",") if above else []
    if len(titles) == 2 and " " not in titles[0]:
        return ","
    if dim == 1 and counts_up([line.text.partition(",")[0] for line in pairs]):
        return ","
    if any(_ONLY_DECIMAL.search(line.text) for line in pairs if dim == 1 or "," in line.text):
        return None
    if dim > 1:
        return ","
    if len(titles) == 1 and " " not in titles[0]:
        return None
    raise ValueError(
        f"line {pairs[0].number}: {pairs[0].text!r} could be one number with a decimal comma, or "
        "two columns; add a header line that names the columns"
    )


def counts_up(cells: Sequence[str]) -> bool:
    """Whether `cells` number the rows, from 0 or 1."""
    try:
        first = float(cells[0].replace(",", "."))
        return first in (0, 1) and all(
            float(cell.replace(",", ".")) == first + step for step, cell in enumerate(cells)
        )
    except ValueError:
        return False


def _split(text: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    if '"' not in text and "'" not in text:
        if delimiter is None:
            return text.split()
        cells = text.split(delimiter)
    elif delimiter is None:
        cells = _words(text)
    else:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = text.split(delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _words(text: str) -> list[str]:
    """Split at white space, but keep ``"a b"`` and ``x (m)`` whole."""
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _pattern(sample: list[list[str]]) -> tuple[int, list[int]]:
    """The usual number of cells in a row, and which of them are numbers."""
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    columns = zip(*(row for row in sample if len(row) == width), strict=True)
    return width, [
        index
        for index, cells in enumerate(columns)
        if 2 * sum(looks_numeric(cell) or is_missing(cell) for cell in cells) >= len(cells)
    ]


def _is_word(cell: str) -> bool:
    """Whether `cell` is text, and not a number, a mistyped one, or a gap."""
    if looks_numeric(cell) or is_missing(cell):
        return False
    return sum(map(str.isalpha, cell)) > (2 if re.match(r"[+.−-]*\d", cell) else 0)


def _is_unnamed_header(row: list[str]) -> bool:
    """Whether `row` is ``,0,1``, as pandas heads an index and columns without names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _is_data(row: list[str], width: int, numeric: list[int]) -> bool:
    if len(row) < width or any(map(looks_numeric, row[width:])) or _is_unnamed_header(row):
        return False
    cells = [row[column] for column in numeric]
    return not any(map(_is_word, cells)) and any(
        re.search(r"\d", c) or is_missing(c) for c in cells
    )


def _header(
    above: list[Line], delimiter: str | None, width: int, recognises: Callable[[list[str]], bool]
) -> tuple[int, list[str] | None]:
    """The line that names the columns. Others may be titles, units or comments."""
    found = []
    for line in reversed(above[-_SAMPLE:]):
        texts = (line.text, line.text.rpartition(":")[2])
        ways = [_split(text, mark) for text in texts for mark in (delimiter, ",", ";")]
        ways[1:1] = [_words(text) for text in texts if not re.search("[,;]", text)]
        # R leaves the column of row names without a title.
        for cells in itertools.chain(ways, (["", *cells] for cells in ways if width > 1)):
            roomy = delimiter and cells is ways[0] and len(cells) > width
            if (len(cells) == width or roomy) and recognises(cells):
                return line.number, cells
        if len(ways[0]) == width:
            found.append((line.number, ways[0]))
    return found[0] if found else (0, None)


def _check_title(line: Line, row: list[str], width: int, delimiter: str | None, count: int) -> None:
    """Refuse a line above the table that may be a damaged row of it."""
    if row == [str(count)] or _is_unnamed_header(row) or not any(map(looks_numeric, row)):
        return
    if not any(map(_is_word, row)):
        _fit(row, width, line, width)
    if len(row) == width and (delimiter or (not row[0].isdigit() and looks_numeric(row[0]))):
        raise ValueError(
            f"line {line.number}: {line.text[:40]!r} is neither a header nor a row of numbers; "
            "mend it, or start it with #"
        )


def _fit(row: list[str], width: int, line: Line, padded: int) -> list[str]:
    """`row` with a cell for each title. Past `width` it may have only remarks, or titled cells."""
    if len(row) == padded:
        return row
    if len(row) < width or any(map(looks_numeric, row[padded:])):
        raise ValueError(
            f"line {line.number}: {line.text[:40]!r} has {len(row)} "
            f"{'column' if len(row) == 1 else 'columns'}, where other rows have {width}"
        )
    return (row + [""] * padded)[:padded]
