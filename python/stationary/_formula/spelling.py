"""Turns formulas as they are typeset, or as SymPy holds them, into text that Python can parse."""

import keyword
import re
import sys
from collections.abc import Collection
from typing import Any

from .._base.names import OPERATORS

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‒‐‑﹣－", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | {"÷": "/", "∕": "/", "≤": "<=", "≥": ">=", "≠": "!=", "^": "**"}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_EXPONENT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FULL_WIDTH = ord("ａ") - ord("a")

_INFIX = {"Add": "+", "Mul": "*", "Pow": "**", "Mod": "%", "And": "and", "Or": "or"}
_RENAMED = {
    "Abs": "abs",
    "Max": "max",
    "Min": "min",
    "ceiling": "ceil",
    "Heaviside": "heaviside",
    "Not": "logical_not",
    "ITE": "where",
}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh"}


def plain(text: str) -> str:
    """One line, with Python's operators: ``a − x²`` becomes ``a - x**2``."""
    powers = _EXPONENT.sub(lambda raised: f"**{raised[0].translate(_RAISED)}", text)
    return " ".join(powers.translate(_SIGNS).split())


def with_keywords_as_names(line: str, names: Collection[str]) -> str:
    """Lets ``lambda``, and any other keyword among `names`, pass for a name.

    Python looks for keywords before it normalises a name, so a full-width first letter does it.
    """
    words = {name for name in names if keyword.iskeyword(name)} - OPERATORS
    for word in words if ":" in line else words | {"lambda"}:
        line = re.sub(rf"\b{word}\b", chr(ord(word[0]) + _FULL_WIDTH) + word[1:], line)
    return line


def as_text(source: Any, *, flat: bool = False) -> Any:
    """A SymPy expression as a formula, and a matrix as rows of them. Anything else passes through.

    With `flat`, a matrix of one row or one column becomes a plain list.
    """
    sympy: Any = sys.modules.get("sympy")  # whoever has an expression has imported it
    if sympy is None:
        return source
    if isinstance(source, sympy.MatrixBase | sympy.NDimArray):
        rows = sympy.flatten(source) if flat and 1 in source.shape else source.tolist()
        return [[*map(as_text, row)] if isinstance(row, list) else as_text(row) for row in rows]
    if isinstance(source, sympy.Lambda):
        source = source.expr
    return _text(source.doit()) if isinstance(source, sympy.Basic) else source


def _text(tree: Any) -> str:
    kind = type(tree).__name__
    if tree.is_Symbol:
        return str(tree.name)
    if kind in ("BooleanTrue", "BooleanFalse"):
        return str(bool(tree))
    if tree.is_Atom:
        if not tree.is_extended_real:
            raise ValueError(f"a SymPy expression holds {tree}, which is no real number")
        return f"({float(tree)!r})"
    if kind == "Piecewise":
        text = "(0 / 0)"  # where no case applies
        for value, case in reversed(tree.args):
            text = f"where({_text(case)}, {_text(value)}, {text})"
        return text
    parts = [_text(part) for part in tree.args]
    if operator := tree.rel_op if tree.is_Relational else _INFIX.get(kind):
        return f"({f' {operator} '.join(parts)})"
    if kind in _RECIPROCALS:
        return f"(1 / {_RECIPROCALS[kind]}({parts[0]}))"
    return f"{_RENAMED.get(kind, kind)}({', '.join(parts)})"
