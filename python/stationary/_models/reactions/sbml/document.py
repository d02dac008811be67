"""Opens an SBML file safely, and refuses what a reaction network cannot express."""

import re
import warnings
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ...._storage import text

MAX_BYTES = 2**24
_MAX_DEPTH, _MAX_MATH = 200, 5000
"""Nested elements, and elements in one formula. libSBML recurses over both, and would crash."""
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_HARMLESS = (range(10307, 10310), range(10401, 10405), range(10801, 10805))
"""libSBML's errors about labels, annotations and notes, which do not touch the mathematics."""


def library() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # SWIG's, which crash if they are errors
            import libsbml
    except ImportError:
        raise ModuleNotFoundError(
            'reading SBML needs python-libsbml: pip install "stationary[sbml]"'
        ) from None
    return libsbml


def open_document(path: Path) -> Any:
    """A libSBML document with a supported model. It owns all its parts, so it must be kept."""
    source = text.decode(text.read_limited(path, MAX_BYTES)).content
    if not source.strip():
        raise ValueError("the file is empty")
    # The text is decoded by now, whatever it declares. Its lines keep their numbers.
    source = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), source)
    source = f'<?xml version="1.0" encoding="UTF-8"?>{source}'
    _Screen().read(source)
    document = library().readSBMLFromString(source)
    for error in map(document.getError, range(document.getNumErrors())):
        serious = error.isError() or error.isFatal()
        if serious and not any(error.getErrorId() in each for each in _HARMLESS):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
            fault = f"{error.getShortMessage()}. {detail:.300}"
            raise ValueError(f"line {error.getLine()} is not valid SBML: {fault}")
    if document.getLevel() not in (2, 3):
        raise ValueError(f"SBML Level {document.getLevel()} is not supported, only Levels 2 and 3")
    if document.getModel() is None:
        raise ValueError("it holds no model")
    if found := _unsupported(document.getModel()):
        raise ValueError(f"these are not supported: {'; '.join(found)}")
    return document


class _Screen:
    """A first pass, so that libSBML never sees an entity, or a tree that is too deep for it."""

    def __init__(self) -> None:
        self._depth = 0
        self._math: tuple[int, int] | None = None
        """The depth of the open formula, and its elements so far."""

    def read(self, source: str) -> None:
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        try:
            parser.Parse(source, True)
        except expat.ExpatError as error:
            raise ValueError(f"not valid XML: {error}") from None

    def _doctype(self, *_: object) -> None:
        raise ValueError(
            "it has a DOCTYPE, which SBML does not use. Entities are never expanded or fetched"
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if self._depth == 0:
            _check_root(name, attributes)
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise ValueError(f"its elements are nested more than {_MAX_DEPTH} deep")
        if self._math or name == "math":
            depth, size = self._math or (self._depth, 0)
            self._math = depth, size + 1
            if size > _MAX_MATH:
                raise ValueError(f"one of its formulas has more than {_MAX_MATH} elements")

    def _end(self, _: str) -> None:
        if self._math and self._math[0] == self._depth:
            self._math = None
        self._depth -= 1


def _check_root(name: str, attributes: dict[str, str]) -> None:
    if name != "sbml":
        raise ValueError(f"it is not SBML: its first element is <{name:.40}>")
    for key, value in attributes.items():
        prefix, _, attribute = key.rpartition(":")
        if attribute == "required" and value.strip() in ("true", "1"):
            address = attributes.get(f"xmlns:{prefix}", "")
            raise ValueError(
                f"the required package {prefix!r:.40} ({address:.100}) is not supported"
            )


def _unsupported(model: Any) -> list[str]:
    rules, species = model.getListOfRules(), model.getListOfSpecies()
    kinds = {
        "events": [event.getId() for event in model.getListOfEvents()],
        "rate rules": [rule.getVariable() for rule in rules if rule.isRate()],
        "algebraic rules": ["" for rule in rules if rule.isAlgebraic()],
        "constraints": ["" for _ in model.getListOfConstraints()],
        "fast reactions": [each.getId() for each in model.getListOfReactions() if each.getFast()],
        "conversion factors": [
            each.getConversionFactor() for each in (model, *species) if each.isSetConversionFactor()
        ],
    }
    return [
        f"{kind} ({', '.join(filter(None, names)) or f'{len(names)} of them':.200})"
        for kind, names in kinds.items()
        if names
    ]
