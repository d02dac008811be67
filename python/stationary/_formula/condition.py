"""A formula with a truth value, such as the target of a passage."""

import copy
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from .graph import Graph, Node
from .parse import parse
from .spelling import as_text
from .symbol import Symbol
from .tape import evaluate


class Condition:
    """A statement about one particle, in a model's variables and parameters.

    Parameters stay open, so one condition serves a model at all their values. Errors call it
    `role`. Two conditions are equal if they have the same text and variables.
    """

    def __init__(
        self,
        text: str,
        variables: Sequence[str],
        params: Mapping[str, Any],
        role: str = "the condition",
    ) -> None:
        if not isinstance(text := as_text(text), str):
            raise TypeError(f"{role} must be a formula such as 'x > 1', not {text!r:.80}")
        self.text, self.variables = text, tuple(variables)
        self.graph = graph = Graph()
        """Its leaves are `graph.variable(name)` and, for parameters, `graph.uniform(name)`."""
        names = dict(params)
        for name, value in params.items():
            if isinstance(value, numbers.Real | np.bool_):
                names[name] = Symbol(graph, graph.uniform(name))
        names |= {name: Symbol(graph, graph.variable(name)) for name in variables}
        symbol = parse(text, graph, names, role)
        self.root: Node = symbol.node
        """1 where the condition holds, and 0 elsewhere."""
        if fault := _fault(symbol, self.variables):
            raise ValueError(f"{role} {text!r:.80} {fault}")

    def __repr__(self) -> str:
        return f"Condition({self.text!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Condition) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[str, tuple[str, ...]]:
        return self.text, self.variables

    def negated(self) -> Self:
        """The condition that holds exactly where this one does not."""
        opposite = copy.copy(self)
        opposite.text = f"not ({self.text})"
        opposite.root = self.graph.apply("equal", self.root, self.graph.zero)
        return opposite

    def into(self, graph: Graph) -> Node:
        """Copy the condition into a model's graph, whose leaves have the same names."""
        return graph.adopt(self.graph, self.root)

    def holds(self, points: Array, params: Mapping[str, Any]) -> NDArray[np.bool_]:
        """Whether it holds at each of the (n, dim) points."""
        graph = Graph()
        root = self.into(graph)
        used = {entry.label for entry in graph.entries if entry.operation == "variable"}
        axes = [axis for axis, name in enumerate(self.variables) if name in used]
        columns = points.reshape(len(points), len(self.variables))[:, axes]
        leaves = [graph.variable(self.variables[axis]) for axis in axes]
        return np.asarray(evaluate(graph, leaves, [root], columns, params)[:, 0] != 0)


def _fault(symbol: Symbol, variables: Sequence[str]) -> str | None:
    graph, example = symbol.graph, f"as in '{variables[0]} > 1'"
    if not symbol.boolean:
        return f"is a number, and no truth value. Compare it with something, {example}"
    if graph.level[symbol.node]:
        return "holds an average over the particles, but it must be about one particle alone"
    if not graph.varying[symbol.node]:
        return f"is the same for every particle. It must name a variable, {example}"
    return None
