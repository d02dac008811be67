"""A user's drift and noise, checked and turned into expressions."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.domain import Domain
from .functions import Untraceable
from .graph import Graph, Node
from .parse import parse
from .spelling import as_text
from .symbol import Symbol, as_symbol
from .system import System
from .trace import Tracer


class Equations:
    """Drift and noise as nodes of one graph.

    With `symbolic`, numeric parameters stay open and `Tape.bind` sets them. Without, Python
    functions get their values, and so may do with them whatever they like.
    """

    def __init__(
        self,
        drift: object,
        noise: object,
        variables: Sequence[str],
        params: Mapping[str, Any],
        domain: Domain,
        *,
        symbolic: bool,
    ) -> None:
        self._graph = graph = Graph()
        self._variables = variables
        states = {name: Symbol(graph, graph.variable(name)) for name in variables}
        open_params = {
            name: Symbol(graph, graph.uniform(name))
            for name, value in params.items()
            if isinstance(value, numbers.Real)
        }
        self._names = {**states, **params, **open_params}
        arguments = self._names if symbolic else {**states, **params}
        self._tracer = Tracer(graph, variables, arguments, params, domain)
        self._drift = self._shape_drift(self._read(drift, "drift"))
        self._noise = self._shape_noise(self._read(noise, "noise"))

    def system(self) -> System:
        variables = [self._names[name].node for name in self._variables]
        graph = self._graph
        noise = [{c: n for c, n in row.items() if graph.value(n) != 0} for row in self._noise]
        return System(graph, variables, self._drift, noise)

    def _read(self, source: object, role: str, depth: int = 0) -> Any:
        """A node, or nested lists of them."""
        source = as_text(source, flat=role == "drift")
        if isinstance(source, np.ndarray):
            source = source.tolist()
        if isinstance(source, list | tuple) and depth < 2:
            return [self._read(item, f"{role}[{i}]", depth + 1) for i, item in enumerate(source)]
        if isinstance(source, str):
            source = parse(source, self._graph, self._names, role)
        elif callable(source):
            return self._trace(source, role, depth)
        if not isinstance(source, Symbol | numbers.Real):
            raise TypeError(f"{role} must be a formula, a function or a number, not {source!r:.80}")
        node = as_symbol(self._graph, source).node
        if not math.isfinite(self._graph.value(node) or 0):
            raise ValueError(f"{role} must be finite, not {self._graph.value(node)}")
        return node

    def _trace(self, function: Any, role: str, depth: int) -> Any:
        try:
            return self._read(self._tracer.trace(function, role), role, depth)
        except Untraceable as error:
            raise TypeError(
                f"{role} cannot be turned into a formula: {error}. For code that is no formula, "
                "use stationary.Simulator"
            ) from error

    def _shape_drift(self, drift: Any) -> list[Node]:
        entries = drift if isinstance(drift, list) else [drift]
        if any(isinstance(entry, list) for entry in entries):
            raise ValueError(f"drift must have {self._one_each}, and no rows")
        if len(entries) != len(self._variables):
            raise ValueError(f"drift must have {self._one_each}, not {len(entries)}")
        return entries

    def _shape_noise(self, noise: Any) -> list[dict[int, Node]]:
        rows = noise if isinstance(noise, list) else [noise] * len(self._variables)
        if len(rows) != len(self._variables):
            raise ValueError(f"noise must have {self._one_each}, or one row each, not {len(rows)}")
        widths = {len(row) if isinstance(row, list) else None for row in rows}
        if widths == {None}:
            return [{axis: node} for axis, node in enumerate(rows)]
        if len(widths) > 1:
            raise ValueError("noise as a matrix must have rows of equal length")
        return [dict(enumerate(row)) for row in rows]

    @property
    def _one_each(self) -> str:
        return f"one entry per variable ({len(self._variables)}: {', '.join(self._variables)})"
