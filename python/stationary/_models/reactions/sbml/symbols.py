"""What each identifier of an SBML model stands for, during a run and at its start."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Any

from ...._base.names import OPERATORS
from .expression import Expression, count, number, parameter, product, quotient
from .mathml import TIME, Translator


class Located(ValueError):
    """An error that already says where in the model it is."""


@contextlib.contextmanager
def inside(place: str) -> Iterator[None]:
    try:
        yield
    except Located:
        raise
    except ValueError as error:
        raise Located(f"{place}: {error}") from None


def _references(reaction: Any) -> list[Any]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


class Symbols:
    """Rules, initial assignments and functions are written out in terms of the rest.

    That leaves the species that reactions change, as counts, and parameters. All that is constant
    is a parameter: compartments and boundary species too, in the file's own units.
    """

    def __init__(self, model: Any, volume: float) -> None:
        self._volume = number(volume)
        reactions = model.getListOfReactions()
        named = [
            *model.getListOfParameters(),
            *model.getListOfCompartments(),
            *model.getListOfSpecies(),
            *reactions,
            *(ref for each in reactions for ref in _references(each) if ref.isSetId()),
        ]
        self._elements = _by_name("the identifier", named)
        self.rules = _by_name("a rule for", model.getListOfRules(), "getVariable")
        self._assigned = _by_name(
            "an initial assignment to", model.getListOfInitialAssignments(), "getSymbol"
        )
        for target in (*self.rules, *self._assigned):
            self._element(target)
        self._translate = Translator(_by_name("the function", model.getListOfFunctionDefinitions()))
        self._taken = set(self._elements)
        self.names = {key: self._fresh(key) if key in OPERATORS else key for key in self._elements}
        """The names in formulas, where a word such as "or" cannot serve."""
        reacting = {self._species(ref.getSpecies()) for r in reactions for ref in _references(r)}
        self.counted = {
            each.getId(): each
            for each in model.getListOfSpecies()
            if each.getId() in reacting and not (each.getBoundaryCondition() or each.getConstant())
        }
        if both := sorted(self.counted.keys() & self.rules.keys()):
            raise ValueError(f"{both[0]} is set both by a rule and by reactions")
        self.params: dict[str, float] = {}
        self._locals: dict[tuple[str, str], str] = {}
        self._known: dict[tuple[str, bool], Expression | None] = {}

    def meaning(self, key: str, *, at_start: bool = False) -> Expression:
        if key == TIME:
            if at_start:
                return number(0)
            raise ValueError("it depends on the time, which is not supported")
        if (key, at_start) not in self._known:
            self._known[key, at_start] = None
            self._known[key, at_start] = self._find(key, at_start)
        if (known := self._known[key, at_start]) is None:
            raise ValueError(f"{key} is defined in terms of itself")
        return known

    def formula(self, tree: Any, *, at_start: bool = False) -> Expression:
        return self._translate(tree, lambda key: self.meaning(key, at_start=at_start))

    def starting_count(self, key: str) -> Expression:
        species = self.counted[key]
        if key not in self._assigned and species.isSetInitialAmount():
            return product([number(species.getInitialAmount()), self._volume])
        return product([self.meaning(key, at_start=True), self._size(species, True), self._volume])

    def _find(self, key: str, at_start: bool) -> Expression:
        element = self._element(key)
        kind = element.getElementName()
        if key in self.rules:
            with inside(f"the rule for {key}"):
                return self.formula(self.rules[key].getMath(), at_start=at_start)
        if kind == "reaction":
            return self._law(element, at_start)
        if key in self.counted and not at_start:
            amount = quotient(count(self.names[key]), self._volume)
            return quotient(amount, self._size(element, at_start))
        if key in self._assigned:
            with inside(f"the initial assignment to {key}"):
                value = self.formula(self._assigned[key].getMath(), at_start=True)
        elif kind == "species":
            value = self._starting_value(element)
        elif kind == "speciesReference":
            value = number(element.getStoichiometry())
        else:
            given = element.isSetValue() if kind == "parameter" else element.isSetSize()
            if not given:
                raise ValueError(f"the {kind} {key} has no value")
            raw = element.getValue() if kind == "parameter" else element.getSize()
            value = self._parameter(self.names[key], raw)
        if kind == "species" and not at_start:
            # Its amount stays, even if a rule changes the size of its compartment.
            then, now = self._size(element, True), self._size(element, False)
            if then.text != now.text and not element.getConstant():
                return quotient(product([value, then]), now)
        return value

    def _starting_value(self, species: Any) -> Expression:
        key, as_amount = species.getId(), species.isSetInitialAmount()
        if not (as_amount or species.isSetInitialConcentration()):
            raise ValueError(f"the species {key} has no initial amount or concentration")
        raw = species.getInitialAmount() if as_amount else species.getInitialConcentration()
        value = number(raw) if key in self.counted else self._parameter(self.names[key], raw)
        if as_amount:
            return quotient(value, self._size(species, True))
        if self._stands_for_amount(species):
            return product([value, self.meaning(species.getCompartment(), at_start=True)])
        return value

    def _stands_for_amount(self, species: Any) -> bool:
        home = self._element(species.getCompartment(), "compartment")
        return bool(species.getHasOnlySubstanceUnits() or home.getSpatialDimensionsAsDouble() == 0)

    def _size(self, species: Any, at_start: bool) -> Expression:
        """What a species' amount is divided by, where a formula names it."""
        if self._stands_for_amount(species):
            return number(1)
        return self.meaning(species.getCompartment(), at_start=at_start)

    def _law(self, reaction: Any, at_start: bool) -> Expression:
        key, law = reaction.getId(), reaction.getKineticLaw()
        if law is None:
            raise Located(f"the reaction {key} has no kinetic law")
        listed = law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters()

        def resolve(word: str) -> Expression:
            if word not in own:
                return self.meaning(word, at_start=at_start)
            if not own[word].isSetValue():
                raise ValueError(f"the local parameter {word} has no value")
            if (key, word) not in self._locals:
                self._locals[key, word] = self._fresh(f"{key}_{word}")
            return self._parameter(self._locals[key, word], own[word].getValue())

        with inside(f"the kinetic law of {key}"):
            own = _by_name("the local parameter", listed)
            return self._translate(law.getMath(), resolve)

    def _parameter(self, name: str, value: float) -> Expression:
        if not math.isfinite(value):
            return number(value)
        self.params[name] = value
        return parameter(name)

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _species(self, key: str) -> str:
        self._element(key, "species")
        return key

    def _element(self, key: str, kind: str | None = None) -> Any:
        element = self._elements.get(key)
        if element is None or kind not in (None, element.getElementName()):
            raise ValueError(f"unknown {kind or 'identifier'} {key!r:.80}")
        return element


def _by_name(role: str, elements: Iterable[Any], getter: str = "getId") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for element in elements:
        if (name := getattr(element, getter)()) in found:
            raise ValueError(f"{role} {name} occurs twice")
        found[name] = element
    return found
