"""A user's reactions, checked and compiled. Parameters stay open, so copies of a model share it."""

import copy
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Self

from ..._base import checks
from ..._formula import spelling
from ..._formula.condition import Condition
from ..._formula.graph import Graph, Node
from ..._formula.parse import parse
from ..._formula.propensities import Network, Propensities
from ..._formula.symbol import Symbol
from . import stoichiometry
from .equation import Equation, read_equation

_EXAMPLE = '("A + B -> C", "k * A * B")'
_KEPT_NETWORKS = 8


class Kinetics:
    def __init__(self, reactions: object, species: Sequence[str], params: Iterable[str]) -> None:
        self.species = tuple(species)
        graph = Graph()
        names = {name: Symbol(graph, graph.variable(name)) for name in species}
        names |= {name: Symbol(graph, graph.uniform(name)) for name in params}
        known = dict.fromkeys(species)
        self.equations: list[Equation] = []
        self.formulas: list[str] = []
        nodes = []
        for text, propensity in _pairs(reactions):
            self.equations.append(equation := read_equation(text, known))
            self.formulas.append(formula := _as_formula(propensity, equation))
            nodes.append(_read(formula, graph, names, equation))
        self._propensities = Propensities(graph, nodes)
        self.left_out = stoichiometry.left_out(species, self.equations, self._propensities.read)
        self.kept = tuple(name for name in species if name not in self.left_out)
        self._networks: dict[tuple[tuple[str, ...], Condition | None], Network] = {}

    def keeping(self, formula: str) -> Self:
        """A copy that leaves out no species which `formula` names."""
        named, other = set(_words(formula)), copy.copy(self)
        other.left_out = tuple(name for name in self.left_out if name not in named)
        other.kept = tuple(name for name in self.species if name not in other.left_out)
        other._networks = {}
        vars(other).pop("totals", None)
        return other

    @cached_property
    def totals(self) -> list[stoichiometry.Weights]:
        """The conserved sums of the species that are kept."""
        return stoichiometry.conserved_totals(self.kept, self.equations)

    def network(self, columns: tuple[str, ...], until: Condition | None = None) -> Network:
        """For particles that hold these species: all of them, or those that are kept."""
        if (network := self._networks.get((columns, until))) is None:
            at = {name: i for i, name in enumerate(columns)}
            changes = [
                [(at[name], amount) for name, amount in equation.changes.items() if name in at]
                for equation in self.equations
            ]
            signed = {name: name in self.left_out for name in columns}
            network = self._propensities.network(signed, changes, until)
            if len(self._networks) >= _KEPT_NETWORKS:
                self._networks = {}
            self._networks[columns, until] = network
        return network


def _pairs(reactions: object) -> list[tuple[str, object]]:
    if isinstance(reactions, Mapping):
        reactions = reactions.items()
    if isinstance(reactions, str | bytes) or not isinstance(reactions, Iterable):
        raise TypeError(
            f"reactions must be a list of pairs such as {_EXAMPLE}, not {reactions!r:.80}"
        )
    pairs = []
    for pair in reactions:
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)):
            raise TypeError(
                f"each reaction must be an equation and its propensity, such as {_EXAMPLE}, not "
                f"{pair!r:.80}"
            )
        pairs.append((pair[0], pair[1]))
    if not pairs:
        raise ValueError("reactions is empty")
    return pairs


def _as_formula(propensity: object, equation: Equation) -> str:
    if isinstance(propensity := spelling.as_text(propensity), str):
        return propensity
    if not isinstance(propensity, numbers.Real):
        raise TypeError(
            f"the propensity of {equation} must be a formula or a number, not {propensity!r:.80}"
        )
    return repr(checks.number(propensity, f"the propensity of {equation}"))


def _words(formula: str) -> list[str]:
    return re.findall(r"\w+", spelling.plain(formula))


def _read(formula: str, graph: Graph, names: Mapping[str, Symbol], equation: Equation) -> Node:
    role = f"in {equation}, the propensity"
    # Handing every name to every formula would take quadratic time in a large network.
    mentioned = {word: names[word] for word in _words(formula) if word in names}
    try:
        symbol = parse(formula, graph, mentioned, role)
    except ValueError:
        try:
            symbol = parse(formula, graph, names, role)
        except ValueError as error:
            raise ValueError(str(error).replace("neither variables", "neither species")) from None
    if graph.level[symbol.node]:
        raise ValueError(
            f"the propensity of {equation} holds an average over the particles, but each particle "
            "is a system of its own"
        )
    return symbol.node
