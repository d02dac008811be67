"""The Python code behind a function that Numba has compiled. Symbols can pass only through that."""

import contextlib
from collections.abc import Callable
from types import CellType, FunctionType
from typing import Any


def uncompiled(function: Callable[..., Any]) -> Any:
    """`function`, or a twin in which it and the helpers that it names are not compiled."""
    return _twin(function, {})


def _twin(value: Any, twins: dict[int, Any]) -> Any:
    if id(value) in twins:
        return twins[id(value)]
    twins[id(value)] = value  # for a function that calls itself
    source = getattr(value, "__wrapped__", value) if _is_numba(value) else value
    if isinstance(source, FunctionType):
        twins[id(value)] = _with_plain_helpers(source, twins)
    return twins[id(value)]


def _is_numba(value: object) -> bool:
    return type(value).__module__.partition(".")[0] == "numba"


def _with_plain_helpers(function: FunctionType, twins: dict[int, Any]) -> FunctionType:
    code, scope = function.__code__, function.__globals__
    helpers = {
        name: _twin(scope[name], twins) for name in code.co_names if _is_numba(scope.get(name))
    }
    cells = list(function.__closure__ or ())
    for index, cell in enumerate(cells):
        with contextlib.suppress(ValueError):  # not set yet
            if _is_numba(cell.cell_contents):
                cells[index] = CellType(_twin(cell.cell_contents, twins))
    if not helpers and all(a is b for a, b in zip(cells, function.__closure__ or (), strict=True)):
        return function
    twin = FunctionType(code, scope | helpers, None, function.__defaults__, tuple(cells))
    twin.__kwdefaults__ = function.__kwdefaults__
    return twin
