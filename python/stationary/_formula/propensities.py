"""Gives a network's propensities registers. cpp/reactions/network.hpp reads the result."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

from .._core import reactions as core
from .condition import Condition
from .graph import Graph, Node

Code: TypeAlias = list[tuple[str, int, list[int]]]
"""Operation, result and arguments."""
Changes: TypeAlias = list[tuple[int, int]]
"""Species, by column, and amounts."""

_MAX_VISITS = 64
"""Nested powers share their factors, so a product written out may be far longer than its text."""


@dataclass(frozen=True)
class Network:
    """Reactions as the kernel runs them."""

    may_be_negative: list[bool]
    uniforms: list[float]
    setup: Code
    code: Code
    reactions: list[tuple[int, list[tuple[int, int]], Changes]]
    """The rate, the factors as bases and offsets, and the changes."""
    test: Code
    until: int
    parameters: dict[str, int]
    """The register of each parameter that is used."""

    def bind(self, params: Mapping[str, Any]) -> Self:
        """A copy with the parameters' values filled in."""
        uniforms = self.uniforms.copy()
        for name, register in self.parameters.items():
            uniforms[register] = float(params[name])
        return dataclasses.replace(self, uniforms=uniforms)


class _Product(NamedTuple):
    """rate * (base + offset) * ..., in which only the bases differ between particles."""

    rate: Node
    factors: list[tuple[Node, Node]]


class Propensities:
    """Formulas in the species, each split into the product that the kernel takes in one pass."""

    def __init__(self, graph: Graph, nodes: Sequence[Node]) -> None:
        self._graph = graph
        self._products = [_as_product(graph, node) for node in nodes]
        leaves = (graph.entries[node] for node in graph.needed(nodes, only_varying=True))
        self.read = {leaf.label for leaf in leaves if leaf.operation == "variable"}
        """The species that some propensity depends on."""

    def network(
        self,
        species: Mapping[str, bool],
        changes: Sequence[Changes],
        until: Condition | None = None,
    ) -> Network:
        """`species` maps names, in column order, to whether the count may be negative."""
        graph = copy.deepcopy(self._graph) if until else self._graph
        columns = [graph.variable(name) for name in species]
        used = [
            node
            for rate, factors in self._products
            for node in (rate, *(part for factor in factors for part in factor))
        ]
        needed = graph.needed(used)
        root = until.into(graph) if until else None
        extra = [] if root is None else graph.needed([root], known=set(needed))
        uniforms = sorted(node for node in (*needed, *extra) if not graph.varying[node])
        setup, code, test = (
            [n for n in nodes if graph.entries[n].arguments and graph.varying[n] == varying]
            for nodes, varying in ((uniforms, False), (needed, True), (extra, True))
        )
        at = {node: i for i, node in enumerate([*uniforms, *columns, *code, *test])}

        def instructions(nodes: list[Node]) -> Code:
            entries = ((graph.entries[node], at[node]) for node in nodes)
            return [(e.operation, result, [at[n] for n in e.arguments]) for e, result in entries]

        named = (node for node in uniforms if graph.entries[node].operation == "uniform")
        return Network(
            may_be_negative=list(species.values()),
            uniforms=[graph.value(node) or 0.0 for node in uniforms],
            setup=instructions(setup),
            code=instructions(code),
            reactions=[
                (at[rate], [(at[base], at[offset]) for base, offset in factors], each)
                for (rate, factors), each in zip(self._products, changes, strict=True)
            ],
            test=instructions(test),
            until=-1 if root is None else at[root],
            parameters={graph.entries[node].label: at[node] for node in named},
        )


def _as_product(graph: Graph, root: Node) -> _Product:
    rate, bases, waiting = graph.one, [], [root]
    visits = 0
    while waiting:
        node = waiting.pop()
        operation, arguments, _ = graph.entries[node]
        opened = (visits := visits + 1) < _MAX_VISITS
        if not graph.varying[node]:
            rate = graph.apply("multiply", rate, node)
        elif opened and operation == "multiply":
            waiting.extend(arguments)
        elif opened and operation == "divide" and not graph.varying[arguments[1]]:
            rate = graph.apply("divide", rate, arguments[1])
            waiting.append(arguments[0])
        else:
            bases.append(node)
    while len(bases) > core.MAX_FACTORS:
        bases.append(graph.apply("multiply", bases.pop(), bases.pop()))
    return _Product(rate, [_as_sum(graph, base) for base in bases])


def _as_sum(graph: Graph, node: Node) -> tuple[Node, Node]:
    operation, arguments, _ = graph.entries[node]
    if operation == "add" and not all(graph.varying[n] for n in arguments):
        offset, base = sorted(arguments, key=graph.varying.__getitem__)
        return base, offset
    return node, graph.zero
