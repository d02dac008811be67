"""A formula as a function of the particles."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .graph import Graph, Node
from .parse import parse
from .symbol import Symbol
from .tape import evaluate

Function = Callable[[Array], Array]
"""From particles, (n,) or (n, dim), to (n,) values."""
Average = Callable[[Function], tuple[float, float]]
"""The expectation of a function, and its standard error."""


class Expression:
    """One formula in the variables and parameters. Errors call it `role`."""

    def __init__(
        self, text: str, variables: Sequence[str], params: Mapping[str, Any], role: str
    ) -> None:
        self._graph = graph = Graph()
        self._columns = {name: axis for axis, name in enumerate(variables)}
        constants = {
            name: Symbol(graph, graph.constant(float(value)))
            for name, value in params.items()
            if isinstance(value, numbers.Real | np.bool_)
        }
        states = {name: Symbol(graph, graph.variable(name)) for name in variables}
        self._root = parse(text, graph, {**params, **constants, **states}, role).node
        self._means = [
            node for node in graph.needed([self._root]) if graph.entries[node].operation == "mean"
        ]

    @property
    def has_means(self) -> bool:
        return bool(self._means)

    def function(self, average: Average | None = None) -> Function:
        """`average` gives the value of each ``mean(...)`` in the formula."""
        return self._function(self._root, self._averaged(average)[0] if average else {})

    def influence(self, average: Average) -> Function:
        """A function with the formula's expectation, whose error includes that of its means.

        This is the delta method: to f(x, m) with m = E g, it adds (∂ E f / ∂m) (g(x) - m). Outer
        means come first, and each derivative is a difference over one standard error.
        """
        graph, total = self._graph, self._root
        means, errors = self._averaged(average)
        for node in reversed(self._means):
            value, step = means[node], errors[node]
            if not 0 < step < np.inf:
                continue
            low, high = (
                average(self._function(total, {**means, node: value + side * step}))[0]
                for side in (-1, 1)
            )
            if np.isfinite(slope := (high - low) / (2 * step)):
                change = graph.apply("subtract", self._inside(node), graph.constant(value))
                term = graph.apply("multiply", graph.constant(slope), change)
                total = graph.apply("add", total, term)
        return self._function(total, means)

    def _inside(self, mean: Node) -> Node:
        return self._graph.entries[mean].arguments[0]

    def _averaged(self, average: Average) -> tuple[dict[Node, float], dict[Node, float]]:
        means: dict[Node, float] = {}
        errors: dict[Node, float] = {}
        for node in self._means:
            means[node], errors[node] = average(self._function(self._inside(node), means))
        return means, errors

    def _function(self, root: Node, means: Mapping[Node, float]) -> Function:
        """On a graph of its own, with numbers for the means and only the variables that it uses."""
        graph = Graph()
        copies = {node: graph.constant(value) for node, value in means.items()}
        used: dict[int, Node] = {}
        for node in self._graph.needed([root], known=means):
            operation, arguments, label = self._graph.entries[node]
            if operation == "variable":
                copies[node] = used[self._columns[label]] = graph.variable(label)
            elif operation == "constant":
                copies[node] = graph.constant(float(label))
            else:
                copies[node] = graph.apply(operation, *(copies[each] for each in arguments))

        def values(points: Array) -> Array:
            columns = points.reshape(len(points), len(self._columns))[:, list(used)]
            return evaluate(graph, list(used.values()), [copies[root]], columns, {})[:, 0].copy()

        return values
