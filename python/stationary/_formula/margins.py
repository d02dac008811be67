"""How far a particle is from meeting a condition."""

from collections.abc import Callable, Mapping
from typing import Any

from .._base.types import Array
from .condition import Condition
from .graph import Graph, Node
from .logic import Literal, fold
from .tape import evaluate


def margins(
    condition: Condition, params: Mapping[str, Any]
) -> tuple[list[list[str]], Callable[[Array], Array]]:
    """The differences between the two sides of its inequalities, one for each set of variables.

    Returns those sets, and a function from (n, dim) points to one column for each.
    """
    graph = Graph()
    axes = {graph.variable(name): axis for axis, name in enumerate(condition.variables)}
    found: dict[tuple[Node, ...], Node] = {}

    def leaf(literal: Literal) -> None:
        if graph.varying[literal.node]:
            margin = graph.apply("subtract", *graph.entries[literal.node].arguments)
            found.setdefault(tuple(n for n in graph.needed([margin]) if n in axes), margin)

    fold(graph, condition.into(graph), leaf, lambda *_: None, lambda *_: None)
    used = sorted({node for nodes in found for node in nodes})
    columns = [axes[node] for node in used]
    names = [[condition.variables[axes[node]] for node in nodes] for nodes in found]
    return names, lambda x: evaluate(graph, used, list(found.values()), x[:, columns], params)
