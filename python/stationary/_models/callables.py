"""Checks and descriptions of the functions and parameters that users hand to a model."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from types import CodeType
from typing import Any


def named_params(params: object) -> dict[str, Any]:
    """A copy of a user's `params`, checked to map names to values."""
    if params is None:
        return {}
    if not isinstance(params, Mapping):
        raise TypeError(f"params must be a dict of names and values, not {params!r}")
    for name in params:
        if not isinstance(name, str) or not name.isidentifier():
            raise ValueError(f"params has the key {name!r}, which is not a valid name")
    return dict(params)


def check_step(step: object, positional: Iterable[str], keywords: Iterable[str]) -> None:
    """Refuse a `step` that cannot be called with these arguments."""
    if not callable(step):
        raise TypeError(f"step must be a function, not {step!r}")
    try:
        signature = inspect.signature(step, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may have no signature
        return
    positional, keywords = list(positional), list(keywords)
    try:
        signature.bind(*positional, **dict.fromkeys(keywords))
    except TypeError as error:
        call = ", ".join([*positional, *(f"{name}=..." for name in keywords)])
        raise TypeError(f"step must be callable as step({call}): {error}") from None


def describe(function: Callable[..., Any]) -> str:
    """A function's name and a digest of its code, the same in every process."""
    if isinstance(function, functools.partial):
        return describe(function.func)
    function = inspect.unwrap(function)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    if not isinstance(code, CodeType):
        return str(name)
    return f"{name}:{hashlib.sha256(_spell(code).encode()).hexdigest()[:12]}"


def _spell(constant: object) -> str:
    """`repr`, without the addresses and set orders that differ between processes."""
    if isinstance(constant, CodeType):
        return repr((constant.co_code, constant.co_names, [*map(_spell, constant.co_consts)]))
    if isinstance(constant, frozenset):
        return repr(sorted(map(_spell, constant)))
    return repr(constant)
