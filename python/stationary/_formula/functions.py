"""Every function that a formula may use, in terms of the kernel's few operations.

Arguments are symbols. Names are NumPy's and SciPy's, so one table serves strings and tracing.
"""

import copy
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import tables

_MAX_MULTIPLIED_POWER = 64

_NATIVE = (
    "sqrt exp log sin cos tanh erf erfc expm1 log1p cbrt arcsin arccos arctan arcsinh arccosh "
    "arctanh absolute floor sign"
)


class Untraceable(TypeError):
    """Something was done to a symbol that no formula can express."""


def _unary(operation: str) -> Callable[..., Any]:
    return lambda a: a.apply(operation, a)


def _binary(operation: str, *, boolean: bool = False) -> Callable[..., Any]:
    return lambda a, b: a.apply(operation, a, b, boolean=boolean)


def _add(a: Any, b: Any) -> Any:
    return a | b if a.boolean and b.boolean else a.apply("add", a, b)


def _multiply(a: Any, b: Any) -> Any:
    return a.apply("multiply", a, b, boolean=a.boolean and b.boolean)


def _divide(a: Any, b: Any) -> Any:
    divisor = a.graph.value(b.node)
    if divisor and 1e-300 < abs(divisor) < 1e300 and abs(math.frexp(divisor)[0]) == 0.5:
        return a * (1 / divisor)  # exact for a power of two
    operation, arguments, _ = a.graph.entries[b.node]
    if operation == "sqrt":  # as in every central force; far faster in one piece
        return a * a.apply("inverse_sqrt", type(b)(b.graph, *arguments))
    return a.apply("divide", a, b)


def _power(base: Any, exponent: Any) -> Any:
    """Whole and half powers are multiplied out, which is faster and more accurate."""
    value = base.graph.value(exponent.node)
    if value is None or abs(value) > _MAX_MULTIPLIED_POWER or not (2 * value).is_integer():
        return base.apply("power", base, exponent)
    whole, half = divmod(int(2 * abs(value)), 2)
    result = np.sqrt(base) if half else np.ones_like(base)
    while whole:
        if whole % 2:
            result = result * base
        base, whole = base * base, whole // 2
    return 1 / result if value < 0 else result


def _truth(a: Any) -> Any:
    return a if a.boolean else a != 0


def _not(a: Any) -> Any:
    return a.apply("equal", a, 0, boolean=True)


