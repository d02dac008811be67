"""Derivatives of an expression, by reverse-mode differentiation of its graph."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import tables
from .graph import Node
from .symbol import Symbol, as_symbol

_ERF_SLOPE = 2 / math.sqrt(math.pi)

_PARTIALS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "copy": lambda f, a: (1,),
    "add": lambda f, a, b: (1, 1),
    "subtract": lambda f, a, b: (1, -1),
    "multiply": lambda f, a, b: (b, a),
    "divide": lambda f, a, b: (1 / b, -f / b),
    "absolute": lambda f, a: (np.sign(a),),
    "minimum": lambda f, a, b: (a <= b, b < a),
    "maximum": lambda f, a, b: (b <= a, a < b),
    "where": lambda f, test, a, b: (0, test != 0, test == 0),
    "interpolate": lambda f, a, table: (tables.slope(a, table), 0),
    "sqrt": lambda f, a: (0.5 / f,),
    "inverse_sqrt": lambda f, a: (-0.5 * f / a,),
    "cbrt": lambda f, a: (f / (3 * a),),
    "power": lambda f, a, b: (b * a ** (b - 1), f * np.log(a)),
    "exp": lambda f, a: (f,),
    "expm1": lambda f, a: (f + 1,),
    "log": lambda f, a: (1 / a,),
    "log1p": lambda f, a: (1 / (1 + a),),
    "sin": lambda f, a: (np.cos(a),),
    "cos": lambda f, a: (-np.sin(a),),
    "tanh": lambda f, a: (1 - f * f,),
    "erf": lambda f, a: (_ERF_SLOPE * np.exp(-a * a),),
    "erfc": lambda f, a: (-_ERF_SLOPE * np.exp(-a * a),),
    "arctan2": lambda f, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
    "arcsin": lambda f, a: (1 / np.sqrt(1 - a * a),),
    "arccos": lambda f, a: (-1 / np.sqrt(1 - a * a),),
    "arctan": lambda f, a: (1 / (1 + a * a),),
    "arcsinh": lambda f, a: (1 / np.sqrt(a * a + 1),),
    "arccosh": lambda f, a: (1 / np.sqrt(a * a - 1),),
    "arctanh": lambda f, a: (1 / (1 - a * a),),
}
"""From an operation's value and arguments. Those left out are constant between their jumps."""


def gradient(value: Symbol) -> dict[Node, Symbol]:
    """The derivatives by the variables' nodes, at a few times the cost of the value itself."""
    graph = value.graph
    adjoints = {value.node: as_symbol(graph, 1)}
    for node in reversed(graph.needed([value.node], only_varying=True)):
        operation, arguments, _ = graph.entries[node]
        if node not in adjoints or operation not in _PARTIALS:
            continue
        partials = _PARTIALS[operation](*(Symbol(graph, n) for n in (node, *arguments)))
        adjoint = adjoints[node]
        for argument, partial in zip(arguments, partials, strict=True):
            partial = as_symbol(graph, partial)
            if not graph.varying[argument] or partial.node == graph.zero:
                continue
            term = adjoint * partial
            if graph.varying[adjoint.node] and graph.varying[partial.node]:
                term = np.where(adjoint == 0, 0, term)  # a branch not taken may be undefined
            adjoints[argument] = adjoints[argument] + term if argument in adjoints else term
    return {n: slope for n, slope in adjoints.items() if graph.entries[n].operation == "variable"}
