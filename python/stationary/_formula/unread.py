"""Warns of a parameter that no formula reads, which is most often a misspelt one."""

import difflib
import inspect
import keyword
import warnings
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from .._base import names
from .parse import names_in
from .spelling import as_text
from .trace import arguments_of


def warn_of_unread(
    params: Collection[str], variables: Collection[str], sources: object, readers: str
) -> None:
    """`sources` are valid formulas and functions, in any nesting. `readers` says what they are."""
    known, read, defaulted = [*variables, *params], set(), []
    normal = {names.normal(name): name for name in known}
    keywords = list(filter(keyword.iskeyword, known))
    for source in _leaves(sources) if params else ():
        if isinstance(source, str):
            read |= {normal[name] for name in names_in(source, keywords) if name in normal}
        elif callable(source):
            for argument, slot in (arguments_of(source) or {}).items():
                if slot.kind is inspect.Parameter.VAR_KEYWORD:
                    return
                if name := names.taken_by(argument, known):
                    read.add(name)
                elif slot.default is not slot.empty:
                    defaulted.append(argument)
    for name in params:
        if name not in read:
            close = [argument for argument in defaulted if argument.lower() == name.lower()]
            close += difflib.get_close_matches(name, defaulted, n=1, cutoff=0.5)
            hint = f"; did you mean {close[0]!r}, which keeps its default?" if close else ""
            warnings.warn(f"params has {name!r}, which {readers} reads{hint}", stacklevel=3)


def _leaves(source: Any) -> Iterator[Any]:
    source = as_text(source)
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim):
        for item in source:
            yield from _leaves(item)
    else:
        yield source
