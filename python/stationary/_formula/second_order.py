"""One step of Platen's explicit scheme of weak order 2, as a tape.

With the drift a, the columns bʲ of the noise, a step h and normal increments ΔWⱼ, the supporting
points are Y = X + a h + Σ bʲ ΔWⱼ, Rʲ± = X + a h ± bʲ √h and Uʳ± = X ± bʳ √h. The step adds

    (a + a(Y)) h / 2
    + Σⱼ [(bʲ(Rʲ+) + bʲ(Rʲ−) + 2bʲ) ΔWⱼ + (bʲ(Rʲ+) − bʲ(Rʲ−)) (ΔWⱼ² − h) / √h] / 4
    + Σⱼ Σᵣ≠ⱼ [(bʲ(Uʳ+) + bʲ(Uʳ−) − 2bʲ) ΔWⱼ + (bʲ(Uʳ+) − bʲ(Uʳ−)) (ΔWⱼ ΔWᵣ + Vᵣⱼ) / √h] / 4

(Kloeden and Platen, "Numerical Solution of Stochastic Differential Equations"). The Vᵣⱼ = −Vⱼᵣ are
uncorrelated, with variance h². For constant noise this is Heun's scheme. Averages over the
particles are those of Y at the end of the step, and walls bring supporting points back inside.
"""

import functools
import math
from typing import Any

import numpy as np

from .._base.domain import Domain
from .graph import Node
from .moves import ROOT_STEP, STEP
from .symbol import Symbol
from .system import System
from .tape import Tape, assemble

_MOST_GROWTH, _ALWAYS_AFFORDABLE = 12, 2000
"""The step's expressions may be so many times as large as the model's, or have so many nodes.
Beyond that, as with much noise that all depends on every variable, Euler's scheme is the faster."""


class _TooLarge(Exception):
    pass


def second_order_tape(system: System, domain: Domain) -> Tape | None:
    """None if it would cost too much."""
    try:
        return _Step(system.copy(), domain).tape()
    except _TooLarge:
        return None


class _Step:
    def __init__(self, system: System, domain: Domain) -> None:
        self._system, self._domain = system, domain
        self._graph = graph = system.graph
        self._budget = max(_MOST_GROWTH * len(graph.entries), _ALWAYS_AFFORDABLE)
        self._axis = {x: axis for axis, x in enumerate(system.variables)}
        self._h, self._root_h = self._of(graph.uniform(STEP)), self._of(graph.uniform(ROOT_STEP))
        channels = sorted({channel for row in system.noise for channel in row})
        self._normals = {("step", j): graph.variable(f"normal {j}") for j in channels}

    def tape(self) -> Tape:
        system, graph = self._system, self._graph
        predicted = {
            x: self._inside(x, self._drifted(x) + self._root_h * self._kick(row))
            for x, row in zip(system.variables, system.noise, strict=True)
        }
        amplitudes = [b for row in system.noise for b in row.values()]
        means = [n for n in graph.needed(amplitudes) if graph.entries[n].operation == "mean"]
        self._later_means = dict(zip(means, graph.rewritten(means, predicted), strict=True))
        later = graph.rewritten(system.drift, predicted)
        rates = []
        for now, then, row in zip(system.drift, later, system.noise, strict=True):
            rate = (self._of(now) + self._of(then)) / 2
            for channel, amplitude in row.items():
                rate = rate + self._noise_term(channel, amplitude) * (1 / self._root_h)
            rates.append(rate.node)
        silent: list[dict[int, Node]] = [{}] * len(rates)
        return assemble(graph, system.variables, rates, silent, list(self._normals.values()))

    def _noise_term(self, j: int, amplitude: Node) -> Any:
        """What one entry of the noise adds in a step, over √h."""
        graph, b, normal = self._graph, self._of(amplitude), self._normal("step", j)
        read = [n for n in graph.needed([amplitude], only_varying=True) if n in self._axis]
        if not read and not graph.level[amplitude]:
            return b * normal
        up, down = self._either_side(amplitude, read, j, later=True)
        total = (up + down + 2 * b) * normal + (up - down) * (normal * normal - 1)
        others = {r for x in read for r in self._system.noise[self._axis[x]]} - {j}
        for r in sorted(others):
            up, down = self._either_side(amplitude, read, r, later=False)
            area = self._normal("area", r) * self._normal("area", j) * (1 if r < j else -1)
            total = total + (up + down - 2 * b) * normal
            total = total + (up - down) * (normal * self._normal("step", r) + area)
        return total / 4

    def _either_side(
        self, amplitude: Node, read: list[Node], channel: int, *, later: bool
    ) -> list[Any]:
        """The amplitude at R± if `later`, and otherwise at U±."""
        graph = self._graph
        if len(graph.entries) > self._budget:
            raise _TooLarge
        values = []
        for side in (1, -1):
            point = {n: new if later else n for n, new in self._later_means.items()}
            for x in read:
                reach = self._of(self._system.noise[self._axis[x]].get(channel, graph.zero))
                centre = self._drifted(x) if later else self._of(x)
                point[x] = self._inside(x, centre + side * self._root_h * reach)
            values.append(self._of(graph.rewritten([amplitude], point)[0]))
        return values

    def _drifted(self, x: Node) -> Any:
        return self._of(x) + self._h * self._of(self._system.drift[self._axis[x]])

    def _kick(self, row: dict[int, Node]) -> Any:
        terms = [self._of(b) * self._normal("step", j) for j, b in row.items()]
        return functools.reduce(lambda a, b: a + b, terms, self._of(self._graph.zero))

    def _normal(self, use: str, channel: int) -> Any:
        if (use, channel) not in self._normals:
            self._normals[use, channel] = self._graph.variable(f"{use} {channel}")
        return self._of(self._normals[use, channel])

    def _inside(self, x: Node, value: Any) -> Node:
        axis = self._axis[x]
        lower, upper = float(self._domain.lower[axis]), float(self._domain.upper[axis])
        if self._domain.periodic[axis]:
            value = value - (upper - lower) * np.floor((value - lower) * (1 / (upper - lower)))
        elif math.isfinite(lower) or math.isfinite(upper):
            value = value.apply("mirror", value, lower, upper)
        return int(value.node)

    def _of(self, node: Node) -> Any:
        return Symbol(self._graph, node)
