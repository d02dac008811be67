"""Numbers as spreadsheets and Fortran write them."""

import contextlib
import re
from collections.abc import Callable, Sequence

import numpy as np

from .._base.types import Array

_LOOKALIKES = str.maketrans("−–Dd\u00a0\u202f\u2009’", "--ee   '")
_LOOSE = re.compile(r"[+-]?[.,]?\d[\d.,' ]*([eE][+-]?\d+|[+-]\d{3})?", re.ASCII)
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d{3}$)")
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|#[A-Z/0]+[!?]|#N/A|\*+", re.I)


def _grammar(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_GRAMMARS = {
    (mark, grouped): _grammar(mark, "' " + other * grouped)
    for mark, other in (".,", ",.")
    for grouped in (False, True)
}


def looks_numeric(cell: str) -> bool:
    """Whether `cell` is meant as a number, under any convention."""
    return _LOOSE.fullmatch(cell.translate(_LOOKALIKES)) is not None


def is_missing(cell: str) -> bool:
    """Whether `cell` stands for a number that is absent or not finite."""
    return _MISSING.fullmatch(cell) is not None


def parse(cells: Sequence[str], line_of: Callable[[int], int], *, expect_commas: bool) -> Array:
    """Finite numbers, all with the same decimal mark. An error names the line of its cell."""
    values = None
    with contextlib.suppress(ValueError):
        values = np.array(cells, dtype=np.float64)
    if values is None:
        values = _parse_unusual(cells, line_of, expect_commas)
    for index in np.flatnonzero(~np.isfinite(values))[:1]:
        raise ValueError(f"line {line_of(index)}: {cells[index]!r} is not a finite number")
    return values


def _parse_unusual(cells: Sequence[str], line_of: Callable[[int], int], commas: bool) -> Array:
    plain = [_BARE_EXPONENT.sub("e", cell.translate(_LOOKALIKES)) for cell in cells]
    both = next((cell for cell in plain if "," in cell and "." in cell), "")
    with_comma = [index for index, cell in enumerate(plain) if "," in cell]
    if both:
        mark = "," if both.rfind(",") > both.rfind(".") else "."
    else:
        mark = "," if len(with_comma) > sum("." in cell for cell in plain) else "."
    grammar = _GRAMMARS[mark, bool(both)]
    for index, cell in enumerate(plain):
        if not grammar.fullmatch(cell):
            raise ValueError(f"line {line_of(index)}: {_complaint(cells[index], mark)}")
    thousands = _GRAMMARS[".", True]
    if mark == "," and not commas and all(thousands.fullmatch(plain[i]) for i in with_comma):
        raise ValueError(
            f"line {line_of(with_comma[0])}: the comma in {cells[with_comma[0]]!r} could mark "
            "decimals or thousands; save the file with decimal points and no grouping"
        )
    tidy = str.maketrans(mark, ".", "' " + ",.".replace(mark, ""))
    return np.array([cell.translate(tidy) for cell in plain], dtype=np.float64)


def _complaint(cell: str, mark: str) -> str:
    if not cell:
        return "a value is missing"
    shown = repr(cell if len(cell) <= 40 else cell[:40] + "...")
    if looks_numeric(cell) and ",.".replace(mark, "") in cell:
        word = "comma" if mark == "," else "point"
        return f"{shown} does not fit the decimal {word} that the other numbers have"
    return f"{shown} is not a {'finite ' if is_missing(cell) else ''}number"
