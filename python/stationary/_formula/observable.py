"""A formula as a function of the particles."""

import numbers
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Array
from .functions import Untraceable
from .graph import Graph, Node
from .parse import parse
from .symbol import Symbol, as_symbol
from .tape import evaluate

Function = Callable[[Array], Array]
"""From particles, (n,) or (n, dim), to (n,) values."""
Average = Callable[[Function], tuple[float, float]]
"""The expectation of a function, and its standard error."""


class Expression:
    """One formula in the variables and parameters. Errors call it `role`.

    In place of its text there may be a function that makes it from the variables' symbols.
    """

    def __init__(
        self,
        source: str | Callable[[list[Symbol]], object],
        variables: Sequence[str],
        params: Mapping[str, Any],
        role: str,
    ) -> None:
        self._graph = graph = Graph()
        self._columns = {name: axis for axis, name in enumerate(variables)}
        constants = {
            name: Symbol(graph, graph.constant(float(value)))
            for name, value in params.items()
            if isinstance(value, numbers.Real | np.bool_)
        }
        states = {name: Symbol(graph, graph.variable(name)) for name in variables}
        if isinstance(source, str):
            self._root = parse(source, graph, {**params, **constants, **states}, role).node
        else:
            self._root = as_symbol(graph, source(list(states.values()))).node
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
            elif not arguments:
                copies[node] = graph.adopt(self._graph, node)
            else:
                copies[node] = graph.apply(operation, *(copies[each] for each in arguments))

        def values(points: Array) -> Array:
            columns = points.reshape(len(points), len(self._columns))[:, list(used)]
            return evaluate(graph, list(used.values()), [copies[root]], columns, {})[:, 0].copy()

        return values


def traced(f: Callable[[Any], Any], points: Array) -> Expression | None:
    """The formula that a function of the particles amounts to, if there is one.

    It counts only if it has averages, and agrees with the function on these (n, dim) points.
    """

    def call(symbols: list[Symbol]) -> object:
        return f(symbols[0] if len(symbols) == 1 else _Particles(symbols))

    def sample_mean(g: Function) -> tuple[float, float]:
        return float(g(points).mean()), 0.0

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            expression = Expression(call, [f"x{i}" for i in range(points.shape[1])], {}, "f")
            wanted = np.asarray(f(checks.as_users_see(points.copy())), dtype=np.float64)
        except Exception:
            return None
        found = expression.function(sample_mean)(points)
        agree = found.shape == wanted.shape and np.allclose(found, wanted, 1e-9, 1e-6 * found.std())
    return expression if agree and expression.has_means else None


class _Particles:
    """Stands for an (n, dim) array, of which a function takes single columns."""

    def __init__(self, columns: list[Symbol]) -> None:
        self.T = columns

    def __getitem__(self, key: object) -> Symbol:
        match key:
            case (rows, int() | np.integer() as column) if rows in (slice(None), ...):
                return self.T[column]
        raise Untraceable("it takes more than one variable at a time")
