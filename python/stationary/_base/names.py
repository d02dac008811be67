"""The names of variables and parameters, as Python code must spell them."""

import keyword
import unicodedata
from collections.abc import Collection
from typing import Any

OPERATORS = frozenset({"and", "or", "not", "if", "else", "True", "False"})
"""The keywords that mean something in a formula. Any other may be a name."""


def normal(name: str) -> str:
    """Python reads source code in this form, in which ϕ is φ, and the micro sign is mu."""
    return unicodedata.normalize("NFKC", name)


def argument(name: str) -> str:
    """The argument of a function that stands for `name`: ``lambda_`` for ``lambda``."""
    return f"{name}_" if keyword.iskeyword(name) else normal(name)


def taken_by(slot: str, known: Collection[str]) -> str | None:
    """Which of the `known` names the argument `slot` of a function stands for."""
    return slot if slot in known else next((n for n in known if argument(n) == slot), None)


def of_symbol(value: Any) -> Any:
    """The name of a SymPy symbol. Anything else passes through."""
    return value.name if getattr(value, "is_Symbol", None) is True else value
