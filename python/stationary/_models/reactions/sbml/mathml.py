"""From libSBML's trees of MathML to expressions, with function definitions written out."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .document import library
from .expression import Expression, apply, number, product, quotient, total

_MOST_NODES = 1_000_000
"""In a whole file. Functions that call each other twice could otherwise take for ever."""
_CONSTANTS = {
    "CONSTANT_E": math.e,
    "CONSTANT_PI": math.pi,
    "CONSTANT_TRUE": 1,
    "CONSTANT_FALSE": 0,
    "NAME_AVOGADRO": 6.02214179e23,  # as SBML Level 3 fixes it
}
_SAME_NAME = "abs exp floor sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_RECIPROCALS |= {f"{name}h": f"{other}h" for name, other in _RECIPROCALS.items()}
_UNARY = {
    **{f"FUNCTION_{name.upper()}": f"{name}({{0}})" for name in _SAME_NAME.split()},
    **{f"FUNCTION_{k.upper()}": f"(1 / {v}({{0}}))" for k, v in _RECIPROCALS.items()},
    **{f"FUNCTION_ARC{k.upper()}": f"arc{v}(1 / ({{0}}))" for k, v in _RECIPROCALS.items()},
    "FUNCTION_LN": "log({0})",
    "FUNCTION_CEILING": "ceil({0})",
    "LOGICAL_NOT": "(not {0})",
}
_BINARY = {
    "MINUS": "-",
    "POWER": "**",
    "FUNCTION_POWER": "**",
    "FUNCTION_LOG": "(log({1}) / log({0}))",
    "FUNCTION_REM": "fmod({0}, {1})",
    "FUNCTION_QUOTIENT": "trunc(({0}) / ({1}))",
    "LOGICAL_IMPLIES": "(not {0} or {1})",
}
_RELATIONS = {"EQ": "==", "NEQ": "!=", "LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">="}
_FOLDED = {
    "LOGICAL_AND": ("({0} and {1})", 1),
    "LOGICAL_OR": ("({0} or {1})", 0),
    "LOGICAL_XOR": ("logical_xor({0}, {1})", 0),
    "FUNCTION_MIN": ("min({0}, {1})", math.inf),
    "FUNCTION_MAX": ("max({0}, {1})", -math.inf),
}
_REFUSED = {"FUNCTION_DELAY": "a delay", "FUNCTION_RATE_OF": "rateOf"}

Resolve = Callable[[str], Expression]
TIME = "the time"
"""The name under which a `Resolve` is asked for it. No identifier has a space."""


class Translator:
    def __init__(self, functions: Mapping[str, Any]) -> None:
        self._functions = functions
        self._kinds = {
            value: name.removeprefix("AST_")
            for name, value in vars(library()).items()
            if name.startswith("AST_") and not name.startswith("AST_TYPECODE")
        }
        self._nodes = 0

    def __call__(self, node: Any, resolve: Resolve) -> Expression:
        """`resolve` says what a name stands for."""
        if node is None:
            raise ValueError("its formula is missing")
        self._nodes += 1
        if self._nodes > _MOST_NODES:
            raise ValueError(f"written out, the formulas have more than {_MOST_NODES} operations")
        kind = self._kinds.get(node.getType(), "")
        if node.isNumber():
            return number(node.getValue())
        if kind in _CONSTANTS:
            return number(_CONSTANTS[kind])
        if kind in ("NAME", "NAME_TIME"):
            return resolve(node.getName() if kind == "NAME" else TIME)
        if kind in _REFUSED:
            raise ValueError(f"it uses {_REFUSED[kind]}, which is not supported")
        arguments = [self(node.getChild(i), resolve) for i in range(node.getNumChildren())]
        if kind == "FUNCTION":
            return self._call(node.getName(), arguments, resolve)
        if (result := _operation(kind, arguments)) is None:
            name = node.getName() or node.getOperatorName() or kind.lower()
            raise ValueError(f"it uses {name} of {len(arguments)} values, which is not supported")
        return result

    def _call(self, name: str, arguments: list[Expression], outer: Resolve) -> Expression:
        if (function := self._functions.get(name)) is None:
            raise ValueError(f"it calls {name}, which is not defined")
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise ValueError(f"{name} takes {len(names)} arguments, not {len(arguments)}")
        bound = dict(zip(names, arguments, strict=True))

        def resolve(word: str) -> Expression:
            if word not in bound and word != TIME:
                raise ValueError(f"the function {name} uses {word}, which is not an argument of it")
            return outer(word) if word == TIME else bound[word]

        return self(function.getBody(), resolve)


def _operation(kind: str, arguments: list[Expression]) -> Expression | None:
    match kind, arguments:
        case "PLUS", _:
            return total(arguments)
        case "TIMES", _:
            return product(arguments)
        case "DIVIDE", [above, below]:
            return quotient(above, below)
        case "MINUS", [only]:
            return product([number(-1), only])
        case "FUNCTION_ROOT", [degree, base]:
            return apply("**", base, quotient(number(1), degree))
        case "FUNCTION_PIECEWISE", _:
            result = arguments.pop() if len(arguments) % 2 else number(math.nan)
            while arguments:
                result = apply("where({0}, {1}, {2})", arguments.pop(), arguments.pop(), result)
            return result
        case _, [_] if kind in _UNARY:
            return apply(_UNARY[kind], *arguments)
        case _, [_, _] if kind in _BINARY:
            return apply(_BINARY[kind], *arguments)
        case _, [_, _, *_] if relation := _RELATIONS.get(kind.removeprefix("RELATIONAL_")):
            chain = f" {relation} ".join(f"{{{i}}}" for i in range(len(arguments)))
            return apply(f"({chain})", *arguments)
        case _ if kind in _FOLDED:
            template, neutral = _FOLDED[kind]
            result, *rest = arguments or [number(neutral)]
            for each in rest:
                result = apply(template, result, each)
            return result
    return None
