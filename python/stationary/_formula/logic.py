"""Takes a truth value apart into inequalities, joined by `and` and `or`."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from .graph import Graph, Node

T = TypeVar("T")

_INEQUALITIES = ("less", "less_equal")


class Literal(NamedTuple):
    node: Node
    wanted: bool
    """False for the node's negation."""


def fold(
    graph: Graph,
    root: Node,
    leaf: Callable[[Literal], T],
    both: Callable[[T, T], T],
    either: Callable[[T, T], T],
) -> T:
    """Combine the values of the leaves: inequalities, and what is the same for all particles.

    De Morgan's laws move every `not` down to a leaf.
    """
    truths = _truth_values(graph, root)
    done: dict[Literal, T] = {}
    waiting = [Literal(root, True)]
    while waiting:
        node, wanted = literal = waiting[-1]
        if literal in done:
            waiting.pop()
            continue
        conjunction, parts = _parts(graph, node, truths)
        parts = [Literal(part, sense == wanted) for part, sense in parts]
        if missing := [part for part in parts if part not in done]:
            waiting += missing
        elif len(parts) == 2:
            done[literal] = (both if conjunction == wanted else either)(*(done[p] for p in parts))
        else:
            done[literal] = done[parts[0]] if parts else leaf(literal)
    return done[Literal(root, True)]


def _parts(graph: Graph, node: Node, truths: set[Node]) -> tuple[bool, list[Literal]]:
    """Whether all of the node's parts must hold or just one, and the parts. A leaf has none."""
    operation, arguments, _ = graph.entries[node]

    def holding(*nodes: Node) -> list[Literal]:
        return [Literal(each, True) for each in nodes]

    def choice(test: Node, then: Node, otherwise: Node) -> tuple[bool, list[Literal]]:
        return False, holding(
            graph.apply("multiply", test, then), graph.apply("multiply", negation(test), otherwise)
        )

    def negation(each: Node) -> Node:
        truths.add(opposite := graph.apply("equal", each, graph.zero))
        return opposite

    if not graph.varying[node]:
        return True, []
    if operation in ("multiply", "maximum"):
        return operation == "multiply", holding(*arguments)
    if operation == "where":
        test, then, otherwise = arguments
        return choice(test if test in truths else negation(negation(test)), then, otherwise)
    a, b = arguments
    if operation == "equal" and a in truths and b in truths:
        return (True, [Literal(a, False)]) if b == graph.zero else choice(a, b, negation(b))
    if operation == "equal":
        return True, holding(graph.apply("less_equal", a, b), graph.apply("less_equal", b, a))
    if graph.entries[a].operation == "absolute":  # a slab, which one step may jump
        inner = graph.entries[a].arguments[0]
        mirrored = graph.apply("multiply", graph.constant(-1), inner)
        return True, holding(graph.apply(operation, inner, b), graph.apply(operation, mirrored, b))
    return True, []


def _truth_values(graph: Graph, root: Node) -> set[Node]:
    truths = {graph.zero, graph.one}
    for node in graph.needed([root]):
        operation, arguments, _ = graph.entries[node]
        joined = arguments[1:] if operation == "where" else arguments
        if operation in (*_INEQUALITIES, "equal") or (
            operation in ("multiply", "maximum", "where") and truths.issuperset(joined)
        ):
            truths.add(node)
    return truths
