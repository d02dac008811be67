"""Expressions as a graph in which equal subexpressions are one node."""

import operator
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

Node: TypeAlias = int
"""A position in a `Graph`. Arguments come before their results, so no walk needs recursion."""

MAX_OPERATIONS = 50_000

_FOLDED: dict[str, Callable[[float, float], float]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}


class Entry(NamedTuple):
    operation: str
    """One of the kernel's operations, "mean", or a leaf: "constant", "table", "uniform" or
    "variable"."""
    arguments: tuple[Node, ...] = ()
    label: str = ""
    """The name of a leaf, or the digits of a constant or a table."""


class Graph:
    """A growing set of expressions."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.varying: list[bool] = []
        """Whether a node differs between particles. The others are called uniform."""
        self.level: list[int] = []
        """How deeply averages are nested in a node."""
        self._known: dict[Entry, Node] = {}
        self.limit: float = MAX_OPERATIONS
        """The most nodes that formulas may make."""
        self.zero, self.one = self.constant(0), self.constant(1)

    def __copy__(self) -> "Graph":
        twin = Graph()
        twin.entries, twin.varying, twin.level = self.entries[:], self.varying[:], self.level[:]
        twin._known, twin.limit = self._known.copy(), self.limit
        return twin

    def constant(self, value: float) -> Node:
        return self._intern(Entry("constant", label=repr(float(value))))

    def table(self, numbers: Iterable[float]) -> Node:
        """Constants that lie in consecutive registers."""
        return self._intern(Entry("table", label=" ".join(repr(float(n)) for n in numbers)))

    def uniform(self, name: str) -> Node:
        """A number that is given later, such as a parameter."""
        return self._intern(Entry("uniform", label=name))

    def variable(self, name: str) -> Node:
        return self._intern(Entry("variable", label=name))

    def value(self, node: Node) -> float | None:
        """The value of a constant, and None for any other node."""
        entry = self.entries[node]
        return float(entry.label) if entry.operation == "constant" else None

    def numbers(self, node: Node) -> list[float]:
        """What the registers of a uniform node hold before any operation has run."""
        operation, _, label = self.entries[node]
        return list(map(float, label.split())) if operation in ("constant", "table") else [0.0]

    def apply(self, operation: str, *arguments: Node) -> Node:
        """The node for an operation, or a simpler one with the same value."""
        if operation == "mean" and not self.varying[arguments[0]]:
            return arguments[0]
        if operation in _FOLDED:
            if operation in ("add", "multiply"):
                arguments = tuple(sorted(arguments))
            if (simpler := self._simplify(operation, *arguments)) is not None:
                return simpler
        return self._intern(Entry(operation, arguments))

    def adopt(self, other: "Graph", root: Node) -> Node:
        """A copy in this graph of another's expression. Leaves with equal names are one."""
        return self._copied(other, [root], {})[0]

    def rewritten(self, roots: Sequence[Node], replaced: Mapping[Node, Node]) -> list[Node]:
        """The expressions with some nodes put in the place of others."""
        return self._copied(self, roots, replaced)

    def _copied(
        self, source: "Graph", roots: Sequence[Node], replaced: Mapping[Node, Node]
    ) -> list[Node]:
        copies = dict(replaced)
        for node in source.needed(roots, known=replaced):
            operation, arguments, _ = entry = source.entries[node]
            mine = [copies[argument] for argument in arguments]
            copies[node] = self.apply(operation, *mine) if mine else self._intern(entry)
        return [copies[root] for root in roots]

    def needed(
        self, results: Iterable[Node], *, only_varying: bool = False, known: Container[Node] = ()
    ) -> list[Node]:
        """What must be evaluated for `results`, in order, if the `known` nodes are given."""
        found: set[Node] = set()
        waiting = list(results)
        while waiting:
            node = waiting.pop()
            if node not in found and node not in known and (self.varying[node] or not only_varying):
                found.add(node)
                waiting.extend(self.entries[node].arguments)
        return sorted(found)

    def _simplify(self, operation: str, a: Node, b: Node) -> Node | None:
        left, right = self.value(a), self.value(b)
        if left is not None and right is not None and (right or operation != "divide"):
            return self.constant(_FOLDED[operation](left, right))
        neutral = 0 if operation in ("add", "subtract") else 1
        if right == neutral:
            return a
        if left == neutral and operation in ("add", "multiply"):
            return b
        if operation == "subtract" and (negated := self._free_negation(b)) is not None:
            return self.apply("add", a, negated)  # which can join a product in one instruction
        return None

    def _free_negation(self, node: Node) -> Node | None:
        """Minus `node`, if that takes no more work per particle."""
        operation, arguments, _ = self.entries[node]
        if not self.varying[node]:
            return self.apply("multiply", self.constant(-1), node)
        if operation == "multiply" and not all(self.varying[n] for n in arguments):
            scale, rest = sorted(arguments, key=self.varying.__getitem__)
            return self.apply("multiply", self.apply("multiply", self.constant(-1), scale), rest)
        return None

    def _intern(self, entry: Entry) -> Node:
        if entry not in self._known:
            self._known[entry] = len(self.entries)
            self.entries.append(entry)
            average = entry.operation == "mean"
            inherited = any(self.varying[node] for node in entry.arguments) and not average
            self.varying.append(inherited or entry.operation == "variable")
            self.level.append(max((self.level[n] for n in entry.arguments), default=0) + average)
        return self._known[entry]
