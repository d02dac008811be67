"""One Euler-Maruyama step, as additions to the variables."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from .graph import Graph, Node
from .polynomials import polynomials

STEP, ROOT_STEP = "the time step", "its square root"
"""Names of uniforms that the kernel sets. No parameter can have them."""

NONE = -1


class Move(NamedTuple):
    """variable += polynomial(base) + scale * factor * normal(channel), as in tape.hpp.

    Its fields are nodes at first, and registers on a tape.
    """

    axis: int
    base: Node
    coefficients: list[Node]
    channel: int
    scale: Node
    factor: Node


def euler_moves(
    graph: Graph, variables: Sequence[Node], drift: Sequence[Node], noise: Sequence[dict[int, Node]]
) -> list[Move]:
    """`noise` holds each variable's amplitudes, by channel. Unused channels are left out."""
    channels = {old: new for new, old in enumerate(sorted({c for row in noise for c in row}))}
    step = graph.uniform(STEP)
    moves = []
    moved: set[Node] = set()

    def before_the_step(node: Node) -> Node:
        return graph.apply("copy", node) if node in moved else node

    for axis, (own, parts) in enumerate(zip(variables, polynomials(graph, drift), strict=True)):
        drifts = sorted(parts.items(), key=lambda part: part[0] != own)
        kicks = [(channels[c], *_scale_and_factor(graph, node)) for c, node in noise[axis].items()]
        for part, kick in itertools.zip_longest(drifts, kicks):
            base, coefficients = part or (NONE, [graph.zero])
            channel, scale, factor = kick or (NONE, graph.zero, NONE)
            base = own if base == NONE else before_the_step(base)
            scaled = [graph.apply("multiply", step, c) for c in coefficients]
            moves.append(Move(axis, base, scaled, channel, scale, before_the_step(factor)))
            moved.add(own)
    return moves


def _scale_and_factor(graph: Graph, amplitude: Node) -> tuple[Node, Node]:
    scale, factor = (graph.one, amplitude) if graph.varying[amplitude] else (amplitude, NONE)
    operation, arguments, _ = graph.entries[amplitude]
    if operation == "multiply" and sum(graph.varying[node] for node in arguments) == 1:
        scale, factor = sorted(arguments, key=graph.varying.__getitem__)
    return graph.apply("multiply", graph.uniform(ROOT_STEP), scale), factor
