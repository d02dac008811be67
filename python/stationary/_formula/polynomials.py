"""Writes a drift as a sum of polynomials, each of which the kernel adds in one pass.

Brackets are multiplied out only where that loses no digits: (x - c)**3 stays a polynomial in
x - c, since c may be huge.
"""

from collections.abc import Iterable
from typing import TypeAlias

from .._core import propagate
from .graph import Graph, Node

Terms: TypeAlias = dict[tuple[Node, int], Node]
"""Uniform coefficients, by base and power. The constant term is under `CONSTANT`."""

CONSTANT = (-1, 0)
_MAX_BASES = 4
_BOUNDED = ("tanh", "sin", "cos", "erf")


def polynomials(graph: Graph, nodes: Iterable[Node]) -> list[dict[Node, list[Node]]]:
    """For each node, polynomials that add up to it: coefficients, lowest first, by base.

    The constant term joins the first polynomial. Its base is -1 if there is no other.
    """
    nodes = list(nodes)
    expansion = _Expansion(graph)
    for node in graph.needed(nodes, only_varying=True):
        expansion.add(node)
    return [_by_base(graph, expansion.terms(node)) for node in nodes]


def _by_base(graph: Graph, terms: Terms) -> dict[Node, list[Node]]:
    result: dict[Node, list[Node]] = {}
    for base in sorted(_bases(terms)) or [CONSTANT[0]]:
        degree = max((power for b, power in terms if b == base), default=0)
        result[base] = [terms.get((base, power), graph.zero) for power in range(degree + 1)]
    next(iter(result.values()))[0] = terms.get(CONSTANT, graph.zero)
    return result


def _bases(terms: Terms) -> set[Node]:
    return {base for base, power in terms if power}


class _Expansion:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._terms: dict[Node, Terms] = {}

    def terms(self, node: Node) -> Terms:
        return self._terms.get(node) or self._whole(node)

    def add(self, node: Node) -> None:
        """Expand a node whose arguments have been expanded."""
        operation, arguments, _ = self._graph.entries[node]
        terms = None
        if operation in ("add", "subtract"):
            terms = self._sum(operation, *arguments)
        elif operation == "multiply":
            terms = self._product(*arguments)
        elif operation == "divide" and not self._graph.varying[arguments[1]]:
            terms = self._scaled("divide", *arguments)
        if terms and len(_bases(terms)) <= _MAX_BASES:
            self._terms[node] = terms

    def _whole(self, node: Node) -> Terms:
        return {(node, 1): self._graph.one} if self._graph.varying[node] else {CONSTANT: node}

    def _pair(self, a: Node, b: Node) -> tuple[Terms, Terms]:
        """The terms of both. One stays whole if the other is a polynomial in it."""
        left, right = self.terms(a), self.terms(b)
        return (
            self._whole(a) if a in _bases(right) else left,
            self._whole(b) if b in _bases(left) else right,
        )

    def _sum(self, operation: str, a: Node, b: Node) -> Terms:
        left, right = self._pair(a, b)
        graph = self._graph
        return left | {
            key: graph.apply(operation, left.get(key, graph.zero), c) for key, c in right.items()
        }

    def _scaled(self, operation: str, node: Node, factor: Node) -> Terms:
        return {key: self._graph.apply(operation, c, factor) for key, c in self.terms(node).items()}

    def _product(self, a: Node, b: Node) -> Terms | None:
        graph = self._graph
        if not (graph.varying[a] and graph.varying[b]):
            return self._scaled("multiply", *((a, b) if graph.varying[a] else (b, a)))
        product = self._multiply_out(*self._pair(a, b))
        return product or ({(a, 2): graph.one} if a == b else None)

    def _multiply_out(self, left: Terms, right: Terms) -> Terms | None:
        graph = self._graph
        base, *others = _bases(left) | _bases(right)
        harmless = min(len(left), len(right)) == 1 or graph.entries[base].operation in _BOUNDED
        degree = sum(max(power for _, power in terms) for terms in (left, right))
        if others or not harmless or degree > propagate.MAX_DEGREE:
            return None
        product: Terms = {}
        for (_, i), c in left.items():
            for (_, j), d in right.items():
                key = (base, i + j) if i + j else CONSTANT
                term = graph.apply("multiply", c, d)
                product[key] = graph.apply("add", product.get(key, graph.zero), term)
        return product
