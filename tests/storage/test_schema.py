"""The names in checkpoints are kept for good."""

import dataclasses
import importlib
import pkgutil
import typing
from pathlib import Path

import stationary
from stationary._storage import records


def declared():
    for package in ("_grid", "_walkers", "_solvers", "_analysis"):
        folder = Path(stationary.__file__).with_name(package)
        for module in pkgutil.walk_packages([str(folder)], f"stationary.{package}."):
            importlib.import_module(module.name)
    found = records.BY_NAME.values()
    return [each for each in found if each.kind.__module__.startswith("stationary.")]


def test_the_schema_is_the_listed_one():
    """Add new records and fields to the list. To rename an attribute, see `stored_as`."""
    lines = sorted(" ".join([f"{each.name}:", *sorted(each.fields)]) for each in declared())
    assert lines == Path(__file__).with_name("schema.txt").read_text().splitlines()


def test_whatever_a_record_may_hold_is_declared():
    hints = [hint for each in declared() for hint in typing.get_type_hints(each.kind).values()]
    missing = set()
    while hints:
        hint = hints.pop()
        hints.extend(typing.get_args(hint))
        if isinstance(hint, type) and hint.__module__.startswith("stationary."):
            hints.extend(heirs := hint.__subclasses__())
            if dataclasses.is_dataclass(hint) and not heirs and hint not in records.BY_CLASS:
                missing.add(hint)
    assert not missing
