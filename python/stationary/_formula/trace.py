"""Formulas as Python functions: each is called with symbols in place of arrays.

A function may hide an average from the symbols without any error: np.asarray(x).mean() is just x.
So it is also called with real arrays. If the particles then interact, the formula must agree.
"""

import copy
import inspect
import numbers
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._base import names
from .._base.domain import Domain
from .._base.types import Array
from .compiled import uncompiled
from .functions import Untraceable
from .graph import Graph, Node
from .parse import unknown_name
from .symbol import Symbol, as_symbol
from .tables import BadTable
from .tape import evaluate

_PROBES = 17


class Tracer:
    """Calls a user's functions with `arguments`, in which symbols stand for the variables."""

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[str],
        arguments: Mapping[str, Any],
        params: Mapping[str, Any],
        domain: Domain,
    ) -> None:
        self._graph, self._variables = graph, variables
        self._arguments, self._params, self._domain = arguments, params, domain

    def trace(self, function: Callable[..., Any], role: str) -> Any:
        """What `function` returns. Raises `Untraceable` if that is not what it does to arrays."""
        call = _caller(uncompiled(function), list(self._arguments), self._variables, role)
        try:
            returned, again = call(self._arguments), call(self._arguments)
        except (Untraceable, BadTable):
            raise
        except Exception as error:
            if self._on_arrays(call, self._probes()) is None:
                raise  # the function's own fault
            raise Untraceable(f"it needs real arrays ({type(error).__name__}: {error})") from error
        leaves = list(_leaves(returned))
        if not leaves or not all(isinstance(leaf, Symbol | numbers.Real) for leaf in leaves):
            raise TypeError(f"{role} must return numbers or arrays, not {returned!r:.80}")
        nodes = [as_symbol(self._graph, leaf).node for leaf in leaves]
        if nodes != [as_symbol(self._graph, leaf).node for leaf in _leaves(again)]:
            raise Untraceable("it changes from call to call; randomness belongs in noise")
        self._verify(call, nodes)
        return returned

    def _verify(self, call: Callable[..., Any], nodes: list[Node]) -> None:
        points = self._probes()
        regrouped = np.vstack([points[:1], points[1:2].repeat(_PROBES - 1, axis=0)])
        returned = [self._on_arrays(call, p) for p in (points, points * (1 + 1e-13), regrouped)]
        try:
            values, nearby, among_others = (_columns(each, len(nodes)) for each in returned)
        except (TypeError, ValueError):  # no layout that we know
            return
        if np.array_equal(values[0], among_others[0], equal_nan=True):
            return
        variables = [self._arguments[name].node for name in self._variables]
        found = evaluate(self._graph, variables, nodes, points, self._params)
        with np.errstate(all="ignore"):
            rounding = 100 * np.nan_to_num(abs(nearby - values)).max(axis=0)
            wrong = abs(found - values) > 1e-6 * abs(values) + rounding
        if (wrong.mean(axis=0) > 0.5).any():
            raise Untraceable(
                "it gives other values for real arrays. Use the variables as they are, without "
                "np.array or np.asarray"
            )

    def _probes(self) -> Array:
        """Some points inside the domain, which favour no side."""
        lower, upper = self._domain.lower, self._domain.upper
        low = np.where(np.isfinite(lower), lower, np.minimum(upper, 2) - 3)
        high = np.where(np.isfinite(upper), upper, low + 3)
        return np.random.default_rng(0).uniform(low, high, (_PROBES, len(low)))

    def _on_arrays(self, call: Callable[..., Any], points: Array) -> Any:
        """None if the function fails."""
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            try:
                return call({**self._params, **dict(zip(self._variables, points.T, strict=True))})
            except Exception:
                return None


def arguments_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter] | None:
    """None for compiled code that does not tell."""
    try:
        return None if isinstance(function, np.ufunc) else inspect.signature(function).parameters
    except (TypeError, ValueError):
        return None


def _caller(
    function: Callable[..., Any], known: Sequence[str], variables: Sequence[str], role: str
) -> Callable[[Mapping[str, Any]], Any]:
    """Calls `function` with those values that it names."""
    slots = arguments_of(function)
    positional = list(variables) if slots is None else []
    named: dict[str, str] = {}
    for argument, slot in (slots or {}).items():
        if slot.kind is slot.VAR_KEYWORD:
            taken = {*positional, *named.values(), *(slots or ())}
            named |= {other: other for other in known if other not in taken}
        elif slot.kind is slot.VAR_POSITIONAL:
            positional += [] if positional or named else variables
        elif (name := names.taken_by(argument, known)) and slot.kind is slot.POSITIONAL_ONLY:
            positional.append(name)
        elif name:
            named[argument] = name
        elif slot.default is slot.empty:
            raise ValueError(
                f"{role} takes the argument {argument!r}, an unknown name that is in neither "
                f"variables nor params; {unknown_name(argument, known)}"
            )

    def call(values: Mapping[str, Any]) -> Any:
        def fresh(name: str) -> Any:  # `x += 1` changes its argument
            value = values[name]
            return copy.copy(value) if isinstance(value, Symbol | np.ndarray) else value

        return function(*map(fresh, positional), **{a: fresh(name) for a, name in named.items()})

    return call


def _leaves(returned: Any, depth: int = 2) -> Iterator[Any]:
    returned = returned.tolist() if isinstance(returned, np.ndarray) else returned
    if isinstance(returned, list | tuple) and depth:
        for item in returned:
            yield from _leaves(item, depth - 1)
    else:
        yield returned


def _columns(returned: Any, count: int) -> Array:
    """What a function made of the probes, with one column per entry."""
    if isinstance(returned, list | tuple):
        return np.hstack([_columns(item, -1) for item in returned]).reshape(_PROBES, count)
    array = np.asarray(returned, dtype=np.float64)
    if _PROBES not in array.shape:
        return np.tile(array.ravel(), (_PROBES, 1))
    if array.shape.count(_PROBES) > 1:
        raise ValueError("either axis may be that of the particles")
    return np.moveaxis(array, array.shape.index(_PROBES), 0).reshape(_PROBES, count)
