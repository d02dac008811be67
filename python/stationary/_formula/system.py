"""An SDE's drift and noise, as expressions."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Self

from .graph import Graph, Node


@dataclass(frozen=True, eq=False)
class System:
    graph: Graph
    variables: list[Node]
    drift: list[Node]
    noise: list[dict[int, Node]]
    """Each variable's amplitudes, by channel. None of them is the constant zero."""

    def copy(self) -> Self:
        """A copy to derive more expressions from. Their size does not count against the user's."""
        graph = copy.copy(self.graph)
        graph.limit = math.inf
        return replace(self, graph=graph)
