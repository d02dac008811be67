"""Checks and descriptions of the functions and parameters that users hand to a model."""

import contextlib
import dis
import functools
import hashlib
import inspect
import numbers
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import CodeType
from typing import Any

from .._base import checks, names
from .._storage.settings import Code
from .source import source_digest


def named_params(params: object) -> dict[str, Any]:
    """A copy of a user's `params`, checked to map names to values."""
    if params is None:
        return {}
    if not isinstance(params, Mapping):
        raise TypeError(f"params must be a dict of names and values, not {params!r}")
    named = {names.of_symbol(name): value for name, value in params.items()}
    for name in named:
        if not isinstance(name, str) or not name.isidentifier():
            raise ValueError(f"params has the key {name!r}, which is not a valid name")
    if len(set(map(names.normal, named))) < len(params):
        raise ValueError(f"params has keys that Python reads as one name: {', '.join(named)}")
    return named


def check_step(step: object, positional: Iterable[str], params: Iterable[str]) -> dict[str, str]:
    """The keyword by which `step` takes each parameter. Refuses one that cannot be so called."""
    if not callable(step):
        raise TypeError(f"step must be a function, not {step!r}")
    try:
        signature = inspect.signature(step, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may have no signature
        return {name: name for name in params}
    keywords = {name: name for name in params}
    for argument in signature.parameters:
        if name := names.taken_by(argument, keywords):
            keywords[name] = argument
    positional = list(positional)
    try:
        signature.bind(*positional, **dict.fromkeys(keywords.values()))
    except TypeError as error:
        call = ", ".join([*positional, *(f"{name}=..." for name in map(names.argument, keywords))])
        free = [n for n in list(signature.parameters)[len(positional) :] if n not in keywords]
        stray = [name for name in keywords.values() if name not in signature.parameters]
        hint = f"; for {stray[0]!r}, {checks.suggestion(stray[0], free)}" if stray and free else ""
        raise TypeError(f"step must be callable as step({call}): {error}{hint}") from None
    return keywords


def as_keywords(params: Mapping[str, Any], keywords: Mapping[str, str]) -> dict[str, Any]:
    """The parameters under the `keywords` that `check_step` found."""
    return {keywords[name]: value for name, value in params.items()}


def describe(function: Callable[..., Any]) -> dict[str, Any]:
    """A function's name, digests of its code, and the numbers that it reads or is bound to.

    It is the same in every process. Other bound values may be scratch space or temporary paths.
    """
    if isinstance(function, functools.partial):
        inner = describe(function.func)
        bound = {str(i): value for i, value in enumerate(function.args)} | function.keywords
        return {**inner, "bound": {**inner["bound"], len(inner["bound"]): _numbers(bound)}}
    function = inspect.unwrap(function)
    name = str(getattr(function, "__qualname__", type(function).__qualname__))
    body = function if hasattr(function, "__code__") else type(function).__call__
    code = getattr(body, "__code__", None)
    if not isinstance(code, CodeType):
        return {"name": name, "reads": {}, "bound": {}}
    python = f"{sys.implementation.name} {sys.hexversion:x}{' -O' * sys.flags.optimize}"
    bytecode = hashlib.sha256(_spell(code).encode()).hexdigest()[:12]
    digests = Code(python, bytecode, source_digest(code))
    return {"name": name, "code": digests, "reads": _numbers(_inputs(body, code)), "bound": {}}


def _inputs(function: Any, code: CodeType) -> dict[str, object]:
    """Its defaults, and the outer variables that it reads but, unlike a counter, never sets."""
    inputs = {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
    }
    uses = list(_uses(code))
    outer = getattr(function, "__globals__", {})
    inputs.update({name: outer.get(name) for use, name in uses if use == "LOAD_GLOBAL"})
    for name, cell in zip(
        code.co_freevars, getattr(function, "__closure__", None) or (), strict=False
    ):
        with contextlib.suppress(ValueError):  # not set yet
            inputs[name] = cell.cell_contents
    written = {name for use, name in uses if use in ("STORE_GLOBAL", "STORE_DEREF")}
    return {name: value for name, value in inputs.items() if name not in written}


def _uses(code: CodeType) -> Iterator[tuple[str, Any]]:
    for instruction in dis.get_instructions(code):
        yield instruction.opname, instruction.argval
        if isinstance(instruction.argval, CodeType):
            yield from _uses(instruction.argval)


def _numbers(values: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in values.items() if isinstance(value, numbers.Real)}


def _spell(constant: object) -> str:
    """`repr`, without the addresses and set orders that differ between processes."""
    if isinstance(constant, CodeType):
        return repr((constant.co_code, constant.co_names, [*map(_spell, constant.co_consts)]))
    if isinstance(constant, frozenset):
        return repr(sorted(map(_spell, constant)))
    return repr(constant)
