"""Formulas as Python functions: each is called with symbols in place of arrays."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .._base import checks
from .symbol import Symbol


def call_by_name(
    function: Callable[..., Any], values: Mapping[str, Any], variables: Sequence[str], role: str
) -> Any:
    """Call `function` with those of the `values` that it names."""
    # Copies, since `x += 1` changes its argument.
    values = {k: copy.copy(v) if isinstance(v, Symbol) else v for k, v in values.items()}
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled functions may have no signature
        return function(*(values[name] for name in variables))
    args = []
    kwargs: dict[str, Any] = {}
    for name, slot in signature.parameters.items():
        if slot.kind is slot.VAR_KEYWORD:
            kwargs |= {k: v for k, v in values.items() if k not in signature.parameters}
        elif name in values and slot.kind is slot.POSITIONAL_ONLY:
            args.append(values[name])
        elif name in values:
            kwargs[name] = values[name]
        elif slot.default is slot.empty and slot.kind is not slot.VAR_POSITIONAL:
            raise ValueError(
                f"{role} takes the argument {name!r}, an unknown name that is in neither variables "
                f"nor params; {checks.suggestion(name, values)}"
            )
    return function(*args, **kwargs)
