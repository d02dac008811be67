"""From a kinetic law, which is a net rate, to the propensities of single events."""

from collections.abc import Mapping
from typing import TypeAlias

from .expression import Expression, apply, count, number, product, quotient, total

Parts: TypeAlias = tuple[list[Expression], list[Expression]]
"""Terms that are not negative: those that are added, and those that are subtracted."""

_NEVER_NEGATIVE = ("exp({0})", "abs({0})", "cosh({0})")
_KEEP_THE_SIGN = ("min({0}, {1})", "max({0}, {1})", "floor({0})", "ceil({0})", "tanh({0})")
_MOST_MOLECULES = 16  # of one species, in a law of mass action


def split(law: Expression, params: Mapping[str, float]) -> tuple[Expression, Expression] | None:
    """Forward and backward rates whose difference is `law`, if its form shows them."""
    parts = _parts(law, params)
    return parts and (total(parts[0]), total(parts[1]))


def _parts(law: Expression, params: Mapping[str, float]) -> Parts | None:
    if not law.species:
        return ([], [product([number(-1), law])]) if law.value(params) < 0 else ([law], [])
    if law.kind == "species" or law.kind in _NEVER_NEGATIVE:
        return [law], []
    if law.kind == "*":
        return _of_product(law.arguments, params)
    signed = law.arguments[1:] if law.kind.startswith("where") else law.arguments
    found = [_parts(each, params) for each in (signed[:1] if law.kind == "**" else signed)]
    parts = [each for each in found if each is not None]
    if len(parts) < len(found):
        return None
    if law.kind == "-":
        parts[1] = parts[1][::-1]
    if law.kind in ("+", "-"):
        return [t for p in parts for t in p[0]], [t for p in parts for t in p[1]]
    if law.kind == "/" and not parts[1][1]:
        forward, backward = ([quotient(total(p), signed[1])] if p else [] for p in parts[0])
        return forward, backward
    keeps = law.kind in ("**", *_KEEP_THE_SIGN) or law.kind.startswith("where")
    return ([law], []) if keeps and not any(backward for _, backward in parts) else None


def _of_product(factors: tuple[Expression, ...], params: Mapping[str, float]) -> Parts | None:
    """The signs come from one factor, and the others go into both directions."""
    texts = {factor.text for factor in factors}
    common, signed = [], []
    for factor in factors:
        parts = ([factor], []) if _counts_down(factor, texts) else _parts(factor, params)
        if parts is None:
            return None
        if parts[1]:
            signed.append(parts)
        else:
            common.append(factor)
    result: Parts = [number(1)], []
    for forward, backward in sorted(signed, key=lambda parts: bool(parts[0])):
        if all(result):
            return None
        scale, flipped = total(result[0] or result[1]), not result[0]
        result = (
            _times([scale], backward if flipped else forward),
            _times([scale], forward if flipped else backward),
        )
    return _times(common, result[0]), _times(common, result[1])


def _times(factors: list[Expression], terms: list[Expression]) -> list[Expression]:
    return [product([*factors, total(terms)])] if terms else []


def _counts_down(factor: Expression, others: set[str]) -> bool:
    """Whether it is the X - 1 of X (X - 1), or the like, which is no backward reaction."""
    if factor.kind not in ("+", "-") or len(factor.arguments) != 2:
        return False
    base, step = factor.arguments
    if step.species or step.parameters:
        return False
    lowered = step.value({}) * (1 if factor.kind == "-" else -1)
    return base.text in others and lowered >= 1 and lowered.is_integer()


def without_replacement(law: Expression, reactants: Mapping[str, int]) -> Expression:
    """Turns the Xⁿ of mass action into X (X - 1) ... (X - n + 1): no molecule meets itself."""
    for name, n in reactants.items():
        if 1 < n <= _MOST_MOLECULES and _order(law, name) == n:
            falling = [apply("-", count(name), number(i)) for i in range(1, n)]
            some = apply("max({0}, {1})", count(name), number(1))
            law = product([law, *(quotient(factor, some) for factor in falling)])
    return law


def _order(law: Expression, name: str) -> float:
    """The power of a species that multiplies the whole law."""
    match law.kind, law.arguments:
        case "species", _:
            return float(law.text == name)
        case "*", factors:
            return sum(_order(factor, name) for factor in factors)
        case "/", (above, below):
            return _order(above, name) - _order(below, name)
        case "**", (base, exponent) if exponent.kind == "number":
            return _order(base, name) * exponent.value({})
    return 0
