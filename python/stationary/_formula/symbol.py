"""The stand-in for an array, which records what is done to it."""

import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .functions import FUNCTIONS, Untraceable
from .graph import Graph, Node


def _refuse(what: str) -> Callable[..., NoReturn]:
    def method(*_: object, **__: object) -> NoReturn:
        raise Untraceable(what)

    return method


class Symbol(NDArrayOperatorsMixin):
    """One node of a graph, with the operators and functions of a NumPy array."""

    shape = ()
    """So that np.ones(x.shape) is a plain number."""

    def __init__(self, graph: Graph, node: Node, *, boolean: bool = False) -> None:
        if node > graph.limit:
            raise ValueError(f"the formulas have more than {graph.limit} operations")
        self.graph, self.node, self.boolean = graph, node, boolean

    def __repr__(self) -> str:
        return "<a value of every particle>"

    def apply(self, operation: str, *arguments: object, boolean: bool = False) -> "Symbol":
        """One operation of the kernel, in this symbol's graph."""
        nodes = (as_symbol(self.graph, argument).node for argument in arguments)
        return Symbol(self.graph, self.graph.apply(operation, *nodes), boolean=boolean)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__":
            raise Untraceable(f"it uses {ufunc.__name__}.{method}")
        target = options.pop("out", (None,))[0]
        if isinstance(target, np.ndarray):
            raise Untraceable("it writes into an array")
        if any(np.ndim(value) for value in inputs if not isinstance(value, Symbol)):
            # An array of coefficients: one formula for each of them.
            each = np.frompyfunc(
                lambda *row: self._call(ufunc.__name__, row, options), ufunc.nin, 1
            )
            return each(*(np.asarray(value, dtype=object) for value in inputs))
        result = self._call(ufunc.__name__, inputs, options)
        if target is None or not self.graph.varying[target.node]:
            return result
        target.node, target.boolean = result.node, result.boolean  # as `a += b` does to an array
        return target

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Any, kwargs: dict[str, Any]
    ) -> Any:
        return self._call(function.__name__, args, kwargs)

    def __getattr__(self, name: str) -> Any:
        if name not in FUNCTIONS:
            raise AttributeError(f"a formula cannot use .{name}")
        return lambda *args, **kwargs: self._call(name, (self, *args), kwargs)

    def _call(self, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
        return call(self.graph, name, args, kwargs)

    __bool__ = _refuse(
        "it branches on a variable, with if, and, or, min or max; write np.where, &, |, "
        "np.minimum or np.maximum"
    )
    __float__ = __int__ = __index__ = __complex__ = __round__ = _refuse(
        "it turns a variable into a plain number; write np.exp for math.exp, and so on"
    )
    __getitem__ = __setitem__ = __iter__ = __len__ = _refuse(
        "it indexes or counts the particles; take each variable as an argument of its own, and "
        "write np.where for masks and np.mean for averages"
    )


def as_symbol(graph: Graph, value: object) -> Symbol:
    """A symbol, or a number as a constant."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Symbol):
        if value.graph is not graph:
            raise Untraceable("it keeps a variable from an earlier call")
        return value
    if not isinstance(value, numbers.Real | np.bool_):
        raise Untraceable(f"it computes with a {type(value).__name__}, which is no real number")
    if isinstance(value, int) and value.bit_length() > 1023:
        raise ValueError("a number in the formulas is too large")
    return Symbol(graph, graph.constant(float(value)), boolean=isinstance(value, bool | np.bool_))


def call(graph: Graph, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
    """Apply the function of this name, turning numbers into constants first."""
    if name not in FUNCTIONS:
        raise Untraceable(f"it uses {name}, which is not among the functions of a formula")

    def convert(value: object) -> object:
        scalar = isinstance(value, numbers.Number) or getattr(value, "shape", None) == ()
        return as_symbol(graph, value) if scalar else value

    try:
        return FUNCTIONS[name](*map(convert, args), **kwargs)
    except Untraceable:
        raise
    except (TypeError, AttributeError):
        raise Untraceable(f"it calls {name} with the wrong number or kind of arguments") from None
