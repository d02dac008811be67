"""Ways into the C++ propagator, shared by its tests."""

import contextlib

import numpy as np

from stationary._core import propagate
from stationary._formula.graph import Graph
from stationary._formula.parse import parse
from stationary._formula.symbol import Symbol
from stationary._formula.tape import evaluate


@contextlib.contextmanager
def threads(count):
    before = propagate.thread_count()
    propagate.set_thread_count(count)
    try:
        yield
    finally:
        propagate.set_thread_count(before)


def values_of(text, **columns):
    """A formula's values, as the kernel computes them."""
    graph = Graph()
    names = {name: Symbol(graph, graph.variable(name)) for name in columns}
    node = parse(text, graph, names, "formula").node
    points = np.column_stack(list(columns.values())).astype(float)
    return evaluate(graph, [symbol.node for symbol in names.values()], [node], points, {})[:, 0]
