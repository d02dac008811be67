"""A program's argument list, with its placeholders."""

import numbers
import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from string import Formatter
from typing import Any

from .._base import checks

_SAMPLES = {"input": "in", "output": "out", "horizon": 1.0, "seed": 1, "n": 1}
"""The placeholders that every command may use, each with a value of its type."""


class Command:
    """A checked list of words, the first of which is an executable."""

    def __init__(self, words: object) -> None:
        self.words = _words(words)
        self.placeholders = {name for word in self.words for name in _placeholders(word)}
        if _placeholders(self.words[0]):
            raise ValueError(f"command must start with the program itself, not {self.words[0]!r}")
        self._executable = _executable(self.words[0].format())

    def check(self, params: Mapping[str, Any]) -> None:
        """Refuse `params` unless they and the placeholders match one to one."""
        for name in sorted(self.placeholders - {*_SAMPLES, *params}):
            hint = checks.suggestion(name, [*_SAMPLES, *params])
            raise ValueError(
                f"command has the unknown placeholder {{{name}}}; {hint} "
                "(write {{ and }} for literal braces)"
            )
        for name, value in params.items():
            if name in _SAMPLES:
                raise ValueError(f"params cannot have the name {name!r}, which is reserved")
            if name not in self.placeholders:
                raise ValueError(f"params has {name!r}, but command has no {{{name}}} to pass it")
            if isinstance(value, numbers.Real) and not isinstance(value, bool):
                checks.number(value, f"params[{name!r}]")
            elif not isinstance(value, str | os.PathLike | bool):
                raise TypeError(f"params[{name!r}] must be a number or a string, not {value!r}")
        if "horizon" not in self.placeholders:
            raise ValueError("command needs {horizon}, to tell the program how long to simulate")
        self.fill({**_SAMPLES, **params})

    def fill(self, values: Mapping[str, Any]) -> list[str]:
        """The arguments of one run."""
        filled = [self._executable]
        for word in self.words[1:]:
            try:
                filled.append(word.format_map(values))
            except (KeyError, IndexError, TypeError, ValueError) as error:
                raise ValueError(f"command: cannot fill in {word!r}: {error}") from None
        return filled


def _words(command: object) -> tuple[str, ...]:
    if isinstance(command, str):
        raise TypeError(
            f"command must be a list of arguments, such as {command.split()}: no shell is involved"
        )
    if not isinstance(command, Sequence):
        raise TypeError(f"command must be a list of arguments, not {command!r}")
    if not command:
        raise ValueError("command is empty")
    words = tuple(map(_word, command))
    for word in {"<", ">", ">>", "2>", "|", "&&"}.intersection(words):
        raise ValueError(
            f"command has {word!r}, but no shell is involved. Leave out {{input}} or {{output}} "
            "to pass the particles through standard input or output"
        )
    return words


def _word(word: object) -> str:
    if isinstance(word, os.PathLike):  # a path is literal
        return os.fsdecode(word).replace("{", "{{").replace("}", "}}")
    if isinstance(word, bool) or not isinstance(word, str | numbers.Real):
        raise TypeError(f"command must hold strings, paths or numbers, not {word!r}")
    return str(word)


def _placeholders(word: str) -> list[str]:
    try:
        return [name for _, name, _, _ in Formatter().parse(word) if name is not None]
    except ValueError:
        raise ValueError(
            f"command has an unmatched brace in {word!r}; write {{{{ and }}}} for literal braces"
        ) from None


def _executable(name: str) -> str:
    """The full path, so that a later change of directory does not lose it."""
    path = os.path.expanduser(name)
    if found := shutil.which(path):
        return os.path.abspath(found)
    if not os.path.isfile(path):
        raise ValueError(f"command: the program {name!r} was not found")
    if os.access(path, os.X_OK):
        raise ValueError(f"command: {name!r} is not on the PATH; write './{name}'")
    raise ValueError(
        f"command: {name!r} is not executable; run `chmod +x {shlex.quote(name)}`, or put its "
        "interpreter first"
    )
