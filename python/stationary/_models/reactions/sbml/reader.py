"""An SBML model as equations, propensities, counts and parameters."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from . import laws
from .expression import Expression, number, product
from .symbols import Symbols, inside

_WHOLE = 1e-9
"""The relative rounding error that a file may leave in a whole number."""


@dataclass(frozen=True)
class Description:
    """The arguments of `Reactions`."""

    reactions: list[tuple[str, str]]
    species: dict[str, int]
    params: dict[str, float]
    rules: dict[str, str]
    """The formulas of what assignment rules define."""


def describe(model: Any, volume: float | None) -> Description:
    """`volume` is the number of molecules in one unit of amount."""
    symbols = Symbols(model, volume or 1.0)
    rules = {key: symbols.meaning(key) for key in symbols.rules}
    steps = [step for each in model.getListOfReactions() for step in _steps(each, symbols, volume)]
    if not symbols.counted:
        raise ValueError("it has no reaction that changes a species")
    starts = {key: symbols.starting_count(key) for key in symbols.counted}
    species = {
        symbols.names[key]: _count(model, symbols.counted[key], start.value(symbols.params), volume)
        for key, start in starts.items()
    }
    # Counts and stoichiometries are numbers by now, so a parameter that only sets them is idle.
    formulas = [*rules.values(), *(law for _, law in steps)]
    idle = symbols.params.keys() - {name for each in formulas for name in each.parameters}
    for each in (*model.getListOfParameters(), *model.getListOfSpecies()):
        if _has_value(each):
            symbols.meaning(each.getId())  # so that formulas of the user's may name it
    return Description(
        reactions=[(equation, law.text) for equation, law in steps],
        species=species,
        params={name: value for name, value in symbols.params.items() if name not in idle},
        rules={key: rule.text for key, rule in rules.items()},
    )


def _has_value(element: Any) -> bool:
    if element.getElementName() == "parameter":
        return bool(element.isSetValue())
    return bool(element.isSetInitialAmount() and element.getHasOnlySubstanceUnits())


def _steps(reaction: Any, symbols: Symbols, volume: float | None) -> list[tuple[str, Expression]]:
    """The equation and the propensity of each direction."""
    key = reaction.getId()
    law = symbols.meaning(key)
    with inside(f"the reaction {key}"):
        left = _side(reaction.getListOfReactants(), symbols)
        right = _side(reaction.getListOfProducts(), symbols)
        directions = [(key, left, right, law)]
        if reaction.getReversible():
            forward, backward = _both_ways(law, left, right, symbols)
            if backward.text != "0":
                directions = [
                    (key, left, right, forward),
                    (f"{key} reversed", right, left, backward),
                ]
        steps = []
        for label, reactants, products, rate in directions:
            if volume is not None:
                rate = product([number(volume), laws.without_replacement(rate, reactants)])
            steps.append((f"{label}: {_text(reactants)} -> {_text(products)}", rate))
    return steps


def _both_ways(
    law: Expression, left: Counter[str], right: Counter[str], symbols: Symbols
) -> tuple[Expression, Expression]:
    rates = laws.split(law, symbols.params)
    if rates and rates[1].text == "0":
        return rates
    # A direction that ignores all it uses up is an accident of how the law was written.
    used = left - right, right - left
    if rates and all(not u or u.keys() & r.species for u, r in zip(used, rates, strict=True)):
        return rates
    raise ValueError(
        f"it is reversible, and its law {law.text!r:.200} cannot be split into a forward and a "
        "backward propensity. Write it as two reactions, or mark it as irreversible"
    )


def _side(references: Any, symbols: Symbols) -> Counter[str]:
    side: Counter[str] = Counter()
    for reference in references:
        if (key := reference.getSpecies()) not in symbols.counted:
            continue
        if reference.isSetStoichiometryMath():
            amount = symbols.formula(reference.getStoichiometryMath().getMath())
        elif reference.isSetId():
            amount = symbols.meaning(reference.getId())
        else:
            amount = number(reference.getStoichiometry())
        if amount.species:
            raise ValueError(f"the stoichiometry of {key} varies, which is not supported")
        value = amount.value(symbols.params)
        if math.isnan(value):
            raise ValueError(f"the stoichiometry of {key} is missing")
        if not _is_count(value):
            raise ValueError(f"the stoichiometry of {key} is {value:g}, and no number of molecules")
        side[symbols.names[key]] += round(value)
    return +side


def _text(side: Counter[str]) -> str:
    return " + ".join(name if n == 1 else f"{n} {name}" for name, n in side.items())


def _is_count(value: float) -> bool:
    return 0 <= value < math.inf and abs(value - round(value)) <= _WHOLE * value


def _count(model: Any, species: Any, value: float, volume: float | None) -> int:
    key = species.getId()
    if not 0 <= value < math.inf:
        raise ValueError(f"the species {key} starts at {value:g}")
    if volume is None:
        as_amount = species.isSetInitialAmount() or (
            species.getHasOnlySubstanceUnits() and not species.isSetInitialConcentration()
        )
        if not (as_amount or _in_items(model, species)):
            raise _needs_volume(f"{key} is a concentration")
        if not _is_count(value):
            raise _needs_volume(f"{key} starts at an amount of {value:g}")
    return round(value)


def _in_items(model: Any, species: Any) -> bool:
    name = species.getSubstanceUnits() or model.getSubstanceUnits() or "substance"
    if (definition := model.getUnitDefinition(name)) is None:
        return bool(name == "item")
    units = list(definition.getListOfUnits())
    return len(units) == 1 and all(
        u.isItem() and (u.getScale(), u.getMultiplier(), u.getExponent()) == (0, 1, 1)
        for u in units
    )


def _needs_volume(fault: str) -> ValueError:
    return ValueError(
        f"{fault}, and no count of molecules. Give a volume (volume= in Python, --volume on the "
        "command line): the number of molecules that a concentration of 1 stands for, in a "
        "compartment of size 1"
    )
