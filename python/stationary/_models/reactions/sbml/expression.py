"""Formulas as trees, which can be taken apart, and written as text in the library's language."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...._formula.graph import Graph
from ...._formula.parse import MAX_LENGTH, parse
from ...._formula.symbol import as_symbol
from ...._formula.tape import evaluate

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "**": 3}
_TIGHTEST = 4


@dataclass(frozen=True, eq=False)
class Expression:
    kind: str
    """An operator of `_BINDING`, "number", "parameter", "species", or the template of its text."""
    arguments: tuple["Expression", ...]
    text: str
    species: frozenset[str] = frozenset()
    parameters: frozenset[str] = frozenset()

    def value(self, params: Mapping[str, float]) -> float:
        """Of one that holds no species."""
        if self.kind == "parameter":
            return params[self.text]
        if self.kind == "number":
            return float(self.text.strip("()"))
        graph = Graph()
        names = {name: as_symbol(graph, params[name]) for name in self.parameters}
        node = parse(self.text, graph, names, "the formula").node
        return float(evaluate(graph, [], [node], np.empty((1, 0)), {})[0, 0])


def number(value: float) -> Expression:
    if not np.isfinite(value):
        return apply("/", number(0 if np.isnan(value) else float(np.sign(value))), number(0))
    digits = repr(float(value)).removesuffix(".0")
    return Expression("number", (), f"({digits})" if digits[0] == "-" else digits)


def parameter(name: str) -> Expression:
    return Expression("parameter", (), name, parameters=frozenset([name]))


def count(name: str) -> Expression:
    return Expression("species", (), name, species=frozenset([name]))


def apply(kind: str, *arguments: Expression) -> Expression:
    """An operator, from the left over all arguments, or a template such as "exp({0})"."""
    if sum(len(each.text) for each in arguments) > MAX_LENGTH:
        raise ValueError(f"written out, it is longer than {MAX_LENGTH} characters")
    if kind in _BINDING:
        # Only the first argument may bind as loosely as its operator, and not in a power.
        least = [_BINDING[kind] + (i > 0 or kind == "**") for i in range(len(arguments))]
        text = f" {kind} ".join(
            each.text if _BINDING.get(each.kind, _TIGHTEST) >= needed else f"({each.text})"
            for each, needed in zip(arguments, least, strict=True)
        )
    else:
        text = kind.format(*(each.text for each in arguments))
    species = frozenset[str]().union(*(each.species for each in arguments))
    parameters = frozenset[str]().union(*(each.parameters for each in arguments))
    return Expression(kind, arguments, text, species, parameters)


def total(terms: Iterable[Expression]) -> Expression:
    return _joined("+", terms, number(0))


def product(factors: Iterable[Expression]) -> Expression:
    return _joined("*", factors, number(1))


def quotient(above: Expression, below: Expression) -> Expression:
    return above if below.text == "1" else apply("/", above, below)


def _joined(kind: str, parts: Iterable[Expression], neutral: Expression) -> Expression:
    flat = [
        each
        for part in parts
        for each in (part.arguments if part.kind == kind else [part])
        if each.text != neutral.text
    ]
    return apply(kind, *flat) if len(flat) > 1 else flat[0] if flat else neutral
