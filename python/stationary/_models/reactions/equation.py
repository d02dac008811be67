"""One reaction as text, such as "dimerise: 2 P -> D"."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..._base import checks

MAX_COUNT = 2**53
"""Floating-point numbers hold every whole number up to this."""

_MAX_LENGTH = 100_000
_ARROW = re.compile("->|→")
_BOTH_WAYS = re.compile("<-|<=|←|↔|⇌|⇄")
_COEFFICIENT = re.compile(r"([0-9]{1,16})\s*\*?\s*")
_NOTHING = ("", "0", "∅")


@dataclass(frozen=True)
class Equation:
    text: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]

    def __str__(self) -> str:
        return f"the reaction {self.text!r:.120}"

    @property
    def changes(self) -> dict[str, int]:
        """What one event adds to each species that it changes."""
        net = Counter(self.products)
        net.subtract(self.reactants)
        return {name: amount for name, amount in net.items() if amount}


def read_equation(text: str, species: Collection[str]) -> Equation:
    """Reactants, an arrow and products. A label and a colon may come first."""
    try:
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"it is longer than {_MAX_LENGTH} characters")
        body = re.sub("[−–—]>", "->", text.rpartition(":")[2])
        if _BOTH_WAYS.search(body):
            raise ValueError("write each direction as a reaction of its own, with ->")
        sides = _ARROW.split(body)
        if len(sides) != 2:
            raise ValueError("it needs one arrow, as in 'A + B -> C', '-> A' or 'A ->'")
        return Equation(" ".join(text.split()), _side(sides[0], species), _side(sides[1], species))
    except ValueError as error:
        raise ValueError(f"the reaction {text!r:.120}: {error}") from None


def _side(text: str, species: Collection[str]) -> dict[str, int]:
    amounts: Counter[str] = Counter()
    for term in [] if text.strip() in _NOTHING else map(str.strip, text.split("+")):
        number = _COEFFICIENT.match(term)
        name = term[number.end() :] if number else term
        if not name.isidentifier():
            raise ValueError(
                f"{term!r:.40} is not a species, or a whole number and a species, as in '2 P'"
            )
        if name not in species:
            raise ValueError(f"unknown species {name!r:.40}; {checks.suggestion(name, species)}")
        amounts[name] += int(number[1]) if number else 1
        if amounts[name] > MAX_COUNT:
            raise ValueError(f"it has more than 2**53 of {name}")
    return dict(amounts)