def _logical(combine: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: combine(_truth(a), _truth(b))


def _bitwise(combine: Callable[..., Any]) -> Callable[..., Any]:
    def checked(*operands: Any) -> Any:
        if not all(operand.boolean for operand in operands):
            raise Untraceable("&, | and ~ join comparisons in brackets, as in (x > 0) & (x < 1)")
        return combine(*operands)

    return checked


def _where(condition: Any, a: Any, b: Any) -> Any:
    return a.apply("where", condition, a, b, boolean=a.boolean and b.boolean)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, bound in (
        (np.maximum, a_min),
        (np.maximum, min),
        (np.minimum, a_max),
        (np.minimum, max),
    ):
        a = a if bound is None else limit(a, bound)
    return a


def _mean(a: Any, *, axis: int | None = None, keepdims: bool = False) -> Any:
    """Over the particles, which is the only axis there is."""
    return a.apply("mean", a)


def _variance(a: Any, **options: Any) -> Any:
    return _mean((a - _mean(a)) ** 2, **options)


def _sinh(a: Any) -> Any:
    # Halved first, so that it overflows only where sinh does.
    root = np.exp(a / 2)
    half = np.tanh(a / 2)
    return np.where(abs(a) < 1, 2 * half / (1 - half * half), root / 2 * root - 0.5 / root / root)


def _cosh(a: Any) -> Any:
    root = np.exp(abs(a) / 2)
    return root / 2 * root + 0.5 / (root * root)


def _round(a: Any) -> Any:
    """To the nearest whole number, and ties to the even one."""
    low = np.floor(a)
    return low + ((a - low > 0.5) | ((a - low == 0.5) & (low % 2 == 1)))


def _filled(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    return a.apply("add", fill_value, 0)


def _as_type(a: Any, dtype: Any) -> Any:
    kind = np.dtype(dtype).kind
    return _truth(a) if kind == "b" else 1.0 * (a if kind == "f" else np.trunc(a))


def _polyval(coefficients: Any, x: Any) -> Any:
    return functools.reduce(lambda total, c: total * x + c, coefficients)


_COMMON: dict[str, Callable[..., Any]] = {
    **{name: _unary(name) for name in _NATIVE.split()},
    **{name: _binary(name) for name in ("subtract", "minimum", "maximum", "arctan2")},
    **{name: _binary(name, boolean=True) for name in ("less", "less_equal", "equal")},
    "add": _add,
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "negative": lambda a: -1.0 * a,
    "positive": lambda a: 1.0 * a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "fmod": lambda a, b: a - b * np.trunc(a / b),
    "ceil": lambda a: -np.floor(-a),
    "trunc": lambda a: np.sign(a) * np.floor(abs(a)),
    "rint": _round,
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "not_equal": lambda a, b: _not(a == b),
    "logical_not": _not,
    "logical_and": _logical(_multiply),
    "logical_or": _logical(_binary("maximum", boolean=True)),
    "logical_xor": _logical(np.not_equal),
    "invert": _bitwise(np.logical_not),
    "bitwise_and": _bitwise(np.logical_and),
    "bitwise_or": _bitwise(np.logical_or),
    "bitwise_xor": _bitwise(np.logical_xor),
    "where": _where,
    "clip": _clip,
    "heaviside": lambda a, at_zero: np.where(a == 0, at_zero, (np.sign(a) + 1) / 2),
    "copysign": lambda a, b: np.where((b < 0) | (1 / b < 0), -abs(a), abs(a)),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "exp2": lambda a: 2.0**a,
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    "tan": lambda a: np.sin(a) / np.cos(a),
    "sinc": lambda a: np.where(a == 0, 1, np.sin(math.pi * a) / (math.pi * a)),
    "sinh": _sinh,
    "cosh": _cosh,
    "deg2rad": lambda a: a * (math.pi / 180),
    "rad2deg": lambda a: a * (180 / math.pi),
    "ndtr": lambda a: 0.5 + 0.5 * a.apply("erf", a * math.sqrt(0.5)),
    "expit": lambda a: 1 / (1 + np.exp(-a)),
    "logit": lambda a: np.log(a / (1 - a)),
    "exprel": lambda a: np.where(a == 0, 1, np.expm1(a) / a),
    "mean": _mean,
    "var": _variance,
    "std": lambda *args, **kwargs: np.sqrt(_variance(*args, **kwargs)),
}

_ALIASES = {
    "absolute": "abs fabs",
    "power": "pow float_power",
    "remainder": "mod",
    "rint": "round",
    "log": "ln",
    "expit": "sigmoid",
    "mean": "average",
    "deg2rad": "radians",
    "rad2deg": "degrees",
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
}
_COMMON |= {alias: _COMMON[name] for name, line in _ALIASES.items() for alias in line.split()}

IN_STRINGS = frozenset(_COMMON)

FUNCTIONS: dict[str, Callable[..., Any]] = _COMMON | {
    "select": _select,
    "polyval": _polyval,
    "interp": tables.interp,
    "zeros_like": lambda a, dtype=None: _filled(a, 0),
    "ones_like": lambda a, dtype=None: _filled(a, 1),
    "full_like": _filled,
    "astype": _as_type,
    "shape": lambda a: (),
    **dict.fromkeys(("copy", "conjugate", "conj", "atleast_1d"), copy.copy),
    **dict.fromkeys(("stack", "column_stack", "vstack"), lambda entries, axis=0: np.array(entries)),
}
